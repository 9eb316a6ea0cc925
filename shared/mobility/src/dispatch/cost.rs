//! The cost function, in whole thousandths so that ties are exact on every machine.

use std::fmt;
use std::ops::Add;
use std::str::FromStr;

use hullway_network::{Seconds, Time};
use serde::{Deserialize, Serialize};

const THOUSAND: u32 = 1000;

/// A factor from 0 to 1000, with up to three decimals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Weight(u32);

impl Weight {
    pub const ONE: Self = Self(THOUSAND);

    #[inline]
    pub(super) fn of(self, time: Seconds) -> Cost {
        self.of_difference(time.0.into())
    }

    #[inline]
    pub(super) fn of_difference(self, seconds: i64) -> Cost {
        Cost(i64::from(self.0) * seconds)
    }
}

impl FromStr for Weight {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let thousandths = text.trim().parse().unwrap_or(f64::NAN) * f64::from(THOUSAND);
        let is_valid = (0.0..=1e6).contains(&thousandths) && (thousandths - thousandths.round()).abs() < 1e-6;
        is_valid
            .then(|| Self(thousandths.round() as u32))
            .ok_or("give a number from 0 to 1000 with at most three decimals")
    }
}

impl fmt::Display for Weight {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.of(Seconds(1)).fmt(formatter)
    }
}

/// Weighted seconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Cost(i64);

impl Cost {
    pub(super) const ZERO: Self = Self(0);
    /// Above every real cost.
    pub(super) const INFINITE: Self = Self(i64::MAX);

    pub fn seconds(self) -> f64 {
        self.0 as f64 / f64::from(THOUSAND)
    }
}

impl Add for Cost {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl fmt::Display for Cost {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.seconds().fmt(formatter)
    }
}

/// The model's parameters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Parameters {
    /// ρ: the longest walk to a pickup or from a drop-off.
    pub walk_radius: Seconds,
    /// From the request until the vehicle leaves the pickup.
    pub max_wait: Seconds,
    /// The least time that a vehicle stands at a stop.
    pub stop_time: Seconds,
    /// α: a trip may take this many times the direct drive, and `trip_slack` more.
    pub trip_factor: Weight,
    /// β
    pub trip_slack: Seconds,
    /// τ: for the new rider's trip, and for what it adds to the others'.
    pub trip_weight: Weight,
    /// ω
    pub walk_weight: Weight,
    /// γ: for each second beyond `max_wait`.
    pub wait_penalty: Weight,
    /// γ: for each second beyond the longest trip.
    pub trip_penalty: Weight,
}

impl Parameters {
    pub const PAPER: Self = Self {
        walk_radius: Seconds::ZERO,
        max_wait: Seconds(600),
        stop_time: Seconds(60),
        trip_factor: Weight(1700),
        trip_slack: Seconds(120),
        trip_weight: Weight::ONE,
        walk_weight: Weight(0),
        wait_penalty: Weight::ONE,
        trip_penalty: Weight(10 * THOUSAND),
    };

    /// Rounded down. Without a `direct` drive there is no limit.
    pub(super) fn max_trip(&self, direct: Seconds) -> Seconds {
        if !direct.is_finite() {
            return Seconds::INFINITE;
        }
        let scaled = self.trip_factor.of(direct).0 / i64::from(THOUSAND);
        Seconds(scaled.min(Seconds::INFINITE.0.into()) as u32) + self.trip_slack
    }

    /// The cost to the vehicle, which works `detour` longer, and to its riders, whose `delays` are summed.
    #[inline]
    pub(super) fn of_detour(&self, detour: Seconds, delays: Seconds) -> Cost {
        Weight::ONE.of(detour) + self.trip_weight.of(delays)
    }
}

/// What the new rider goes through. No cost falls when one of these grows, which gives lower bounds.
#[derive(Clone, Copy, Debug)]
pub(super) struct Trip {
    /// When the vehicle leaves the pickup.
    pub departure: Time,
    /// At the target, on foot.
    pub arrival: Time,
    pub walk: Seconds,
}

/// The cost function for one request.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tariff {
    pub parameters: Parameters,
    pub now: Time,
    pub max_trip: Seconds,
}

impl Tariff {
    #[inline]
    pub fn of_trip(&self, trip: Trip) -> Cost {
        let Parameters { trip_weight, walk_weight, wait_penalty, trip_penalty, max_wait, .. } =
            self.parameters;
        trip_weight.of(trip.arrival - self.now)
            + walk_weight.of(trip.walk)
            + wait_penalty.of(trip.departure - (self.now + max_wait))
            + trip_penalty.of(trip.arrival - (self.now + self.max_trip))
    }

    /// Of going all the way on foot.
    pub fn of_walk(&self, walk: Seconds) -> Cost {
        match walk.is_finite() {
            true => self.of_trip(Trip { departure: self.now, arrival: self.now + walk, walk }),
            false => Cost::INFINITE,
        }
    }
}

/// The longest time that is still `affordable`, where all shorter ones are too.
pub(super) fn longest(affordable: impl Fn(Seconds) -> bool) -> Seconds {
    let steps = (0..31).rev().map(|digit| Seconds(1 << digit));
    steps.fold(Seconds::ZERO, |time, step| if affordable(time + step) { time + step } else { time })
}

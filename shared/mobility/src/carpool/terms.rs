//! What drivers and riders put up with, in whole numbers, so that a ride at the very limit is never lost.

use std::num::NonZeroU32;

use hullway_network::{Seconds, Time};
use serde::{Deserialize, Serialize};

const BILLION: u64 = 1_000_000_000;

/// A share of a driving time, in billionths.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Share(u64);

impl Share {
    pub const ONE: Self = Self(BILLION);
    pub const MOST: f64 = 1e6;

    /// `None` unless it is from 0 to [`Self::MOST`].
    pub fn new(share: f64) -> Option<Self> {
        (0.0..=Self::MOST).contains(&share).then(|| Self((share * BILLION as f64).round() as u64))
    }

    pub fn value(self) -> f64 {
        self.0 as f64 / BILLION as f64
    }

    /// Whether `extra` is at most this share of `time`.
    #[inline]
    pub fn allows(self, extra: Seconds, time: Seconds) -> bool {
        u64::from(extra.0) * BILLION <= self.0.saturating_mul(time.0.into())
    }

    /// `time` and this share of it, rounded down.
    pub fn stretch(self, time: Seconds) -> Seconds {
        let extra = self.0.saturating_mul(time.0.into()) / BILLION;
        time + Seconds(extra.min(Seconds::INFINITE.0.into()) as u32)
    }
}

/// What a driver offers, apart from the places.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Terms {
    pub departure: Time,
    /// δ: how much longer the trip may take, as a share of the direct drive.
    pub delay: Share,
    /// ε: how much longer a rider may make it, as a share of the rider's own drive.
    pub detour: Share,
    pub seats: u16,
}

/// The length of the steps in which riders' times count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Slot(pub NonZeroU32);

impl Slot {
    #[inline]
    pub fn round_down(self, time: Time) -> Time {
        Time(time.0 - time.0 % self.0)
    }

    #[inline]
    pub fn round_up(self, time: Time) -> Time {
        Time(time.0.div_ceil(self.0.get()).saturating_mul(self.0.get())).min(Time::NEVER)
    }
}

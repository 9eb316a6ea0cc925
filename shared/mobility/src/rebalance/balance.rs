//! One hour's netflows at a network's stations, and what moving bikes does to them.
//!
//! Flows are whole hundredths of a bike, so that scores are exact and ties are real.

use std::borrow::Cow;

use bytemuck::{Pod, Zeroable};
use hullway_network::{Id, Leg, LegKind, StationId, Stations};
use rustc_hash::FxHashMap;

use super::{Hour, Profile};

const BIKE: i64 = 100;
const MOST_BIKES: f64 = 10_000.0;

/// Bikes per hour. It is positive where a station is filling up.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub struct Flow(i32);

impl Flow {
    pub fn from_bikes(bikes: f64) -> Self {
        Self((bikes.clamp(-MOST_BIKES, MOST_BIKES) * BIKE as f64).round() as i32)
    }

    pub fn bikes(self) -> f64 {
        f64::from(self.0) / BIKE as f64
    }

    pub(super) fn is_in_range(self) -> bool {
        self.bikes().abs() <= MOST_BIKES
    }
}

/// A sum of squared netflows, or a change in one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Unbalance(i64);

impl Unbalance {
    pub fn squared_bikes(self) -> f64 {
        self.0 as f64 / (BIKE * BIKE) as f64
    }
}

impl std::ops::Add for Unbalance {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

/// Bikes that come to a station, or leave it if negative.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Move {
    pub station: StationId,
    pub bikes: i32,
}

impl Move {
    pub fn of_legs(legs: &[Leg]) -> impl Iterator<Item = Self> + Clone {
        legs.iter().filter_map(|leg| match leg.kind {
            LegKind::Pickup { station } => Some(Self { station, bikes: -1 }),
            LegKind::Dropoff { station } => Some(Self { station, bikes: 1 }),
            _ => None,
        })
    }
}

/// What a history calls a station: its id, or its vertex if it has none.
pub fn station_key(stations: &Stations, station: StationId) -> Cow<'_, str> {
    match &stations.ids[station] {
        "" => stations.stations[station].vertex.to_string().into(),
        id => id.into(),
    }
}

/// The profiles of a network's stations.
pub struct Outlook {
    /// For each real station.
    netflows: Vec<Option<[Flow; Hour::SLOTS]>>,
}

impl Outlook {
    /// Each profile comes with its operator's name.
    pub fn new<'a>(stations: &Stations, profiles: impl IntoIterator<Item = (&'a str, &'a Profile)>) -> Self {
        // Spreadsheets drop the zeros in front of a number.
        fn unpadded(id: &str) -> &str {
            if id.bytes().all(|byte| byte.is_ascii_digit()) { id.trim_start_matches('0') } else { id }
        }
        let (mut exact, mut alike) = (FxHashMap::default(), FxHashMap::default());
        for (operator, profile) in profiles {
            for (row, id) in profile.stations.iter().enumerate() {
                exact.insert((operator, id), profile.netflows(row));
                alike.insert((operator, unpadded(id)), profile.netflows(row));
            }
        }
        let netflows = stations.real().map(|(id, station)| {
            let (operator, key) = (&stations.operators[station.operator], station_key(stations, id));
            let found = exact.get(&(operator, &key)).or_else(|| alike.get(&(operator, unpadded(&key))));
            found.and_then(|&netflows| netflows.try_into().ok())
        });
        Self { netflows: netflows.collect() }
    }

    /// The stations that have a forecast.
    pub fn stations(&self) -> impl Iterator<Item = StationId> {
        StationId::range(self.netflows.len()).filter(|&station| self.netflows[station].is_some())
    }

    pub fn balance(&self, hour: Hour) -> Balance {
        Balance::new(self.netflows.iter().map(|slots| slots.as_ref().map(|own| own[hour.slot()])).collect())
    }
}

/// Stations without a forecast are outside all scores.
#[derive(Clone, Debug, PartialEq)]
pub struct Balance {
    netflows: Vec<Option<Flow>>,
}

impl Balance {
    pub fn new(netflows: Vec<Option<Flow>>) -> Self {
        Self { netflows }
    }

    pub fn netflow(&self, station: StationId) -> Option<Flow> {
        *self.netflows.get(station.index())?
    }

    pub fn apply(&mut self, moves: impl IntoIterator<Item = Move>) {
        for Move { station, bikes } in moves {
            if let Some(Some(flow)) = self.netflows.get_mut(station.index()) {
                *flow = Flow::from_bikes(flow.bikes() + f64::from(bikes));
            }
        }
    }

    pub fn unbalance(&self) -> Unbalance {
        Unbalance(self.flows().map(|flow| flow * flow).sum())
    }

    /// What `moves` would add to the unbalance.
    pub fn effect(&self, moves: impl Iterator<Item = Move> + Clone) -> Unbalance {
        let effects = moves.clone().filter_map(|own| {
            let together: i32 =
                moves.clone().filter(|all| all.station == own.station).map(|all| all.bikes).sum();
            let flow = i64::from(self.netflow(own.station)?.0);
            Some(i64::from(own.bikes) * BIKE * (2 * flow + i64::from(together) * BIKE))
        });
        Unbalance(effects.sum())
    }

    /// The paper's score after so many rentals. It is the same whichever stations they use.
    pub fn printed_score(&self, rentals: usize) -> f64 {
        let moved = rentals as i64 * BIKE;
        let (surplus, shortage) =
            self.flows().fold((0, 0), |sums, flow| (sums.0 + flow.max(0), sums.1 + flow.min(0)));
        ((surplus - moved).abs() + (shortage + moved).abs()) as f64 / BIKE as f64
    }

    fn flows(&self) -> impl Iterator<Item = i64> {
        self.netflows.iter().flatten().map(|flow| flow.0.into())
    }
}

//! What a rider may use, and how fast they are.

use hullway_network::{Mode, OperatorId, Seconds, Stations, TripId};

/// The default allows everything, at the network's own speeds.
#[derive(Clone, Debug)]
pub struct Rules {
    pub max_trips: usize,
    pub rentals_are_trips: bool,
    pub closed_operators: Vec<OperatorId>,
    pub closed_trips: Vec<TripId>,
    /// The milliseconds that a second of a street's time takes. Each leg is rounded up to a second.
    pub walk_pace: u32,
    pub bike_pace: u32,
    /// The streets before the first trip, after the last, and of a journey without any.
    pub first: Stretch,
    pub last: Stretch,
    pub direct: Stretch,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stretch {
    pub longest: Seconds,
    pub bikes: bool,
}

impl Stretch {
    pub const ANY: Self = Self { longest: Seconds::INFINITE, bikes: true };
}

impl Default for Rules {
    fn default() -> Self {
        Self {
            max_trips: usize::MAX,
            rentals_are_trips: false,
            closed_operators: Vec::new(),
            closed_trips: Vec::new(),
            walk_pace: 1000,
            bike_pace: 1000,
            first: Stretch::ANY,
            last: Stretch::ANY,
            direct: Stretch::ANY,
        }
    }
}

impl Rules {
    /// The mode and the pace of someone who has a vehicle of `operator`, or none.
    pub(crate) fn movement(&self, stations: &Stations, operator: Option<OperatorId>) -> (Mode, u64) {
        match stations.mode(operator.unwrap_or(OperatorId::NONE)) {
            Mode::Walk => (Mode::Walk, self.walk_pace.into()),
            Mode::Bike => (Mode::Bike, self.bike_pace.into()),
            Mode::Car => (Mode::Car, 1000),
        }
    }
}

//! What can be asked, and the forms of the answers.

use std::fmt;
use std::ops::AddAssign;
use std::str::FromStr;
use std::sync::Arc;

use hullway_network::{OperatorId, Seconds, Time, TripId, VertexId};

/// One way between a place and the streets. A point in the middle of a street has two.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct End {
    pub vertex: VertexId,
    /// The walk between the place and the vertex. No [`Pace`] is applied to it.
    pub seconds: Seconds,
}

impl From<VertexId> for End {
    fn from(vertex: VertexId) -> Self {
        Self { vertex, seconds: Seconds::ZERO }
    }
}

/// Which end of a journey a query's time holds for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Direction {
    /// Leave no earlier, and arrive as early as possible.
    #[default]
    DepartAt,
    /// Arrive no later, and leave as late as possible.
    ArriveBy,
}

/// From one place to another.
#[derive(Clone, Copy)]
pub struct Query<'a> {
    pub sources: &'a [End],
    pub targets: &'a [End],
    pub time: Time,
    pub direction: Direction,
    pub options: &'a Options,
}

/// Between one place and many: from it for [`Direction::DepartAt`], and to it for [`Direction::ArriveBy`].
#[derive(Clone, Copy)]
pub struct Spread<'a> {
    pub one: &'a [End],
    pub time: Time,
    pub direction: Direction,
    /// The most seconds from `time` to the other end. May be [`Seconds::INFINITE`].
    pub longest: Seconds,
    pub options: &'a Options,
}

/// The default allows everything, at the network's own speeds.
#[derive(Clone, Default)]
pub struct Options {
    /// `None` picks the fastest one that is exact for the other options.
    pub algorithm: Option<Algorithm>,
    pub max_trips: Option<usize>,
    /// Whether each bike or car counts as a trip. It rules out windows and limits on streets.
    pub rentals_are_trips: bool,
    /// The operators whose bikes may be rented. `None` is all of them.
    pub operators: Option<Vec<OperatorId>>,
    /// Says whether a trip may be used. Leave it out if all may, as it rules out the shortcuts.
    pub trips: Option<Arc<dyn Fn(TripId) -> bool + Send + Sync>>,
    pub walk_pace: Pace,
    pub bike_pace: Pace,
    /// The streets before the first trip.
    pub first: StreetRule,
    /// The streets after the last trip.
    pub last: StreetRule,
    /// The streets of a journey without trips.
    pub direct: StreetRule,
    /// Asked after every round, and every few thousand vertices.
    pub cancelled: Option<Arc<dyn Fn() -> bool + Send + Sync>>,
}

/// The milliseconds that a rider takes for each second of the streets' times.
///
/// A walk or a ride between two stops, stations or ends is scaled as a whole, then rounded up to a second.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pace(u32);

impl Pace {
    /// Up to a thousand times faster or slower than the network's speed.
    pub fn from_milliseconds(milliseconds: u32) -> Option<Self> {
        (1..=1_000_000).contains(&milliseconds).then_some(Self(milliseconds))
    }

    /// For a rider who moves at `speed` where the network assumes `usual_speed`, both in one unit.
    pub fn from_speeds(usual_speed: f64, speed: f64) -> Option<Self> {
        Self::from_milliseconds((1000.0 * usual_speed / speed).round() as u32)
    }

    pub(super) fn rate(self) -> i64 {
        self.0.into()
    }

    pub fn scale(self, seconds: Seconds) -> Seconds {
        let scaled = (u64::from(seconds.0) * u64::from(self.0)).div_ceil(1000);
        Seconds(scaled.min(Seconds::INFINITE.0.into()) as u32)
    }
}

impl Default for Pace {
    fn default() -> Self {
        Self(1000)
    }
}

/// A limit on one stretch of streets. The default is none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StreetRule {
    /// Includes the [`End`]'s seconds, and no waiting.
    pub longest: Seconds,
    /// Whether the rider may have a bike anywhere on the stretch.
    pub bikes: bool,
}

impl Default for StreetRule {
    fn default() -> Self {
        Self { longest: Seconds::INFINITE, bikes: true }
    }
}

/// All give the same answers. They differ in speed, and in the [`Options`] that they can honour.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Algorithm {
    /// RAPTOR with ULTRA shortcuts, on the operator-expanded network pruned by the hulls.
    Ultra,
    /// MR-∞ in the operator-dependent model. It honours every option.
    MrOd,
    /// The same within the operators' hulls.
    MrOdOp,
    /// MR-∞ on the operator-expanded network.
    MrOe,
    /// The same within the operators' hulls.
    MrOeOp,
}

impl Algorithm {
    pub const ALL: [Self; 5] = [Self::MrOd, Self::MrOdOp, Self::MrOe, Self::MrOeOp, Self::Ultra];

    pub fn name(self) -> &'static str {
        match self {
            Self::Ultra => "ultra",
            Self::MrOd => "mr-od",
            Self::MrOdOp => "mr-od-op",
            Self::MrOe => "mr-oe",
            Self::MrOeOp => "mr-oe-op",
        }
    }
}

impl fmt::Display for Algorithm {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}

impl FromStr for Algorithm {
    type Err = QueryError;

    fn from_str(name: &str) -> Result<Self, QueryError> {
        let known = Self::ALL.into_iter().find(|algorithm| algorithm.name().eq_ignore_ascii_case(name));
        known.ok_or_else(|| QueryError::UnknownAlgorithm(name.into()))
    }
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum QueryError {
    #[error("there is no algorithm {0:?}: choose ultra, mr-od, mr-od-op, mr-oe or mr-oe-op")]
    UnknownAlgorithm(String),
    #[error("there is no vertex {0}")]
    UnknownVertex(VertexId),
    #[error("the time is after the timetable's last day")]
    OutsideCalendar,
    #[error("{0} is not exact with these options or the live data: leave the algorithm out, or choose mr-od")]
    Unsuitable(Algorithm),
    #[error("rentals count as trips only at a single time, and with no limit on the streets")]
    RentalsAsTrips,
    #[error("the search was cancelled")]
    Cancelled,
    #[error("the artifact's parts contradict each other: build it again")]
    Inconsistent,
}

/// What a search found, and how.
#[derive(Clone, Debug)]
pub struct Answer<T> {
    pub found: T,
    pub algorithm: Algorithm,
    pub statistics: Statistics,
}

/// The work that a search did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Statistics {
    pub rounds: u64,
    /// Vertices whose edges or shortcuts were followed.
    pub vertices: u64,
    /// Each counts once in every round that scanned it.
    pub routes: u64,
}

impl AddAssign for Statistics {
    fn add_assign(&mut self, other: Self) {
        self.rounds += other.rounds;
        self.vertices += other.vertices;
        self.routes += other.routes;
    }
}

/// A member of a Pareto set. Sets are sorted by rising trips.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Best {
    pub trips: usize,
    /// The arrival for [`Direction::DepartAt`], and the departure for [`Direction::ArriveBy`].
    pub time: Time,
}

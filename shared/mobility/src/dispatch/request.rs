//! Requests, and the ways to serve them.

use hullway_network::{Seconds, Time, VertexId};

use super::VehicleId;
use super::cost::{Cost, Tariff};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Request {
    pub source: VertexId,
    pub target: VertexId,
    pub seats: u32,
}

/// A vertex at which a rider may board or alight, and the walk from the source or to the target.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct MeetingPoint {
    pub walk: Seconds,
    pub vertex: VertexId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Assignment {
    Ride(Booking),
    Walk {
        walk: Seconds,
        cost: Cost,
    },
    /// No vehicle can serve it, and there is no way on foot.
    Unserved,
}

/// A place in a route. It holds until the route or the time changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Booking {
    pub vehicle: VehicleId,
    pub pickup: MeetingPoint,
    pub dropoff: MeetingPoint,
    pub cost: Cost,
    pub(super) seats: u32,
    pub(super) max_trip: Seconds,
    pub(super) pickup_after: usize,
    pub(super) dropoff_after: usize,
}

/// A request with all that each search needs of it.
pub(super) struct Demand {
    pub tariff: Tariff,
    pub seats: u32,
    /// Never empty. The nearest first.
    pub pickups: Vec<MeetingPoint>,
    pub dropoffs: Vec<MeetingPoint>,
}

impl Demand {
    /// When the rider is at the pickup of that number.
    #[inline]
    pub fn ready(&self, pickup: usize) -> Time {
        self.tariff.now + self.pickups[pickup].walk
    }
}

/// The order of the fields breaks ties.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Insertion {
    pub vehicle: VehicleId,
    /// Positions in the route. A meeting point at that very stop joins it.
    pub pickup_after: usize,
    pub dropoff_after: usize,
    /// Positions in the [`Demand`].
    pub pickup: usize,
    pub dropoff: usize,
}

/// The best way found so far. Walking, which has no insertion, wins a tie.
///
/// So no ride that ends where it began is ever chosen: its two walks alone cost no more.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Choice {
    pub cost: Cost,
    pub insertion: Option<Insertion>,
}

impl Choice {
    #[inline]
    pub fn offer(&mut self, cost: Cost, insertion: Insertion) {
        if cost <= self.cost {
            *self = (*self).min(Self { cost, insertion: Some(insertion) });
        }
    }
}

//! What the log holds. These types must read all that earlier releases wrote.
//!
//! They are outcomes, not requests to decide again, so an accepted ride stays as it was whatever changes.

use hullway_mobility::dispatch::{Cost, RideId, Route};
use hullway_network::{Point, Seconds, Time};
use hullway_proto::v1::{self, pooled_ride::State};
use hullway_store::BlobId;
use serde::{Deserialize, Serialize};

/// An entry holds what one call changed, and a snapshot holds everything.
#[derive(Default, Serialize, Deserialize)]
pub struct Changes {
    pub now: Time,
    pub next_ride: RideId,
    pub vehicles: Vec<VehicleRecord>,
    pub rides: Vec<RideRecord>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Position(i32, i32);

impl From<Point> for Position {
    fn from(point: Point) -> Self {
        Self(point.lat, point.lon)
    }
}

impl From<Position> for Point {
    fn from(Position(lat, lon): Position) -> Self {
        Self { lat, lon }
    }
}

/// A vehicle as it was added.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Enrolment {
    pub name: String,
    pub place: String,
    pub capacity: u32,
    pub start: Time,
    pub end: Time,
}

#[derive(Serialize, Deserialize)]
pub struct VehicleRecord {
    pub enrolment: Enrolment,
    /// Rises with each vehicle added. The lowest wins a tie.
    pub rank: u64,
    pub route: Route,
    /// The streets whose vertices the route names, and where its stops lie in case those are replaced.
    pub streets: BlobId,
    pub positions: Vec<Position>,
}

/// A ride as it was asked for.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Wish {
    pub key: String,
    pub from: String,
    pub to: String,
    pub seats: u32,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct RideRecord {
    pub id: RideId,
    pub wish: Wish,
    pub requested: Time,
    /// `None` if it is unserved.
    pub plan: Option<Plan>,
    pub is_cancelled: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Plan {
    /// `None` for a walk.
    pub vehicle: Option<String>,
    pub pickup: End,
    pub dropoff: End,
    pub cost: Cost,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct End {
    pub position: Position,
    pub time: Time,
    pub promised: Time,
    pub walk: Seconds,
}

impl RideRecord {
    pub fn end(&self) -> Time {
        self.plan.as_ref().map_or(self.requested, |plan| plan.dropoff.time)
    }

    pub fn state(&self, now: Time) -> State {
        match &self.plan {
            _ if self.is_cancelled => State::Cancelled,
            None => State::Unserved,
            Some(Plan { vehicle: None, .. }) => State::Walk,
            Some(plan) if now < plan.pickup.time => State::AwaitingPickup,
            Some(plan) if now < plan.dropoff.time => State::Aboard,
            Some(_) => State::DroppedOff,
        }
    }

    pub fn message(&self, now: Time) -> v1::PooledRide {
        let stop = |end: End| {
            let point = Point::from(end.position);
            let (lat, lon) = (point.lat_degrees(), point.lon_degrees());
            v1::RideStop {
                lat,
                lon,
                time: end.time.0.into(),
                promised: end.promised.0.into(),
                walk_seconds: end.walk.0,
            }
        };
        let plan = self.plan.as_ref();
        v1::PooledRide {
            key: self.wish.key.clone(),
            state: self.state(now).into(),
            requested: self.requested.0.into(),
            vehicle: plan.and_then(|plan| plan.vehicle.clone()).unwrap_or_default(),
            pickup: plan.map(|plan| stop(plan.pickup)),
            dropoff: plan.map(|plan| stop(plan.dropoff)),
            cost: plan.map_or(0.0, |plan| plan.cost.seconds()),
        }
    }
}

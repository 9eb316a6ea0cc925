//! Ride pooling with meeting points, after Laupichler and Sanders' KaRRi.
//!
//! A [`Dispatcher`] puts each request at once into the vehicle route where it costs least. The fast and
//! the exhaustive [`Method`] break ties in the same order, so they give the same day.

mod cost;
mod day;
mod dispatcher;
mod exhaustive;
mod fast;
mod phases;
mod request;
mod roads;
mod route;
mod summary;
#[cfg(test)]
mod tests;

use hullway_network::Time;

pub use self::cost::{Cost, Parameters, Weight};
pub use self::day::{Day, Outcome, fleet_for};
pub use self::dispatcher::{Dispatcher, Method};
pub use self::fast::SpeedUps;
pub use self::phases::{Clock, Phase};
pub use self::request::{Assignment, Booking, MeetingPoint, Request};
pub use self::roads::Roads;
pub use self::route::{Route, Stop, StopKind, Vehicle};
pub use self::summary::Summary;

/// No request or vehicle may name a later time. It leaves years of room below [`Time::NEVER`].
pub const LATEST: Time = Time(2_000_000_000);
pub const MOST_SEATS: u32 = 10_000;
pub const MOST_VEHICLES: usize = 1_000_000;

hullway_network::id_types! {
    /// Vehicles are numbered in the order in which they were added.
    pub VehicleId;
    /// The caller's number for a request.
    pub RideId;
}

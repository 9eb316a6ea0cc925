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

pub use cost::{Cost, Parameters, Weight};
pub use day::{Day, Outcome, fleet_for};
pub use dispatcher::{Dispatcher, Method};
pub use fast::SpeedUps;
pub use phases::{Clock, Phase};
pub use request::{Assignment, Booking, MeetingPoint, Request};
pub use roads::Roads;
pub use route::{Route, Stop, StopKind, Vehicle};
pub use summary::Summary;

hullway_network::id_types! {
    /// Vehicles are numbered in the order in which they were added.
    pub VehicleId;
    /// The caller's number for a request.
    pub RideId;
}

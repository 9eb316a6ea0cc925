//! Multi-hop carpool matching: drivers offer trips, and a rider changes cars at meeting points.
//!
//! The search runs on Drews and Luxen's slotted time-expanded graph, which is never stored. Each [`Car`] keeps
//! the meeting points that it could serve, and its rides are made from those and the [`DistanceTable`].

mod buckets;
mod car;
mod market;
mod point_times;
mod roads;
mod search;
pub mod simulation;
mod table;
mod terms;
#[cfg(test)]
mod tests;

pub use car::{Car, Drive, Reservation};
pub use market::{CarId, Market};
pub use roads::{Map, PlaceError, Roads};
pub use search::{Algorithm, Match, Outcome, Request, Ride, Rules, Walk};
pub use table::{Block, DistanceTable, MeetingPoints, PointId};
pub use terms::{Share, Slot, Terms};

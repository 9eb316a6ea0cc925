//! Readers for live data, and what it does to a network.
//!
//! Reading needs no network, so a feed outlasts the artifact that it was first applied to. Applying gives
//! a [`hullway_network::Revision`] of the timetable, or other [`hullway_network::Stations`].

mod building;
mod cars;
mod draft;
mod geojson;
mod ground;
mod home;
mod levels;
mod offer;
mod realtime;
mod system;
mod zones;

pub(crate) use building::add_zones;
pub use geojson::read_area;
pub use ground::REACH_METRES;
pub use offer::{Availability, Handling, Offer, Parked, Placer, Provider};
pub use realtime::{Tally, TripIndex, TripUpdates};
pub use system::{Freshness, Member, System};
pub use zones::{Permit, Zone, Zones};

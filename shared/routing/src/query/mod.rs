//! Journey queries.
//!
//! One round-based search, in `raptor`, answers every kind of query with every algorithm. It always runs
//! forwards: an arrive-by query sees a mirror image of the network, in which links and trips are reversed
//! and the clock is negated. The algorithms differ in their `model` of the network, and in how they find
//! transfers: ULTRA by `stop_buckets` and shortcuts, MR-∞ by `dijkstra`.

mod approach;
mod ascent;
mod cell_bounds;
mod clock;
mod dependent;
mod dijkstra;
mod guide;
mod index;
mod live;
mod lower_bounds;
mod model;
mod pickups;
mod plan;
mod raptor;
mod request;
mod route_table;
mod route_tables;
mod router;
mod scan;
mod scratch;
mod session;
mod spread;
mod stop_buckets;
mod street_core;
mod sweep;
#[cfg(test)]
mod tests;
mod transfer_path;
mod unpack;
mod window;

pub use guide::Guide;
pub use index::Index;
pub use request::*;
pub use router::{Parts, Router};
pub use session::Workspace;
pub use spread::Many;

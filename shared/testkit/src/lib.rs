//! Seeded random networks, and the plain searches that tests compare against.
//!
//! Nothing here shares code with the routing crate, so the two cannot share a mistake.

mod exhaustive;
mod live;
mod random;
mod realtime;
mod rules;
mod validate;

pub use exhaustive::{Exhaustive, ParetoSet, horizon, pareto_set};
pub use live::{Upset, upset};
pub use random::{Query, random_network, random_queries};
pub use realtime::trip_updates;
pub use rules::{Rules, Stretch};
pub use validate::validate;

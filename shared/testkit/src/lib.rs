//! Seeded random networks, and the plain searches that tests compare against.
//!
//! Nothing here shares code with the routing crate, so the two cannot share a mistake.

mod exhaustive;
mod random;
mod rules;
mod validate;

pub use exhaustive::{Exhaustive, ParetoSet, horizon, pareto_set};
pub use random::{Query, random_network, random_queries};
pub use rules::{Rules, Stretch};
pub use validate::validate;

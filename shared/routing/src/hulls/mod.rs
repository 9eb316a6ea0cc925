//! Operator hulls: where it can pay to take an operator's bike.
//!
//! Three steps narrow the network down. Rides that never beat cycling are dropped for all operators at
//! once. Lower bounds then leave a region around each operator's stations. In it, a profile search from
//! each station marks the rides of the best journeys to the others, within a view or, if the region is
//! wide, a corridor that it shares with its neighbours. Any superset of a hull is correct, so the last step
//! is left out for operators with very many stations.

mod corridor;
mod course;
mod cycling;
mod groups;
mod hull;
mod profile;
mod region;
mod rides;
mod search;
mod starts;
#[cfg(test)]
mod tests;
mod view;

pub use cycling::CyclingNetwork;
pub use hull::{Door, Hull};
pub use region::{Region, Sites, sites};
pub use search::HullSearch;

//! Planning for shared vehicles. Everything here is synchronous and does no I/O.

pub mod carpool;
pub mod chart;
pub mod dispatch;
pub mod rebalance;

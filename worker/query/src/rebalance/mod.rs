//! Rebalancing on a published version: training, suggestions and their acceptance, and simulation.
//!
//! A network's `desk` has its published forecast and the `ledger` of accepted suggestions. Both name stations
//! as their operators do, so they hold for every version. A planner's `context` ties them to its own stations.

mod context;
mod desk;
mod histories;
pub(crate) mod json;
mod ledger;
mod recording;
mod service;
mod simulation;
mod training;

pub(crate) use self::context::Context;
pub(crate) use self::desk::Desk;
pub use self::histories::{read_history, write_forecasts, write_netflows, write_scores};
pub use self::recording::Recorder;
pub(crate) use self::service::{Rebalancing, accept};
pub use self::simulation::{Riders, Scenario, write_outcomes};
pub use self::training::Trainer;

//! Ride pooling on an artifact: simulated days, and the gRPC service.

mod area;
mod desk;
mod records;
mod replay;
mod report;
mod service;
mod simulation;

pub use area::Area;
pub use report::Report;
pub use service::Service;
pub use simulation::{Scenario, Simulation};

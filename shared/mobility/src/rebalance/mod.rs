//! Journeys that take shared bikes from stations that are filling up to stations that are running dry.
//!
//! After Tomaras, Kalogeraki, Liebig and Gunopulos, *Crowd-based ecofriendly trip planning* (MOToR). A
//! [`History`] gives forecasts and a [`Profile`] of netflows. One hour of that is a [`Balance`], by which the
//! [`Advisor`] chooses among the journeys that a rider would accept.

mod advisor;
mod balance;
mod connections;
mod forecast;
mod history;
mod hour;
mod netflow;
mod simulation;
mod stretch;
#[cfg(test)]
mod tests;
mod ways;

pub use advisor::{Advisor, Request, Terms};
pub use balance::{Balance, Flow, Move, Outlook, Unbalance, station_key};
pub use forecast::{Forecaster, Model, Score};
pub use history::{History, HistoryError, State};
pub use hour::Hour;
pub use netflow::{Profile, Usage};
pub use simulation::{Outcome, Rider, Simulation, Strategy};
pub use ways::Ways;

//! ULTRA shortcuts: the transfers between trips that some best journey needs.
//!
//! For each departure from each stop, two rounds of trips are searched. A *candidate* is a journey whose
//! first trip is that departure, and every other journey is a *witness*. The transfer between a
//! candidate's two trips is a shortcut unless a witness beats it. The search visits only the region that
//! candidates reach first. What it leaves out is always a witness, which can add shortcuts but lose none.

mod bundle;
mod field;
mod first_round;
mod label;
mod network;
#[cfg(test)]
mod plain;
mod search;
mod second_round;
mod set;
#[cfg(test)]
mod tests;

pub use network::SearchNetwork;
pub use search::ShortcutSearch;
pub use set::{Shortcut, Shortcuts};

//! ULTRA shortcuts: the transfers between trips that some best journey needs.

mod set;

pub use set::{Shortcut, Shortcuts};

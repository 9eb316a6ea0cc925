//! Operator hulls: where it can pay to take an operator's bike.

mod hull;

pub use hull::{Door, Hull};

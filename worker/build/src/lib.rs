//! Runs the tasks of a build.
//!
//! `steps` says what each kind of task computes. `executor` fetches a task's inputs, runs it on the
//! worker's one thread pool and stores its outputs. `session` talks to the coordinator.

mod error;
mod executor;
mod inputs;
mod meter;
mod session;
mod steps;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use error::WorkerError;
use hullway_routing::InstructionSet;
pub use session::Worker;

#[derive(Clone, Debug)]
pub struct Settings {
    /// For the coordinator's logs and status.
    pub name: String,
    pub threads: u32,
    pub instructions: InstructionSet,
}

/// A panic in one task must not take all later ones with it.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

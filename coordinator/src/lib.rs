//! Divides builds into leased tasks, merges their results and publishes artifacts.
//!
//! `plan` says which tasks a build has, `runner` finds or orders their results, and `scheduler` decides
//! who runs them. Everything that must last is in the store, so the process may be killed at any moment.

mod client;
mod dispatcher;
mod error;
mod estimate;
mod job;
mod lifecycle;
mod local;
mod meters;
mod page;
mod plan;
mod progress;
mod queue;
mod runner;
mod scheduler;
mod search;
mod services;
mod units;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub use client::Client;
use dispatcher::Dispatcher;
pub use estimate::Estimate;
use hullway_proto::{CancellationToken, Metrics};
use hullway_store::Store;
use job::Job;
pub use job::{Submission, state_name};
pub use local::{LocalCluster, LocalError};
use meters::Meters;
pub use scheduler::Policy;
pub use units::{describe_duration, describe_stage};

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub policy: Policy,
    /// The most plain bytes in one uploaded blob.
    pub upload_limit: u64,
}

pub struct Coordinator {
    store: Store,
    dispatcher: Dispatcher,
    upload_limit: u64,
    /// Oldest first.
    jobs: Mutex<Vec<Arc<Job>>>,
    /// Held while a job is recorded and queued.
    admission: tokio::sync::Mutex<()>,
    meters: Meters,
    shutdown: CancellationToken,
}

impl Coordinator {
    /// A coordinator with no jobs, which works until `shutdown`.
    pub fn start(
        store: Store,
        settings: Settings,
        metrics: &Metrics,
        shutdown: CancellationToken,
    ) -> Arc<Self> {
        let meters = Meters::new(metrics);
        let coordinator = Arc::new(Self {
            store,
            dispatcher: Dispatcher::new(settings.policy, meters.clone()),
            upload_limit: settings.upload_limit,
            jobs: Mutex::default(),
            admission: tokio::sync::Mutex::default(),
            meters,
            shutdown,
        });
        let clock = coordinator.clone();
        coordinator.spawn(async move { clock.dispatcher.keep_time().await });
        coordinator
    }

    fn spawn(&self, work: impl Future<Output = ()> + Send + 'static) {
        tokio::spawn(self.shutdown.clone().run_until_cancelled_owned(work));
    }
}

/// A panic in one request must not take all later ones with it.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

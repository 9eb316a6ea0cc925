//! What the scheduler is told, and what it answers.

use std::cmp::Reverse;
use std::time::Duration;

use hullway_store::TaskKey;

/// One connection of a worker. A worker that reconnects gets a new one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct WorkerId(pub u64);

/// A job's place in the queue. Lower numbers go first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct JobNumber(pub u64);

/// How long the scheduler waits, and when it gives up.
#[derive(Clone, Copy, Debug)]
pub struct Policy {
    /// A worker that is silent for this long loses its leases.
    pub lease: Duration,
    /// A task that reports this many errors fails its jobs.
    pub max_errors: u32,
    /// So does a task that loses this many workers in a row.
    pub max_lost_workers: u32,
    /// The most workers that are given the same task because the others are slow.
    pub max_copies: usize,
}

impl Default for Policy {
    fn default() -> Self {
        Self { lease: Duration::from_secs(15), max_errors: 3, max_lost_workers: 25, max_copies: 3 }
    }
}

/// What is known of a task's length before it runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Size {
    /// A step that is not divided. Others wait for it, so it goes before any batch.
    Whole,
    /// One batch of a search, with the estimated CPU time of each. The batches of a search stay
    /// together, so that a worker loads their input once. Longest goes first.
    Batch { search: Reverse<Duration>, batch: Reverse<Duration> },
}

#[derive(Clone, Debug)]
pub enum Event {
    /// A job needs these tasks. Several jobs may need the same one.
    Wanted {
        job: JobNumber,
        tasks: Vec<(TaskKey, Size)>,
    },
    /// A job needs nothing any more.
    Withdrawn {
        job: JobNumber,
    },
    /// A worker connected. `held` is what it took under an earlier connection and has not reported.
    Joined {
        worker: WorkerId,
        threads: u32,
        held: Vec<TaskKey>,
    },
    /// A worker asks for one more task.
    Asked {
        worker: WorkerId,
    },
    /// `computing` is false if the worker got next to no processor time since its last heartbeat.
    Heartbeat {
        worker: WorkerId,
        computing: bool,
    },
    Finished {
        worker: WorkerId,
        task: TaskKey,
    },
    /// A `permanent` error would be the same on every try.
    Errored {
        worker: WorkerId,
        task: TaskKey,
        cause: String,
        permanent: bool,
    },
    /// A worker handed its leases back.
    Left {
        worker: WorkerId,
    },
    /// A worker's connection broke.
    Lost {
        worker: WorkerId,
    },
    /// Time has passed.
    Tick,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Effect {
    Lease {
        worker: WorkerId,
        task: TaskKey,
    },
    /// Hand the result that just came in to this job. It is said once for each task that a job wanted.
    Merge {
        job: JobNumber,
        task: TaskKey,
    },
    /// The job cannot finish, and is withdrawn.
    Fail {
        job: JobNumber,
        task: TaskKey,
        failure: Failure,
    },
    /// Close the connection of a worker that has fallen silent.
    Dismiss {
        worker: WorkerId,
    },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Failure {
    Permanent { cause: String },
    Errors { count: u32, last_cause: String },
    LostWorkers { count: u32 },
}

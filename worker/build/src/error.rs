/// Why a worker cannot go on.
#[derive(Debug, thiserror::Error)]
pub enum WorkerError {
    #[error("the coordinator refused this worker: {0}")]
    Refused(String),
    #[error("cannot start the worker's threads: {0}; lower --threads")]
    Threads(#[from] rayon::ThreadPoolBuildError),
}

/// Why a task has no outcome.
#[derive(Debug, thiserror::Error)]
pub(crate) enum TaskError {
    /// Every try would end like this.
    #[error("{0}")]
    BadInput(String),
    #[error(transparent)]
    Store(#[from] hullway_store::Error),
    #[error("{0}")]
    Other(String),
}

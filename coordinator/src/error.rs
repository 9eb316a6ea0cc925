use crate::scheduler::Failure;

/// Why a job failed, in words for whoever submitted it.
#[derive(Clone, Debug, thiserror::Error)]
pub enum JobError {
    /// Going over the job again may mend this.
    #[error("{0}")]
    LostBlob(String),
    #[error("{0}")]
    Other(String),
}

impl JobError {
    pub(crate) fn of_task(label: &str, failure: &Failure) -> Self {
        Self::Other(match failure {
            Failure::Permanent { cause } => cause.clone(),
            Failure::Errors { count, last_cause } => format!(
                "task '{label}' failed{}: {last_cause}\nMend that and build again: finished tasks are reused",
                if *count == 1 { String::new() } else { format!(" {count} times") }
            ),
            Failure::LostWorkers { count } => format!(
                "task '{label}' lost {count} {}; check whether workers run out of memory",
                if *count == 1 { "worker" } else { "workers in a row" }
            ),
        })
    }
}

impl From<hullway_store::Error> for JobError {
    fn from(error: hullway_store::Error) -> Self {
        match error.lost_blob() {
            Some(_) => Self::LostBlob(error.to_string()),
            None => Self::Other(error.to_string()),
        }
    }
}

//! One job: what was asked for, how far it is, and how it ended.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard};

use hullway_proto::task::{Step, Task};
use hullway_proto::v1::job::State;
use hullway_proto::{CancellationToken, v1};
use hullway_store::{BlobId, Digest, JobRecord, Name};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use tokio::sync::watch;

use crate::dispatcher::Activity;
use crate::lock;
use crate::progress::{Progress, StageSummary};
use crate::scheduler::JobNumber;

/// A request for a build. Its files are in the store already.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Submission {
    /// The name to publish under.
    pub name: Name,
    /// The importer's settings. The coordinator passes them on unread.
    pub settings: serde_json::Value,
    pub files: BTreeMap<String, BlobId>,
}

impl Submission {
    pub(crate) fn import_task(&self) -> Task {
        Task::new(Step::Import, self.files.clone()).with_parameters(self.settings.clone())
    }
}

/// The coordinator's part of a job's record in the store.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Detail {
    pub submission: Submission,
    pub submitted_at: Timestamp,
    /// A private job belongs to one run of `hullway build`. No coordinator takes it over.
    pub private: bool,
    pub end: Option<End>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct End {
    pub at: Timestamp,
    pub verdict: Verdict,
    pub stages: Vec<StageSummary>,
    pub report: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Verdict {
    Published {
        version: u64,
        digest: Digest,
    },
    /// The job only took samples.
    Measured,
    Failed(String),
    Cancelled,
}

impl Verdict {
    pub fn state(&self) -> State {
        match self {
            Self::Published { .. } | Self::Measured => State::Succeeded,
            Self::Failed(_) => State::Failed,
            Self::Cancelled => State::Cancelled,
        }
    }
}

/// How people and JSON name a state.
pub fn state_name(state: State) -> &'static str {
    match state {
        State::Unspecified => "unknown",
        State::Queued => "queued",
        State::Running => "running",
        State::Succeeded => "succeeded",
        State::Failed => "failed",
        State::Cancelled => "cancelled",
    }
}

pub(crate) struct Job {
    pub number: JobNumber,
    pub record: JobRecord<Detail>,
    pub cancel: CancellationToken,
    progress: Mutex<Progress>,
    end: watch::Sender<Option<End>>,
}

impl Job {
    pub fn new(number: JobNumber, mut record: JobRecord<Detail>) -> Self {
        let end = watch::Sender::new(record.detail.end.take());
        Self { number, record, cancel: CancellationToken::new(), progress: Mutex::default(), end }
    }

    pub fn id(&self) -> &Name {
        &self.record.id
    }

    pub fn submission(&self) -> &Submission {
        &self.record.detail.submission
    }

    pub fn progress(&self) -> MutexGuard<'_, Progress> {
        lock(&self.progress)
    }

    pub fn has_ended(&self) -> bool {
        self.end.borrow().is_some()
    }

    pub async fn ended(&self) {
        // The sender is a part of `self`, so it cannot have gone.
        self.end.subscribe().wait_for(Option::is_some).await.ok();
    }

    pub fn end_with(&self, verdict: Verdict) -> End {
        let progress = self.progress();
        End { at: Timestamp::now(), verdict, stages: progress.summaries(), report: progress.report.clone() }
    }

    pub fn close(&self, end: End) {
        self.end.send_replace(Some(end));
        *self.progress() = Progress::default();
    }

    pub fn to_message(&self, activity: &Activity) -> v1::Job {
        let mut job = v1::Job {
            id: self.id().to_string(),
            name: self.submission().name.to_string(),
            submitted_at: format!("{:.0}", self.record.detail.submitted_at),
            ..v1::Job::default()
        };
        // Held from before the end is looked at, as closing the job clears it.
        let progress = self.progress();
        match &*self.end.borrow() {
            Some(end) => describe_end(end, &mut job),
            None => self.describe_progress(&progress, activity, &mut job),
        }
        job
    }

    fn describe_progress(&self, progress: &Progress, activity: &Activity, job: &mut v1::Job) {
        job.report = progress.report.clone();
        job.stages = progress.to_messages(activity.threads);
        for stage in &mut job.stages {
            let running = activity.running_tasks.get(&(self.number, stage.name.as_str()));
            stage.running_tasks = running.copied().unwrap_or_default();
        }
        job.remaining_seconds =
            job.stages.iter().filter_map(|stage| stage.remaining_seconds).reduce(|a, b| a + b);
        let started = job.stages.iter().any(|stage| stage.running_tasks + stage.finished_tasks > 0);
        job.set_state(if started { State::Running } else { State::Queued });
    }
}

fn describe_end(end: &End, job: &mut v1::Job) {
    job.set_state(end.verdict.state());
    job.ended_at = Some(format!("{:.0}", end.at));
    job.stages = end.stages.iter().map(StageSummary::to_message).collect();
    job.report = end.report.clone();
    match &end.verdict {
        Verdict::Published { version, digest } => {
            (job.version, job.digest) = (Some(*version), Some(digest.to_string()))
        }
        Verdict::Failed(cause) => job.error = Some(cause.clone()),
        Verdict::Measured | Verdict::Cancelled => {}
    }
}

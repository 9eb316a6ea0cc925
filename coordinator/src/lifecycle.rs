//! Takes a job from its first task to its published version and its closing record.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use hullway_store::{Contents, Depot, JobRecord};

use crate::error::JobError;
use crate::estimate::Estimate;
use crate::job::{Detail, End, Job, Verdict, state_name};
use crate::runner::{Mode, Runner};
use crate::{Coordinator, lock, plan};

const RECORD_PAUSE: Duration = Duration::from_secs(2);

impl Coordinator {
    pub(crate) async fn run_job(self: Arc<Self>, job: Arc<Job>) {
        if let Ok(previous) = self.store.manifest(&job.submission().name, None).await {
            job.progress().previous = previous.stages;
        }
        let mut ending = self.build_and_publish(&job).await;
        if let Err(JobError::LostBlob(cause)) = &ending {
            tracing::warn!(job = %job.id(), cause, "a blob was lost while the job ran; going over the job again");
            job.progress().restart();
            ending = self.build_and_publish(&job).await;
        }
        self.close(&job, ending.unwrap_or_else(|error| job.end_with(Verdict::Failed(error.to_string()))))
            .await;
    }

    /// Runs a job that publishes nothing. `None` if it failed or was cancelled.
    pub(crate) async fn sample_job(&self, job: &Job) -> Option<Estimate> {
        let (verdict, estimate) = match job.cancel.run_until_cancelled(self.compute(job, Mode::Sample)).await
        {
            Some(Ok((_, estimate))) => (Verdict::Measured, Some(estimate)),
            Some(Err(error)) => (Verdict::Failed(error.to_string()), None),
            None => (Verdict::Cancelled, None),
        };
        self.close(job, job.end_with(verdict)).await;
        estimate
    }

    /// Once publishing has begun, it is too late to cancel.
    async fn build_and_publish(&self, job: &Job) -> Result<End, JobError> {
        let built = job.cancel.run_until_cancelled(async {
            self.store.check_replaceable(&job.submission().name).await?;
            let (contents, _) = self.compute(job, Mode::Build).await?;
            self.outlast_older_jobs(job).await;
            Ok::<_, JobError>(contents)
        });
        let Some(contents) = built.await.transpose()? else { return Ok(job.end_with(Verdict::Cancelled)) };
        // A second coordinator on the store may have finished or cancelled the job meanwhile.
        if let Ok(Some(JobRecord { detail: Detail { end: Some(end), .. }, .. })) =
            self.store.job(job.id()).await
            && !matches!(end.verdict, Verdict::Failed(_))
        {
            return Ok(end);
        }
        let stages = job.progress().summaries().into_iter().map(|stage| stage.stats).collect();
        let manifest =
            self.store.publish(&job.submission().name, job.id(), Contents { stages, ..contents }).await?;
        Ok(job.end_with(Verdict::Published { version: manifest.version, digest: manifest.digest }))
    }

    async fn compute(&self, job: &Job, mode: Mode) -> Result<(Contents, Estimate), JobError> {
        let runner =
            Runner { store: &self.store, dispatcher: &self.dispatcher, job, mode, usage: Mutex::default() };
        let contents = plan::build(&runner, job.submission().import_task()).await;
        self.dispatcher.withdraw(job.number);
        Ok((contents?, Estimate(std::mem::take(&mut lock(&runner.usage)))))
    }

    /// Versions of one name appear in the order of submission, so that old input never replaces new.
    async fn outlast_older_jobs(&self, job: &Job) {
        for other in self.jobs() {
            if other.number < job.number && other.submission().name == job.submission().name {
                other.ended().await;
            }
        }
    }

    /// Keeps trying in the background. A job that stayed open in the store would be resumed after a
    /// restart, and could publish its old input over that of later jobs.
    async fn record_end(&self, record: JobRecord<Detail>) {
        let Err(cause) = self.store.put_job(&record).await else { return };
        tracing::warn!(job = %record.id, %cause, "cannot record the end of a job; trying again");
        let store = self.store.clone();
        self.spawn(async move {
            while store.put_job(&record).await.is_err() {
                tokio::time::sleep(RECORD_PAUSE).await;
            }
        });
    }

    async fn close(&self, job: &Job, end: End) {
        self.dispatcher.withdraw(job.number);
        let detail = Detail { end: Some(end.clone()), ..job.record.detail.clone() };
        self.record_end(JobRecord { finished: true, detail, ..job.record.clone() }).await;
        let state = state_name(end.verdict.state());
        match &end.verdict {
            Verdict::Published { version, digest } => {
                tracing::info!(job = %job.id(), name = %job.submission().name, version, %digest, "a job succeeded");
                self.meters.last_published.set(end.at.as_second());
            }
            // The command that owns a private job reports its failure.
            Verdict::Failed(cause) if !job.record.detail.private => {
                tracing::error!(job = %job.id(), cause, "a job failed")
            }
            _ => tracing::info!(job = %job.id(), state, "a job ended"),
        }
        self.meters.count_job(state);
        self.meters.open_jobs.dec();
        job.close(end);
    }
}

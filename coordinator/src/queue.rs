//! The list of jobs: taking them in, taking them over from the store, and telling how they stand.

use std::sync::Arc;
use std::time::Duration;

use futures::{Stream, stream};
use hullway_proto::{ServiceError, v1};
use hullway_store::{JobRecord, Name};
use jiff::Timestamp;
use tonic::Code;

use crate::job::{Detail, Job, Submission};
use crate::scheduler::JobNumber;
use crate::{Coordinator, lock};

const MAX_OPEN_JOBS: usize = 1_000;
/// Older ones are still found by their id, until `gc` removes their records.
const LISTED_ENDED_JOBS: usize = 100;
const WATCH_INTERVAL: Duration = Duration::from_millis(200);

impl Coordinator {
    /// Takes over the jobs that earlier coordinators left in the store.
    pub async fn resume(self: &Arc<Self>) -> hullway_store::Result<()> {
        let mut records = self.store.jobs::<Detail>().await?;
        records.retain(|record| !record.detail.private);
        records.sort_by_key(|record| record.detail.submitted_at);
        for record in records {
            let job = self.enqueue(record);
            if !job.has_ended() {
                tracing::info!(job = %job.id(), name = %job.submission().name, "resuming a job");
                self.spawn(self.clone().run_job(job));
            }
        }
        Ok(())
    }

    /// Submitting the same id and request again only returns the job.
    pub(crate) async fn submit(
        self: Arc<Self>,
        id: Name,
        submission: Submission,
    ) -> Result<Arc<Job>, ServiceError> {
        let _turn = self.admission.lock().await;
        match self.find(&id).await {
            Ok(job) if *job.submission() == submission => return Ok(job),
            Err(error) if error.code() != Code::NotFound => return Err(error),
            _ => {}
        }
        let job = self.admit(id, submission, false).await?;
        self.spawn(self.clone().run_job(job.clone()));
        Ok(job)
    }

    pub(crate) async fn admit(
        &self,
        id: Name,
        submission: Submission,
        private: bool,
    ) -> Result<Arc<Job>, ServiceError> {
        if self.jobs().iter().filter(|job| !job.has_ended()).count() >= MAX_OPEN_JOBS {
            let message = format!("{MAX_OPEN_JOBS} jobs are queued already; cancel some, or add workers");
            return Err(ServiceError::new(Code::ResourceExhausted, message));
        }
        let inputs = submission.files.values().copied().collect();
        let detail = Detail { submission, submitted_at: Timestamp::now(), private, end: None };
        let record = JobRecord { id, finished: false, inputs, detail };
        if !self.store.create_job(&record).await? {
            return Err(ServiceError::new(
                Code::AlreadyExists,
                format!("another job has the id {}", record.id),
            ));
        }
        tracing::info!(job = %record.id, name = %record.detail.submission.name, "a job was submitted");
        Ok(self.enqueue(record))
    }

    fn enqueue(&self, record: JobRecord<Detail>) -> Arc<Job> {
        let mut jobs = lock(&self.jobs);
        let job = Arc::new(Job::new(JobNumber(jobs.last().map_or(1, |last| last.number.0 + 1)), record));
        if !job.has_ended() {
            self.meters.open_jobs.inc();
        }
        jobs.push(job.clone());
        let surplus = jobs.iter().filter(|job| job.has_ended()).count().saturating_sub(LISTED_ENDED_JOBS);
        jobs.extract_if(.., |job| job.has_ended()).take(surplus).for_each(drop);
        job
    }

    pub(crate) fn jobs(&self) -> Vec<Arc<Job>> {
        lock(&self.jobs).clone()
    }

    pub(crate) async fn find(&self, id: &Name) -> Result<Arc<Job>, ServiceError> {
        if let Some(job) = self.jobs().into_iter().find(|job| job.id() == id) {
            return Ok(job);
        }
        match self.store.job::<Detail>(id).await? {
            Some(record) if record.detail.end.is_some() => Ok(Arc::new(Job::new(JobNumber(0), record))),
            _ => Err(ServiceError::new(
                Code::NotFound,
                format!("there is no job {id}; `hullway list` shows the jobs"),
            )),
        }
    }

    pub(crate) fn describe(&self, job: &Job) -> v1::Job {
        job.to_message(&self.dispatcher.activity())
    }

    pub(crate) fn list(&self) -> v1::ListResponse {
        let activity = self.dispatcher.activity();
        let jobs = self.jobs().into_iter().map(|job| v1::Job { report: None, ..job.to_message(&activity) });
        v1::ListResponse { jobs: jobs.collect(), workers: self.dispatcher.workers() }
    }

    /// The job now, then a few times a second, and a last time as soon as it has ended.
    pub(crate) fn watch(self: Arc<Self>, job: Arc<Job>) -> impl Stream<Item = v1::Job> + use<> {
        stream::unfold(Some(Duration::ZERO), move |pause| {
            let (coordinator, job) = (self.clone(), job.clone());
            async move {
                tokio::time::timeout(pause?, job.ended()).await.ok();
                let message = coordinator.describe(&job);
                let next_pause = message.ended_at.is_none().then_some(WATCH_INTERVAL);
                Some((message, next_pause))
            }
        })
    }
}

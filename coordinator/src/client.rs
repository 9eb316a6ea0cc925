//! The other end of the coordinator's services, for the commands that submit and follow jobs.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use hullway_proto::v1::jobs_client::JobsClient;
use hullway_proto::v1::{self, JobRequest, ListRequest, SubmitRequest};
use hullway_proto::{Backoff, Connection, CoordinatorDepot, remote_error, while_disconnected};
use hullway_store::{BlobId, Blobs, Error, Name, Result};

use crate::Submission;

/// A coordinator that was started at the same moment gets this long. A wrong address should fail soon.
const FIRST_CONTACT: Duration = Duration::from_secs(10);
/// A coordinator that has answered before gets this long to come back.
const RESTART: Duration = Duration::from_secs(600);
/// The list of a thousand jobs and ten thousand workers fits many times.
const MAX_REPLY_BYTES: usize = 64 << 20;

pub struct Client {
    jobs: JobsClient<Connection>,
    blobs: Blobs,
}

impl Client {
    pub fn new(connection: Connection) -> Self {
        let blobs = Blobs::new(Arc::new(CoordinatorDepot::new(connection.clone())), None);
        Self { jobs: JobsClient::new(connection).max_decoding_message_size(MAX_REPLY_BYTES), blobs }
    }

    /// Makes sure that the coordinator is there and takes jobs from this client.
    pub async fn greet(&self) -> Result<()> {
        while_disconnected(FIRST_CONTACT, || self.list()).await.map(drop)
    }

    pub async fn upload(&self, file: &Path) -> Result<BlobId> {
        while_disconnected(RESTART, || self.blobs.put_file(file)).await
    }

    pub async fn submit(&self, submission: &Submission) -> Result<v1::Job> {
        let request = SubmitRequest {
            id: Name::unique().to_string(),
            name: submission.name.to_string(),
            settings: submission.settings.to_string(),
            files: submission.files.iter().map(|(file, blob)| (file.clone(), blob.to_string())).collect(),
        };
        while_disconnected(RESTART, || async { reply(self.jobs.clone().submit(request.clone()).await) }).await
    }

    pub async fn list(&self) -> Result<v1::ListResponse> {
        reply(self.jobs.clone().list(ListRequest {}).await)
    }

    pub async fn job(&self, id: &str) -> Result<v1::Job> {
        reply(self.jobs.clone().get(JobRequest { id: id.to_owned() }).await)
    }

    pub async fn cancel(&self, id: &str) -> Result<v1::Job> {
        reply(self.jobs.clone().cancel(JobRequest { id: id.to_owned() }).await)
    }

    /// Shows each update of a job and returns the last, however long the coordinator is away.
    pub async fn wait(&self, id: &str, mut show: impl FnMut(&v1::Job)) -> Result<v1::Job> {
        let mut backoff = Backoff::default();
        loop {
            let watch = async {
                let mut updates = reply(self.jobs.clone().watch(JobRequest { id: id.to_owned() }).await)?;
                while let Some(job) = updates.message().await.map_err(remote_error)? {
                    backoff = Backoff::default();
                    show(&job);
                    if job.ended_at.is_some() {
                        return Ok(job);
                    }
                }
                Err(Error::Disconnected("the coordinator is stopping".to_owned()))
            };
            match watch.await {
                Err(Error::Disconnected(cause)) => backoff.wait(&cause).await,
                outcome => return outcome,
            }
        }
    }
}

fn reply<T>(response: std::result::Result<tonic::Response<T>, tonic::Status>) -> Result<T> {
    response.map(tonic::Response::into_inner).map_err(remote_error)
}

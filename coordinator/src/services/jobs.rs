use std::sync::Arc;

use futures::StreamExt;
use futures::stream::BoxStream;
use hullway_proto::v1::jobs_server::Jobs;
use hullway_proto::v1::{self, JobRequest, ListRequest, ListResponse, SubmitRequest};
use tonic::{Request, Response, Status};

use super::{Service, parse, refusal, stopping};
use crate::job::{Job, Submission};

impl Service {
    async fn job(&self, request: Request<JobRequest>) -> Result<Arc<Job>, Status> {
        self.0.find(&parse(&request.get_ref().id)?).await.map_err(refusal)
    }

    fn reply(&self, job: &Job) -> Response<v1::Job> {
        Response::new(self.0.describe(job))
    }
}

#[tonic::async_trait]
impl Jobs for Service {
    type WatchStream = BoxStream<'static, Result<v1::Job, Status>>;

    async fn submit(&self, request: Request<SubmitRequest>) -> Result<Response<v1::Job>, Status> {
        let SubmitRequest { id, name, settings, files } = request.into_inner();
        let submission = Submission {
            name: parse(&name)?,
            settings: serde_json::from_str(&settings)
                .map_err(|cause| Status::invalid_argument(format!("the settings are not JSON: {cause}")))?,
            files: files
                .into_iter()
                .map(|(file, blob)| Ok((file, parse(&blob)?)))
                .collect::<Result<_, Status>>()?,
        };
        // If the client goes, its call is dropped. A job that has been recorded must still be started.
        let submitted = tokio::spawn(self.0.clone().submit(parse(&id)?, submission)).await;
        let job = submitted.map_err(|cause| Status::aborted(cause.to_string()))?.map_err(refusal)?;
        Ok(self.reply(&job))
    }

    async fn get(&self, request: Request<JobRequest>) -> Result<Response<v1::Job>, Status> {
        Ok(self.reply(&*self.job(request).await?))
    }

    async fn watch(&self, request: Request<JobRequest>) -> Result<Response<Self::WatchStream>, Status> {
        let updates = self.0.clone().watch(self.job(request).await?);
        Ok(Response::new(updates.map(Ok).take_until(self.0.shutdown.clone().cancelled_owned()).boxed()))
    }

    async fn cancel(&self, request: Request<JobRequest>) -> Result<Response<v1::Job>, Status> {
        let job = self.job(request).await?;
        job.cancel.cancel();
        self.0.shutdown.run_until_cancelled(job.ended()).await.ok_or_else(stopping)?;
        Ok(self.reply(&job))
    }

    async fn list(&self, _: Request<ListRequest>) -> Result<Response<ListResponse>, Status> {
        Ok(Response::new(self.0.list()))
    }
}

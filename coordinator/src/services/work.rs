use futures::stream::{self, BoxStream};
use futures::{StreamExt, TryStreamExt};
use hullway_proto::task::cluster_version;
use hullway_proto::v1::work_server::Work;
use hullway_proto::v1::worker_message::Kind;
use hullway_proto::v1::{
    self, CoordinatorMessage, Hello, Welcome, WorkerMessage, coordinator_message, report,
};
use hullway_store::BlobId;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::{Request, Response, Status, Streaming};

use super::{Service, parse};
use crate::dispatcher::{Report, Session};
use crate::scheduler::{Event, WorkerId};

const HEARTBEATS_PER_LEASE: u32 = 5;
const MAX_THREADS: u32 = 4_096;
const MAX_NAME_BYTES: usize = 300;

#[tonic::async_trait]
impl Work for Service {
    type JoinStream = BoxStream<'static, Result<CoordinatorMessage, Status>>;

    async fn join(
        &self,
        request: Request<Streaming<WorkerMessage>>,
    ) -> Result<Response<Self::JoinStream>, Status> {
        let mut messages = request.into_inner();
        let lease = self.0.dispatcher.policy.lease;
        let first = tokio::time::timeout(lease, messages.message()).await;
        let first = first.map_err(|_| Status::deadline_exceeded("no Hello came in time"))??;
        let Some(WorkerMessage { kind: Some(Kind::Hello(hello)) }) = first else {
            return Err(Status::invalid_argument("the first message must be a Hello"));
        };
        check(&hello)?;
        let held = hello.held.iter().map(|key| parse(key)).collect::<Result<_, _>>()?;
        let Session { worker, outbox, dismissed } = self.0.dispatcher.join(hello, held);

        let service = self.clone();
        tokio::spawn(async move {
            let dispatcher = &service.0.dispatcher;
            tokio::select! {
                handed_back = service.listen(worker, messages) => dispatcher.leave(worker, handed_back.unwrap_or(false)),
                () = dismissed.cancelled() => {}
                () = service.0.shutdown.cancelled() => dispatcher.hang_up(worker),
            }
        });

        let heartbeat_milliseconds =
            u32::try_from((lease / HEARTBEATS_PER_LEASE).as_millis()).unwrap_or(u32::MAX);
        let welcome = coordinator_message::Kind::Welcome(Welcome { heartbeat_milliseconds });
        let replies = stream::iter([welcome]).chain(UnboundedReceiverStream::new(outbox));
        Ok(Response::new(replies.map(|kind| Ok(CoordinatorMessage { kind: Some(kind) })).boxed()))
    }
}

fn check(hello: &Hello) -> Result<(), Status> {
    let (own, other) = (cluster_version(), &hello.version);
    let texts = [&hello.name, &hello.simd, other];
    if texts.iter().any(|text| text.len() > MAX_NAME_BYTES || text.contains(char::is_control)) {
        return Err(Status::invalid_argument(format!(
            "a name is one line of at most {MAX_NAME_BYTES} bytes"
        )));
    }
    if *other != own {
        tracing::warn!(worker = hello.name, version = other, "refused a worker of another version");
        return Err(Status::failed_precondition(format!(
            "this worker is hullway {other}, but the coordinator is hullway {own}; run the same version on both"
        )));
    }
    if !(1..=MAX_THREADS).contains(&hello.threads) {
        return Err(Status::invalid_argument(format!("a worker has 1 to {MAX_THREADS} threads")));
    }
    Ok(())
}

impl Service {
    /// Returns whether the worker handed its leases back.
    async fn listen(&self, worker: WorkerId, mut messages: Streaming<WorkerMessage>) -> Result<bool, Status> {
        let dispatcher = &self.0.dispatcher;
        while let Some(message) = messages.try_next().await? {
            match message.kind {
                Some(Kind::Ask(_)) => dispatcher.tell(Event::Asked { worker }),
                Some(Kind::Heartbeat(beat)) => {
                    dispatcher.tell(Event::Heartbeat { worker, computing: beat.computing })
                }
                Some(Kind::Report(report)) => self.pass_on(worker, report)?,
                Some(Kind::Leave(_)) => return Ok(true),
                Some(Kind::Hello(_)) | None => break,
            }
        }
        Ok(false)
    }

    fn pass_on(&self, worker: WorkerId, report: v1::Report) -> Result<(), Status> {
        let key = parse(&report.key)?;
        let report = match report.kind {
            Some(report::Kind::Result(json)) => match serde_json::from_str(&json) {
                Ok(outcome) => Report::Done(outcome),
                Err(cause) => Report::Error(format!("the worker's result cannot be read: {cause}")),
            },
            Some(report::Kind::Error(cause)) => Report::Error(cause),
            Some(report::Kind::BadInput(cause)) => Report::BadInput(cause),
            Some(report::Kind::LostBlob(blob)) => {
                let (service, blob) = (self.clone(), parse(&blob)?);
                // Reading a large blob takes long, and the worker's heartbeats must be heard meanwhile.
                self.0.spawn(async move {
                    service.0.dispatcher.report(worker, key, &service.confirm_loss(blob).await)
                });
                return Ok(());
            }
            None => Report::Error("the worker's report is empty".to_owned()),
        };
        self.0.dispatcher.report(worker, key, &report);
        Ok(())
    }

    /// One worker that looks in the wrong place is no reason to build anything again.
    async fn confirm_loss(&self, blob: BlobId) -> Report {
        match self.0.store.check(blob).await {
            Err(error) if error.lost_blob().is_some() => Report::LostBlob(error.to_string()),
            Err(error) => Report::Error(error.to_string()),
            Ok(_) => Report::Error(format!(
                "the worker cannot read blob {blob}, but the coordinator can; do they have the same --store?"
            )),
        }
    }
}

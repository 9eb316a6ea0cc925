//! The coordinator's gRPC services.

mod blobs;
mod jobs;
mod work;

use std::str::FromStr;
use std::sync::Arc;

use hullway_proto::task::MAX_MESSAGE_BYTES;
use hullway_proto::v1::blobs_server::BlobsServer;
use hullway_proto::v1::jobs_server::JobsServer;
use hullway_proto::v1::work_server::WorkServer;
use hullway_proto::{Grpc, Right, ServiceError};
use tonic::{Code, Status};

use crate::Coordinator;

#[derive(Clone)]
struct Service(Arc<Coordinator>);

impl Coordinator {
    pub fn grpc(self: &Arc<Self>) -> Grpc {
        let service = Service(self.clone());
        Grpc::new()
            .add(JobsServer::new(service.clone()), &[Right::Submit])
            .add(WorkServer::new(service).max_decoding_message_size(MAX_MESSAGE_BYTES), &[Right::Work])
            .add(BlobsServer::new(blobs::BlobService::new(self.clone())), Right::ALL)
    }
}

/// Clients wait out `Unavailable` as a broken connection, which they must not do with a failing store.
fn refusal(error: impl Into<ServiceError>) -> Status {
    match error.into() {
        error if error.code() == Code::Unavailable => Status::aborted(error.to_string()),
        error => error.into(),
    }
}

fn parse<T: FromStr<Err = hullway_store::Error>>(text: &str) -> Result<T, Status> {
    text.parse().map_err(refusal)
}

fn stopping() -> Status {
    Status::unavailable("the coordinator is stopping")
}

use std::sync::Arc;

use futures::stream::{self, BoxStream};
use futures::{StreamExt, TryStreamExt};
use hullway_proto::v1::blobs_server::Blobs;
use hullway_proto::v1::{
    BlobChunk, ForecastRecordRequest, ForecastRecordResponse, ManifestRequest, ManifestResponse, ReadRequest,
    WriteRequest, WriteResponse,
};
use hullway_proto::{Right, require};
use hullway_store::{Depot, Error};
use tokio::sync::Semaphore;
use tonic::{Request, Response, Status, Streaming};

use super::{parse, refusal, stopping};
use crate::Coordinator;

// Each transfer takes a megabyte or more, and a thousand workers may begin one in the same moment.
const CONCURRENT_READS: usize = 64;
const CONCURRENT_SMALL_WRITES: usize = 16;
/// The id, one chunk, and room to see that no more follows.
const SMALL_WRITE_MESSAGES: usize = 3;

pub(super) struct BlobService {
    coordinator: Arc<Coordinator>,
    reads: Arc<Semaphore>,
    small_writes: Semaphore,
}

impl BlobService {
    pub fn new(coordinator: Arc<Coordinator>) -> Self {
        let reads = Arc::new(Semaphore::new(CONCURRENT_READS));
        Self { coordinator, reads, small_writes: Semaphore::new(CONCURRENT_SMALL_WRITES) }
    }
}

#[tonic::async_trait]
impl Blobs for BlobService {
    type ReadStream = BoxStream<'static, Result<BlobChunk, Status>>;

    async fn read(&self, request: Request<ReadRequest>) -> Result<Response<Self::ReadStream>, Status> {
        require(&request, Right::Query).or_else(|_| require(&request, Right::Work))?;
        let turn = self.reads.clone().acquire_owned().await.map_err(|_| stopping())?;
        let packed =
            self.coordinator.store.download(parse(&request.get_ref().blob)?).await.map_err(refusal)?;
        let chunks = packed.map_ok(move |data| {
            let _until_the_stream_ends = &turn;
            BlobChunk { data }
        });
        Ok(Response::new(chunks.map_err(refusal).boxed()))
    }

    async fn write(
        &self,
        request: Request<Streaming<WriteRequest>>,
    ) -> Result<Response<WriteResponse>, Status> {
        require(&request, Right::Work).or_else(|_| require(&request, Right::Submit))?;
        let mut messages = request.into_inner().fuse();
        let start: Vec<_> = messages.by_ref().take(SMALL_WRITE_MESSAGES).try_collect().await?;
        let blob = parse(start.first().map_or("", |first| &first.blob))?;
        // A large upload must not wait: its unread bytes would block the others on its connection.
        let small = start.len() < SMALL_WRITE_MESSAGES;
        let _turn = if small { Some(self.small_writes.acquire().await) } else { None };
        let rest = messages
            .map_err(|status| Error::Unavailable(format!("the upload broke off: {}", status.message())));
        let packed = stream::iter(start).map(Ok).chain(rest).map_ok(|message| message.data).boxed();
        // If the client goes, its call is dropped. The store must still get to clear up a partial upload.
        let coordinator = self.coordinator.clone();
        let received =
            tokio::spawn(
                async move { coordinator.store.receive(blob, packed, coordinator.upload_limit).await },
            );
        match received.await.map_err(|cause| Status::aborted(cause.to_string()))? {
            Ok(()) => Ok(Response::new(WriteResponse {})),
            Err(error @ Error::TooLarge { .. }) => {
                Err(Status::invalid_argument(format!("{error}; the coordinator's --max-upload sets it")))
            }
            Err(error) => Err(refusal(error)),
        }
    }

    async fn get_manifest(
        &self,
        request: Request<ManifestRequest>,
    ) -> Result<Response<ManifestResponse>, Status> {
        require(&request, Right::Query)?;
        let ManifestRequest { name, version } = request.into_inner();
        let manifest = self.coordinator.store.manifest(&parse(&name)?, version).await.map_err(refusal)?;
        Ok(Response::new(ManifestResponse { json: manifest.to_json().into() }))
    }

    async fn get_forecast(
        &self,
        request: Request<ForecastRecordRequest>,
    ) -> Result<Response<ForecastRecordResponse>, Status> {
        require(&request, Right::Query)?;
        let forecast =
            self.coordinator.store.forecast(&parse(&request.get_ref().name)?).await.map_err(refusal)?;
        Ok(Response::new(ForecastRecordResponse { json: forecast.map(|own| own.to_json().into()) }))
    }
}

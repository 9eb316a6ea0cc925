use futures::stream::{self, BoxStream};
use futures::{StreamExt, TryStreamExt};
use hullway_proto::v1::blobs_server::Blobs;
use hullway_proto::v1::{
    BlobChunk, ManifestRequest, ManifestResponse, ReadRequest, WriteRequest, WriteResponse,
};
use hullway_proto::{Right, require};
use hullway_store::{Depot, Error};
use tonic::{Request, Response, Status, Streaming};

use super::{Service, parse, refusal};

#[tonic::async_trait]
impl Blobs for Service {
    type ReadStream = BoxStream<'static, Result<BlobChunk, Status>>;

    async fn read(&self, request: Request<ReadRequest>) -> Result<Response<Self::ReadStream>, Status> {
        require(&request, Right::Query).or_else(|_| require(&request, Right::Work))?;
        let packed = self.0.store.download(parse(&request.get_ref().blob)?).await.map_err(refusal)?;
        Ok(Response::new(packed.map_ok(|data| BlobChunk { data }).map_err(refusal).boxed()))
    }

    async fn write(
        &self,
        request: Request<Streaming<WriteRequest>>,
    ) -> Result<Response<WriteResponse>, Status> {
        require(&request, Right::Work).or_else(|_| require(&request, Right::Submit))?;
        let mut messages = request.into_inner();
        let first = messages.message().await?.unwrap_or_default();
        let blob = parse(&first.blob)?;
        let rest = messages
            .map_err(|status| Error::Unavailable(format!("the upload broke off: {}", status.message())));
        let packed = stream::iter([Ok(first)]).chain(rest).map_ok(|message| message.data).boxed();
        // If the client goes, its call is dropped. The store must still get to clear up a partial upload.
        let coordinator = self.0.clone();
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
        let manifest = self.0.store.manifest(&parse(&name)?, version).await.map_err(refusal)?;
        Ok(Response::new(ManifestResponse { json: manifest.to_json().into() }))
    }
}

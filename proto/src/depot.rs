//! A store that is reached through its coordinator.

use async_trait::async_trait;
use futures::channel::mpsc;
use futures::{SinkExt, StreamExt, TryStreamExt};
use hullway_store::{BlobId, Depot, Forecast, Manifest, Name, Packed, Result};

use crate::v1::blobs_client::BlobsClient;
use crate::v1::{ForecastRecordRequest, ManifestRequest, ReadRequest, WriteRequest};
use crate::{Connection, remote_error};

#[derive(Clone, Debug)]
pub struct CoordinatorDepot(BlobsClient<Connection>);

impl CoordinatorDepot {
    pub fn new(connection: Connection) -> Self {
        Self(BlobsClient::new(connection))
    }
}

#[async_trait]
impl Depot for CoordinatorDepot {
    async fn download(&self, blob: BlobId) -> Result<Packed> {
        let chunks =
            self.0.clone().read(ReadRequest { blob: blob.to_string() }).await.map_err(remote_error)?;
        Ok(chunks.into_inner().map_ok(|chunk| chunk.data).map_err(remote_error).boxed())
    }

    async fn upload(&self, blob: BlobId, mut packed: Packed) -> Result<()> {
        let (mut sender, messages) = mpsc::channel(1);
        // A request stream cannot carry an error. It just ends, and the coordinator refuses what it got.
        let send = async move {
            let mut message = WriteRequest { blob: blob.to_string(), ..WriteRequest::default() };
            while sender.send(message).await.is_ok() {
                let Some(data) = packed.try_next().await? else { break };
                message = WriteRequest { data, ..WriteRequest::default() };
            }
            Ok(())
        };
        let mut client = self.0.clone();
        tokio::select! {
            Err(error) = send => Err(error),
            written = client.write(messages) => written.map(drop).map_err(remote_error),
        }
    }

    async fn manifest(&self, name: &Name, version: Option<u64>) -> Result<Manifest> {
        let request = ManifestRequest { name: name.to_string(), version };
        Manifest::from_json(
            &self.0.clone().get_manifest(request).await.map_err(remote_error)?.into_inner().json,
        )
    }

    async fn forecast(&self, name: &Name) -> Result<Option<Forecast>> {
        let request = ForecastRecordRequest { name: name.to_string() };
        let json = self.0.clone().get_forecast(request).await.map_err(remote_error)?.into_inner().json;
        json.map(|json| Forecast::from_json(&json, "the coordinator's forecast")).transpose()
    }
}

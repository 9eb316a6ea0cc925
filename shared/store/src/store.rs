//! A store's objects: where each kind lies, and how blobs and records get in and out.

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use bytes::Bytes;
use futures::{StreamExt, TryStreamExt};
use object_store::buffered::BufWriter;
use object_store::path::Path;
use object_store::{GetResultPayload, ObjectMeta, ObjectStore, ObjectStoreExt, PutMode};
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::io::AsyncWriteExt;
use tokio_util::io::ReaderStream;

use crate::names::to_json;
use crate::packing::{CHUNK, Unpacker, in_chunks};
use crate::{BlobId, Blobs, Depot, Error, Forecast, Location, Manifest, Name, OpenOptions, Packed, Result};

pub(crate) const BLOBS: &str = "blobs";
pub(crate) const MANIFESTS: &str = "manifests";
pub(crate) const FORECASTS: &str = "forecasts";
pub(crate) const TASKS: &str = "tasks";
pub(crate) const JOBS: &str = "jobs";
pub(crate) const LOGS: &str = "logs";
pub(crate) const PINS: &str = "pins";
pub(crate) const SWEEPS: &str = "sweeps";

/// A larger blob is uploaded in parts of this size. S3's 10,000 parts then hold 78 GiB.
const PART_SIZE: usize = 8 << 20;
const PARTS_IN_FLIGHT: usize = 4;

/// In milliseconds, after each create-only write that was refused though its path is free.
const CONFLICT_PAUSES: [u64; 5] = [10, 50, 200, 1000, 2000];

#[derive(Clone, Debug)]
pub struct Store {
    pub(crate) objects: Arc<dyn ObjectStore>,
    /// Where the store lies, if that is on a file system.
    pub(crate) folder: Option<std::path::PathBuf>,
}

pub(crate) fn blob_path(blob: BlobId) -> Path {
    format!("{BLOBS}/{blob}.zst").into()
}

/// What an object's file name says, without its extension.
pub(crate) fn stem<T: std::str::FromStr>(object: &ObjectMeta) -> Option<T> {
    object.location.filename()?.rsplit_once('.')?.0.parse().ok()
}

/// The network or job in whose folder an object lies.
pub(crate) fn owner(object: &ObjectMeta) -> Option<Name> {
    object.location.parts().nth(1)?.as_ref().parse().ok()
}

/// Turns "not found" into `None`.
pub(crate) fn if_found<T>(outcome: object_store::Result<T>) -> Result<Option<T>> {
    match outcome {
        Ok(value) => Ok(Some(value)),
        Err(object_store::Error::NotFound { .. }) => Ok(None),
        Err(error) => Err(error.into()),
    }
}

impl Store {
    pub fn open(location: &Location, options: OpenOptions) -> Result<Self> {
        let folder = if let Location::Folder(folder) = location { Some(folder.clone()) } else { None };
        Ok(Self { objects: location.connect(options)?, folder })
    }

    pub fn new(objects: Arc<dyn ObjectStore>) -> Self {
        Self { objects, folder: None }
    }

    pub fn in_memory() -> Self {
        Self::new(Arc::new(object_store::memory::InMemory::new()))
    }

    /// Access to the blobs, with no cache.
    pub fn blobs(&self) -> Blobs {
        Blobs::new(Arc::new(self.clone()), None)
    }

    /// Stores another process's upload, unless it is not `blob` or has more than `limit` plain bytes.
    pub async fn receive(&self, blob: BlobId, packed: Packed, limit: u64) -> Result<()> {
        // zstd allows frames that unpack to nothing, so the packed bytes need a bound of their own.
        let mut room = limit.saturating_add(limit / 128).saturating_add(CHUNK as u64);
        let bounded = packed.map(move |chunk| {
            let chunk = chunk?;
            room = room.checked_sub(chunk.len() as u64).ok_or(Error::TooLarge { limit })?;
            Ok(chunk)
        });
        match self.upload(blob, Unpacker::checking(blob, limit)?.inspect(bounded.boxed())).await {
            Err(Error::Damaged { cause, .. }) => Err(Error::Invalid(format!(
                "the upload is not blob {blob} ({cause}); was the file changed while it was read?"
            ))),
            outcome => outcome,
        }
    }

    /// Reads the whole blob, checks it, and returns its plain size.
    pub async fn check(&self, blob: BlobId) -> Result<u64> {
        Ok(Unpacker::checking(blob, u64::MAX)?.unpack(self.download(blob).await?).await?.1)
    }

    pub async fn packed_size(&self, blob: BlobId) -> Result<u64> {
        Ok(if_found(self.objects.head(&blob_path(blob)).await)?.ok_or(Error::Missing(blob))?.size)
    }

    pub(crate) async fn list(&self, folder: &str) -> Result<Vec<ObjectMeta>> {
        Ok(self.objects.list(Some(&folder.into())).try_collect().await?)
    }

    pub(crate) async fn read(&self, path: &Path) -> Result<Option<Bytes>> {
        if_found(async { self.objects.get(path).await?.bytes().await }.await)
    }

    pub(crate) async fn read_record<T: DeserializeOwned>(&self, path: &Path) -> Result<Option<T>> {
        let record = self.read(path).await?.map(|json| serde_json::from_slice(&json)).transpose();
        record.map_err(|cause| Error::DamagedRecord { what: path.to_string(), cause: cause.to_string() })
    }

    pub(crate) async fn write_record(&self, path: &Path, record: &impl Serialize) -> Result<()> {
        self.objects.put(path, to_json(record).into()).await?;
        Ok(())
    }

    /// Writes nothing, and returns false, if another record has the path.
    pub(crate) async fn create_record(&self, path: &Path, record: &impl Serialize) -> Result<bool> {
        self.create(path, to_json(record).into()).await
    }

    pub(crate) async fn create(&self, path: &Path, bytes: Bytes) -> Result<bool> {
        for pause in CONFLICT_PAUSES {
            match self.objects.put_opts(path, bytes.clone().into(), PutMode::Create.into()).await {
                Err(object_store::Error::AlreadyExists { .. }) => {}
                outcome => return Ok(outcome.map(|_| true)?),
            }
            match self.read(path).await? {
                // A retried request finds the record that its first attempt wrote.
                Some(found) => return Ok(found == bytes),
                // S3 also refuses a write while another to the same path is under way, which may yet fail.
                None => tokio::time::sleep(Duration::from_millis(pause)).await,
            }
        }
        Err(Error::Unavailable(format!("the store neither has {path} nor lets it be made; try again")))
    }

    pub(crate) async fn remove(&self, path: &Path) -> Result<()> {
        if_found(self.objects.delete(path).await).map(drop)
    }
}

#[async_trait]
impl Depot for Store {
    async fn download(&self, blob: BlobId) -> Result<Packed> {
        let object = if_found(self.objects.get(&blob_path(blob)).await)?.ok_or(Error::Missing(blob))?;
        Ok(match object.payload {
            // object_store would read a file 8 KiB at a time, with a change of thread for each.
            GetResultPayload::File(file, path) => {
                let capacity = object.meta.size.clamp(1, CHUNK as u64) as usize;
                let chunks = ReaderStream::with_capacity(tokio::fs::File::from_std(file), capacity);
                in_chunks(chunks.map_err(Error::file(&path)))
            }
            GetResultPayload::Stream(chunks) => in_chunks(chunks.err_into()),
        })
    }

    async fn upload(&self, blob: BlobId, mut packed: Packed) -> Result<()> {
        let mut writer = BufWriter::with_capacity(self.objects.clone(), blob_path(blob), PART_SIZE)
            .with_max_concurrency(PARTS_IN_FLIGHT);
        let sent = async {
            while let Some(chunk) = packed.try_next().await? {
                writer.put(chunk).await?;
            }
            Ok(())
        };
        if let Err(error) = sent.await {
            // The first error is the one that explains what happened.
            writer.abort().await.ok();
            return Err(error);
        }
        writer.shutdown().await.map_err(|cause| match cause.downcast::<object_store::Error>() {
            Ok(error) => error.into(),
            Err(cause) => Error::Unavailable(format!("the store failed: {cause}")),
        })?;
        self.outlast_sweeps().await?;
        self.packed_size(blob).await.map(drop)
    }

    async fn manifest(&self, name: &Name, version: Option<u64>) -> Result<Manifest> {
        self.find_manifest(name, version).await
    }

    async fn forecast(&self, name: &Name) -> Result<Option<Forecast>> {
        self.current_forecast(name).await
    }
}

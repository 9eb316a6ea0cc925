//! Plain bytes and flat values in, checked bytes and values out.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use async_trait::async_trait;
use bytes::Bytes;
use hullway_network::flat::Flat;

use crate::packing::{Joined, Unpacker, pack};
use crate::{BlobId, Cache, Error, Forecast, Manifest, Name, Packed, Result, blocking};

/// Where blobs and manifests come from, and where blobs go.
#[async_trait]
pub trait Depot: Send + Sync {
    /// The bytes as they are stored. The reader checks them.
    async fn download(&self, blob: BlobId) -> Result<Packed>;

    /// Writes the blob even if it exists, which repairs a damaged copy and shows `gc` that it is wanted.
    /// Nothing is written if `packed` ends with an error.
    async fn upload(&self, blob: BlobId, packed: Packed) -> Result<()>;

    /// The given version, or else the current one.
    async fn manifest(&self, name: &Name, version: Option<u64>) -> Result<Manifest>;

    /// The current one, if any has been published.
    async fn forecast(&self, name: &Name) -> Result<Option<Forecast>>;
}

/// Reads and writes the blobs of a depot. Nothing is returned before its hash has been checked.
#[derive(Clone)]
pub struct Blobs {
    depot: Arc<dyn Depot>,
    cache: Option<Cache>,
}

impl Blobs {
    pub fn new(depot: Arc<dyn Depot>, cache: Option<Cache>) -> Self {
        Self { depot, cache }
    }

    pub async fn manifest(&self, name: &Name, version: Option<u64>) -> Result<Manifest> {
        self.depot.manifest(name, version).await
    }

    pub async fn forecast(&self, name: &Name) -> Result<Option<Forecast>> {
        self.depot.forecast(name).await
    }

    pub async fn load<T: Flat + Send + 'static>(&self, blob: BlobId) -> Result<T> {
        let bytes = self.get(blob).await?;
        blocking(move || T::decode(bytes).map_err(|cause| Error::Undecodable { blob, cause: cause.0 })).await
    }

    /// The plain bytes, mapped from the cache if there is one.
    pub async fn get(&self, blob: BlobId) -> Result<Bytes> {
        match &self.cache {
            Some(cache) => cache.get(blob, &*self.depot).await,
            None => self.read(blob).await,
        }
    }

    /// The plain bytes in memory, for blobs that are needed only once.
    pub async fn read(&self, blob: BlobId) -> Result<Bytes> {
        let packed = self.depot.download(blob).await?;
        Ok(Unpacker::new(blob, Vec::new(), PathBuf::new())?.unpack(packed).await?.0.into())
    }

    /// Writes the plain bytes to a file, whose content means nothing after an error.
    pub async fn unpack_to(&self, blob: BlobId, path: &Path) -> Result<()> {
        let packed = self.depot.download(blob).await?;
        let file = tokio::fs::File::create(path).await.map_err(Error::file(path))?.into_std().await;
        Unpacker::new(blob, file, path.to_owned())?.unpack(packed).await.map(drop)
    }

    pub fn save<T: Flat>(&self, value: &T) -> impl Future<Output = Result<BlobId>> + use<'_, T> {
        self.put(value.encode())
    }

    /// Stores the pieces, joined, as one blob.
    pub async fn put(&self, pieces: Vec<Bytes>) -> Result<BlobId> {
        let (blob, pieces) = blocking(move || Ok((BlobId::of(&pieces), pieces))).await?;
        self.upload(blob, || Ok(pack(Joined(pieces.clone().into()), PathBuf::new()))).await
    }

    pub async fn put_file(&self, path: &Path) -> Result<BlobId> {
        let open = || File::open(path).map_err(Error::file(path));
        let (file, failed) = (open()?, Error::file(path));
        let hash =
            blocking(move || Ok(blake3::Hasher::new().update_reader(file).map_err(failed)?.finalize()));
        self.upload(BlobId(hash.await?.into()), || Ok(pack(open()?, path.to_owned()))).await
    }

    async fn upload(&self, blob: BlobId, packed: impl Fn() -> Result<Packed>) -> Result<BlobId> {
        match self.depot.upload(blob, packed()?).await {
            // A sweep had doomed an older copy, and took this one in its place. It has ended now.
            Err(Error::Missing(_)) => self.depot.upload(blob, packed()?).await?,
            outcome => outcome?,
        }
        Ok(blob)
    }
}

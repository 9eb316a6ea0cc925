//! Everything that lasts: blobs, manifests, task results and jobs, in a folder or a bucket.
//!
//! [`Store`] is the storage itself. [`Blobs`] packs, unpacks, checks and caches blobs for any [`Depot`],
//! which is either a store or a process that stands in front of one.

mod blobs;
mod cache;
mod error;
mod location;
mod manifest;
mod names;
mod packing;
mod pins;
mod records;
mod store;
mod versions;

pub use blobs::{Blobs, Depot};
pub use cache::Cache;
pub use error::{Error, Result};
pub use location::{Location, OpenOptions};
pub use manifest::{Contents, FORMAT, Manifest, StageStats, part};
pub use names::{BlobId, Digest, Name, TaskKey};
pub use packing::Packed;
pub use records::{JobRecord, TaskResult};
pub use store::Store;

/// Requests that one operation keeps in flight. It hides a bucket's latency.
const CONCURRENT_REQUESTS: usize = 32;

/// Runs computation or file I/O off the async threads.
async fn blocking<T: Send + 'static>(work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
    tokio::task::spawn_blocking(work).await.map_err(|cause| Error::Unavailable(cause.to_string()))?
}

//! Everything that lasts: blobs, manifests, task results and jobs, in a folder or a bucket.
//!
//! [`Store`] is the storage itself. [`Blobs`] packs, unpacks, checks and caches blobs for any [`Depot`],
//! which is either a store or a process that stands in front of one.

mod blobs;
mod cache;
mod error;
mod forecasts;
mod garbage;
mod location;
mod log;
mod manifest;
mod names;
mod packing;
mod pins;
mod records;
mod scratch;
mod store;
mod sweep;
mod verify;
mod versions;

pub use blobs::{Blobs, Depot};
pub use cache::Cache;
pub use error::{Error, Result, with_causes};
pub use forecasts::Forecast;
pub use garbage::{Garbage, Retention};
pub use location::{Location, OpenOptions};
pub use log::{History, Log, LogOptions};
pub use manifest::{Contents, FORMAT, Manifest, StageStats, part};
pub use names::{BlobId, Digest, Name, TaskKey};
pub use packing::Packed;
pub use records::{JobRecord, TaskResult};
pub use scratch::Scratch;
pub use store::Store;
pub use verify::Verdict;

/// Requests that one operation keeps in flight. It hides a bucket's latency.
const CONCURRENT_REQUESTS: usize = 32;

/// Makes ring the cryptography behind all of the process's TLS, and returns it.
pub fn tls_provider() -> std::sync::Arc<rustls::crypto::CryptoProvider> {
    #[expect(deprecated, reason = "ring has no post-quantum key exchange, but it builds quickly everywhere")]
    let provider = rustls::crypto::ring::default_provider();
    // This fails only if it is installed already.
    provider.clone().install_default().ok();
    provider.into()
}

/// Runs computation or file I/O off the async threads.
async fn blocking<T: Send + 'static>(work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
    tokio::task::spawn_blocking(work).await.map_err(|cause| Error::Unavailable(cause.to_string()))?
}

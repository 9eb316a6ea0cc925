//! What the ride pooling and carpool services have in common.

use std::ops::RangeInclusive;

use hullway_network::{Labels, Streets};
use hullway_routing::StreetHierarchy;
use hullway_store::{Blobs, Manifest, part};

use crate::{Error, Result};

const MOST_TEXT_BYTES: usize = 128;

/// The parts of a version that are needed to drive and to walk.
pub(crate) struct StreetParts {
    pub streets: Streets,
    pub labels: Labels,
    pub car: StreetHierarchy,
    pub walk: StreetHierarchy,
}

impl StreetParts {
    pub async fn load(blobs: &Blobs, manifest: &Manifest) -> hullway_store::Result<Self> {
        let id = manifest.blob(part::STREETS)?;
        let (streets, labels, car, walk) = tokio::try_join!(
            blobs.load::<Streets>(id),
            blobs.load(manifest.blob(part::LABELS)?),
            blobs.load::<StreetHierarchy>(manifest.blob(part::CAR)?),
            blobs.load::<StreetHierarchy>(manifest.blob(part::WALK)?),
        )?;
        if [&car, &walk].iter().any(|hierarchy| hierarchy.nodes.len() != streets.vertex_count()) {
            let cause = "the hierarchies do not fit these streets".to_owned();
            return Err(hullway_store::Error::Undecodable { blob: id, cause });
        }
        Ok(Self { streets, labels, car, walk })
    }
}

/// For a caller's text that is kept in the log.
pub(crate) fn check_text(field: &str, text: &str) -> Result<()> {
    if text.is_empty() || text.len() > MOST_TEXT_BYTES || text.contains(char::is_control) {
        return Err(Error::invalid(format!(
            "{field} needs 1 to {MOST_TEXT_BYTES} bytes, and no control character"
        )));
    }
    Ok(())
}

pub(crate) fn in_range(field: &str, number: impl Into<i64>, range: RangeInclusive<u32>) -> Result<u32> {
    let (number, least, most) = (number.into(), range.start(), range.end());
    let fitting = u32::try_from(number).ok().filter(|number| range.contains(number));
    fitting.ok_or_else(|| Error::invalid(format!("{field} must be from {least} to {most}, not {number}")))
}

/// Runs `work` off tokio's threads. Its panic becomes the calling task's.
pub(crate) async fn blocking<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    match tokio::task::spawn_blocking(work).await.map_err(tokio::task::JoinError::try_into_panic) {
        Ok(value) => value,
        Err(Ok(panic)) => std::panic::resume_unwind(panic),
        // The runtime is shutting down.
        Err(Err(_)) => std::future::pending().await,
    }
}

/// A change runs as a task of its own, so that a caller who hangs up cannot leave memory behind the log.
pub(crate) async fn to_the_end<T: Send + 'static>(
    change: impl Future<Output = Result<T>> + Send + 'static,
) -> Result<T> {
    let failed = |_| Error::new(tonic::Code::Internal, "the request failed; see the server's log");
    tokio::spawn(change).await.map_err(failed)?
}

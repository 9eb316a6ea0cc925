//! What the commands that run or follow jobs share.

mod local;
mod progress;
pub mod view;

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result, bail};
use hullway_coordinator::{Client, Submission};
use hullway_proto::v1::Job;
use hullway_proto::v1::job::State;
use hullway_store::{BlobId, Name};
pub use local::LocalFlags;
pub use progress::Progress;

use crate::inputs::Gathered;

/// Stores each of the inputs' files with `put`.
pub async fn upload(
    name: &Name,
    inputs: &Gathered,
    put: impl AsyncFn(&Path) -> hullway_store::Result<BlobId>,
) -> Result<Submission> {
    let mut files = BTreeMap::new();
    for (file, path) in &inputs.files {
        let blob = put(path).await.with_context(|| format!("cannot upload {}", path.display()))?;
        files.insert(file.clone(), blob);
    }
    Ok(Submission { name: name.clone(), settings: serde_json::to_value(&inputs.spec)?, files })
}

/// Shows a job's progress until it has ended.
pub async fn wait(client: &Client, id: &str) -> Result<Job> {
    let mut progress = Progress::new();
    Ok(client.wait(id, |job| progress.show(job)).await?)
}

/// Turns a job that failed or was cancelled into an error.
pub fn ensure_success(job: &Job) -> Result<()> {
    match job.state() {
        State::Failed => bail!("{}", job.error()),
        State::Cancelled => bail!("job {} was cancelled", job.id),
        State::Unspecified => {
            bail!("job {} is in a state that this hullway does not know; upgrade it", job.id)
        }
        State::Queued | State::Running | State::Succeeded => Ok(()),
    }
}

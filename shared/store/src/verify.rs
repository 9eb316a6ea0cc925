//! Checking everything that a version consists of and was built from.

use std::collections::BTreeMap;

use futures::{StreamExt, TryStreamExt, stream};

use crate::records::result_path;
use crate::{BlobId, CONCURRENT_REQUESTS, Error, Manifest, Result, Store, TaskResult};

#[derive(Debug, Default)]
pub struct Verdict {
    pub sound_blobs: usize,
    pub plain_bytes: u64,
    /// Each missing or damaged blob, after what it is for.
    pub faults: Vec<(String, Error)>,
}

impl Store {
    /// Reads and hashes the version's own blobs, the inputs and task results that are kept with it, and its
    /// network's forecast.
    pub async fn verify(&self, manifest: &Manifest) -> Result<Verdict> {
        let checks = stream::iter(self.blobs_by_role(manifest).await?)
            .map(|(blob, role)| async move { (role, self.check(blob).await) })
            .buffered(CONCURRENT_REQUESTS / 4);
        let tally = checks.map(Ok).try_fold(Verdict::default(), async |mut verdict, (role, outcome)| {
            match outcome {
                Ok(size) => {
                    verdict.sound_blobs += 1;
                    verdict.plain_bytes += size;
                }
                Err(error) if error.lost_blob().is_some() => verdict.faults.push((role, error)),
                Err(error) => return Err(error),
            }
            Ok(verdict)
        });
        tally.await
    }

    async fn blobs_by_role(&self, manifest: &Manifest) -> Result<BTreeMap<BlobId, String>> {
        let tasks = match self.work(manifest).await {
            // The check of the list's own blob reports this.
            Err(error) if error.lost_blob().is_some() => Vec::new(),
            tasks => tasks?,
        };
        let results = self.read_records::<TaskResult>(tasks.into_iter().map(result_path).collect()).await?;
        let outputs = results.into_iter().flatten().flat_map(|result| result.blobs.into_values());

        let mut roles = BTreeMap::from([(manifest.work, "the list of tasks".to_owned())]);
        roles.extend(self.inputs(manifest).await?.into_iter().map(|blob| (blob, "an input".to_owned())));
        roles.extend(outputs.map(|blob| (blob, "a task's result".to_owned())));
        roles.extend(manifest.blobs.iter().map(|(part, &blob)| (blob, format!("the artifact's {part}"))));
        let forecasts =
            self.current_forecast(&manifest.name).await?.into_iter().flat_map(|own| own.operators);
        let role =
            |operator| format!("the forecast for {operator:?}, which `hullway rebalance train` restores");
        roles.extend(forecasts.map(|(operator, blob)| (blob, role(operator))));
        Ok(roles)
    }
}

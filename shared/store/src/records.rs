//! Jobs and task results: what a coordinator needs to resume a job and to reuse earlier work.

use std::collections::{BTreeMap, BTreeSet};

use futures::{StreamExt, TryStreamExt, stream};
use object_store::path::Path;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Serialize};

use crate::pins::Pin;
use crate::store::{JOBS, TASKS};
use crate::{BlobId, CONCURRENT_REQUESTS, Error, Manifest, Name, Result, Store, TaskKey};

/// What `gc` must know of a job, around whatever else the coordinator keeps.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct JobRecord<T> {
    pub id: Name,
    /// Until then, `gc` keeps the job's inputs and the results that it has claimed.
    pub finished: bool,
    pub inputs: Vec<BlobId>,
    pub detail: T,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct TaskResult {
    /// Every blob that the task wrote.
    pub blobs: BTreeMap<String, BlobId>,
    #[serde(default, skip_serializing_if = "serde_json::Value::is_null")]
    pub detail: serde_json::Value,
}

fn job_path(id: &Name) -> Path {
    format!("{JOBS}/{id}.json").into()
}

pub(crate) fn result_path(key: TaskKey) -> Path {
    format!("{TASKS}/{key}.json").into()
}

impl Store {
    /// Returns false if another job has this id.
    pub async fn create_job<T: Serialize>(&self, job: &JobRecord<T>) -> Result<bool> {
        self.create_record(&job_path(&job.id), job).await
    }

    pub async fn put_job<T: Serialize>(&self, job: &JobRecord<T>) -> Result<()> {
        self.write_record(&job_path(&job.id), job).await
    }

    pub async fn job<T: DeserializeOwned>(&self, id: &Name) -> Result<Option<JobRecord<T>>> {
        self.read_record(&job_path(id)).await
    }

    /// Every job whose record can be read, in the order of their ids.
    pub async fn jobs<T: DeserializeOwned>(&self) -> Result<Vec<JobRecord<T>>> {
        let paths: Vec<_> = self.list(JOBS).await?.into_iter().map(|object| object.location).collect();
        let mut jobs: Vec<JobRecord<T>> = self.read_records(paths).await?.into_iter().flatten().collect();
        jobs.sort_unstable_by(|left, right| left.id.cmp(&right.id));
        Ok(jobs)
    }

    /// Looks up the results of tasks that `job` needs, and keeps them from `gc`, whether they exist
    /// already or are put later.
    pub async fn claim_results(&self, job: &Name, keys: &[TaskKey]) -> Result<Vec<Option<TaskResult>>> {
        self.pin(job, &Pin { tasks: keys.iter().copied().collect(), blobs: BTreeSet::new() }).await?;
        self.read_records(keys.iter().copied().map(result_path).collect()).await
    }

    pub async fn put_result(&self, key: TaskKey, result: &TaskResult) -> Result<()> {
        self.write_record(&result_path(key), result).await
    }

    /// The tasks that made a version.
    pub(crate) async fn work(&self, manifest: &Manifest) -> Result<Vec<TaskKey>> {
        serde_json::from_slice(&self.blobs().read(manifest.work).await?)
            .map_err(|cause| Error::Undecodable { blob: manifest.work, cause: cause.to_string() })
    }

    /// The files that a version was made from, if its job is still on record.
    pub(crate) async fn inputs(&self, manifest: &Manifest) -> Result<Vec<BlobId>> {
        let job = self.read_records::<JobRecord<IgnoredAny>>(vec![job_path(&manifest.job)]).await?;
        Ok(job.into_iter().flatten().flat_map(|job| job.inputs).collect())
    }

    /// A damaged record counts as absent, so that its work is done again.
    pub(crate) async fn read_records<T: DeserializeOwned>(&self, paths: Vec<Path>) -> Result<Vec<Option<T>>> {
        let records = stream::iter(paths).map(|path| async move {
            match self.read_record(&path).await {
                Err(Error::DamagedRecord { what, cause }) => {
                    tracing::warn!("{what} is damaged ({cause}); ignoring it");
                    Ok(None)
                }
                outcome => outcome,
            }
        });
        records.buffered(CONCURRENT_REQUESTS).try_collect().await
    }
}

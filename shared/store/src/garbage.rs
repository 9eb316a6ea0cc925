//! What a store no longer needs. This module only reads.

use std::collections::{BTreeMap, BTreeSet};
use std::num::NonZeroUsize;
use std::time::{Duration, SystemTime};

use object_store::ObjectMeta;
use serde::de::{DeserializeOwned, IgnoredAny};

use crate::pins::{Pin, age};
use crate::store::{BLOBS, FORECASTS, JOBS, MANIFESTS, PINS, TASKS, owner, stem};
use crate::versions::by_name;
use crate::{BlobId, Error, JobRecord, Manifest, Name, Result, Store, TaskKey, TaskResult};

/// How long something that no record explains may be an upload whose record is still to come.
pub(crate) const GRACE: Duration = Duration::from_secs(24 * 3600);

/// An unfinished job that has begun no step for this long has lost its coordinator, as when `build` is killed.
const ABANDONED_AFTER: Duration = Duration::from_secs(7 * 24 * 3600);

/// How long a finished job stays in the list of jobs, at least.
const JOB_HISTORY: Duration = Duration::from_secs(30 * 24 * 3600);

#[derive(Clone, Debug)]
pub struct Retention {
    /// The newest versions to keep of each name.
    pub versions: NonZeroUsize,
    /// Leave the versions of all other names alone.
    pub only: Option<Name>,
}

impl Retention {
    /// How many of a name's `count` versions, or forecasts, are too old.
    fn surplus(&self, name: &Name, count: usize) -> usize {
        let applies = self.only.as_ref().is_none_or(|only| only == name);
        if applies { count.saturating_sub(self.versions.get()) } else { 0 }
    }
}

#[derive(Debug, Default)]
pub struct Garbage {
    pub versions: Vec<(Name, u64)>,
    /// The jobs for which something was kept that no version needs yet.
    pub unfinished_jobs: Vec<Name>,
    /// They are deleted before the blobs that they name.
    pub(crate) records: Vec<ObjectMeta>,
    pub(crate) blobs: Vec<ObjectMeta>,
}

impl Garbage {
    pub fn record_count(&self) -> usize {
        self.records.len()
    }

    pub fn blob_count(&self) -> usize {
        self.blobs.len()
    }

    pub fn bytes(&self) -> u64 {
        self.records.iter().chain(&self.blobs).map(|object| object.size).sum()
    }
}

/// Follows references from jobs and versions down to blobs.
struct Survey<'a> {
    store: &'a Store,
    garbage: Garbage,
    jobs: BTreeSet<Name>,
    tasks: BTreeSet<TaskKey>,
    blobs: BTreeSet<BlobId>,
    /// For each blob that a discarded record names, when the latest such record was written.
    released: BTreeMap<BlobId, SystemTime>,
}

type Job = (ObjectMeta, JobRecord<IgnoredAny>);

impl Store {
    /// What `collect` would delete now.
    pub async fn find_garbage(&self, retention: &Retention) -> Result<Garbage> {
        let mut survey = Survey {
            store: self,
            garbage: Garbage::default(),
            jobs: BTreeSet::new(),
            tasks: BTreeSet::new(),
            blobs: BTreeSet::new(),
            released: BTreeMap::new(),
        };
        // A job publishes before it finishes and unpins. Reading in the opposite order misses neither.
        let mut jobs = survey.read_all(JOBS).await?;
        let pins = survey.read_all(PINS).await?;
        give_up_abandoned(&mut jobs, &pins);
        survey.pins(pins, &jobs);
        survey.versions(retention).await?;
        survey.forecasts(retention).await?;
        survey.jobs(jobs);
        survey.tasks().await?;
        survey.blobs().await?;
        Ok(survey.garbage)
    }
}

fn give_up_abandoned(jobs: &mut [Job], pins: &[(ObjectMeta, Pin)]) {
    let recent = pins.iter().filter(|(object, _)| age(object) < ABANDONED_AFTER);
    let active: BTreeSet<_> = recent.filter_map(|(object, _)| owner(object)).collect();
    for (object, job) in jobs {
        job.finished |= age(object) > ABANDONED_AFTER && !active.contains(&job.id);
    }
}

impl Survey<'_> {
    async fn read_all<T: DeserializeOwned>(&self, folder: &str) -> Result<Vec<(ObjectMeta, T)>> {
        let objects = self.store.list(folder).await?;
        let records = self.store.read_records(objects.iter().map(|object| object.location.clone()).collect());
        let records = records.await?.into_iter().zip(objects);
        Ok(records.filter_map(|(record, object)| Some((object, record?))).collect())
    }

    fn release(&mut self, record: &ObjectMeta, blobs: impl IntoIterator<Item = BlobId>) {
        for blob in blobs {
            let latest = self.released.entry(blob).or_insert(SystemTime::UNIX_EPOCH);
            *latest = SystemTime::from(record.last_modified).max(*latest);
        }
    }

    fn pins(&mut self, pins: Vec<(ObjectMeta, Pin)>, jobs: &[Job]) {
        let finished: BTreeMap<_, _> = jobs.iter().map(|(_, job)| (&job.id, job.finished)).collect();
        for (object, pin) in pins {
            if owner(&object).and_then(|id| finished.get(&id).copied()).unwrap_or(age(&object) > GRACE) {
                self.release(&object, pin.blobs);
                self.garbage.records.push(object);
            } else {
                self.tasks.extend(pin.tasks);
                self.blobs.extend(pin.blobs);
            }
        }
    }

    async fn versions(&mut self, retention: &Retention) -> Result<()> {
        for (name, versions) in by_name(self.store.list(MANIFESTS).await?) {
            let surplus = retention.surplus(&name, versions.len());
            for (index, (version, object)) in versions.into_iter().enumerate() {
                let manifest = self.store.read_manifest(&name, version).await;
                if index >= surplus {
                    // Without this manifest there is no telling which blobs are needed, so an error ends it all.
                    self.keep(manifest?).await?;
                    continue;
                }
                match manifest {
                    Ok(Some(manifest)) => self.release(&object, manifest.all_blobs()),
                    Ok(None) | Err(Error::UnreadableManifest { .. }) => {}
                    Err(error) => return Err(error),
                }
                self.garbage.versions.push((name.clone(), version));
                self.garbage.records.push(object);
            }
        }
        Ok(())
    }

    async fn forecasts(&mut self, retention: &Retention) -> Result<()> {
        for (name, versions) in by_name(self.store.list(FORECASTS).await?) {
            let surplus = retention.surplus(&name, versions.len());
            for (index, (version, object)) in versions.into_iter().enumerate() {
                let forecast = match self.store.read_forecast(&name, version).await {
                    // Nobody can use its blobs.
                    Err(Error::DamagedRecord { .. }) => None,
                    forecast => forecast?,
                };
                let blobs = forecast.into_iter().flat_map(|forecast| forecast.operators.into_values());
                if index >= surplus {
                    self.blobs.extend(blobs);
                } else {
                    self.release(&object, blobs);
                    self.garbage.records.push(object);
                }
            }
        }
        Ok(())
    }

    async fn keep(&mut self, manifest: Option<Manifest>) -> Result<()> {
        let Some(manifest) = manifest else { return Ok(()) };
        match self.store.work(&manifest).await {
            Ok(tasks) => self.tasks.extend(tasks),
            Err(error) if error.lost_blob().is_some() => {
                tracing::warn!(name = %manifest.name, manifest.version, "its task results cannot be kept: {error}");
            }
            Err(error) => return Err(error),
        }
        self.blobs.extend(manifest.all_blobs());
        self.jobs.insert(manifest.job);
        Ok(())
    }

    fn jobs(&mut self, jobs: Vec<Job>) {
        for (object, job) in jobs {
            if !job.finished {
                self.blobs.extend(job.inputs);
                self.garbage.unfinished_jobs.push(job.id);
            } else if self.jobs.contains(&job.id) {
                self.blobs.extend(job.inputs);
            } else {
                self.release(&object, job.inputs);
                self.garbage.records.extend((age(&object) > JOB_HISTORY).then_some(object));
            }
        }
    }

    async fn tasks(&mut self) -> Result<()> {
        for (object, result) in self.read_all::<TaskResult>(TASKS).await? {
            if stem(&object).is_none_or(|key| self.tasks.contains(&key)) {
                self.blobs.extend(result.blobs.into_values());
            } else {
                self.release(&object, result.blobs.into_values());
                self.garbage.records.push(object);
            }
        }
        Ok(())
    }

    async fn blobs(&mut self) -> Result<()> {
        for object in self.store.list(BLOBS).await? {
            let Some(blob) = stem(&object).filter(|blob| !self.blobs.contains(blob)) else { continue };
            // A blob that was written again after its last record is some new upload's.
            let written = SystemTime::from(object.last_modified);
            if self.released.get(&blob).is_some_and(|&released| written <= released) || age(&object) > GRACE {
                self.garbage.blobs.push(object);
            }
        }
        Ok(())
    }
}

mod blobs;
mod bucket;
mod cache;
mod forecasts;
mod gc;
mod log;
mod versions;

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;

use bytes::Bytes;
use hullway_store::{
    BlobId, Contents, JobRecord, Location, Manifest, Name, OpenOptions, Store, TaskKey, TaskResult,
};
use tempfile::TempDir;

/// A store in a folder, where a test can damage it.
struct Folder {
    store: Store,
    root: TempDir,
}

impl Folder {
    fn new() -> Self {
        let root = TempDir::new().unwrap();
        Self {
            store: Store::open(&Location::Folder(root.path().into()), OpenOptions::default()).unwrap(),
            root,
        }
    }

    fn path(&self, relative: &str) -> PathBuf {
        self.root.path().join(relative)
    }

    fn blob_file(&self, blob: BlobId) -> PathBuf {
        self.path(&format!("blobs/{blob}.zst"))
    }

    fn count(&self, folder: &str) -> usize {
        fs::read_dir(self.path(folder)).map_or(0, Iterator::count)
    }
}

/// Bytes that do not compress.
fn noise(seed: u8, length: usize) -> Bytes {
    let mut bytes = vec![0; length];
    blake3::Hasher::new().update(&[seed]).finalize_xof().fill(&mut bytes);
    bytes.into()
}

fn name(text: &str) -> Name {
    text.parse().unwrap()
}

fn id_of(text: &str) -> BlobId {
    BlobId::of(&[text])
}

async fn put(store: &Store, text: &str) -> BlobId {
    store.blobs().put(vec![text.to_owned().into()]).await.unwrap()
}

/// A job as a coordinator runs it. Each task writes one blob, which holds the task's own text.
struct Build<'a> {
    store: &'a Store,
    record: JobRecord<()>,
    blobs: BTreeMap<String, BlobId>,
    reused: usize,
}

impl<'a> Build<'a> {
    async fn start(store: &'a Store, input: &str) -> Self {
        let record = JobRecord {
            id: Name::unique(),
            finished: false,
            inputs: vec![put(store, input).await],
            detail: (),
        };
        assert!(store.create_job(&record).await.unwrap());
        Self { store, record, blobs: BTreeMap::new(), reused: 0 }
    }

    async fn step(&mut self, task: &str) -> BlobId {
        let key = TaskKey::of(&task);
        if let Some(result) = self.store.claim_results(&self.record.id, &[key]).await.unwrap().remove(0) {
            self.reused += 1;
            return result.blobs["out"];
        }
        let blob = put(self.store, task).await;
        let result = TaskResult { blobs: [("out".to_owned(), blob)].into(), ..TaskResult::default() };
        self.store.put_result(key, &result).await.unwrap();
        blob
    }

    async fn part(&mut self, task: &str) {
        let blob = self.step(task).await;
        self.blobs.insert(format!("part {}", self.blobs.len()), blob);
    }

    async fn publish(&self, network: &str) -> hullway_store::Result<Manifest> {
        let contents = Contents { blobs: self.blobs.clone(), ..Contents::default() };
        self.store.publish(&name(network), &self.record.id, contents).await
    }

    async fn finish(mut self, network: &str) -> Manifest {
        let manifest = self.publish(network).await.unwrap();
        self.record.finished = true;
        self.store.put_job(&self.record).await.unwrap();
        manifest
    }
}

/// Publishes shared streets with one timetable, by way of a result that is no part of the artifact.
async fn build(store: &Store, network: &str, timetable: &str) -> Manifest {
    let mut build = Build::start(store, &format!("feed of {timetable}")).await;
    build.part("streets").await;
    build.step(&format!("batch of {timetable}")).await;
    build.part(timetable).await;
    build.finish(network).await
}

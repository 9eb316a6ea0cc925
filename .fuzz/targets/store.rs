//! Manifests, records and logs. Each file is an object, and those named `.zst` are packed unless they start with `!`.
#![no_main]

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::Duration;

use hullway_fuzz::{files, runtime};
use hullway_store::{Log, LogOptions, Manifest, Name, Retention, Store};
use object_store::ObjectStoreExt;
use object_store::memory::InMemory;
use serde_json::Value;

async fn use_versions(store: &Store, name: &Name) {
    if let Ok(manifest) = store.blobs().manifest(name, None).await {
        assert_eq!(Manifest::from_json(&manifest.to_json()).unwrap().blobs, manifest.blobs);
        store.verify(&manifest).await.ok();
    }
    store.rollback(name, None).await.ok();
    store.jobs::<Value>().await.ok();
    store.find_garbage(&Retention { versions: NonZeroUsize::MIN, only: None }).await.ok();
}

/// A log that can be claimed keeps its entries, and the next one.
async fn use_log(store: &Store, name: &Name) {
    let options = LogOptions { patience: Duration::ZERO, ..LogOptions::default() };
    let Ok((log, mut history)) = Log::<Value, Value>::claim(store, name, "rides", options).await else { return };
    if log.append(&Value::Null).await.is_ok() {
        history.entries.push(Value::Null);
        assert_eq!(log.history().await.unwrap(), history);
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    runtime().block_on(async {
        let objects = Arc::new(InMemory::new());
        for (path, content) in files(input) {
            let bytes = match content.strip_prefix(b"!") {
                None if path.ends_with(".zst") => zstd::bulk::compress(content, 1).unwrap(),
                raw => raw.unwrap_or(content).to_vec(),
            };
            objects.put(&path.into(), bytes.into()).await.ok();
        }
        let (store, name) = (Store::new(objects), Name::default());
        use_versions(&store, &name).await;
        use_log(&store, &name).await;
    });
});

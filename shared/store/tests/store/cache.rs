use std::fs;
use std::sync::Arc;

use futures::future::try_join_all;
use hullway_store::{BlobId, Blobs, Cache};

use crate::{Folder, noise};

/// What each new process makes for itself.
fn cached(folder: &Folder, capacity: u64) -> Blobs {
    Blobs::new(Arc::new(folder.store.clone()), Some(Cache::open(&folder.path("cache"), capacity).unwrap()))
}

async fn put_noise(folder: &Folder, seed: u8, length: usize) -> BlobId {
    folder.store.blobs().put(vec![noise(seed, length)]).await.unwrap()
}

#[tokio::test]
async fn a_restart_needs_no_download() {
    let folder = Folder::new();
    for length in [0, 5000] {
        let blob = put_noise(&folder, 1, length).await;
        cached(&folder, 10_000).get(blob).await.unwrap();
        fs::remove_file(folder.blob_file(blob)).unwrap();
        assert_eq!(cached(&folder, 10_000).get(blob).await.unwrap(), noise(1, length));
    }
}

#[tokio::test]
async fn a_damaged_copy_is_fetched_again_and_a_damaged_blob_is_not_kept() {
    let folder = Folder::new();
    let (blob, blobs) = (put_noise(&folder, 1, 5000).await, cached(&folder, 10_000));
    fs::write(folder.path(&format!("cache/{blob}")), noise(2, 5000)).unwrap();
    assert_eq!(blobs.get(blob).await.unwrap(), noise(1, 5000));

    let other = put_noise(&folder, 3, 100).await;
    fs::copy(folder.blob_file(blob), folder.blob_file(other)).unwrap();
    assert_eq!(blobs.get(other).await.unwrap_err().lost_blob(), Some(other));
    assert_eq!(folder.count("cache"), 1);
}

#[tokio::test]
async fn the_blob_opened_longest_ago_makes_room_and_its_map_stays_valid() {
    let folder = Folder::new();
    let blobs = cached(&folder, 2500);
    fs::write(folder.path("cache/notes.txt"), noise(0, 9000)).unwrap();
    let ids = [
        put_noise(&folder, 0, 1000).await,
        put_noise(&folder, 1, 1000).await,
        put_noise(&folder, 2, 1000).await,
    ];
    let held = try_join_all([blobs.get(ids[0]), blobs.get(ids[1])]).await.unwrap();
    blobs.get(ids[0]).await.unwrap();
    blobs.get(ids[2]).await.unwrap();
    assert_eq!(blobs.get(put_noise(&folder, 3, 3000).await).await.unwrap(), noise(3, 3000));

    assert_eq!(ids.map(|blob| folder.path(&format!("cache/{blob}")).exists()), [true, false, true]);
    assert_eq!(held[1], noise(1, 1000));
    assert!(folder.path("cache/notes.txt").exists());
}

#[tokio::test(flavor = "multi_thread")]
async fn users_of_one_small_cache_do_not_disturb_each_other() {
    let folder = Folder::new();
    let mut ids = Vec::new();
    for seed in 0..5 {
        ids.push((seed, put_noise(&folder, seed, 50_000).await));
    }
    let users = (0..8).map(|user| {
        let (blobs, ids) = (cached(&folder, 120_000), ids.clone());
        tokio::spawn(async move {
            for &(seed, blob) in ids.iter().cycle().skip(user).take(25) {
                assert!(blobs.get(blob).await.unwrap() == noise(seed, 50_000));
            }
        })
    });
    try_join_all(users).await.unwrap();
    assert!(folder.count("cache") <= 2);
}

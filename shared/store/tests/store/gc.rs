use std::fs::{self, File};
use std::future::pending;
use std::path::Path;
use std::time::{Duration, SystemTime};

use hullway_store::{Depot, Error, Garbage, Retention, Store};
use tokio::time::timeout;

use crate::{Build, Folder, build, id_of, name, put};

fn keeping(versions: usize) -> Retention {
    Retention { versions: versions.try_into().unwrap(), only: None }
}

async fn collect(store: &Store, versions: usize) -> Garbage {
    store.collect(&keeping(versions), pending()).await.unwrap()
}

async fn has(store: &Store, text: &str) -> bool {
    store.check(id_of(text)).await.is_ok()
}

fn backdate(path: &Path, hours: u64) {
    File::open(path).unwrap().set_modified(SystemTime::now() - Duration::from_secs(hours * 3600)).unwrap();
}

#[tokio::test]
async fn kept_versions_keep_their_blobs_and_their_work() {
    let folder = Folder::new();
    let store = &folder.store;
    build(store, "town", "sunday").await;
    for timetable in ["sunday", "monday", "tuesday", "wednesday"] {
        build(store, "city", timetable).await;
    }
    let only_town = Retention { only: Some(name("town")), ..keeping(1) };
    assert_eq!(store.find_garbage(&only_town).await.unwrap().blob_count(), 0);
    let foreseen = store.find_garbage(&keeping(2)).await.unwrap();
    assert!(has(store, "monday").await);

    let garbage = collect(store, 2).await;
    assert_eq!((garbage.bytes(), garbage.blob_count()), (foreseen.bytes(), 4));
    assert_eq!(garbage.versions, [(name("city"), 1), (name("city"), 2)]);
    for text in ["monday", "batch of monday", "feed of monday"] {
        assert!(!has(store, text).await, "{text}");
    }
    for (network, version) in [("town", 1), ("city", 3), ("city", 4)] {
        let manifest = store.manifest(&name(network), Some(version)).await.unwrap();
        assert_eq!(store.verify(&manifest).await.unwrap().sound_blobs, 5);
    }
    assert_eq!(collect(store, 2).await.bytes(), 0);
    assert_eq!(folder.count("sweeps"), 0);
}

#[tokio::test]
async fn a_running_job_keeps_what_it_reuses_from_a_dropped_version() {
    let store = Store::in_memory();
    build(&store, "city", "monday").await;
    build(&store, "city", "tuesday").await;
    let mut running = Build::start(&store, "feed of monday").await;
    running.part("monday").await;
    running.part("new").await;
    assert_eq!(running.reused, 1);

    assert_eq!(collect(&store, 1).await.unfinished_jobs, [running.record.id.clone()]);
    assert!(has(&store, "feed of monday").await && !has(&store, "batch of monday").await);
    assert!(store.verify(&running.finish("city").await).await.unwrap().faults.is_empty());
}

#[tokio::test]
async fn a_job_that_has_begun_no_step_for_a_week_is_given_up() {
    let folder = Folder::new();
    let mut killed = Build::start(&folder.store, "feed").await;
    killed.part("monday").await;
    for file in [folder.path(&format!("jobs/{}.json", killed.record.id)), folder.blob_file(id_of("feed"))] {
        backdate(&file, 8 * 24);
    }
    assert_eq!(collect(&folder.store, 1).await.blob_count(), 0);
    for pin in fs::read_dir(folder.path(&format!("pins/{}", killed.record.id))).unwrap() {
        backdate(&pin.unwrap().path(), 8 * 24);
    }
    assert_eq!(collect(&folder.store, 1).await.blob_count(), 2);
}

#[tokio::test]
async fn uploads_that_have_no_record_yet_get_a_day() {
    let folder = Folder::new();
    let store = &folder.store;
    build(store, "city", "monday").await;
    build(store, "city", "tuesday").await;
    // As if written again, later than the records that let it go.
    let rewritten = File::open(folder.blob_file(id_of("monday"))).unwrap();
    rewritten.set_modified(SystemTime::now() + Duration::from_secs(1)).unwrap();
    backdate(&folder.blob_file(put(store, "fresh").await), 23);
    backdate(&folder.blob_file(put(store, "stale").await), 25);
    let strays = [format!("blobs/{}.zst#1", id_of("killed")), "blobs/notes.txt".to_owned()];
    for stray in &strays {
        fs::write(folder.path(stray), "").unwrap();
        backdate(&folder.path(stray), 25);
    }

    collect(store, 1).await;
    assert!(has(store, "monday").await && has(store, "fresh").await && !has(store, "stale").await);
    assert_eq!(strays.map(|stray| folder.path(&stray).exists()), [false, true]);
}

#[tokio::test]
async fn nothing_is_deleted_while_a_kept_manifest_cannot_be_read() {
    let folder = Folder::new();
    build(&folder.store, "city", "monday").await;
    fs::write(folder.path("manifests/city/0000000002.json"), r#"{"format": 2}"#).unwrap();
    assert!(matches!(
        folder.store.collect(&keeping(1), pending()).await,
        Err(Error::UnreadableManifest { .. })
    ));
    assert!(has(&folder.store, "monday").await);
    assert_eq!(folder.count("sweeps"), 0);
}

#[tokio::test]
async fn a_writer_outlasts_a_sweep_that_takes_its_blob_and_ignores_a_dead_one() {
    let folder = Folder::new();
    fs::create_dir(folder.path("sweeps")).unwrap();
    for marker in ["sweeps/dead.json", "sweeps/live.json"] {
        fs::write(folder.path(marker), "").unwrap();
    }
    backdate(&folder.path("sweeps/dead.json"), 1);
    let mut writer = Box::pin(put(&folder.store, "monday"));
    while !folder.blob_file(id_of("monday")).exists() {
        assert!(timeout(Duration::from_millis(20), &mut writer).await.is_err());
    }
    fs::remove_file(folder.blob_file(id_of("monday"))).unwrap();
    fs::remove_file(folder.path("sweeps/live.json")).unwrap();
    writer.await;
    assert!(has(&folder.store, "monday").await);

    collect(&folder.store, 1).await;
    assert_eq!(folder.count("sweeps"), 0);
}

/// Three timetables take turns, so each build wants the very blobs that the sweeps are after.
#[tokio::test(flavor = "multi_thread")]
async fn builds_and_rollbacks_survive_endless_sweeps() {
    let folder = Folder::new();
    let store = folder.store.clone();
    let builds = tokio::spawn(async move {
        for round in 0..30 {
            let mut manifest = build(&store, "city", &format!("timetable {}", round % 3)).await;
            if round % 4 == 3 {
                // The version may be gone already. A rollback that succeeds must be whole.
                manifest = store.rollback(&name("city"), None).await.unwrap_or(manifest);
            }
            let faults = store.verify(&manifest).await.unwrap().faults;
            assert!(faults.is_empty(), "round {round}: {faults:?}");
        }
    });
    let mut deleted = 0;
    while !builds.is_finished() {
        deleted += collect(&folder.store, 1).await.blob_count();
    }
    builds.await.unwrap();
    assert!(deleted > 0);
}

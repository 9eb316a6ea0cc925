use std::fs;

use futures::future::try_join_all;
use hullway_store::{Depot, Error, Manifest, Store};

use crate::{Build, Folder, build, id_of, name, put};

#[tokio::test(flavor = "multi_thread")]
async fn racing_publishers_each_get_a_number_of_their_own() {
    let folder = Folder::new();
    for store in [folder.store.clone(), Store::in_memory()] {
        let builds = (0..8).map(|index| {
            let store = store.clone();
            tokio::spawn(async move { build(&store, "city", &format!("timetable {index}")).await })
        });
        for manifest in try_join_all(builds).await.unwrap() {
            assert_eq!(store.manifest(&name("city"), Some(manifest.version)).await.unwrap(), manifest);
        }
        assert_eq!(store.versions(&name("city")).await.unwrap(), Vec::from_iter(1..=8));
    }
}

#[tokio::test]
async fn a_job_publishes_once_and_the_digest_follows_the_content() {
    let store = Store::in_memory();
    let mut resumed = Build::start(&store, "feed").await;
    resumed.part("streets").await;
    resumed.part("monday").await;
    let first = resumed.publish("city").await.unwrap();
    let (same, other) = (build(&store, "city", "monday").await, build(&store, "city", "tuesday").await);
    assert_eq!(resumed.finish("city").await, first);
    assert_eq!((same.version, same.digest), (2, first.digest));
    assert_ne!(other.digest, first.digest);
}

#[tokio::test]
async fn damage_is_named_and_never_published() {
    let folder = Folder::new();
    let store = &folder.store;
    let manifest = build(store, "city", "monday").await;
    assert_eq!(store.verify(&manifest).await.unwrap().sound_blobs, 5);
    fs::write(folder.blob_file(id_of("monday")), "junk").unwrap();
    fs::remove_file(folder.blob_file(id_of("batch of monday"))).unwrap();
    let faults = store.verify(&manifest).await.unwrap().faults;
    let mut roles: Vec<_> =
        faults.iter().map(|(role, error)| (role.as_str(), error.lost_blob().unwrap())).collect();
    roles.sort_unstable();
    assert_eq!(
        roles,
        [("a task's result", id_of("batch of monday")), ("the artifact's part 1", id_of("monday"))]
    );

    let mut next = Build::start(store, "feed").await;
    next.part("monday").await;
    assert_eq!(next.publish("city").await.unwrap_err().lost_blob(), Some(id_of("monday")));
    assert_eq!(store.rollback(&name("city"), Some(1)).await.unwrap_err().lost_blob(), Some(id_of("monday")));
    assert_eq!(store.versions(&name("city")).await.unwrap(), [1]);

    put(store, "monday").await;
    assert_eq!(next.finish("city").await.version, 2);
}

#[tokio::test]
async fn each_rollback_goes_further_back() {
    let store = Store::in_memory();
    for timetable in ["monday", "tuesday", "wednesday", "wednesday"] {
        build(&store, "city", timetable).await;
    }
    for (version, source, timetable) in [(5, 2, "tuesday"), (6, 1, "monday")] {
        let manifest = store.rollback(&name("city"), None).await.unwrap();
        assert_eq!((manifest.version, manifest.restored_from), (version, Some(source)));
        assert_eq!(manifest.blobs["part 1"], id_of(timetable));
    }
    assert!(matches!(store.rollback(&name("city"), None).await, Err(Error::NoVersion(_))));
    assert_eq!(store.rollback(&name("city"), Some(3)).await.unwrap().blobs["part 1"], id_of("wednesday"));
}

#[tokio::test]
async fn a_manifest_that_cannot_be_read_is_refused_and_can_be_rolled_back() {
    let folder = Folder::new();
    let first = build(&folder.store, "city", "monday").await;
    let json = String::from_utf8(first.to_json()).unwrap();
    let swapped = json.replace(&id_of("monday").to_string(), &id_of("streets").to_string());
    for (json, complaint) in [
        (r#"{"format": 2, "anything": []}"#, "has format 2, and this hullway reads up to format 1"),
        (&json[..40], "version 2 of 'city' is damaged"),
        (&swapped, "do not match its digest"),
    ] {
        fs::write(folder.path("manifests/city/0000000002.json"), json).unwrap();
        let error = folder.store.manifest(&name("city"), None).await.unwrap_err().to_string();
        assert!(error.contains(complaint), "{error}");
    }
    assert_eq!(folder.store.rollback(&name("city"), None).await.unwrap().digest, first.digest);
}

#[tokio::test]
async fn what_is_not_there_is_answered_with_what_is() {
    let store = Store::in_memory();
    build(&store, "city", "monday").await;
    build(&store, "city-2", "monday").await;
    let complaint = async |text, version| store.manifest(&name(text), version).await.unwrap_err().to_string();
    assert!(complaint("cit", None).await.ends_with("from: city, city-2"));
    assert_eq!(complaint("city", Some(7)).await, "'city' has no version 7; it has 1");
}

#[test]
fn format_1_stays_readable() {
    let manifest = Manifest::from_json(include_bytes!("manifest-1.json")).unwrap();
    assert_eq!((manifest.version, manifest.counts["stops"], manifest.stages[0].tasks), (3, 12, 1));
}

use std::fs;
use std::future::pending;

use hullway_store::{Depot, Retention, Store};

use crate::{Folder, build, id_of, name, put};

async fn publish(store: &Store, operator: &str, content: &str) -> hullway_store::Result<u64> {
    Ok(store.publish_forecast(&name("city"), operator, put(store, content).await).await?.version)
}

fn keeping_one() -> Retention {
    Retention { versions: 1.try_into().unwrap(), only: None }
}

#[tokio::test]
async fn the_newest_forecast_has_every_operator_and_gc_and_verify_know_it() {
    let folder = Folder::new();
    let store = &folder.store;
    let manifest = build(store, "city", "monday").await;
    assert_eq!(store.forecast(&name("city")).await.unwrap(), None);
    let (red, blue) = tokio::join!(publish(store, "Red", "old red"), publish(store, "Blue", "blue"));
    assert_eq!(red.unwrap() + blue.unwrap(), 3);
    assert_eq!(publish(store, "Red", "new red").await.unwrap(), 3);

    store.collect(&keeping_one(), pending()).await.unwrap();
    let operators = store.forecast(&name("city")).await.unwrap().unwrap().operators;
    assert_eq!(Vec::from_iter(operators.into_values()), ["blue", "new red"].map(id_of));
    assert_eq!((folder.count("forecasts/city"), folder.blob_file(id_of("old red")).exists()), (1, false));
    assert!(store.verify(&manifest).await.unwrap().faults.is_empty());

    fs::remove_file(folder.blob_file(id_of("blue"))).unwrap();
    assert!(store.verify(&manifest).await.unwrap().faults[0].0.starts_with("the forecast for \"Blue\""));
}

#[tokio::test]
async fn a_newer_format_is_refused_and_a_damaged_record_is_replaced() {
    let folder = Folder::new();
    let store = &folder.store;
    publish(store, "Red", "red").await.unwrap();
    let record = folder.path("forecasts/city/0000000002.json");
    fs::write(&record, r#"{"format": 2}"#).unwrap();
    let refusals = [
        store.forecast(&name("city")).await.map(drop),
        publish(store, "Red", "redder").await.map(drop),
        store.find_garbage(&keeping_one()).await.map(drop),
    ];
    for refusal in refusals {
        assert!(refusal.unwrap_err().to_string().ends_with("reads up to format 1; upgrade hullway"));
    }
    fs::write(&record, "{").unwrap();
    assert!(store.forecast(&name("city")).await.unwrap_err().to_string().contains("is damaged"));
    assert_eq!(publish(store, "Red", "redder").await.unwrap(), 3);
}

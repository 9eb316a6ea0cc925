use std::fs;
use std::num::NonZeroUsize;
use std::time::Duration;

use hullway_store::{Error, History, Log, LogOptions, Result, Retention, Store};

use crate::{Folder, build, name};

type Numbers = Log<Vec<u32>, u32>;

const RECORDS: &str = "logs/town/numbers";

async fn claim_with(store: &Store, options: LogOptions) -> Result<(Numbers, Vec<u32>)> {
    let (log, History { snapshot, entries }) =
        Numbers::claim(store, &name("town"), "numbers", options).await?;
    Ok((log, [snapshot.unwrap_or_default(), entries].concat()))
}

fn patience(seconds: u64) -> LogOptions {
    LogOptions { patience: Duration::from_secs(seconds), entries_per_snapshot: 4, ..LogOptions::default() }
}

/// Gives the holder no time to answer, as if it were frozen.
async fn seize(store: &Store) -> (Numbers, Vec<u32>) {
    loop {
        match claim_with(store, patience(0)).await {
            Err(Error::InUse(_)) => {}
            outcome => return outcome.unwrap(),
        }
    }
}

async fn shrinks_to(folder: &Folder, records: usize) {
    let shrunk = async {
        while folder.count(RECORDS) > records {
            tokio::time::sleep(Duration::from_millis(5)).await;
        }
    };
    tokio::time::timeout(Duration::from_secs(60), shrunk).await.unwrap();
}

fn record(folder: &Folder, position: u64) -> std::path::PathBuf {
    folder.path(&format!("{RECORDS}/{position:020}.zst"))
}

#[tokio::test]
async fn entries_survive_crashes_snapshots_and_gc_in_bounded_space() {
    let folder = Folder::new();
    let mut expected = Vec::new();
    for entries in [0, 3, 1, 17, 0, 6] {
        let (log, recovered) = seize(&folder.store).await;
        assert_eq!(recovered, expected);
        for _ in 0..entries {
            expected.push(expected.len() as u32);
            log.append(expected.last().unwrap()).await.unwrap();
            if log.wants_snapshot().await {
                log.snapshot(expected.clone()).await.unwrap();
            }
        }
        shrinks_to(&folder, 5).await;
    }
    build(&folder.store, "town", "monday").await;
    folder
        .store
        .collect(&Retention { versions: NonZeroUsize::MIN, only: None }, std::future::pending())
        .await
        .unwrap();
    assert_eq!(seize(&folder.store).await.1, expected);
}

#[tokio::test]
async fn a_large_snapshot_is_made_less_often() {
    let folder = Folder::new();
    let (log, _) = seize(&folder.store).await;
    // 160 KiB of JSON.
    log.snapshot(vec![7; 80 << 10]).await.unwrap();
    for entry in 1..=10 {
        log.append(&entry).await.unwrap();
        assert_eq!(log.wants_snapshot().await, entry == 10);
    }
}

#[tokio::test]
async fn a_second_writer_is_refused_until_the_first_lets_go() {
    let folder = Folder::new();
    let (first, _) = seize(&folder.store).await;
    for number in 0..2 {
        assert!(matches!(claim_with(&folder.store, patience(60)).await, Err(Error::InUse(_))));
        first.append(&number).await.unwrap();
    }
    first.release().await.unwrap();
    assert!(first.append(&9).await.is_err());
    assert_eq!(claim_with(&folder.store, patience(3600)).await.unwrap().1, [0, 1]);
}

#[tokio::test]
async fn a_replaced_writer_is_refused_even_where_its_next_position_is_free_again() {
    let folder = Folder::new();
    let (old, _) = seize(&folder.store).await;
    old.append(&1).await.unwrap();
    let (new, _) = seize(&folder.store).await;
    new.snapshot(vec![1, 2]).await.unwrap();
    shrinks_to(&folder, 2).await;
    assert!(matches!(old.append(&9).await, Err(Error::InUse(_))));
    old.ended().await;
    new.append(&3).await.unwrap();
    assert_eq!(seize(&folder.store).await.1, [1, 2, 3]);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn racing_writers_lose_no_accepted_entry() {
    let store = Store::in_memory();
    let race = async |store: Store, racer: u32| {
        let mut accepted = Vec::new();
        for round in 0..20 {
            let (log, mut all) = loop {
                // A claim that is overtaken while it reads may find records gone.
                if let Ok(claimed) = claim_with(&store, patience(0)).await {
                    break claimed;
                }
            };
            for number in (0..6).map(|step| racer * 1000 + round * 10 + step) {
                if log.append(&number).await.is_err() {
                    break;
                }
                accepted.push(number);
                all.push(number);
                if log.wants_snapshot().await {
                    log.snapshot(all.clone()).await.ok();
                }
            }
        }
        accepted
    };
    let racers = (0..3).map(|racer| tokio::spawn(race(store.clone(), racer)));
    let accepted = futures::future::try_join_all(racers).await.unwrap().concat();
    let kept = seize(&store).await.1;
    assert!(!accepted.is_empty());
    assert!(accepted.iter().all(|number| kept.contains(number)));
}

#[tokio::test]
async fn an_entry_whose_write_seemed_to_fail_is_passed_over() {
    let folder = Folder::new();
    let (log, _) = seize(&folder.store).await;
    log.append(&1).await.unwrap();
    // The entry is written, but its writer cannot confirm that.
    let claim = fs::read(record(&folder, 0)).unwrap();
    fs::write(record(&folder, 0), "unreadable").unwrap();
    log.append(&9).await.unwrap_err();
    assert!(record(&folder, 2).exists());
    fs::write(record(&folder, 0), claim).unwrap();
    log.append(&2).await.unwrap();
    drop(log);
    assert_eq!(seize(&folder.store).await.1, [1, 2]);
}

#[tokio::test]
async fn newer_damaged_and_missing_records_are_named() {
    let folder = Folder::new();
    let (log, _) = claim_with(&folder.store, LogOptions { version: 2, ..patience(0) }).await.unwrap();
    log.append(&1).await.unwrap();
    log.release().await.unwrap();
    let refusal = async || claim_with(&folder.store, patience(0)).await.err().unwrap().to_string();
    assert!(refusal().await.contains("01.zst has version 2"));
    let mut bytes = fs::read(record(&folder, 1)).unwrap();
    let in_body = bytes.len() - 6;
    bytes[in_body] ^= 1;
    fs::write(record(&folder, 1), bytes).unwrap();
    assert!(refusal().await.contains("01.zst is damaged"));
    fs::remove_file(record(&folder, 1)).unwrap();
    assert!(refusal().await.contains("01.zst is damaged (it is missing)"));
}

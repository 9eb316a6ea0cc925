use std::fs;

use bytes::Bytes;
use futures::{StreamExt, TryStreamExt, stream};
use hullway_store::{BlobId, Depot, Error, Name, Store};

use crate::{Folder, id_of, noise, put};

#[tokio::test]
async fn blobs_of_every_size_come_back_whole() {
    let folder = Folder::new();
    for store in [folder.store.clone(), Store::in_memory()] {
        // Around the decoder's buffer, a chunk and a part of an upload.
        for length in [0, 1, 128 << 10, 1 << 20, (1 << 20) + 1, (17 << 20) + 3] {
            for bytes in [noise(1, length), vec![0; length].into()] {
                let pieces = vec![bytes.slice(..length / 3), Bytes::new(), bytes.slice(length / 3..)];
                let blob = store.blobs().put(pieces).await.unwrap();
                assert_eq!(blob.0, *blake3::hash(&bytes).as_bytes());
                assert!(store.blobs().read(blob).await.unwrap() == bytes);
                let chunks: Vec<_> = store.download(blob).await.unwrap().try_collect().await.unwrap();
                assert!(chunks.iter().all(|chunk| chunk.len() <= 1 << 20));
            }
        }
    }
}

#[tokio::test]
async fn files_and_values_come_back_whole() {
    let folder = Folder::new();
    let blobs = folder.store.blobs();
    fs::write(folder.path("in"), noise(2, 3 << 20)).unwrap();
    let file = blobs.put_file(&folder.path("in")).await.unwrap();
    blobs.unpack_to(file, &folder.path("out")).await.unwrap();
    assert!(fs::read(folder.path("out")).unwrap() == noise(2, 3 << 20));

    let value = blobs.save(&vec![3_u32, 4]).await.unwrap();
    assert_eq!(blobs.load::<Vec<u32>>(value).await.unwrap(), [3, 4]);
    assert!(matches!(blobs.load::<Vec<u32>>(file).await, Err(Error::Undecodable { .. })));
}

#[tokio::test]
async fn no_damage_passes_and_writing_again_repairs_it() {
    let folder = Folder::new();
    let text = "a timetable, a timetable, a timetable and some streets";
    let blob = put(&folder.store, text).await;
    let sound = fs::read(folder.blob_file(blob)).unwrap();
    let cut = (0..sound.len()).map(|length| sound[..length].to_vec());
    let flipped = (0..sound.len()).map(|at| [&sound[..at], &[sound[at] ^ 0x21], &sound[at + 1..]].concat());
    for damaged in cut.chain(flipped).chain([[&sound, &b"x"[..]].concat(), sound.repeat(2)]) {
        fs::write(folder.blob_file(blob), damaged).unwrap();
        match folder.store.blobs().read(blob).await {
            // Not every bit of zstd's header matters.
            Ok(bytes) => assert_eq!(bytes, text),
            Err(error) => {
                assert_eq!(error.lost_blob(), Some(blob));
                assert!(error.to_string().contains(&blob.to_string()));
            }
        }
    }
    assert!(folder.store.check(blob).await.is_err());
    put(&folder.store, text).await;
    assert_eq!(folder.store.check(blob).await.unwrap(), text.len() as u64);
}

#[tokio::test]
async fn an_upload_cannot_replace_a_blob_with_other_bytes() {
    let (folder, sender) = (Folder::new(), Store::in_memory());
    let blob = put(&folder.store, "genuine").await;
    for length in [10, 9 << 20] {
        let forged = sender.blobs().put(vec![noise(3, length)]).await.unwrap();
        let refusal = folder.store.receive(blob, sender.download(forged).await.unwrap(), u64::MAX).await;
        assert!(matches!(refusal, Err(Error::Invalid(_))));
    }
    assert_eq!(folder.store.blobs().read(blob).await.unwrap(), "genuine");
    assert_eq!(folder.count("blobs"), 1);
}

#[tokio::test]
async fn an_upload_is_limited_by_its_plain_and_its_packed_size() {
    let (store, sender) = (Store::in_memory(), Store::in_memory());
    let blob = sender.blobs().put(vec![vec![0; 1 << 20].into()]).await.unwrap();
    let refusal = store.receive(blob, sender.download(blob).await.unwrap(), (1 << 20) - 1).await;
    assert!(matches!(refusal, Err(Error::TooLarge { .. })));
    assert!(matches!(store.check(blob).await, Err(Error::Missing(_))));
    store.receive(blob, sender.download(blob).await.unwrap(), 1 << 20).await.unwrap();

    let empty_frames = Bytes::from(zstd::encode_all(&[][..], 1).unwrap().repeat(1000));
    let endless = stream::repeat_with(move || Ok(empty_frames.clone())).boxed();
    assert!(matches!(store.receive(id_of(""), endless, 100).await, Err(Error::TooLarge { .. })));
}

#[test]
fn names_cannot_leave_the_store() {
    for text in
        ["", ".", "..", "../x", "a/b", "a\\b", "/a", "a%2Fb", "a\0", "a b", "-a", "é", &"a".repeat(65)]
    {
        assert!(text.parse::<Name>().is_err(), "{text}");
        assert!(text.parse::<BlobId>().is_err(), "{text}");
        assert!(serde_json::from_value::<Name>(text.into()).is_err(), "{text}");
    }
    assert!("Rhein-Neckar_2026.1".parse::<Name>().is_ok());
}

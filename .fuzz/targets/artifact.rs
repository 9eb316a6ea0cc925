//! An artifact with some words changed is refused, or answers every kind of query without a panic.
//!
//! The first byte picks a network. Each seven after it are a part, a position in words, and the new word.
#![no_main]

use std::sync::LazyLock;

use hullway_fuzz::{ask, town};
use hullway_network::Network;
use hullway_network::flat::{Flat, FormatError};
use hullway_routing::query::Parts;
use hullway_testkit::random_network;

static ARTIFACTS: LazyLock<Vec<Parts>> =
    LazyLock::new(|| [town(), random_network(1), random_network(2)].map(Parts::build).into());

const QUERIES: [&str; 10] = [
    "/api/v6/plan?fromPlace=vertex:0&toPlace=vertex:3&searchWindow=9000",
    "/api/v6/plan?fromPlace=50.0001,8.001&toPlace=B&arriveBy=true&timetableView=false",
    "/api/v6/plan?fromPlace=vertex:1&toPlace=vertex:2&algorithm=mr-od-op&timetableView=false",
    "/api/v6/plan?fromPlace=vertex:0&toPlace=vertex:4&algorithm=mr-oe-op&timetableView=false",
    "/api/v6/one-to-all?one=vertex:0",
    "/api/experimental/one-to-many-intermodal?one=vertex:0&many=vertex:2,A",
    "/map/reach?one=vertex:1&maxTravelTime=60",
    "/map/tiles/11/1069/694?",
    "/map/hull?operator=Velo",
    "/map/network?",
];

fn damaged<T: Flat + Clone>(part: &T, number: u8, patches: &[[u8; 7]]) -> Result<T, FormatError> {
    let mut own = patches.iter().filter(|patch| patch[0] % 8 == number).peekable();
    if own.peek().is_none() {
        return Ok(part.clone());
    }
    let mut bytes = part.encode().concat();
    for [_, low, high, word @ ..] in own {
        let words = bytes.as_chunks_mut().0;
        words[usize::from(u16::from_le_bytes([*low, *high])) % words.len()] = *word;
    }
    T::decode(bytes.into())
}

fn load(Parts { network, walk, bike, expanded, index }: &Parts, patches: &[[u8; 7]]) -> Result<Parts, FormatError> {
    Ok(Parts {
        network: Network {
            streets: damaged(&network.streets, 0, patches)?,
            timetable: damaged(&network.timetable, 1, patches)?,
            stations: damaged(&network.stations, 2, patches)?,
            labels: damaged(&network.labels, 3, patches)?,
        },
        walk: damaged(walk, 4, patches)?,
        bike: damaged(bike, 5, patches)?,
        expanded: damaged(expanded, 6, patches)?,
        index: damaged(index, 7, patches)?,
    })
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&first, patches)) = input.split_first() else { return };
    let sound = &ARTIFACTS[usize::from(first) % ARTIFACTS.len()];
    let Ok(parts) = load(sound, patches.as_chunks().0) else { return };
    let Ok(api) = hullway_query_worker::api_of(parts) else { return };
    let time = sound.network.labels.epoch + if sound.network.labels.epoch == 0 { 20 } else { 28_000 };
    for query in QUERIES {
        ask(&api, format!("{query}&time={time}").as_bytes(), None);
    }
    ask(&api, b"/api/v1/geocode?text=a", None);
    ask(&api, b"/api/v1/rentals?providers=Velo", None);
});

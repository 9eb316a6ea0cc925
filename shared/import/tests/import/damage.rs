//! Mutated inputs end in an error or in a sound network, and never in a panic.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::{Feed, Files, Job, Map, assert_storable, at, write, zip};

const VALUES: &[&str] = &[
    "",
    "0",
    "1",
    "2",
    "4",
    "-1",
    "A",
    "P",
    "T",
    "U",
    "NaN",
    "1e308",
    "4294967295",
    "2147483646",
    "90",
    "-180",
    "999:59:59",
    "0:00",
    "99991231",
    "10000101",
    "null",
    "[]",
    "{}",
    "\"",
    "é",
];

fn mutate(bytes: &mut Vec<u8>, random: &mut ChaCha8Rng) {
    if bytes.is_empty() {
        return;
    }
    let position = random.random_range(0..bytes.len());
    let around = |bytes: &[u8], marks: &[u8]| {
        let start =
            bytes[..position].iter().rposition(|byte| marks.contains(byte)).map_or(0, |mark| mark + 1);
        start..position + bytes[position..].iter().take_while(|byte| !marks.contains(byte)).count()
    };
    match random.random_range(0..10) {
        0 => bytes.truncate(position),
        1 | 2 => bytes[position] = random.random(),
        3 => drop(bytes.drain(around(bytes, b"\n"))),
        4 => {
            let line = [&bytes[around(bytes, b"\n")], b"\n"].concat();
            bytes.extend(line);
        }
        _ => drop(bytes.splice(around(bytes, b",\n\""), VALUES.choose(random).unwrap().bytes())),
    }
}

/// Both outcomes must occur, or the mutations say little.
fn try_mutations(files: &Files, only: &str, rounds: u64, succeeds: impl Fn(Files) -> bool) {
    let outcomes = (0..rounds).map(|seed| {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut files = files.clone();
        let mut chosen: Vec<_> = files.iter_mut().filter(|(name, _)| name.contains(only)).collect();
        for _ in 0..random.random_range(1..4) {
            let index = random.random_range(0..chosen.len());
            mutate(chosen[index].1, &mut random);
        }
        println!("seed {seed}");
        succeeds(files)
    });
    let successes = outcomes.filter(|&succeeded| succeeded).count();
    assert!((1..rounds as usize).contains(&successes), "{successes} of {rounds}");
}

fn try_job(job: &Job, only: &str, rounds: u64) {
    job.import();
    try_mutations(&job.uploads, only, rounds, |uploads| Job { uploads, ..job.clone() }.try_import().is_ok());
}

fn feed() -> Feed {
    Feed::new()
        .rows(
            "stops.txt",
            &format!("P,,{0},1 / Q,,{0},0,P / N,,{0},2,P / H,,,,3,P / area,,,,4,Q", at(500, 9)),
        )
        .trip("T,R,S,bus,1", "A 8:00, Q, B 8:30")
        .trip("U,R,S,bus,2", "B 8:35, C 9:00, D 25:00")
        .trip("V", "D 25:10, E 26:00")
        .trip("W", "E 1:00, A 2:00")
        .rows("calendar_dates.txt", "service_id,date,exception_type / S,20210302,2")
        .rows("frequencies.txt", "trip_id,start_time,end_time,headway_secs / W,6:00,7:00,600")
        .rows(
            "transfers.txt",
            "from_stop_id,to_stop_id,transfer_type,min_transfer_time,from_trip_id,to_trip_id",
        )
        .rows("transfers.txt", "P,P,2,60 / A,P,1 / D,D,4,,U,V")
        .rows("pathways.txt", "from_stop_id,to_stop_id,is_bidirectional,length / N,H,1,20 / H,area,1")
}

#[test]
fn gtfs() {
    try_job(&feed().job().map(&Map::street()).from("2021-03-01", 3), ".txt", 1500);
    try_job(&Job::new().zipped(zip(&feed().0)), ".zip", 300);
}

#[test]
fn osm() {
    let rental = "amenity=bicycle_rental;network=N";
    let map = Map::street().node(3, 500, 200, "barrier=stile").node(4, 900, 90, rental).node(5, 900, 0, "");
    let map =
        map.way(2, &[1, 3, 4, 5, 1], "highway=path;maxspeed=9").way(3, &[5, 2], "route=ferry;duration=9");
    try_job(&feed().job().map(&map.way(4, &[3, 4, 5, 3], rental)), ".osm", 500);
    try_job(&feed().job().map_file(crate::streets::pbf()), ".osm", 500);
}

#[test]
fn gbfs_and_station_lists() {
    let system = crate::stations::system(
        "\"N\"",
        r#"{"station_id":"1","lat":"50","lon":"8","capacity":"3","name":[{"text":"a"}]}"#,
    );
    let job = feed()
        .job()
        .gbfs("gbfs", system)
        .stations("s.csv", "lat,lon,operator,capacity\n50,8,a,1\n50,8.01,b,2\n");
    try_job(&job, ".json", 300);
    try_job(&job, ".csv", 200);
}

#[test]
fn tables() {
    try_mutations(&crate::tables::sample(), ".csv", 500, |files| {
        hullway_import::tables::read(write(&files).path()).inspect(assert_storable).is_ok()
    });
}

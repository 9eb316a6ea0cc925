//! Network tables, the lists of the mobility services, and station histories.
#![no_main]

use std::sync::LazyLock;

use hullway_fuzz::{assert_storable, files, town, write};
use hullway_import::{carpool, history, pooling, tables};
use hullway_network::{Mode, Parking, Time};
use jiff::tz::TimeZone;

const LISTS: [&str; 5] = ["vehicles", "requests", "offers", "riders", "history"];

static PARKING: LazyLock<Parking> = LazyLock::new(|| Parking::new(&town().streets, Mode::Car));

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let folder = write(&files(input), tables::FILES.iter().chain(&LISTS));
    tables::read(folder.path()).iter().for_each(assert_storable);

    let [vehicles, requests, offers, riders, past] = LISTS.map(|name| folder.path().join(name));
    let reader = pooling::Reader {
        vertex_count: 9,
        parking: &PARKING,
        matching_metres: None,
        latest: Time(1 << 29),
        most_seats: 100,
    };
    reader.vehicles(&vehicles).ok();
    reader.requests(&requests).ok();
    carpool::read_offers(&offers, 9).ok();
    carpool::read_requests(&riders, 9).ok();
    history::read(&past, &TimeZone::get("Europe/Berlin").unwrap()).ok();
});

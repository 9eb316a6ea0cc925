use hullway_import::live::{Tally, TripIndex, TripUpdates};
use hullway_testkit::trip_updates;

use crate::support::{Feed, Imported, assert_mentions, assert_storable};

/// The first day's midnight.
const MIDNIGHT: i64 = 1_614_553_200;
const EIGHT: i64 = MIDNIGHT + 8 * 3600;

fn revise(imported: &Imported, timestamp: i64, trips: &[&str]) -> (Imported, Tally) {
    let feed = TripUpdates::read(trip_updates(timestamp, trips).into(), "feed.pb").unwrap();
    let (revision, tallies) = TripIndex::new(&imported.network).revise(&[&feed], EIGHT);
    let network = imported.network.revised(&revision);
    assert_storable(&network);
    (Imported { network, report: imported.report.clone(), meeting_points: Vec::new() }, tallies[0])
}

/// The first day's runs.
fn runs(imported: &Imported, trips: &[&str]) -> Vec<String> {
    revise(imported, EIGHT, trips).0.runs(0)
}

/// Its calls are numbered from zero.
fn line() -> Feed {
    Feed::new().trip("T", "A 8:00, B 8:10, C 8:20, D 8:30")
}

#[test]
fn a_delay_carries_on_down_the_trip_until_the_next_update() {
    let imported = line().import();
    let at_c = format!("trip=T; stop=C arrive={}", EIGHT + 25 * 60);
    for (update, expected) in [
        ("trip=T date=20210301; seq=1 arrive=+300", "A 8:00, B 8:15, C 8:25, D 8:35"),
        ("trip=T; stop=B depart=+300; stop=D arrive=+60", "A 8:00, B 8:15, C 8:25, D 8:31"),
        ("trip=T; stop=D arrive=+60; stop=B depart=+300", "A 8:00, B 8:15, C 8:25, D 8:31"),
        ("trip=T; seq=7 stop=B depart=-60", "A 8:00, B 8:09, C 8:19, D 8:29"),
        ("trip=T; seq=1 depart=+120; seq=2 status=2", "A 8:00, B 8:12, C 8:20, D 8:30"),
        ("trip=T delay=120; seq=2 arrive=+0", "A 8:02, B 8:12, C 8:20, D 8:30"),
        (&at_c, "A 8:00, B 8:10, C 8:25, D 8:35"),
        ("trip=T; seq=2 assigned=E", "A 8:00, B 8:10, E 8:20, D 8:30"),
        // Times that would run backwards, and one that is absurd.
        ("trip=T; seq=0 depart=+1800; seq=2 arrive=+900", "A 8:30, B 8:35, C 8:35, D 8:45"),
        ("trip=T; seq=2 arrive=-900", "A 8:00, B 8:05, C 8:05, D 8:15"),
        ("trip=T; seq=1 arrive=+900; seq=2 arrive=+0", "A 8:00, B 8:25, C 8:25, D 8:30"),
        ("trip=T; seq=1 arrive=+2000000000", "A 8:00, B 8:10, C 8:20, D 8:30"),
    ] {
        assert_eq!(runs(&imported, &[update]), [format!("T: {expected}")], "{update}");
    }
}

#[test]
fn a_skipped_stop_is_passed_and_a_cancelled_trip_is_gone() {
    let imported = line().import();
    let (skipping, _) = revise(&imported, EIGHT, &["trip=T; seq=0 depart=+60; seq=1 status=1"]);
    assert_eq!(skipping.journeys("A", "C", "7:00"), "1@8:21");
    assert_eq!(skipping.journeys("A", "B", "7:00"), "1@32:10");
    assert_eq!(skipping.journeys("B", "C", "7:00"), "1@32:20");
    for status in [3, 7] {
        assert!(runs(&imported, &[&format!("trip=T status={status}")]).is_empty());
    }
}

#[test]
fn trips_are_added_replaced_and_copied() {
    let imported = line().import();
    let stops =
        format!("stop=E depart={}; stop=nowhere arrive={EIGHT}; stop=A arrive={}", EIGHT + 60, EIGHT + 600);
    let planned = "T: A 8:00, B 8:10, C 8:20, D 8:30";
    assert_eq!(
        runs(&imported, &[&format!("trip=X route=new status=1; {stops}")]),
        [planned, "X: E 8:01, A 8:10"]
    );
    assert_eq!(runs(&imported, &[&format!("trip=T status=5; {stops}")]), ["T: E 8:01, A 8:10"]);
    let copy = "trip=T status=6 copy=U,20210301,09:00:00; seq=3 arrive=+60";
    assert_eq!(runs(&imported, &[copy]), [planned, "U: A 9:00, B 9:10, C 9:20, D 9:31"]);
    let unusable = ["trip=X status=1; stop=A depart=+5; stop=B arrive=+5", "trip=unknown delay=5"];
    assert_eq!(revise(&imported, EIGHT, &unusable).1, Tally { used: 0, unmatched: 2 });
}

#[test]
fn an_update_finds_its_day() {
    let imported = Feed::new().trip("T", "A 23:50, B 24:20").job().from("2021-03-01", 3).import();
    let delayed_days = |timestamp, update: &str| {
        let revised = revise(&imported, timestamp, &[update]).0;
        Vec::from_iter((0..3).filter(|&day| revised.runs(day).last() != imported.runs(day).last()))
    };
    let second_night = MIDNIGHT + 48 * 3600 + 600;
    assert_eq!(delayed_days(EIGHT, "trip=T date=20210303 delay=60"), [2]);
    assert_eq!(delayed_days(second_night, "trip=T delay=60"), [1]);
    assert_eq!(delayed_days(second_night, "trip=T start=23:50:00 delay=60"), [1]);
    assert_eq!(delayed_days(EIGHT, &format!("trip=T; stop=B arrive={second_night}")), [1]);
    assert_eq!(delayed_days(EIGHT, "trip=T date=20210401 delay=60"), [0; 0]);
}

#[test]
fn a_start_time_picks_one_departure_of_many() {
    let feed =
        Feed::simple().rows("frequencies.txt", "trip_id,start_time,end_time,headway_secs / T,6:00,6:30,600");
    let runs = runs(&feed.import(), &["trip=T date=20210301 start=06:10:00 status=3"]);
    assert_eq!(runs, ["T: A 6:00, B 6:30", "T: A 6:20, B 6:50"]);
}

#[test]
fn each_trip_of_a_vehicle_is_updated_by_itself() {
    let feed =
        Feed::new().trip("T,R,S,block", "A 8:00, B 8:10").trip("U,R,S,block", "B 8:15, C 8:20, D 8:30");
    let imported = feed.import();
    assert_eq!(runs(&imported, &["trip=T delay=120"]), ["T+U: A 8:02, B 8:15, C 8:20, D 8:30"]);
    assert_eq!(runs(&imported, &["trip=U; seq=1 arrive=+60"]), ["T+U: A 8:00, B 8:15, C 8:21, D 8:31"]);
    assert_eq!(runs(&imported, &["trip=T status=3"]), ["U: B 8:15, C 8:20, D 8:30"]);
    assert_eq!(runs(&imported, &["trip=U status=3"]), ["T: A 8:00, B 8:15"]);
}

#[test]
fn shared_ids_mean_the_timetable_that_has_most_of_the_feeds_trips() {
    let other = Feed::new().trip("T", "C 9:00, D 9:10").trip("U", "C 10:00, D 10:10");
    let imported = Feed::simple().job().feed("other", other).import();
    let expected = ["T: A 8:00, B 8:30", "T: C 9:01, D 9:11"];
    assert_eq!(runs(&imported, &["trip=T delay=60", "trip=U status=3"]), expected);
}

#[test]
fn a_delay_lets_one_trip_overtake_another_and_opens_a_change() {
    let imported = line().trip("U", "A 8:05, B 8:15, C 8:25, D 8:35").trip("V", "B 8:08, E 8:50").import();
    assert_eq!(imported.journeys("A", "E", "7:00"), "2@32:50");
    let (live, _) = revise(&imported, EIGHT, &["trip=T; seq=2 arrive=+900", "trip=V delay=180"]);
    assert_eq!(live.journeys("A", "D", "7:00"), "1@8:35");
    assert_eq!(live.journeys("A", "E", "7:00"), "2@8:53");
}

#[test]
fn a_damaged_feed_is_named_or_safe_to_use() {
    let (imported, bytes) =
        (line().import(), trip_updates(EIGHT, &["trip=T date=20210301; seq=1 arrive=+300 stop=B"]));
    let refusal = |bytes: &[u8]| TripUpdates::read(bytes.to_vec().into(), "feed.pb").unwrap_err().to_string();
    assert_mentions(&refusal(b""), &["feed.pb", "empty"]);
    assert_mentions(&refusal(b"<html><body>Sorry"), &["web page"]);
    assert_mentions(&refusal(&bytes[..bytes.len() - 3]), &["cut short"]);
    let index = TripIndex::new(&imported.network);
    for (position, flip) in
        (0..bytes.len()).flat_map(|position| [1, 8, 0x40, 0x80].map(|flip| (position, flip)))
    {
        let mut damaged = bytes.clone();
        damaged[position] ^= flip;
        if let Ok(feed) = TripUpdates::read(damaged.into(), "feed.pb") {
            assert_storable(&imported.network.revised(&index.revise(&[&feed], EIGHT).0));
        }
    }
}

#[test]
fn without_an_id_a_trip_is_found_by_its_line_direction_and_start() {
    let feed = Feed::new().trip("T,R,S,,,0", "A 8:00, B 8:10").trip("U,R,S,,,1", "B 8:00, A 8:10");
    let imported = feed.trip("V,R,S,,,0", "A 9:00, B 9:10").import();
    let cancelling = |trip: &str| {
        let runs = runs(&imported, &[&format!("{trip} date=20210301 status=3")]);
        runs.iter().map(|run| &run[..1]).collect::<String>()
    };
    assert_eq!(cancelling("route=R direction=0 start=08:00:00"), "UV");
    assert_eq!(cancelling("route=R direction=1 start=08:00:00"), "TV");
    assert_eq!(cancelling("route=R start=09:00:00"), "TU");
    for unclear in
        ["route=R start=08:00:00", "route=R direction=1 start=09:00:00", "route=Q start=09:00:00", ""]
    {
        assert_eq!(cancelling(unclear), "TUV", "{unclear}");
    }
}

#[test]
fn an_update_opens_and_closes_doors() {
    let imported = line().replace("stop_times.txt", "8:20,8:20", "8:20,8:20,1").import();
    let (live, _) = revise(&imported, EIGHT, &["trip=T; seq=1 drop_off=1; seq=2 pickup=0"]);
    let journeys =
        |on: &Imported| [("A", "B"), ("B", "D"), ("C", "D")].map(|(from, to)| on.journeys(from, to, "7:00"));
    assert_eq!(journeys(&imported), ["1@8:10", "1@8:30", ""]);
    assert_eq!(journeys(&live), ["1@32:10", "1@8:30", "1@8:30"]);
}

#[test]
fn an_extra_trip_runs_once_and_needs_no_prediction() {
    let imported = Feed::simple().import();
    let stops =
        format!("stop=E status=2 scheduled={}; stop=A status=2 scheduled={}", EIGHT + 60, EIGHT + 600);
    let (new, old) =
        (format!("trip=X status=8; {stops}"), format!("trip=X start=08:01:00 status=1; {stops}"));
    assert_eq!(runs(&imported, &[&new, &old]), ["T: A 8:00, B 8:30", "X: E 8:01, A 8:10"]);
    for id in ["T", "U"] {
        let updates = ["trip=T status=6 copy=U,20210301,09:00:00", &format!("trip={id} status=1; {stops}")];
        assert_eq!(runs(&imported, &updates), ["T: A 8:00, B 8:30", "U: A 9:00, B 9:30"]);
    }
}

#[test]
fn a_timestamp_may_count_milliseconds() {
    let feed = TripUpdates::read(trip_updates(1000 * EIGHT, &[]).into(), "feed.pb").unwrap();
    assert_eq!(feed.timestamp, Some(EIGHT));
}

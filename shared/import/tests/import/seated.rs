use hullway_network::TripId;

use crate::support::Feed;

const RULES: &str = "from_trip_id,to_trip_id,transfer_type";

fn block(second_row: &str, second_calls: &str) -> Feed {
    Feed::new().trip("T,R,S,bus,,0", "A 8:00, B 8:30").trip(second_row, second_calls)
}

#[test]
fn staying_seated_in_a_block_is_no_change() {
    let imported = block("U,R,S,bus", "B 8:35, C 9:00").import();
    assert_eq!(imported.runs(0), ["T+U: A 8:00, B 8:35, C 9:00"]);
    assert_eq!(
        [imported.journeys("A", "C", "7:00"), imported.journeys("A", "B", "7:00")],
        ["1@9:00", "1@8:30"]
    );
    let across = block("U,R,S,bus", "B2 8:35, C 9:00").stop("B2", 10_000, 50).import();
    assert_eq!(across.runs(0), ["T+U: A 8:00, B 8:30, B2 8:35, C 9:00"]);
}

#[test]
fn a_vehicle_that_turns_back_rests_or_moves_empty_does_not_continue() {
    for feed in [
        block("U,R,S,bus", "B 8:35, A 9:00"),
        block("U,R,S,bus,,1", "B 8:35, C 9:00"),
        block("U,R,S,bus", "B 10:00, C 10:30"),
        block("U,R,S,bus", "C 8:45, D 9:00"),
        block("U,R,S,bus", "B 8:25, C 9:00"),
        block("U,R,S,bus", "B 8:35, C 9:00").rows("transfers.txt", &format!("{RULES} / T,U,5")),
    ] {
        assert_eq!(feed.import().runs(0).len(), 2);
    }
}

#[test]
fn a_block_is_joined_only_on_the_days_that_its_trips_share() {
    let feed = block("U,R,tuesday,bus", "B 8:35, C 9:00")
        .rows("calendar.txt", "tuesday,0,1,0,0,0,0,0,20210101,20211231");
    let imported = feed.job().from("2021-03-01", 2).import();
    assert_eq!(
        [imported.runs(0), imported.runs(1)],
        [["T: A 8:00, B 8:30"], ["T+U: A 32:00, B 32:35, C 33:00"]]
    );
}

#[test]
fn rules_join_trains_that_divide_turn_back_or_run_into_the_next_day() {
    let feed = Feed::new()
        .trip("T", "A 23:00, B 23:50")
        .trip("back", "B 23:55, A 24:30")
        .trip("night", "B 0:10, C 1:00");
    let imported = feed.rows("transfers.txt", &format!("{RULES} / T,back,4 / T,night,4 / back,T,4")).import();
    assert_eq!(imported.journeys("A", "C", "22:00"), "1@25:00");
    assert!(imported.runs(0).iter().any(|run| run.starts_with("T+back: A 23:00")));
}

#[test]
fn a_part_that_takes_bikes_keeps_them() {
    let imported = block("U,R,S,bus,1", "B 8:35, C 9:00").import();
    assert_eq!(imported.runs(0), ["T+U: A 8:00, B 8:35, C 9:00", "U: B 8:35, C 9:00"]);
    assert_eq!([0, 1].map(|trip| imported.network.timetable.takes_bikes(TripId(trip))), [false, true]);
}

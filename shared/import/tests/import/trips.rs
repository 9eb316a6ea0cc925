use hullway_import::Outcome::{Dropped, Ignored, Repaired, Unjoined};
use hullway_network::{LineLabels, Mode, Seconds, TripId};

use crate::support::{Feed, Job, Map, at};

const TRANSFERS: &str = "from_stop_id,to_stop_id,transfer_type,min_transfer_time,from_route_id";

#[test]
fn an_express_overtakes() {
    let imported =
        Feed::new().trip("slow", "A 8:00, B 9:00, C 10:00").trip("fast", "A 8:10, B 8:40, C 9:10").import();
    assert_eq!(imported.journeys("A", "C", "7:00"), "1@9:10");
}

#[test]
fn either_visit_of_a_loop_can_be_used() {
    let imported = Feed::new().trip("T", "A 8:00, B 8:10, C 8:20, B 8:30, D 8:40").import();
    let journeys = [("A", "B", "8:00"), ("C", "B", "8:00"), ("B", "C", "8:05"), ("B", "D", "8:15")];
    assert_eq!(
        journeys.map(|(from, to, time)| imported.journeys(from, to, time)),
        ["1@8:10", "1@8:30", "1@8:20", "1@8:40"]
    );
}

#[test]
fn rides_may_take_no_time() {
    let imported =
        Feed::new().trip("T", "A 8:00, B 8:00, C 8:00").trip("U", "C 8:00, A 8:00, D 8:00").import();
    assert_eq!(imported.journeys("B", "D", "8:00"), "2@8:00");
}

#[test]
fn a_stop_without_pickup_or_drop_off_is_ridden_through() {
    let rows = "T,1,A,8:00,8:00,2 / T,2,B,8:10,8:10,1,0 / T,3,C,8:20,8:20,0,1 / T,4,D,8:30,8:30,,3";
    let imported = Feed::new().rows("trips.txt", "T,R,S").rows("stop_times.txt", rows).import();
    let journeys = [("A", "B"), ("B", "D"), ("A", "C"), ("C", "D"), ("A", "D")];
    assert_eq!(
        journeys.map(|(from, to)| imported.journeys(from, to, "7:00")),
        ["1@8:10", "", "", "1@8:30", "1@8:30"]
    );
}

#[test]
fn calls_are_sorted_by_number() {
    let rows = "T,100,C,8:20 / U,7,A,9:10 / T,0,A,8:00 / U,2,B,9:00 / T,20,B,8:10";
    let imported = Feed::new().rows("trips.txt", "T,R,S / U,R,S").rows("stop_times.txt", rows).import();
    assert_eq!(imported.runs(0), ["T: A 8:00, B 8:10, C 8:20", "U: B 9:00, A 9:10"]);
}

/// The station P with the platforms P1 and P2, 100 m apart, and its entrance N.
fn station(feed: Feed) -> Feed {
    let (first, second, entrance) = (at(5000, 0), at(5000, 100), at(4000, 0));
    feed.rows("stops.txt", &format!("P1,,{first},0,P / P2,,{second},0,P / P,,{first},1 / N,,{entrance},2,P"))
}

#[test]
fn transfers_give_buffers_and_links() {
    let rules = format!(
        "{TRANSFERS} / A,A,2,300 / B,C,2,240 / P2,P2,2,30 / P,P,2,180 / P,D,2,99 / A,B,3 / B,B,2,9,R / A,Z,2,9"
    );
    let job = station(Feed::simple()).rows("transfers.txt", &rules).job();
    let imported = job.with(|options| options.buffer = Seconds(60)).import();
    let buffers =
        ["A", "B", "P1", "P2"].map(|stop| imported.network.timetable.stops[imported.stop(stop)].buffer.0);
    assert_eq!(buffers, [300, 60, 180, 30]);
    let walks = [("B", "C"), ("C", "B"), ("P1", "D"), ("P2", "D"), ("P1", "P2")];
    assert_eq!(
        walks.map(|(from, to)| imported.seconds(Mode::Walk, from, to)),
        [Some(240), None, Some(99), Some(99), Some(80)]
    );
    imported.assert_found(Ignored, "transfers.txt", "cannot forbid", 1, 7);
    imported.assert_found(Ignored, "transfers.txt", "particular routes", 1, 8);
    imported.assert_found(Dropped, "transfers.txt", "not in stops.txt", 1, 9);
}

#[test]
fn a_platform_under_a_street_is_reached_by_its_pathways() {
    let ways = "from_stop_id,to_stop_id,is_bidirectional,traversal_time,length / N,hall,1,1000 / hall,area,1,,250 / N,P2,0,5000";
    let feed =
        station(Feed::simple()).rows("stops.txt", "hall,,,,3,P / area,,,,4,P1").rows("pathways.txt", ways);
    let imported = feed.job().map(&Map::street()).import();
    assert_eq!(imported.seconds(Mode::Walk, "A", "P1"), Some(3200 + 1000 + 200));
    assert_eq!(imported.seconds(Mode::Walk, "P1", "A"), Some(4400));
    // No pathway leads out of P2, so it joins the street.
    assert_eq!(imported.seconds(Mode::Walk, "P2", "A"), Some(4080));
}

#[test]
fn any_route_type_is_accepted_and_bikes_need_a_word_from_the_feed_or_a_flag() {
    let feed = Feed::new().rows("routes.txt", "rail,,106 / odd,,4711 / none,,tram");
    let rows = ["bus,R,S", "yes,R,S,,1", "silent,rail,S,,0", "no,rail,S,,2", "odd,odd,S", "none,none,S"];
    let job = rows
        .iter()
        .zip(1..)
        .fold(feed, |feed, (row, hour)| feed.trip(row, &format!("A {hour}:00, B 9:00")))
        .job();
    let bikes = |job: Job| {
        let timetable = job.import().network.timetable;
        (0..6).map(|trip| u8::from(timetable.takes_bikes(TripId(trip)))).collect::<Vec<_>>()
    };
    assert_eq!(*job.import().network.labels.lines.route_types, [3, 106, 4711, LineLabels::UNKNOWN_TYPE]);
    assert_eq!(bikes(job.clone()), [0, 1, 0, 0, 0, 0]);
    assert_eq!(bikes(job.with(|options| options.bikes_on = vec![2, 4711])), [0, 1, 1, 0, 1, 0]);
}

#[test]
fn the_same_ids_in_two_feeds_are_kept_apart() {
    let other = Feed::new().replace("stops.txt", ",50.0", ",51.0").trip("T", "B 9:00, C 9:30");
    let imported = Feed::simple().job().feed("other", other).import();
    assert_eq!(imported.journeys("other_B", "other_C", "7:00"), "1@9:30");
    assert_eq!(imported.journeys("feed_A", "other_C", "7:00"), "");
}

#[test]
fn repeats_and_loose_references_cost_their_row_or_trip() {
    let feed = Feed::simple()
        .trip("twin", "A 8:00, B 8:30")
        .trip("gap", "A 9:00, Z 9:10, C 9:20")
        .trip("short", "A 9:00");
    let feed = feed.trip("lost,Z,S", "A 9:00, B 9:30").rows("trips.txt", "idle,R,Z / T,R,S").stop("A", 5, 5);
    let mut job = feed.rows("stop_times.txt", "T,1,B,8:30,8:30").job();
    let imported = job.import();
    assert_eq!(imported.runs(0), ["T: A 8:00, B 8:30", "gap: A 9:00, C 9:20"]);
    for (file, cause, count, line) in [
        ("stops.txt", "twice", 1, 7),
        ("trips.txt", "repeats another", 1, 3),
        ("trips.txt", "fewer than two", 1, 5),
        ("trips.txt", "not in routes.txt", 1, 6),
        ("trips.txt", "not in calendar.txt", 1, 7),
        ("trips.txt", "twice", 1, 8),
        ("stop_times.txt", "not in stops.txt", 1, 7),
        ("stop_times.txt", "trips.txt", 2, 10),
        ("stop_times.txt", "twice", 1, 12),
    ] {
        imported.assert_found(Dropped, file, cause, count, line);
    }
    job.strict = true;
    job.refuse(&["feed/stops.txt, line 7", "--strict", "10 in all"]);
}

#[test]
fn a_flaw_that_leaves_nothing_names_the_file_and_the_cause() {
    Feed::new().trip("T", "A 9:00, B 8:00").job().refuse(&["stop_times.txt, line 3", "backwards"]);
    Feed::new().trip("T,Z,S", "A 8:00, B 9:00").job().refuse(&["trips.txt, line 2", "routes.txt"]);
    let other = Feed::simple().rows("routes.txt", "Q,a,3,b").replace("trips.txt", "T,R", "T,Q");
    other.job().refuse(&["trips.txt, line 2", "See also feed/routes.txt, line 3", "more fields"]);
    Feed::simple().without("stops.txt").job().refuse(&["stops.txt", "missing"]);
    Feed::simple().without("calendar.txt").job().refuse(&["calendar.txt or calendar_dates.txt"]);
}

#[test]
fn an_id_is_found_with_or_without_a_data_tools_decimal_point() {
    let feed = Feed::new().stop("7", 0, 900).stop("8.0", 0, 1900).trip("T", "7.0 8:00, 7.5 8:10, 8 8:30");
    assert_eq!(feed.import().runs(0), ["T: 7 8:00, 8.0 8:30"]);
}

#[test]
fn trips_pass_through_stops_that_have_no_position() {
    let feed = Feed::new().rows("stops.txt", "zero,,0,0 / pole,,91,8 / none,,,");
    let feed = feed.trip("T", "A 8:00, zero 8:10, pole, none 8:30, C 8:40").trip("U", "pole 9:00, D 9:30");
    let imported = feed.job().map(&Map::street()).import();
    assert_eq!(imported.journeys("A", "D", "7:00"), "2@9:30");
    assert_eq!(imported.seconds(Mode::Walk, "zero", "none"), None);
    imported.assert_found(Unjoined, "stops.txt", "no position", 3, 7);
    imported.assert_found(Repaired, "stops.txt", "beyond ±90", 1, 8);
}

#[test]
fn stops_outside_the_map_are_joined_to_those_close_by() {
    let feed = Feed::new().stop("C2", 20_000, 100).trip("T", "A 8:00, C 8:30").trip("U", "C2 8:32, D 9:00");
    let imported = feed.clone().job().map(&Map::street()).import();
    assert_eq!(imported.journeys("A", "D", "7:00"), "2@9:00");
    imported.assert_found(Unjoined, "stops.txt", "no street is near", 4, 4);
    let unmapped = feed.import();
    assert_eq!(unmapped.seconds(Mode::Walk, "C2", "C"), Some(80));
    assert!(unmapped.report.warnings[0].contains("straight-line"));
}

#[test]
fn service_on_demand_is_ignored_and_is_no_flaw() {
    let feed = Feed::new().replace("stop_times.txt", "shape_dist_traveled", "start_pickup_drop_off_window");
    let feed = feed.rows("trips.txt", "T,R,S / U,R,S").rows(
        "stop_times.txt",
        "T,1,A,8:00,8:00 / T,2,B,,,2,2,8:00 / T,3,C,9:00,9:00 / U,1,,,,2,1,8:00 / U,2,,,,1,2,8:00",
    );
    let imported = Job { strict: true, ..feed.job() }.import();
    assert_eq!(imported.runs(0), ["T: A 8:00, C 9:00"]);
    imported.assert_found(Ignored, "stop_times.txt", "on demand", 3, 3);
    imported.assert_found(Ignored, "trips.txt", "on demand", 1, 3);
}

#[test]
fn a_platform_off_the_street_is_reached_through_its_station() {
    let walk = |access: &str, more: &str| {
        let rows = format!("P,,{},1 / Q,,{},0,P,{access}{more}", at(1000, 0), at(500, 0));
        let feed =
            Feed::simple().replace("stops.txt", "stop_timezone", "stop_access").rows("stops.txt", &rows);
        feed.job().map(&Map::street()).import().seconds(Mode::Walk, "A", "Q")
    };
    let entrance = format!(" / N,,{},2,P", at(750, 0));
    assert_eq!(
        [walk("", ""), walk("1", &entrance), walk("0", &entrance), walk("0", "")],
        [400, 400, 800, 1200].map(Some)
    );
}

#[test]
fn stairs_take_time_where_nothing_else_is_known() {
    let feed = Feed::simple().rows("stops.txt", &format!("Q,,{0} / N,,{0},2", at(500, 0)));
    let feed = feed.rows("pathways.txt", "from_stop_id,to_stop_id,stair_count / N,Q,-50");
    assert_eq!(feed.job().map(&Map::street()).import().seconds(Mode::Walk, "A", "Q"), Some(400 + 40));
}

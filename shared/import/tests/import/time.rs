use hullway_import::Outcome::{Dropped, Ignored, Repaired};
use hullway_network::{Time, WindowId};

use crate::support::{Feed, Imported, Job, assert_mentions, at};

fn unix_departures(imported: &Imported, trip: usize) -> Vec<i64> {
    let (timetable, epoch) = (&imported.network.timetable, imported.network.labels.epoch);
    let run = timetable.calendar.windows[WindowId(0)][trip];
    timetable.trip_times[run.trip].iter().map(|time| epoch + run.shifted(time.departure)).collect()
}

#[test]
fn times_count_from_noon_minus_twelve_hours_when_clocks_change() {
    let on = |day: &str| {
        let feed = Feed::new().trip("T,R,X", "A 00:30:00, B 06:30:00");
        let dates = format!("service_id,date,exception_type / X,{day},1");
        feed.rows("calendar_dates.txt", &dates).job()
    };
    let spring = on("20210328").from("2021-03-27", 2).import();
    assert_eq!(unix_departures(&spring, 0), [1_616_884_200, 1_616_905_800]);
    assert_eq!(spring.network.timetable.calendar.days[1].end, Time(47 * 3600));
    let autumn = on("20211031").from("2021-10-31", 1).import();
    assert_eq!(unix_departures(&autumn, 0), [1_635_636_600, 1_635_658_200]);
    assert_eq!(autumn.network.timetable.calendar.days[0].end, Time(25 * 3600));
}

#[test]
fn a_train_of_three_days_can_be_boarded_on_each_although_it_left_before_the_date() {
    let feed = Feed::new().trip("T,R,X", "A 20:00, B 25:10, C 49:10, D 73:10");
    let feed = feed.rows("calendar_dates.txt", "service_id,date,exception_type / X,20210228,1");
    let imported = feed.trip("other", "D 8:00, E 9:00").job().from("2021-03-01", 2).import();
    assert_eq!(imported.journeys("B", "C", "0:00"), "1@25:10");
    assert_eq!(imported.journeys("C", "D", "24:30"), "1@49:10");
    assert_eq!(imported.journeys("A", "B", "0:00"), "");
}

#[test]
fn late_on_the_last_day_the_next_morning_is_found() {
    let imported = Feed::simple().job().from("2021-03-01", 3).import();
    assert_eq!(imported.journeys("A", "B", "71:50"), "1@80:30");
    assert_eq!(imported.network.timetable.calendar.day_at(Time(72 * 3600)), None);
}

#[test]
fn each_feed_keeps_its_agencys_clock_and_a_stops_zone_is_only_shown() {
    let london = Feed::simple().replace("agency.txt", "Europe/Berlin", "Europe/London");
    let berlin =
        Feed::simple().replace("stops.txt", &at(10_000, 0), &format!("{},,,Europe/Kyiv", at(10_000, 0)));
    let imported = Job::new().feed("berlin", berlin).feed("london", london).import();
    assert_eq!(imported.runs(0), ["T: A 8:00, B 8:30", "T: A 9:00, B 9:30"]);
    let zone = |stop| &imported.network.labels.stops.time_zones[imported.stop(stop)];
    assert_eq!([zone("berlin_A"), zone("berlin_B"), zone("london_A")], ["", "Europe/Kyiv", "Europe/London"]);
    Feed::simple()
        .replace("agency.txt", "Berlin", "Atlantis")
        .job()
        .refuse(&["agency.txt, line 2", "Atlantis"]);
}

#[test]
fn dates_alone_make_a_calendar_and_odd_services_are_reported() {
    let dates = "service_id,date,exception_type / S,20210301,1 / both,20210301,2 / both,20210301,1";
    let feed = Feed::simple().without("calendar.txt").rows("calendar_dates.txt", dates);
    let imported = feed.trip("U,R,both", "A 9:00, B 9:30").import();
    assert_eq!(imported.runs(0), ["T: A 8:00, B 8:30"]);
    imported.assert_found(Dropped, "calendar_dates.txt", "both added and removed", 1, 4);
    imported.assert_found(Ignored, "calendar_dates.txt", "never runs", 1, 3);
}

#[test]
fn a_date_outside_the_feed_is_an_error_unless_another_feed_covers_it() {
    Feed::simple().job().from("2022-01-01", 1).refuse(&["feed:", "2021-01-01 to 2021-12-31", "--date"]);
    let old = Feed::simple().replace("calendar.txt", "2021", "2019");
    let imported = Feed::simple().job().feed("old", old).import();
    assert_mentions(&imported.report.warnings.concat(), &["old: the feed covers 2019-01-01 to 2019-12-31"]);
    let partly = Feed::simple().job().from("2021-12-30", 7).import();
    assert_mentions(&partly.report.warnings.concat(), &["only a part of the period"]);
}

#[test]
fn dates_may_be_spelled_in_any_way_that_is_not_ambiguous() {
    for spelling in
        ["2021-01-01,2021/12/31", "01.01.2021,31.12.2021", "1/1/2021,12/31/2021", "1 Jan 2021,20211231.0"]
    {
        let feed = Feed::simple().replace("calendar.txt", "20210101,20211231", spelling);
        assert_eq!(feed.import().network, Feed::simple().import().network, "{spelling}");
    }
    let feed = Feed::simple().replace("calendar.txt", "20210101", "01/02/2021");
    feed.job().refuse(&["calendar.txt, line 2", "two ways", "year first"]);
}

#[test]
fn times_may_be_spelled_in_several_ways() {
    for spelling in ["8:05:00", "08:05", " 08:05:00", "8:05:00 AM"] {
        assert_eq!(
            Feed::new().trip("T", &format!("A {spelling}, B 1:00 PM")).import().runs(0),
            ["T: A 8:05, B 13:00"]
        );
    }
}

#[test]
fn blank_times_follow_the_feeds_distances_or_else_straight_lines() {
    let imported = Feed::new().trip("T", "A 8:00, B, E 8:40").import();
    assert_eq!(imported.runs(0), ["T: A 8:00, B 8:10, E 8:40"]);
    imported.assert_found(Repaired, "stop_times.txt", "interpolated", 1, 3);
    let rows = "T,1,A,8:00,8:00,,,0 / T,2,B,,,,,3 / T,3,E,8:40,8:40,,,4";
    let measured = Feed::new().rows("trips.txt", "T,R,S").rows("stop_times.txt", rows).import();
    assert_eq!(measured.runs(0), ["T: A 8:00, B 8:30, E 8:40"]);
}

#[test]
fn interpolated_rides_never_stand_still_or_run_backwards() {
    let calls = format!("A 8:00, {}E 8:01", "A, ".repeat(48));
    let timetable = Feed::new().trip("T", &calls).import().network.timetable;
    assert_eq!(timetable.trip_times.items().len(), 50);
    assert!(timetable.trip_times.items().is_sorted_by(|one, next| one.departure < next.arrival));
    assert_eq!(Feed::new().trip("T", "A 8:00, B, C 8:00").import().runs(0), ["T: A 8:00, B 8:00, C 8:00"]);
    let open_ended = Feed::new().trip("T", "A, B 8:00, C 8:10, D").import();
    assert_eq!(open_ended.runs(0), ["T: B 8:00, C 8:10"]);
    open_ended.assert_found(Dropped, "stop_times.txt", "has no time", 2, 2);
}

#[test]
fn an_arrival_or_a_departure_stands_for_both() {
    let feed = Feed::new().rows("trips.txt", "T,R,S").rows("stop_times.txt", "T,0,A,8:00, / T,1,B,,8:30");
    assert_eq!(feed.import().network, Feed::simple().import().network);
}

#[test]
fn a_trip_that_runs_backwards_is_dropped() {
    let imported = Feed::simple().trip("U", "A 9:00, B 9:30, C 9:20").import();
    assert_eq!(imported.runs(0), ["T: A 8:00, B 8:30"]);
    imported.assert_found(Dropped, "stop_times.txt", "backwards", 1, 6);
}

#[test]
fn frequencies_replace_their_template() {
    let rows = "trip_id,start_time,end_time,headway_secs,exact_times / T,6:00,6:20,600,1 / T,6:10,6:26,900,0 / T,7:00,9:00,0";
    let imported = Feed::simple().rows("frequencies.txt", rows).import();
    assert_eq!(imported.runs(0), ["T: A 6:00, B 6:30", "T: A 6:10, B 6:40", "T: A 6:25, B 6:55"]);
    imported.assert_found(Dropped, "frequencies.txt", "zero", 1, 4);
}

#[test]
fn endless_frequencies_are_refused_before_they_are_expanded() {
    let feed =
        Feed::simple().rows("frequencies.txt", "trip_id,start_time,end_time,headway_secs / T,0:00,999:00,1");
    feed.job().from("2021-01-01", 365).refuse(&["limit", "frequencies.txt"]);
}

#[test]
fn days_with_the_same_trips_share_a_window_and_keep_their_own_ids() {
    let services = "early,1,1,1,0,0,0,0,20210101,20211231 / late,0,0,0,1,1,1,1,20210101,20211231";
    let feed = Feed::new().rows("calendar.txt", services);
    let feed = feed.trip("T,R,early", "A 8:00, B 8:30").trip("U,R,late", "A 8:00, B 8:30");
    let imported = feed.job().from("2021-03-01", 14).import();
    assert_eq!(imported.network.timetable.calendar.windows.len(), 1);
    let ids: String = (0..14).map(|day| imported.runs(day)[0][..1].to_owned()).collect();
    assert_eq!(ids, "TTTUUUUTTTUUUU");
}

#[test]
fn streets_and_stops_depend_on_neither_the_date_nor_the_trips() {
    let job = |feed: Feed| feed.job().map(&crate::support::Map::street());
    let one = job(Feed::simple()).import().network;
    let other = job(Feed::new().trip("U", "D 9:00, C 9:30")).from("2021-07-04", 9).import().network;
    assert_eq!((one.streets, one.timetable.stops), (other.streets, other.timetable.stops));
}

//! Real feeds and maps, from the download to the journey.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::read_to_string;

use jiff::Timestamp;
use serde_json::Value;

use crate::support::{Sandbox, assert_contains};

const MILAN: &str = "--gtfs @milan/gtfs.zip --osm @milan/milan.osm.pbf --stations @milan/stations-bikemi-2026.csv --date 2014-10-20";
const RHEIN_NECKAR: &str = "--gtfs @rhein-neckar/gtfs-rnv.zip --osm @rhein-neckar/merged.osm.pbf \
                            --stations @rhein-neckar/stations-nextbike-2017.csv --date 2016-11-04";
const HELSINKI: &str = "--gtfs @helsinki/gtfs.zip --osm @helsinki/helsinki-centre.osm.pbf --date 2022-02-22";
const MEXICO_CITY: &str = "--gtfs @mexico-city/gtfs.zip --gbfs ecobici --date 2019-12-31";
const DEUTSCHE_BAHN: &str =
    "--gtfs @germany/gtfs-db-long-distance-2019.zip --osm @germany/aachen.osm.pbf --date 2018-12-12";

fn located(line: &str) -> String {
    line.replace('@', "test-data/data/")
}

/// Numbers below a bound, the same on every run.
fn numbers() -> impl FnMut(usize) -> usize {
    let mut state = 1u64;
    move |bound| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 33) as usize % bound
    }
}

/// Builds, and compares 200 answers with MR-∞'s. Half of the queries run between stops.
fn build_and_compare(sandbox: Sandbox, inputs: &str) -> Sandbox {
    sandbox.ok(&located(&format!("build {inputs}")));
    sandbox.ok("export --tables tables");
    let [vertices, stops] = ["vertices", "stops"].map(|table| {
        let text = sandbox.read(&format!("tables/{table}.csv"));
        text.lines().filter_map(|line| line.split(',').next()?.parse().ok()).collect::<Vec<u32>>()
    });
    let mut below = numbers();
    let query = |places: &Vec<u32>| {
        format!("{},{},{}\n", places[below(places.len())], places[below(places.len())], below(86_400))
    };
    let queries: String = [&vertices, &stops].into_iter().cycle().take(200).map(query).collect();
    sandbox.write("queries.csv", format!("source,target,departure_s\n{queries}"));
    let answers = sandbox.ok("query --batch queries.csv");
    assert_eq!(answers, sandbox.ok("query --batch queries.csv --algorithm mr-od"));
    assert!(
        answers.lines().filter(|line| ["1:", "2:", "3:"].iter().any(|trips| line.contains(trips))).count()
            > 50
    );
    sandbox
}

#[test]
#[ignore = "needs HULLWAY_TEST_DATA"]
fn milan() {
    build_and_compare(Sandbox::with_test_data(), MILAN);
}

/// The whole feed, but on its last day and with 40 of its 667 bike stations, which costs far less.
#[test]
#[ignore = "needs HULLWAY_TEST_DATA"]
fn mexico_city() {
    let sandbox = Sandbox::with_test_data();
    let list = sandbox.read(&located("@mexico-city/gbfs/station_information.json"));
    let mut list: Value = serde_json::from_str(&list).unwrap();
    list["data"]["stations"].as_array_mut().unwrap().truncate(40);
    sandbox.write("ecobici/station_information.json", list.to_string());
    build_and_compare(sandbox, MEXICO_CITY);
}

#[test]
#[ignore = "needs HULLWAY_TEST_DATA"]
fn deutsche_bahn() {
    build_and_compare(Sandbox::with_test_data(), DEUTSCHE_BAHN);
}

#[test]
#[ignore = "needs HULLWAY_TEST_DATA"]
fn helsinki() {
    let sandbox = build_and_compare(Sandbox::with_test_data(), HELSINKI);
    check_journeys(&sandbox, "@helsinki/gtfs.zip", "2022-02-22T00:00+02:00", ["20220222", "tuesday"]);
}

#[test]
#[ignore = "needs HULLWAY_TEST_DATA"]
fn rhein_neckar() {
    let sandbox = build_and_compare(Sandbox::with_test_data(), RHEIN_NECKAR);
    check_journeys(&sandbox, "@rhein-neckar/gtfs-rnv.zip", "2016-11-04T00:00+01:00", ["20161104", "friday"]);
}

type Row = HashMap<String, String>;

/// A feed's files as they stand, read without any of the importer's code.
struct RawFeed(HashMap<&'static str, Vec<Row>>);

impl RawFeed {
    fn read(zip: File) -> Self {
        let mut archive = zip::ZipArchive::new(zip).unwrap();
        let fields = |line: &str| {
            let mut is_quoted = false;
            let fields = line.split(|letter| {
                is_quoted ^= letter == '"';
                letter == ',' && !is_quoted
            });
            fields.map(|field| field.trim_matches(['"', ' ', '\u{feff}']).to_owned()).collect::<Vec<_>>()
        };
        Self(HashMap::from(["stop_times", "frequencies", "trips", "calendar", "calendar_dates"].map(
            |name| {
                let text = archive
                    .by_name(&format!("{name}.txt"))
                    .map(|file| read_to_string(file).unwrap())
                    .unwrap_or_default();
                let mut lines = text.lines().map(fields);
                let header = lines.next().unwrap_or_default();
                (name, lines.map(|row| header.iter().cloned().zip(row).collect()).collect())
            },
        )))
    }

    fn rows(&self, file: &str, key: &str, value: &str) -> Vec<&Row> {
        self.0[file].iter().filter(|row| row[key] == value).collect()
    }

    fn runs_on(&self, trip: &str, [date, weekday]: [&str; 2]) -> bool {
        let service = &self.rows("trips", "trip_id", trip)[0]["service_id"];
        let by_week =
            |row: &&Row| row[weekday] == "1" && (&*row["start_date"]..=&row["end_date"]).contains(&date);
        match self.rows("calendar_dates", "service_id", service).iter().find(|row| row["date"] == date) {
            Some(exception) => exception["exception_type"] == "1",
            None => self.rows("calendar", "service_id", service).iter().any(by_week),
        }
    }

    /// Whether the trip leaves one stop and then reaches the other at just these seconds after midnight.
    fn has_ride(&self, trip: &str, (from, departure): (&str, i64), (to, arrival): (&str, i64)) -> bool {
        let seconds = |row: &Row, key: &str| {
            row[key].split(':').fold(0, |sum, part| 60 * sum + part.parse::<i64>().unwrap())
        };
        let mut calls = self.rows("stop_times", "trip_id", trip);
        calls.sort_by_key(|call| seconds(call, "stop_sequence"));
        let periods = self.rows("frequencies", "trip_id", trip);
        let starts = periods.iter().flat_map(|row| {
            (seconds(row, "start_time")..seconds(row, "end_time"))
                .step_by(row["headway_secs"].parse().unwrap())
        });
        let mut shifts = starts
            .map(|start| start - seconds(calls[0], "departure_time"))
            .chain(periods.is_empty().then_some(0));
        shifts.any(|shift| {
            let is_at = |call: &Row, stop, [time, rule]: [&str; 2], expected| {
                call["stop_id"] == stop
                    && seconds(call, time) + shift == expected
                    && call.get(rule).is_none_or(|rule| rule != "1")
            };
            let from_boarding = calls
                .iter()
                .skip_while(|call| !is_at(call, from, ["departure_time", "pickup_type"], departure));
            from_boarding.skip(1).any(|call| is_at(call, to, ["arrival_time", "drop_off_type"], arrival))
        })
    }
}

/// Checks every ride of the answers to ten daytime queries between served stops.
fn check_journeys(sandbox: &Sandbox, zip: &str, midnight: &str, day: [&str; 2]) {
    let feed = RawFeed::read(File::open(sandbox.path(located(zip))).unwrap());
    let untagged = |id: &Value| id.as_str().unwrap().split_once('_').unwrap().1.to_owned();
    let unix = |time: &str| time.parse::<Timestamp>().unwrap().as_second();
    let (calls, mut below) = (&feed.0["stop_times"], numbers());
    let mut checked = 0;
    for hour in (7..17).cycle().take(30) {
        let [from, to] = [(); 2].map(|()| &calls[below(calls.len())]["stop_id"]);
        let at = midnight.replace("T00", &format!("T{hour:02}"));
        let plan =
            sandbox.json(&format!("query --from {from} --to {to} --at {at} --max-travel-time 360 --json"));
        let journeys = plan["itineraries"].as_array().unwrap();
        let legs = journeys.iter().flat_map(|journey| journey["legs"].as_array().unwrap());
        for leg in legs.filter(|leg| leg["tripId"].is_string()) {
            let (trip, from, to) =
                (untagged(&leg["tripId"]), untagged(&leg["from"]["stopId"]), untagged(&leg["to"]["stopId"]));
            let [start, end] =
                ["startTime", "endTime"].map(|key| unix(leg[key].as_str().unwrap()) - unix(midnight));
            assert!(feed.runs_on(&trip, day) && feed.has_ride(&trip, (&from, start), (&to, end)), "{leg}");
            assert!(!feed.has_ride(&trip, (&from, start), (&to, end + 1)));
        }
        checked += usize::from(!journeys.is_empty());
        if checked == 10 {
            return;
        }
    }
    panic!("only {checked} queries had a journey by transit");
}

#[test]
#[ignore = "needs HULLWAY_TEST_DATA"]
fn every_other_input_imports_or_is_refused_for_its_true_flaw() {
    let sandbox = Sandbox::with_test_data();
    let entries = |folder: &str| {
        let names =
            fs::read_dir(sandbox.path(located(folder))).unwrap().map(|entry| entry.unwrap().file_name());
        names.map(|name| format!("{folder}/{}", name.display())).collect::<Vec<_>>()
    };
    let new_york: Vec<_> = entries("@new-york").into_iter().filter(|name| name.ends_with(".zip")).collect();
    let systems = [entries("@gbfs"), entries("@gbfs/schema-fixtures")].concat();
    let systems: Vec<_> = systems.into_iter().filter(|name| !name.ends_with("fixtures")).collect();
    let lists = "@germany/stations-call-a-bike-2017.csv @germany/stations-nextbike-2017.csv";
    for inputs in [
        &format!(
            "{} --osm @new-york/midtown.osm.pbf --gbfs @new-york/gbfs --date 2026-09-23",
            new_york.join(" ")
        ),
        &format!("@gtfs-rt/caltrain/gtfs.zip --gbfs {} --date 2023-11-07", systems.join(" ")),
        &format!("@rhein-neckar/gtfs-vrn-heidelberg-cut.zip --stations {lists} --date 2022-06-24"),
        "@mexico-city/gtfs.zip --gbfs @mexico-city/gbfs --date 2018-06-04",
        "@gtfs-forms/google-sample-feed.zip --osm @gtfs-forms/beatty.osm --date 2007-01-02",
        "@gtfs-forms/gtfs-structures/zips/metra.zip --date 2023-06-01",
    ] {
        assert_contains(&sandbox.ok(&located(&format!("check --gtfs {inputs}"))), "network: stops");
    }
    let toys = [entries("@gtfs-forms/gtfs-structures"), entries("@gtfs-forms/gtfs-structures/zips")].concat();
    for toy in toys.iter().filter(|name| !name.ends_with("zips") && !name.ends_with("metra.zip")) {
        let flaw = if toy.contains("fares") { "lists no agency" } else { "route_id is not in routes.txt" };
        assert_contains(&sandbox.fails(1, &located(&format!("check --gtfs {toy} --date 2017-01-07"))), flaw);
    }
}

//! Live feeds, from files and from a server that misbehaves.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;

use hullway_testkit::trip_updates;
use serde_json::{Value, json};

use super::{Server, column, items, write_street};
use crate::support::{Sandbox, assert_contains, wait_for};

const PLAN: &str = "/api/v6/plan?fromPlace=0&toPlace=2&time=1970-01-01T00:00Z&timetableView=false";
const QUERY: &str = "query --from 0 --to 2 --at 1970-01-01T00:00";

/// The street, which bikes and cars may use, with a station at each end.
fn with_vehicles() -> Sandbox {
    let sandbox = Sandbox::new();
    write_street(&sandbox, 100);
    sandbox.write(
        "street/edges.csv",
        "from,to,walk_s,bike_s,car_s\n0,1,1000,700,50\n1,0,1000,,\n1,2,1000,700,70\n",
    );
    sandbox.write("street/stations.csv", "vertex,operator,pickup_s,dropoff_s\n0,Velo,20,10\n2,Velo,20,10\n");
    sandbox.ok("build --tables street");
    sandbox
}

/// The files of a system whose first station has so many `bikes`.
fn system(bikes: u32, updated: i64) -> [(&'static str, String); 3] {
    let places =
        [("a", -10.0), ("b", -10.02)].map(|(id, lat)| json!({ "station_id": id, "lat": lat, "lon": -50 }));
    let status = json!([{ "station_id": "a", "num_bikes_available": bikes, "num_docks_available": 2 }]);
    let feeds = ["station_information", "station_status"]
        .map(|name| json!({ "name": name, "url": format!("{name}.json") }));
    let file = |data| json!({ "last_updated": updated, "ttl": 0, "data": data }).to_string();
    [
        ("gbfs.json", file(json!({ "en": { "feeds": feeds } }))),
        ("station_information.json", file(json!({ "stations": places }))),
        ("station_status.json", file(json!({ "stations": status }))),
    ]
}

fn area(south: f64, north: f64) -> String {
    json!({ "type": "Polygon", "coordinates": [[[-51, south], [-49, south], [-49, north], [-51, north]]] })
        .to_string()
}

fn ride(plan: &Value) -> &Value {
    items(&plan["itineraries"][0]["legs"]).iter().find(|leg| leg.get("tripId").is_some()).unwrap()
}

#[test]
fn files_of_any_age_change_a_query() {
    let sandbox = with_vehicles();
    sandbox.write("delay.pb", trip_updates(5, &["trip=0; seq=2 arrive=+120"]));
    let plan = sandbox.json(&format!("{QUERY} --json --gtfs-rt delay.pb"));
    let times = ["scheduledEndTime", "endTime", "realTime"].map(|key| &ride(&plan)[key]);
    assert_eq!(json!(times), json!(["1970-01-01T00:18:20Z", "1970-01-01T00:20:20Z", true]));
    assert_ne!(plan["algorithm"], "ultra");
    assert_contains(
        &sandbox.ok(&format!("{QUERY} --gtfs-rt delay.pb")),
        "leaves on time, arrives 2 min late",
    );
    assert_contains(&sandbox.fails(1, &format!("{QUERY} --gtfs-rt delay.pb --algorithm ultra")), "live data");
    assert_contains(&sandbox.fails(1, &format!("{QUERY} --gtfs-rt street/edges.csv")), "not GTFS Realtime");

    sandbox.write("queries.csv", "source,target,departure_s\n0,2,0\n");
    let answer = |flags: &str| {
        sandbox.ok(&format!("query --batch queries.csv {flags}")).lines().nth(1).unwrap().to_owned()
    };
    system(0, 5).iter().for_each(|(name, content)| sandbox.write(&format!("velo/{name}"), content));
    assert_eq!(answer(""), "0,2,0,0:1430 1:1100");
    assert_eq!(answer("--gbfs-live velo"), "0,2,0,0:2000 1:1100");
    assert_eq!(answer("--rentals-are-trips"), "0,2,0,0:2000 1:1100");

    sandbox.write("cars.csv", "vertex\n0\n");
    sandbox.write("middle.json", area(-10.015, -10.005));
    let cars = "--cars cars.csv --car-area middle.json --car-pickup 5 --car-dropoff 3";
    assert_eq!(answer(cars), "0,2,0,0:1058");
    assert_eq!(answer(&format!("{cars} --no-cars")), answer(""));
    let legs = &sandbox.json(&format!("{QUERY} --json {cars}"))["direct"][0]["legs"];
    assert_eq!(
        (column(legs, "duration"), &legs[0]["rental"]["formFactor"]),
        (vec!["58".into(), "1000".into()], &json!("CAR"))
    );

    sandbox.write("middle.json", area(40.0, 41.0));
    assert_contains(&sandbox.fails(1, &format!("{QUERY} {cars}")), "longitude before the latitude");
    sandbox.write("cars.csv", "lat,lon\n-50,-10\n");
    assert_contains(&sandbox.fails(1, &format!("{QUERY} {cars}")), "swapped");
    sandbox.write("cars.csv", "vertex\n9\n");
    assert_contains(&sandbox.fails(1, &format!("{QUERY} {cars}")), "cars.csv, line 2");
    sandbox.fails(2, &format!("{QUERY} --cars cars.csv"));
}

/// Sends the bytes that are set for a path, or keeps silent if there are none.
struct Mock {
    url: String,
    replies: Arc<Mutex<BTreeMap<String, Vec<u8>>>>,
}

impl Mock {
    fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let mock =
            Self { url: format!("http://{}", listener.local_addr().unwrap()), replies: Arc::default() };
        let replies = mock.replies.clone();
        thread::spawn(move || {
            let mut unanswered: Vec<TcpStream> = Vec::new();
            for mut stream in listener.incoming().flatten() {
                let lines = BufReader::new(&stream).lines().map_while(Result::ok);
                let head: Vec<String> = lines.take_while(|line| !line.is_empty()).collect();
                let path = head.first().and_then(|line| line.split([' ', '?']).nth(1)).unwrap_or_default();
                match replies.lock().unwrap().get(path).filter(|reply| !reply.is_empty()) {
                    Some(reply) => drop(stream.write_all(reply)),
                    None => unanswered.push(stream),
                }
            }
        });
        mock
    }

    fn set(&self, path: &str, reply: Vec<u8>) {
        self.replies.lock().unwrap().insert(format!("/{path}"), reply);
    }
}

fn reply(status: &str, body: impl AsRef<[u8]>) -> Vec<u8> {
    let head =
        format!("HTTP/1.1 {status}\r\nconnection: close\r\ncontent-length: {}\r\n\r\n", body.as_ref().len());
    [head.as_bytes(), body.as_ref()].concat()
}

fn now() -> i64 {
    jiff::Timestamp::now().as_second()
}

#[test]
fn a_recording_outlasts_its_feed_s_faults_and_its_own_crash() {
    let (sandbox, mock) = (Sandbox::new(), Mock::start());
    let record = format!("rebalance record --gbfs {}/gbfs.json --history bikes.csv --every 0.02", mock.url);
    let publish = |bikes, hour: i64| {
        let files = system(bikes, 1_777_881_600 + 3600 * hour);
        files.into_iter().for_each(|(name, content)| mock.set(name, reply("200 OK", content)));
    };
    mock.set("gbfs.json", reply("404 No", ""));
    assert_contains(&sandbox.fails(1, &record), "404");

    publish(12, 0);
    let mut recorder = sandbox.spawn(&format!("{record} --count 2"));
    recorder.wait_for_line(&["has not been updated"]);
    assert_contains(&sandbox.fails(1, &record), "another process is recording");
    mock.set("station_status.json", reply("500 Sorry", ""));
    recorder.wait_for_line(&["server error"]);
    publish(9, 1);
    recorder.wait().expect(0);

    sandbox.write("bikes.csv", sandbox.read("bikes.csv") + "2026-05-04T09:30:00Z,a,1");
    publish(10, 2);
    sandbox.ok(&format!("{record} --count 1"));
    assert_eq!(
        sandbox.ok("rebalance netflow --history bikes.csv --timezone UTC"),
        "hour,station_id,netflow\n2026-05-04T08:00:00+00:00,a,-3\n2026-05-04T09:00:00+00:00,a,1\n"
    );
    sandbox.write("bikes.csv", "timestamp;station_id;bikes\n");
    assert_contains(&sandbox.fails(1, &record), "Record into a new file");
}

#[test]
fn queries_go_on_whatever_a_feed_does() {
    let (sandbox, mock) = (with_vehicles(), Mock::start());
    let delayed = |age: i64, delay: u32| {
        reply("200 OK", trip_updates(now() - age, &[&format!("trip=0 delay={delay}")]))
    };
    mock.set("trips", delayed(0, 60));
    let flags = format!(
        "--gtfs-rt {}/trips?key=secret --live-poll 0.05 --live-timeout 2 --live-max-age 3000",
        mock.url
    );
    let server = Server::start(&sandbox, &flags);
    let arrives_at = |time: &str| ride(&server.json(PLAN))["endTime"] == format!("1970-01-01T00:{time}Z");
    let status = || server.json("/live")["feeds"][0].clone();
    wait_for("the delay", || arrives_at("19:20").then_some(()));

    let mut cut = delayed(0, 7);
    cut.truncate(cut.len() - 4);
    for (fault, complaint) in [
        (reply("500 Sorry", ""), "500"),
        (cut, "body"),
        (reply("200 OK", ""), "empty"),
        (reply("302 Found\r\nlocation: /trips", ""), "redirect"),
        (Vec::new(), "within 2 s"),
        (reply("200 OK", "<html><body>Log in"), "web page"),
    ] {
        mock.set("trips", fault);
        wait_for(complaint, || status()["error"].as_str()?.contains(complaint).then_some(()));
        assert!(arrives_at("19:20"), "the last good state is kept after: {complaint}");
    }
    mock.set("moved", delayed(0, 120));
    mock.set("trips", reply("301 Moved\r\nlocation: /moved", ""));
    wait_for("the redirect", || (arrives_at("20:20") && status()["error"].is_null()).then_some(()));

    mock.set("trips", delayed(4000, 180));
    wait_for("the timetable alone", || arrives_at("18:20").then_some(()));
    assert_eq!(server.json(PLAN)["algorithm"], "ultra");
    let metric = |name: &str| {
        let (page, start) = (
            server.get("/metrics").body,
            format!("hullway_live_feed_{name}{{feed=\"{}/trips\"}} ", mock.url),
        );
        assert!(!page.contains("secret"));
        page.lines().find_map(|line| line.strip_prefix(&start)?.parse::<i64>().ok())
    };
    wait_for("the age", || metric("age_seconds").filter(|&age| age >= 4000));
    assert_eq!((metric("in_use"), status()["inUse"].as_bool()), (Some(0), Some(false)));
    assert!(metric("failures_total") >= Some(6));
}

#[test]
fn availability_follows_the_feed_across_versions_and_only_within_the_horizon() {
    let (sandbox, mock) = (with_vehicles(), Mock::start());
    let publish = |bikes, age: i64| {
        system(bikes, now() - age)
            .into_iter()
            .for_each(|(name, content)| mock.set(name, reply("200 OK", content)))
    };
    publish(0, 0);
    let server = Server::start(
        &sandbox,
        &format!("--gbfs-live {}/gbfs.json --live-poll 0.05 --live-max-age 3000", mock.url),
    );
    let duration = |time: i64| {
        server.json(&PLAN.replace("1970-01-01T00:00Z", &time.to_string()))["direct"][0]["duration"].clone()
    };
    let wait_until_it_takes =
        |seconds: u32| wait_for("the status", || (duration(now()) == seconds).then_some(()));
    wait_until_it_takes(2000);
    assert_eq!(duration(now() + 7200), 1430);

    sandbox.write("street/edges.csv", "from,to,walk_s,bike_s\n0,1,900,700\n1,2,1000,700\n");
    sandbox.ok("build --tables street");
    wait_until_it_takes(1900);
    publish(3, 0);
    wait_until_it_takes(1430);
    assert_eq!(
        column(&server.json("/api/v1/rentals?providers=Velo")["stations"], "numVehiclesAvailable"),
        ["3", "0"]
    );
    publish(0, 0);
    wait_until_it_takes(1900);
    publish(0, 4000);
    wait_until_it_takes(1430);
}

#[test]
fn an_optional_file_may_be_listed_and_absent() {
    let (sandbox, mock) = (with_vehicles(), Mock::start());
    let names = ["station_information", "station_status", "free_bike_status", "geofencing_zones"];
    names.iter().for_each(|name| mock.set(&format!("{name}.json"), reply("404 Not Found", "")));
    system(0, now()).into_iter().for_each(|(name, content)| mock.set(name, reply("200 OK", content)));
    let feeds = names.map(|name| json!({ "name": name, "url": format!("{name}.json") }));
    mock.set("gbfs.json", reply("200 OK", json!({ "data": { "feeds": feeds } }).to_string()));
    let query = format!("{QUERY} --json --gbfs-live {}/gbfs.json", mock.url);
    assert_eq!(sandbox.json(&query)["direct"][0]["duration"], 2000);
    mock.set("station_status.json", reply("404 Not Found", ""));
    assert_contains(&sandbox.fails(1, &query), "404");
}

#[test]
fn a_file_that_a_system_takes_away_no_longer_counts() {
    let sandbox = with_vehicles();
    system(0, now()).iter().for_each(|(name, content)| sandbox.write(&format!("velo/{name}"), content));
    let server = Server::start(&sandbox, "--gbfs-live velo --live-poll 0.05 --live-max-age 3000");
    let takes = |seconds: u32| (server.json(PLAN)["direct"][0]["duration"] == seconds).then_some(());
    wait_for("the status", || takes(2000));
    assert_contains(&server.get(&format!("{PLAN}&realtimeMode=OFF")).body, "realtimeMode: ");
    assert_eq!(server.json(&format!("{PLAN}&directRentalProviders=Gone"))["direct"][0]["duration"], 2000);
    std::fs::remove_file(sandbox.path("velo/station_status.json")).unwrap();
    wait_for("the built stations", || takes(1430));
    assert_eq!(server.json("/live")["feeds"][0]["error"], Value::Null);
}

#[test]
#[ignore = "needs HULLWAY_TEST_DATA"]
fn every_published_sample_is_read() {
    let sandbox = with_vehicles();
    let data = Sandbox::with_test_data();
    let path = |name: &str| data.path(format!("test-data/data/{name}")).display().to_string();
    sandbox.write(
        "zones/geofencing_zones.json",
        std::fs::read(path("germany/frankfurt-geofencing-zones-v2.3.json")).unwrap(),
    );
    let samples = [
        ("gbfs/almere", 0),
        ("gbfs/bay-wheels", 496 + 720),
        ("gbfs/helsinki", 10),
        ("gbfs/oslo-tier", 0),
        ("gbfs/schema-fixtures/v2.3", 2),
        ("gbfs/schema-fixtures/v3.0", 1),
        ("gbfs/schema-fixtures/v3.1-RC3", 1),
        ("mexico-city/gbfs", 667),
        ("new-york/gbfs", 2210),
    ];
    let feeds = [
        ("gtfs-rt/large-trip-updates.pb", 2847),
        ("gtfs-rt/nyc-subway-a-division.pb", 285),
        ("gtfs-rt/caltrain/vehicle-positions.pb", 0),
    ];
    let flags = feeds
        .iter()
        .map(|(name, _)| ("gtfs-rt", name))
        .chain(samples.iter().map(|(name, _)| ("gbfs-live", name)));
    let flags: String = flags.map(|(flag, name)| format!("--{flag} \"{}\" ", path(name))).collect();
    let server = Server::start(
        &sandbox,
        &format!("{flags} --gbfs-live zones --live-timeout 300 --live-max-age 4000000000"),
    );
    // None of their trips, stations and vehicles is on this street.
    wait_for("every feed", || {
        let status = server.json("/live");
        assert!(items(&status["feeds"]).iter().all(|feed| feed["error"].is_null()), "{status}");
        let mut pairs =
            items(&status["feeds"]).iter().zip(feeds.iter().chain(&samples).chain(&[("zones", 0)]));
        pairs
            .all(|(feed, (_, least))| feed["inUse"] == true && feed["unmatched"].as_u64() >= Some(*least))
            .then_some(())
    });
}

#[test]
#[ignore = "needs HULLWAY_TEST_DATA"]
fn caltrains_updates_change_its_journeys_as_they_say() {
    let sandbox = Sandbox::with_test_data();
    sandbox.ok("build --gtfs test-data/data/gtfs-rt/caltrain/gtfs.zip --date 2023-11-07");
    let query = "query --from 70242 --to 70272 --at 2023-11-07T17:05 --json";
    let planned = sandbox.json(query);
    let live = sandbox.json(&format!("{query} --gtfs-rt test-data/data/gtfs-rt/caltrain/trip-updates.pb"));
    let unix = |time: &Value| time.as_str().unwrap().parse::<jiff::Timestamp>().unwrap().as_second();
    let (planned, live) = (ride(&planned), ride(&live));
    assert!(live["tripId"].as_str().unwrap().ends_with("_124") && live["realTime"] == true);
    assert_eq!([unix(&live["startTime"]), unix(&live["endTime"])], [1_699_405_801, 1_699_406_518]);
    assert_eq!(
        [&live["scheduledStartTime"], &live["scheduledEndTime"]],
        [&planned["startTime"], &planned["endTime"]]
    );
    assert_ne!(live["endTime"], planned["endTime"]);
}

/// The five cases of Figure 5 in Herbawi and Landsbek's paper.
#[test]
#[ignore = "needs HULLWAY_TEST_DATA"]
fn cars_in_milan_are_returned_within_their_area() {
    let sandbox = Sandbox::with_test_data();
    sandbox.ok("build --gtfs test-data/data/milan/gtfs.zip --osm test-data/data/milan/milan.osm.pbf --date 2014-10-20");
    let drawn = include_str!("../../../benches/milan-area.geojson");
    sandbox.write("area.geojson", drawn);
    let area = hullway_import::live::read_area(drawn.as_bytes(), "area").unwrap();
    let cars = "--cars test-data/data/milan/cars-car2go-2020-01-23.csv --car-area area.geojson";
    // The part of the area in which the last car is left, and the metres on foot after it.
    let ending = |to: &str| {
        let plan = sandbox
            .json(&format!("query --from 45.4780,9.2250 --to {to} --at 2014-10-20T08:00 --json {cars}"));
        let legs = items(&plan["direct"][0]["legs"]);
        let last = legs.iter().rposition(|leg| leg["rental"]["formFactor"] == "CAR")?;
        let [lat, lon] = ["lat", "lon"].map(|key| legs[last]["to"][key].as_f64().unwrap());
        let spot = hullway_network::Point::from_degrees(lat, lon).unwrap();
        let part = area.0.iter().position(|part| part.contains(spot)).expect("the car is left in the area");
        Some((part, legs[last + 1..].iter().map(|leg| leg["distance"].as_f64().unwrap() as u32).sum::<u32>()))
    };
    assert!(matches!(ending("45.4560,9.1500"), Some((0, ..300))), "both ends are inside");
    assert!(matches!(ending("45.4700,9.1050"), Some((0, 900..))), "the destination is outside");
    assert!(matches!(ending("45.5470,9.2400"), Some((1, 500..))), "it is near another part");
    assert_eq!(ending("45.4790,9.2260"), None, "the ends are close");
    assert!(matches!(ending("45.4642,9.1900"), Some((0, 500..))), "it is in a hole");
}

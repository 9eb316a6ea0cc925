use serde_json::Value;

use super::with_street;
use crate::support::{Sandbox, assert_contains};

const SIMULATE: &str = "dispatch simulate --vehicles vehicles.csv --requests requests.csv";
const HEADER: &str = "request,vehicle,pickup,dropoff,pickup_s,dropoff_s,cost\n";

fn with_van() -> Sandbox {
    let sandbox = with_street(1);
    sandbox.write("vehicles.csv", "vehicle,vertex,capacity,start_s,end_s\nvan,1,4,0,5000\n");
    sandbox
}

fn report(sandbox: &Sandbox) -> Value {
    serde_json::from_str(&sandbox.read("report.json")).unwrap()
}

#[test]
fn every_method_prints_the_same_day_in_the_order_of_the_file() {
    let sandbox = with_van();
    sandbox.write(
        "requests.csv",
        "request,source,target,time_s\nb,4,7,250\na,1,7,0\n=late,2,3,6000\nlost,0,7,9\n",
    );
    let expected = format!(
        "{HEADER}b,van,4,7,420,720,590\na,van,1,7,60,720,1380\n'=late,,2,3,6000,6500,2600\nlost,,,,,,\n"
    );
    let without = "--without ellipses,sorted-buckets,bundles,pair-searches,collective";
    for flags in ["", "--exhaustive", "--simd portable", without] {
        assert_eq!(sandbox.ok(&format!("{SIMULATE} {flags}")), expected, "{flags}");
    }

    let run =
        sandbox.run(&format!("{SIMULATE} --report report.json --chart day.svg --replay day.json")).expect(0);
    assert_contains(&run.stderr, "4 requests for 1 vehicles: 2 ride, 1 walk, 1 unserved");
    let report = report(&sandbox);
    assert_eq!([&report["wait_s"], &report["occupied_s"], &report["stop_s"]], [115.0, 600.0, 180.0]);
    assert_eq!(report["phases_ms"].as_object().unwrap().len(), 7);
    assert_contains(&sandbox.read("day.svg"), "Vehicles at work");
    let replay: Value = serde_json::from_str(&sandbox.read("day.json")).unwrap();
    let steps: Vec<i64> = serde_json::from_value(replay["vehicles"][0].clone()).unwrap();
    let last_fix = [0, 1, 2, 3].map(|column| steps.iter().skip(column).step_by(4).sum::<i64>());
    assert_eq!(last_fix, [780, 4_506_000, 900_000, 0]);
}

#[test]
fn coordinates_and_parameters_are_followed() {
    let sandbox = with_van();
    sandbox.write("vehicles.csv", "Vehicle;Lat;Lon;Capacity;Start_s;End_s\r\nvan;45,06;9;4;0;4000000000\r\n");
    sandbox.write(
        "requests.csv",
        "request,from_lat,from_lon,to_lat,to_lon,time_s\na,45.0001,9,45.06,9.0001,0:00\n",
    );
    let flags = "--walk-radius 500 --stop-time 0 --trip-weight 0.5 --walk-weight 0.001";
    // The rider meets the van a block on, which saves it two.
    assert_eq!(sandbox.ok(&format!("{SIMULATE} {flags}")), format!("{HEADER}a,van,2,7,500,1000,1500.5\n"));
}

#[test]
fn taxi_trips_on_the_map_are_served_by_a_generated_fleet() {
    let sandbox = with_street(0);
    let header = "VendorID,tpep_pickup_datetime,passenger_count,pickup_longitude,pickup_latitude,dropoff_longitude,dropoff_latitude";
    let expected = format!("{HEADER}2,0,0,6,46860,47460,1380\n4,,0,1,86400,86900,2600\n");
    for [noon, midnight] in [
        ["2015-01-15 13:00:00 +00:00", "2015-01-16 01:00:00 +01:00"],
        ["2015-01-15T13:00:00.000Z", "2015-01-15T19:00:00-0500"],
        ["01/15/2015 01:00:00 PM", "1/16/2015 12:00 AM"],
        ["15.01.2015 13:00", "16.01.2015"],
    ] {
        let trips = format!(
            "1,{noon},1,0,0,9,45\n1,{noon},0,9,45,9,45.06\n1,{noon},1,9,45,,\n1,{midnight},5,9,45,9,45.01"
        );
        sandbox.write("taxi.csv", format!("{header}\n{trips}"));
        assert_eq!(
            sandbox.ok("dispatch simulate --requests taxi.csv --fleet 1 --report report.json"),
            expected,
            "{noon}"
        );
        assert_eq!(report(&sandbox)["trips_off_the_map"], 2);
    }
}

#[test]
fn flawed_input_is_named() {
    let sandbox = with_van();
    let (plain, taxi) =
        ("request,source,target,time_s\n", "pickup_datetime,pickup_lat,pickup_lon,dropoff_lat,dropoff_lon\n");
    for (requests, message) in [
        (format!("{plain}a,1,8,0"), "line 2: target is not one of the 8 vertices"),
        (format!("{plain}a,1,2,0\na,2,1,0"), "line 3: request is also on line 2"),
        (format!("{plain}a,1,2,-5"), "line 2: time_s is not a whole number"),
        (format!("{plain}a,1,2,2000000001"), "line 2: time_s is over 2000000000"),
        ("request,source,target,time_s,seats\na,1,2,0,0".to_owned(), "line 2: seats must be at least 1"),
        ("request,source,target\n".to_owned(), "the header has no column time_s"),
        ("request,from_lat,from_lon,target,time_s\na,9,45,2,0".to_owned(), "line 2: 9,45 is "),
        ("tpep_pickup_datetime,PULocationID\n".to_owned(), "need coordinates"),
        (format!("{taxi}01/02/2015 08:00,45,9,45.01,9"), "line 2: pickup_datetime can be read in two ways"),
        (format!("{taxi}2015-01-02 08:00,40,9,40,9"), "none of its 1 trips lies within the map"),
    ] {
        sandbox.write("requests.csv", requests);
        assert_contains(&sandbox.fails(1, SIMULATE), message);
    }
    sandbox.write("requests.csv", plain);
    assert_eq!(sandbox.ok(&format!("{SIMULATE} --chart day.svg --replay day.json")), HEADER);
    for flags in ["--fleet 3", "--walk-radius 1801", "--trip-factor 1.0001"] {
        sandbox.fails(2, &format!("{SIMULATE} {flags}"));
    }
    sandbox.write("vehicles.csv", "vehicle,vertex,capacity,start_s,end_s\nvan,1,4,10,9\n");
    assert_contains(&sandbox.fails(1, SIMULATE), "vehicles.csv, line 2: end_s is before start_s");
    sandbox.write("street/edges.csv", "from,to,walk_s,bike_s\n1,2,5,5\n");
    sandbox.ok("build --tables street");
    assert_contains(&sandbox.fails(1, SIMULATE), "has no streets for cars");
}

#[test]
#[ignore = "needs HULLWAY_TEST_DATA"]
fn walking_saves_driving_in_midtown() {
    let (sandbox, data) = (Sandbox::with_test_data(), "test-data/data/new-york");
    sandbox.ok(&format!("build --gtfs {data}/gtfs-lirr.zip --osm {data}/midtown.osm.pbf --date 2026-09-23"));
    let trips = sandbox.read(&format!("{data}/taxi-2015-01-15.csv"));
    let some = trips.lines().filter(|line| line.starts_with("Vendor") || line.contains(",2015-01-15 08:1"));
    sandbox.write("some.csv", some.collect::<Vec<_>>().join("\n"));
    let driving = [0, 300, 600].map(|radius| {
        let simulate = format!("dispatch simulate --walk-radius {radius} --capacity 6");
        let some = format!("{simulate} --fleet 3 --requests some.csv");
        assert_eq!(sandbox.ok(&some), sandbox.ok(&format!("{some} --exhaustive")), "at {radius} s");
        sandbox
            .ok(&format!("{simulate} --fleet 20 --requests {data}/taxi-2015-01-15.csv --report report.json"));
        let report = report(&sandbox);
        assert!(report["rides"].as_u64() > Some(1000) && report["unserved"] == 0, "{report}");
        report["operation_s"].as_f64().unwrap()
    });
    assert!(driving[1].max(driving[2]) < 0.95 * driving[0], "{driving:?}");
}

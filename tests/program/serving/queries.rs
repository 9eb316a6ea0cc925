//! The kinds of query on the command line, from a store and from a server.

use super::*;
use crate::support::assert_contains;

#[test]
fn the_demo_rides_a_bike_between_two_trains() {
    let text = Sandbox::new().ok("demo");
    let fastest = text.split("\n\n").find(|journey| journey.contains("2 trips")).expect(&text);
    let positions = ["train R1 to Alderport West", "ride a bike of", "train R2 to Fernbrook"]
        .map(|leg| fastest.find(leg));
    assert!(positions[0].is_some() && positions.is_sorted() && !fastest.contains("walk"), "{text}");
}

#[test]
fn a_server_prints_what_the_store_does() {
    let sandbox = with_region();
    let server = Server::start(&sandbox, "");
    sandbox.write("places.csv", "name\nWrenfield\nSaltmere\nHighcombe\n");
    sandbox.write(
        "queries.csv",
        format!("source,target,departure_s\n{}", "5,700,30000\n900,20,40000\n".repeat(40)),
    );
    let across = format!("query --from Wrenfield --to Fernbrook --at {MORNING}");
    for (line, expected) in [
        (across.clone(), "Found by ultra"),
        (format!("{across} --json"), r#""mode": "RENTAL""#),
        (format!("{across} --arrive-by --window 30"), "Earlier: --page earlier-"),
        (format!("{across} --operator westwheel --walk-speed 6"), "Found by mr-"),
        (format!("{across} --to Saltmere --transit-modes bus"), "Saltmere "),
        (
            format!("query --from 46.05,-19.9 --all-stops --max-travel-time 30 --at {MORNING}"),
            "Alderport East",
        ),
        (format!("query --to Saltmere --all-stops --arrive-by --json --at {MORNING}"), "Highcombe"),
        (format!("matrix --from places.csv --at {MORNING}"), "\nSaltmere,Saltmere,0,0,0:0\n"),
        ("query --batch queries.csv --threads 2".into(), "\n900,20,40000,0:"),
    ] {
        let local = sandbox.ok(&line);
        assert_contains(&local, expected);
        assert_eq!(sandbox.ok(&format!("{line} --server {}", server.grpc)), local, "{line}");
    }
    let over_http = server.json(&format!(
        "/api/v6/plan?fromPlace=Wrenfield&toPlace=Fernbrook&time={MORNING}&timetableView=false"
    ));
    sandbox.fails(2, &format!("{across} --store hullway-store --server {}", server.grpc));
    assert_eq!(over_http, sandbox.json(&format!("{across} --json")));

    let answers = sandbox.ok("query --batch queries.csv");
    for algorithm in ["mr-od", "mr-od-op", "mr-oe", "mr-oe-op"] {
        let output = sandbox.run(&format!("query --batch queries.csv --algorithm {algorithm}")).expect(0);
        assert_eq!(output.stdout, answers);
        assert_contains(&output.stderr, &format!("algorithm={algorithm} "));
    }
}

#[test]
fn a_plan_reads_like_a_timetable() {
    let expected = "\
-10.00100,-50.00000 → Far, \"end\", leaving Thu 1970-01-01 00:05 (UTC)

00:05 → 00:36   32 min, no trips
  00:05   -10.00100,-50.00000
    ┊       walk 2.1 km, 32 min
  00:36   Far, \"end\"

00:14 → 00:18   4 min, 1 trip
  00:14   -10.00100,-50.00000
    ┊       walk 111 m, 2 min
  00:16   =1+1
    ┃       line 7 to Far, \"end\", 1 stop, 2 min
  00:18   Far, \"end\"

Found by ultra in version 1 of 'default'.
";
    assert_eq!(with_street().ok("query --from -10.001,-50 --to 2 --at 1970-01-01T00:05"), expected);
}

#[test]
fn batches_and_matrices_are_plain_csv() {
    let sandbox = with_street();
    sandbox.write("queries.csv", "source,target,departure_s\n0,2,940\n0,2,941\n2,0,0\n");
    let expected = "source,target,departure_s,pareto\n0,2,940,0:2940 1:1100\n0,2,941,0:2941\n2,0,0,\n";
    assert_eq!(sandbox.ok("query --batch queries.csv"), expected);
    sandbox.write("queries.csv", "source,target,departure_s\n0,2,940\n\n0,3,0\n");
    let error = sandbox.fails(1, "query --batch queries.csv");
    assert!(["queries.csv", "4", "there is no vertex 3"].iter().all(|part| error.contains(part)), "{error}");

    sandbox.write("from.csv", "name\n=1+1\n");
    sandbox.write("to.csv", "id;lat;lon;vertex\n@middle;-10,005;-50;\n;;;2\n");
    let expected =
        "from,to,duration_s,trips,pareto\n'=1+1,'@middle,500,0,0:500\n'=1+1,2,200,1,0:2000 1:200\n";
    assert_eq!(sandbox.ok("matrix --from from.csv --to to.csv --at 1970-01-01T00:15"), expected);
    let expected = "from,to,duration_s,trips,pareto\n'@middle,'=1+1,500,0,0:500\n2,'=1+1,,,\n";
    assert_eq!(sandbox.ok("matrix --from to.csv --to from.csv --at 1970-01-01T00:15 --arrive-by"), expected);
}

#[test]
fn a_place_that_cannot_be_found_is_traced_to_its_line() {
    let sandbox = with_street();
    for (row, cause) in [(",,Atlantis", "no stop has"), ("-11,-50,", "-11,-50 is 109 km from")] {
        sandbox.write("places.csv", format!("lat,lon,place\n,,2\n{row}\n"));
        assert_contains(
            &sandbox.fails(1, "matrix --from places.csv"),
            &format!("places.csv, line 3: {cause}"),
        );
    }
}

#[test]
fn wrong_usage_and_wrong_values_are_told_apart() {
    let sandbox = with_street();
    for line in [
        "--from 0",
        "--from 0 --to 2 --all-stops",
        "--from 0 --from 2 --to 0",
        "--batch q.csv --json",
        "--batch q.csv --algorithm fast",
    ] {
        sandbox.fails(2, &format!("query {line}"));
    }
    for (flags, message) in [
        ("--at yesterday", "is not a time"),
        ("--at 1969-12-31T23:00", "runs from 1970-01-01T00:00"),
        ("--operator Nobody", "there is no operator \"Nobody\""),
        ("--transit-modes rocket", "is not a transit mode"),
        ("--walk-speed 0", "a speed of 0 km/h"),
        ("--walk-speed 3 --algorithm ultra", "ultra is not exact with these options"),
        ("--window 5 --page 2", "is not a page"),
    ] {
        assert_contains(&sandbox.fails(1, &format!("query --from 0 --to 2 {flags}")), message);
    }
    assert_contains(&sandbox.ok("query --from 2 --to 0 --at 1970-01-01T00:00"), "There is no journey.");
}

//! The inputs of `check` and `build` as flags, job files and URLs, and `export`.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::mpsc;
use std::{fs, thread};

use crate::support::{Sandbox, assert_contains};

/// A bus from A at 8:00 to B at 8:30 on every day of the century, and stations at both stops.
pub fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    let week = "monday,tuesday,wednesday,thursday,friday,saturday,sunday";
    for (name, text) in [
        ("feed/agency.txt", "agency_timezone\nPacific/Kiritimati\n"),
        ("feed/stops.txt", "stop_id,stop_name,stop_lat,stop_lon\nA,Aue,50,8\nB,Berg,50,8.1\n"),
        ("feed/routes.txt", "route_id,route_type\nR,3\n"),
        (
            "feed/calendar.txt",
            &format!("service_id,{week},start_date,end_date\nS,1,1,1,1,1,1,1,20000101,20991231\n"),
        ),
        ("feed/trips.txt", "trip_id,route_id,service_id\nT,R,S\n"),
        ("feed/stop_times.txt", "trip_id,stop_id,stop_sequence,departure_time\nT,A,1,8:00\nT,B,2,8:30\n"),
        ("bikes.csv", "lat,lon,operator\n50,8,Red Bikes\n50,8.1,Blue\n"),
    ] {
        sandbox.write(&format!("in/{name}"), text);
    }
    sandbox
}

#[test]
fn a_job_file_sets_the_inputs_and_options_and_a_flag_overrides_it() {
    let sandbox = sandbox();
    let job = "gtfs = ['feed']\r\nStations = 'bikes.csv'\r\ndate = 2026-03-02\r\ndays = 9\r\nbuffer = '45'\r\n\
               walk_speed = 5.0\r\nbikes-on = ['bus', 2]\r\npickup = 30\r\n[operators.'red bikes']\r\ndropoff = 7\r\n";
    sandbox.write("in/job.toml", format!("\u{feff}{job}"));
    sandbox.ok("build --job in/job.toml --days 2");
    sandbox.ok("export --tables out");
    assert_eq!(
        sandbox.read("out/stations.csv"),
        "vertex,operator,pickup_s,dropoff_s\n3,Blue,30,10\n2,Red Bikes,30,7\n"
    );
    assert_eq!(sandbox.read("out/stops.csv"), "vertex,name,buffer_s\n0,Aue,45\n1,Berg,45\n");
    assert_eq!(sandbox.read("out/trips.csv"), "trip,line,bikes\n0,R,1\n1,R,1\n2,R,1\n");
    assert_contains(&sandbox.read("out/stop_times.csv"), "2,1,203400,203400,1,1\n");
    assert_contains(&sandbox.ok("check --tables out"), "stops 2, trips 3");

    assert_contains(&sandbox.ok("query --from Aue --to Berg --at 2026-03-03T23:50"), "08:30");
    let outside = sandbox.fails(1, "query --from Aue --to Berg --at 2026-03-04T00:00");
    assert_contains(&outside, "2026-03-02");
}

#[test]
fn a_slip_in_a_job_file_is_named_with_its_line() {
    let sandbox = sandbox();
    for (line, cause) in [
        ("dais = 2", "no such key"),
        ("days = 0", "not valid"),
        ("date = '03/02/2026'", "not valid"),
        ("osm = ['a', 'b']", "one value"),
        ("strict = 'maybe'", "true or false"),
        ("days = ", "not TOML"),
        ("[operators.Blue]\ndays = 2", "after all other keys"),
    ] {
        sandbox.write("in/job.toml", format!("gtfs = 'feed'\n{line}\n"));
        let error = sandbox.fails(1, "check --job in/job.toml");
        assert_contains(&error, "job.toml, line 2");
        assert_contains(&error, cause);
    }
}

#[test]
fn the_date_defaults_to_today_where_the_feed_runs() {
    let sandbox = sandbox();
    sandbox.write("in/feed/calendar.txt", "");
    sandbox.write("in/feed/calendar_dates.txt", "service_id,date,exception_type\nS,20010101,1\n");
    let today = || jiff::Timestamp::now().in_tz("Pacific/Kiritimati").unwrap().date().to_string();
    let (before, error, after) = (today(), sandbox.fails(1, "check --gtfs in/feed"), today());
    assert_contains(&error, "covers 2001-01-01 to 2001-01-01");
    assert!(error.contains(&before) || error.contains(&after), "{error}");
}

#[test]
fn a_drop_is_reported_kept_and_fatal_only_when_strict() {
    let sandbox = sandbox();
    sandbox.write("in/bikes.csv", "lat,lon\n50,8\nnorth,8\n");
    let (inputs, finding) =
        ("--gtfs in/feed --stations in/bikes.csv", "dropped 1: lat is not a number (line 3");
    assert_contains(&sandbox.ok(&format!("check {inputs}")), finding);
    let built = sandbox.run(&format!("build {inputs}")).expect(0);
    assert_contains(&(built.stdout + &built.stderr), finding);
    let files = sandbox.json(&format!("check {inputs} --json"))["files"].take();
    assert_eq!(files[6]["findings"][0]["examples"][0]["value"], "north");
    for command in ["check", "build"] {
        assert_contains(&sandbox.fails(1, &format!("{command} {inputs} --strict")), "bikes.csv, line 3");
    }
}

#[test]
fn inputs_that_do_not_go_together_are_wrong_usage() {
    let sandbox = sandbox();
    for flags in [
        "",
        "--osm map.osm",
        "--tables in --gtfs in/feed",
        "--tables in --days 2",
        "--gtfs in/feed --days 401",
    ] {
        sandbox.fails(2, &format!("check {flags}"));
    }
    assert_contains(&sandbox.fails(1, "check --gtfs gone.zip"), "gone.zip");
}

/// Serves the sandbox's files on loopback until the test ends. The first request for each fails with a 503.
fn serve(sandbox: &Sandbox) -> (String, mpsc::Receiver<String>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (url, root) = (format!("http://{}", listener.local_addr().unwrap()), sandbox.path(""));
    let (sender, requests) = mpsc::channel();
    thread::spawn(move || {
        let mut seen = Vec::new();
        for mut stream in listener.incoming().flatten() {
            let head: Vec<_> = BufReader::new(&stream)
                .lines()
                .map_while(Result::ok)
                .take_while(|line| !line.is_empty())
                .collect();
            let target = head[0].split(' ').nth(1).unwrap().to_owned();
            let (status, body) = match fs::read(root.join(target[1..].split('?').next().unwrap())) {
                Ok(body) if seen.contains(&target) => (200, body),
                Ok(_) => (503, Vec::new()),
                Err(_) => (404, Vec::new()),
            };
            seen.push(target.clone());
            sender.send(target).ok();
            let head =
                format!("HTTP/1.1 {status} -\r\nContent-Length: {}\r\nConnection: close\r\n\r\n", body.len());
            stream.write_all(&[head.into_bytes(), body].concat()).ok();
        }
    });
    (url, requests)
}

#[test]
fn urls_are_fetched_again_after_a_fault_and_their_keys_are_never_shown() {
    let sandbox = sandbox();
    let (url, requests) = serve(&sandbox);
    let discovery = |address: &str| {
        format!(
            r#"{{"data": {{"de": {{"feeds": [{{"name": "station_information", "url": "{address}"}}]}}}}}}"#
        )
    };
    sandbox.write("city/gbfs.json", discovery(&format!("{url}/list")));
    sandbox.write("list", r#"{"data": {"stations": [{"station_id": 1, "lat": 50, "lon": 8}]}}"#);
    let feed = format!("file://{}", sandbox.path("in/feed").display());
    let line =
        format!("check --gtfs {feed} --gbfs {url}/city/gbfs.json --stations {url}/in/bikes.csv?key=secret");
    let output = sandbox.run(&line).expect(0);
    assert_contains(&output.stdout, r#"["Blue", "Red Bikes", "city"]"#);
    assert_eq!(requests.try_iter().filter(|target| target.ends_with("key=secret")).count(), 2);

    let missing = sandbox.fails(1, &format!("check --gtfs {url}/gone.zip?key=secret"));
    assert_contains(&missing, "gone.zip");
    assert_contains(&missing, "404");
    assert!(![output.stdout, output.stderr, missing].concat().contains("secret"));

    sandbox.write("city/gbfs.json", discovery(&format!("file://{}", sandbox.path("list").display())));
    assert_contains(&sandbox.fails(1, &line), "not an http or https URL");
}

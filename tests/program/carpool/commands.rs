use super::{BUILD, place, with_road, write_road};
use crate::support::{Sandbox, assert_contains};

const MATCH: &str = "carpool match --offers offers.csv --requests requests.csv";
const OFFERS: &str = "offer,source,target,departure_s,delay,detour\n\
                      a,0,2,3600,0.2,0.2\n\
                      Zoë B,1,6,4800,0.2,0.2\n\
                      late,0,6,5400,0.2,0.2\n";
const REQUESTS: &str =
    "request,source,target,departure_s,delay\nfar,0,6,3000,1\n=back,6,0,0,9\nhasty,0,2,3600,0.2\n";

fn matches(sandbox: &Sandbox, offers: impl AsRef<[u8]>, requests: &str, flags: &str) -> String {
    sandbox.write("offers.csv", offers);
    sandbox.write("requests.csv", requests);
    sandbox.ok(&format!("{MATCH} {flags}")).strip_prefix("request,arrival_s,offers\n").unwrap().to_owned()
}

#[test]
fn matches_follow_the_slot_and_the_hop_limit() {
    let sandbox = with_road();
    let rows = |flags| matches(&sandbox, OFFERS, REQUESTS, flags);
    assert_eq!(rows("--slot 1"), "far,7800,\"a \"\"Zoë B\"\"\"\n'=back,,\nhasty,4800,a\n");
    assert_eq!(rows("--slot 1 --max-hops 1"), "far,9000,late\n'=back,,\nhasty,4800,a\n");
    assert_eq!(rows(""), "far,9000,late\n'=back,,\nhasty,,\n");
}

#[test]
fn riders_with_coordinates_walk_to_the_best_meeting_points() {
    let sandbox = with_road();
    let offers = format!(
        "offer,from_lat,from_lon,to_lat,to_lon,departure_s,delay,detour\no,{},{},0,0,0\n",
        place(1),
        place(5)
    );
    let requests = format!(
        "request,from_lat,from_lon,to_lat,to_lon,departure_s,delay\nr,{},{},0,0.5\n",
        place(1),
        place(5)
    );
    assert_eq!(matches(&sandbox, &offers, &requests, "--slot 1"), "r,2200,o\n");
    let output = sandbox.run(&format!("{MATCH} --slot 1 --walk-radius 399")).expect(0);
    assert_contains(&output.stdout, "r,,\n");
    assert_contains(&output.stderr, "1 of 1 rows have no meeting point");
}

#[test]
fn a_spreadsheet_s_files_give_the_same_matches_or_a_message() {
    let sandbox = with_road();
    let saved = "Offers for Monday\r\n\r\nOffer;Source;Target;Departure_s;Delay;Detour;Seats\r\n\
                 a;0;2;01:00:00;0,2;20%;\r\n;;;;;;\r\nZoë B;1,0;6;4800;20 %;0,20;1\r\nlate;0;6;5400;2E-01;0,2;3\r\n";
    let utf16: Vec<u8> = format!("\u{feff}{saved}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let windows_1252 = saved.chars().map(|letter| letter as u8).collect();
    for offers in [utf16, windows_1252] {
        assert_eq!(
            matches(&sandbox, offers, REQUESTS, "--slot 1"),
            matches(&sandbox, OFFERS, REQUESTS, "--slot 1")
        );
    }
    for (old, new, message) in [
        ("3600", "3.600", "two ways"),
        ("a,0,", "a,7,", "source is not one of the 7 vertices"),
        ("3600,0.2", "3600,-1", "delay is not a share"),
        ("late", "a", "offer is also on line 2"),
        ("3600,0.2", "3600,0,2", "more fields than the header"),
        ("source", "start", "neither the column source nor from_lat and from_lon"),
    ] {
        sandbox.write("offers.csv", OFFERS.replace(old, new));
        let error = sandbox.fails(1, MATCH);
        [message, "offers.csv"].into_iter().for_each(|part| assert_contains(&error, part));
    }
    sandbox.write("offers.csv", "offer,from_lat,from_lon,target,departure_s,delay,detour\no,8,50,6,0,0,0\n");
    assert_contains(&sandbox.fails(1, MATCH), "from any road");
}

#[test]
fn the_table_is_a_stage_only_of_networks_with_roads_and_meeting_points() {
    let sandbox = with_road();
    let last_stage = || sandbox.json("inspect --json")["stages"].as_array().unwrap().last().unwrap().clone();
    assert_eq!((&last_stage()["name"], &last_stage()["reused_tasks"]), (&"distances".into(), &0.into()));
    let listed = sandbox.ok("carpool points");
    assert_eq!(listed, "vertex,lat,lon\n0,50,8\n2,50.006,8\n4,50.012,8\n6,50.018,8\n");

    sandbox.write("points.csv", "lat,lon\n50.018,8.0001\n50,8\n50,8\n50.012,8\n50.006,8\n8,50\n");
    assert_contains(&sandbox.fails(1, &format!("{BUILD} --strict")), "from any road");
    sandbox.ok(BUILD);
    assert_eq!((sandbox.ok("carpool points"), &last_stage()["reused_tasks"]), (listed, &1.into()));

    for (drive, build) in [("600", "build --tables road"), ("", BUILD)] {
        write_road(&sandbox, |index| index, drive);
        sandbox.ok(build);
        assert_eq!(last_stage()["name"], "index");
        assert_contains(&sandbox.fails(1, "carpool simulate"), "has no meeting points");
    }
}

#[test]
fn the_simulation_matches_more_riders_with_more_delay_and_more_hops() {
    let sandbox = with_road();
    let matched = |flags: &str| -> Vec<u32> {
        let table = sandbox.ok(&format!(
            "carpool simulate --offers 150 --requests 300 --slot 1 --delay 1,0.1 --max-hops any,1 {flags}"
        ));
        table.lines().skip(1).map(|row| row.split(',').nth(3).unwrap().parse().unwrap()).collect()
    };
    let counts = matched("--chart rates.svg");
    assert!(
        0 < counts[0] && counts[0] <= counts[1] && counts[1] < counts[2] && counts[2] < counts[3],
        "{counts:?}"
    );
    assert_eq!(matched("--dijkstra --threads 1"), counts);
    assert_contains(&sandbox.read("rates.svg"), "Matching rate by hops");
}

//! Points, ids and names.

use super::*;
use crate::support::assert_contains;

#[test]
fn points_join_the_middle_of_a_street() {
    let sandbox = with_street();
    let walk = |from: &str, to: &str| {
        column(
            &sandbox.json(&format!("query --from {from} --to {to} --at 1970-01-01T01:00 --json"))["direct"],
            "duration",
        )
    };
    assert_eq!(walk("-10.004,-50", "-10.006,-50"), ["200"]);
    assert_eq!(walk("-10.006,-50", "-10.004,-50"), ["200"]);
    assert_eq!(walk("-10.004,-50", "-10.016,-50"), ["1200"]);
    assert_eq!(walk("-10.016,-50", "-10.014,-50"), [""; 0]);
    assert_eq!(walk("-10.004,-50.001", "-10.004,-50.001"), ["0"]);
    // 110 m off the street, at 4.5 km/h.
    assert_eq!(walk("-10.004,-50.001", "vertex:0"), ["488"]);
    assert_contains(
        &sandbox.fails(1, "query --from -10.004,-50.02 --to 0"),
        "-10.004,-50.02 is 2191 m from the nearest street",
    );
    assert_contains(&sandbox.fails(1, "query --from 0 --to 120,45"), "latitude first");
}

/// Two feeds without a map. In the first, a vehicle runs on from line A as line B.
fn with_feeds() -> Sandbox {
    let sandbox = Sandbox::new();
    let stops = "hub,Köln Süd,50,7,1,\np1,Köln Süd,50,7,0,hub\np2,Köln Süd,50.0005,7,0,hub\n\
                 1,Markt,50.1,7,0,\n2,Markt,50.2,7,0,\n";
    let calls = "a,1,p2,08:00:00,08:00:00\na,2,1,08:10:00,08:10:00\nb,1,1,08:12:00,08:12:00\nb,2,2,08:20:00,08:20:00\n\
                 c,1,p1,09:00:00,09:00:00\nc,2,2,09:30:00,09:30:00\n";
    let other_calls = "a,1,1,08:00:00,08:00:00\na,2,9,08:10:00,08:10:00\n";
    for (feed, stops, trips, calls) in [
        ("north", stops, "a,A,daily,x\nb,B,daily,x\nc,A,daily,\n", calls),
        ("south", "1,Kirche,49,7,0,\n9,See,49.1,7,0,\n", "a,A,daily,\n", other_calls),
    ] {
        for (name, header, rows) in [
            ("agency", "agency_name,agency_url,agency_timezone", "Lines,https://example.org,Europe/Berlin\n"),
            ("calendar_dates", "service_id,date,exception_type", "daily,20300603,1\n"),
            ("routes", "route_id,route_short_name,route_type", "A,A,3\nB,B,3\n"),
            ("stops", "stop_id,stop_name,stop_lat,stop_lon,location_type,parent_station", stops),
            ("trips", "trip_id,route_id,service_id,block_id", trips),
            ("stop_times", "trip_id,stop_sequence,stop_id,arrival_time,departure_time", calls),
        ] {
            sandbox.write(&format!("{feed}/{name}.txt"), format!("{header}\n{rows}"));
        }
    }
    sandbox.ok("build --gtfs north --gtfs south --date 2030-06-03");
    sandbox
}

#[test]
fn stops_are_found_by_id_station_and_name() {
    let sandbox = with_feeds();
    let line = |from: &str| format!("query --from \"{from}\" --to north_2 --at 2030-06-03T07:50 --json");
    for place in ["p2", "north_p2", "hub", "north_hub", "station:p1", "Köln Süd", "koln-sud"] {
        let legs = &sandbox.json(&line(place))["itineraries"][0]["legs"];
        assert_eq!(column(legs, "startTime"), ["2030-06-03T06:00:00Z"], "{place}");
        assert_eq!(legs[0]["from"]["stopId"], "north_p2");
    }
    assert_eq!(column(&sandbox.json(&line("p1"))["itineraries"][0]["legs"], "mode"), ["WALK", "BUS"]);
    for (place, choices) in [
        ("1", ["north_1  Markt", "south_1  Kirche"]),
        ("Markt", ["station:north_1", "station:north_2"]),
        ("Kir", ["no stop has", "Kirche"]),
    ] {
        let error = sandbox.fails(1, &line(place));
        choices.iter().for_each(|choice| assert_contains(&error, choice));
    }
}

#[test]
fn staying_seated_is_one_trip_and_one_leg_or_two() {
    let sandbox = with_feeds();
    let text = sandbox.ok("query --from hub --to north_2 --at 2030-06-03T07:50");
    assert_contains(&text, "08:00 → 08:20   20 min, 1 trip");
    assert_contains(&text, "stay seated: bus B");

    let server = Server::start(&sandbox, "");
    let plan = "/api/v6/plan?fromPlace=hub&toPlace=north_2&time=2030-06-03T07:50+02:00";
    let joined = &server.json(plan)["itineraries"][0]["legs"];
    assert_eq!(column(&joined[0]["intermediateStops"], "departure"), ["2030-06-03T06:12:00Z"]);
    assert_eq!((items(joined).len(), &joined[0]["legGeometry"]["length"]), (1, &3.into()));
    let split = &server.json(&format!("{plan}&joinInterlinedLegs=false"))["itineraries"][0]["legs"];
    assert_eq!(column(split, "interlineWithPreviousLeg"), ["false", "true"]);
    assert_eq!(column(split, "tripId"), ["north_a", "north_b"]);

    assert_eq!(column(&server.json("/api/v1/geocode?text=sud%20KOL"), "id"), ["north_hub"]);
    assert_eq!(column(&server.json("/api/v1/geocode?text=markt&place=50.1,7"), "id"), ["north_1", "north_2"]);
    assert_eq!(column(&server.json("/api/v1/geocode?text=markt&place=50.2,7"), "id"), ["north_2", "north_1"]);
}

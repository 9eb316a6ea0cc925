use hullway_import::live::{Member, Placer, System, read_area};
use hullway_network::{Mode, Seconds, Station};
use serde_json::{Value, json};

use crate::support::{Feed, Files, Imported, Job, Map, assert_mentions, degrees, point};

/// A street with a junction at each of the kilometres 0 to 10.
fn street() -> Job {
    let map = (0..=10).fold(Map::default(), |map, km| {
        let (east, id) = (1000 * km as i32, km + 1);
        map.node(id, east, 0, "").node(id + 20, east, 900, "").way(id + 20, &[id, id + 20], "highway=footway")
    });
    Feed::simple().job().map(&map.way(1, &Vec::from_iter(1..=11), "highway=residential"))
}

fn at(km: i32, fields: Value) -> Value {
    let (mut entry, (lat, lon)) = (fields, degrees(1000 * km, 0));
    (entry["lat"], entry["lon"]) = (json!(lat), json!(lon));
    entry
}

/// Around the junctions from one kilometre to another, counterclockwise.
fn ring(from: i32, to: i32) -> Vec<[f64; 2]> {
    let (west, east, north) = (1000 * from - 100, 1000 * to + 100, 50 + 10 * (to - from));
    let corners = [(west, -north), (east, -north), (east, north), (west, north), (west, -north)];
    corners.map(|(east, north)| degrees(east, north)).map(|(lat, lon)| [lon, lat]).into()
}

fn clockwise(from: i32, to: i32) -> Vec<[f64; 2]> {
    ring(from, to).into_iter().rev().collect()
}

fn zone(rings: &[Vec<[f64; 2]>], rule: Value) -> Value {
    json!({ "geometry": { "type": "MultiPolygon", "coordinates": [rings] }, "properties": { "rules": [rule] } })
}

fn zones(version: &str, features: &[Value], global: Value) -> (Member, Value) {
    let data = json!({ "geofencing_zones": { "features": features }, "global_rules": global });
    (Member::Zones, json!({ "version": version, "data": data }))
}

fn listing(member: Member, key: &str, entries: Value) -> (Member, Value) {
    (member, json!({ "data": { key: entries } }))
}

fn stations() -> (Member, Value) {
    listing(Member::Stations, "stations", (1..=6).map(|km| at(km, json!({ "station_id": km }))).collect())
}

fn files(members: &[(Member, Value)]) -> Files {
    members
        .iter()
        .map(|(member, content)| (member.names()[0].to_owned(), content.to_string().into()))
        .collect()
}

fn apply(imported: &Imported, members: &[(Member, Value)]) -> Imported {
    let mut system = System::new("live");
    for (member, content) in members {
        system.read(*member, content.to_string().as_bytes(), "file.json").unwrap();
    }
    let mut network = imported.network.clone();
    network.stations = Placer::new(&network, [Seconds(60); 2]).offer(&[system], 1000).stations;
    Imported { network, report: imported.report.clone(), meeting_points: Vec::new() }
}

/// The kilometres at which a vehicle of `mode` can be picked up, and those at which it can be dropped off.
fn kilometres(Imported { network, .. }: &Imported, mode: Mode) -> [Vec<i32>; 2] {
    let times: [fn(&Station) -> Seconds; 2] = [|station| station.pickup, |station| station.dropoff];
    times.map(|time| {
        let open = network
            .stations
            .stations
            .iter()
            .filter(|own| network.stations.mode(own.operator) == mode && time(own).is_finite());
        let is_at = |km: &i32| {
            open.clone().any(|own| network.streets.points[own.vertex].metres_to(point(1000 * km, 0)) < 9.0)
        };
        (0..=10).filter(is_at).collect()
    })
}

#[test]
fn a_status_in_any_spelling_closes_pickups_and_drop_offs() {
    let status = json!([
        { "station_id": 1, "num_bikes_available": 0, "num_docks_available": 4, "is_renting": 1 },
        { "station_id": "2", "num_vehicles_available": "3", "num_docks_available": 0 },
        { "station_id": "3", "num_bikes_available": 3, "is_renting": false, "num_docks_available": null },
        { "station_id": "4", "num_bikes_available": 3, "is_returning": "0" },
        { "station_id": "5", "num_bikes_available": 3, "is_installed": 0 },
        { "station_id": "6", "num_bikes_available": 3, "vehicle_types_available": [{ "vehicle_type_id": "s", "count": 3 }] },
    ]);
    let types = json!([{ "vehicle_type_id": "s", "form_factor": "scooter" }, { "vehicle_type_id": "b", "form_factor": "bicycle" }]);
    let live = [
        listing(Member::Status, "stations", status),
        listing(Member::Types, "vehicle_types", types),
        stations(),
    ];
    let list: String = (1..=6).map(|km| format!("{}\n", crate::support::at(1000 * km, 9))).collect();
    let by_position = street().stations("list.csv", format!("lat,lon\n{list}"));
    // Stations are found by their ids, by their positions, or else added.
    for (job, members) in
        [(street().gbfs("bikes", files(&live[2..])), &live[..2]), (by_position, &live), (street(), &live)]
    {
        let imported = apply(&job.import(), members);
        let open = |time: fn(&Station) -> Seconds| {
            imported.network.stations.stations.iter().map(|own| time(own).is_finite()).collect::<Vec<_>>()
        };
        assert_eq!(open(|station| station.pickup), [false, true, false, true, false, false]);
        assert_eq!(open(|station| station.dropoff), [true, false, true, false, false, true]);
    }
}

#[test]
fn only_free_bikes_and_cars_are_offered_each_within_its_own_zones() {
    let kinds =
        ["bicycle", "car", "moped"].map(|kind| json!({ "vehicle_type_id": kind, "form_factor": kind }));
    let vehicles = json!([
        at(1, json!({ "vehicle_type_id": "bicycle" })),
        at(2, json!({ "vehicle_type_id": "bicycle", "is_reserved": 1 })),
        at(3, json!({ "vehicle_type_id": "bicycle", "is_disabled": true })),
        at(4, json!({ "vehicle_type_id": "moped" })),
        at(5, json!({ "vehicle_type_id": "car" })),
        at(9, json!({ "vehicle_type_id": "bicycle" })),
        at(0, json!({ "vehicle_type_id": "bicycle", "home_station_id": "1" })),
        at(0, json!({ "vehicle_type_id": "bicycle", "available_until": "1970-01-01T00:10:00Z" })),
    ]);
    let allow =
        |kind| json!({ "vehicle_type_ids": [kind], "ride_start_allowed": true, "ride_end_allowed": true });
    let features = [zone(&[ring(0, 3)], allow("bicycle")), zone(&[ring(5, 6)], allow("car"))];
    let global = json!([{ "ride_start_allowed": false, "ride_end_allowed": false }]);
    let members = [
        listing(Member::Types, "vehicle_types", json!(kinds)),
        listing(Member::Vehicles, "vehicles", vehicles),
        zones("3.0", &features, global),
    ];
    let live = apply(&street().import(), &members);
    assert_eq!(kilometres(&live, Mode::Bike), [vec![1], vec![0, 1, 2, 3]]);
    assert_eq!(kilometres(&live, Mode::Car), [vec![5], vec![5, 6]]);
}

#[test]
fn each_version_has_its_own_rule_for_zones() {
    let imported = street().import();
    let [yes, no] = [true, false].map(|is| json!({ "ride_allowed": is }));
    let [may_end, may_not] =
        [true, false].map(|is| json!({ "ride_start_allowed": true, "ride_end_allowed": is }));
    let mut over = zone(&[ring(0, 3)], may_not.clone());
    over["properties"]["end"] = json!("1970-01-01T00:10:00Z");
    let (nowhere, silent) = (json!([may_not]), Value::Null);
    for (number, (version, features, global, expected)) in [
        ("3.0", vec![zone(&[clockwise(2, 6), ring(3, 4)], may_end.clone())], &nowhere, vec![2, 5, 6]),
        (
            "3.0",
            vec![zone(&[ring(3, 4)], may_not.clone()), zone(&[ring(2, 6)], may_end.clone())],
            &nowhere,
            vec![2, 5, 6],
        ),
        (
            "3.0",
            vec![zone(&[ring(2, 6)], may_end.clone()), zone(&[ring(3, 4)], may_not.clone())],
            &nowhere,
            vec![2, 3, 4, 5, 6],
        ),
        ("3.0", vec![over, zone(&[ring(2, 4)], may_end.clone())], &nowhere, vec![2, 3, 4]),
        ("3.0", vec![zone(&[ring(2, 9)], json!({ "station_parking": true }))], &silent, vec![0, 1, 10]),
        // What an earlier rule leaves open, a later one decides.
        (
            "3.0",
            vec![
                zone(&[ring(2, 6)], may_end.clone()),
                zone(&[ring(3, 4)], json!({ "station_parking": true })),
            ],
            &nowhere,
            vec![2, 5, 6],
        ),
        ("2.3", vec![zone(&[clockwise(2, 9)], no.clone())], &silent, vec![0, 1, 10]),
        // An operating area, and a slow zone.
        (
            "2.3",
            vec![zone(&[ring(2, 4)], yes.clone()), zone(&[ring(7, 7)], yes.clone())],
            &silent,
            vec![2, 3, 4, 7],
        ),
        (
            "2.3",
            vec![zone(&[ring(2, 4)], json!({ "ride_allowed": true, "maximum_speed_kph": 10 }))],
            &silent,
            Vec::from_iter(0..=10),
        ),
        (
            "2.3",
            vec![zone(&[ring(0, 6)], no.clone()), zone(&[clockwise(2, 4)], no.clone())],
            &silent,
            vec![0, 1, 5, 6],
        ),
        // Taken at their word, these would leave no place to ride.
        (
            "2.3",
            vec![zone(&[ring(1, 4)], no.clone()), zone(&[ring(6, 9)], no.clone())],
            &silent,
            vec![0, 5, 10],
        ),
        (
            "2.3",
            vec![zone(&[ring(2, 8)], no.clone()), zone(&[clockwise(1, 9)], yes)],
            &silent,
            vec![0, 1, 9, 10],
        ),
    ]
    .into_iter()
    .enumerate()
    {
        let bike = listing(Member::Vehicles, "bikes", json!([at(0, json!({}))]));
        let live = apply(&imported, &[bike, zones(version, &features, global.clone())]);
        assert_eq!(kilometres(&live, Mode::Bike), [vec![0], expected], "case {number}");
    }
}

#[test]
fn a_ride_keeps_out_of_a_ban_and_under_a_speed_limit() {
    let imported = street().import();
    let bike = listing(Member::Vehicles, "bikes", json!([at(0, json!({}))]));
    let arrival = |features: &[Value], global| {
        apply(&imported, &[bike.clone(), zones("3.0", features, global)]).journeys("A", "B", "9:00")
    };
    let (ban, slow) = (json!({ "ride_through_allowed": false }), json!({ "maximum_speed_kph": 10 }));
    assert_eq!(arrival(&[], json!([{ "maximum_speed_kph": 20 }])), "0@9:30:30");
    assert_eq!(arrival(&[], json!([slow])), "0@10:00:30");
    // It covers 1.2 km.
    assert_eq!(arrival(&[zone(&[ring(3, 4)], slow)], Value::Null), "0@9:34:06");
    // It holds no junction: the bike is left at kilometre 8.
    let between = [(8400, -9), (8430, -9), (8430, 9), (8400, 9)].map(|(east, north)| degrees(east, north));
    assert_eq!(
        arrival(&[zone(&[between.map(|(lat, lon)| [lon, lat]).into()], ban.clone())], Value::Null),
        "0@9:51:10"
    );
    let open = zone(&[ring(0, 8)], json!({ "ride_through_allowed": true }));
    assert_eq!(arrival(&[open], json!([ban])), "0@9:51:10");

    let built = street().gbfs("bikes", files(&[stations(), zones("3.0", &[], json!([ban]))])).import();
    assert_mentions(&built.report.to_string(), &["only with --gbfs-live"]);
}

#[test]
fn a_vehicle_may_give_its_station_for_its_position() {
    let types = json!([{ "vehicle_type_id": "c", "form_factor": "car", "return_constraint": "hybrid" }]);
    let cars = listing(Member::Vehicles, "vehicles", json!([{ "vehicle_type_id": "c", "station_id": "3" }]));
    let live = apply(&street().import(), &[listing(Member::Types, "vehicle_types", types), stations(), cars]);
    assert_eq!(kilometres(&live, Mode::Car)[0], [3]);
}

#[test]
fn bikes_that_must_go_back_are_not_built_in() {
    let types = json!([{ "form_factor": "bicycle", "return_constraint": "roundtrip_station" }]);
    let imported =
        street().gbfs("bikes", files(&[stations(), listing(Member::Types, "vehicle_types", types)])).import();
    assert!(imported.network.stations.stations.is_empty());
    assert_mentions(&imported.report.to_string(), &["one-way"]);
}

#[test]
fn zones_at_build_time_give_fixed_pickup_with_free_drop_off() {
    let area = zones("2.3", &[zone(&[clockwise(8, 10)], json!({ "ride_allowed": true }))], Value::Null);
    let imported = street().gbfs("bikes", files(&[stations(), area.clone()])).import();
    assert_eq!(kilometres(&imported, Mode::Bike), [vec![1, 2, 3, 4, 5, 6], vec![1, 2, 3, 4, 5, 6, 8, 9, 10]]);
    // A kilometre on foot, nine by bike, and the pickup and drop-off.
    assert_eq!(imported.journeys("A", "B", "9:00"), "0@9:40:50");
    assert_eq!(apply(&imported, &[stations(), area.clone()]).network, imported.network);

    let docked =
        json!([{ "vehicle_type_id": "b", "form_factor": "bicycle", "return_constraint": "any_station" }]);
    let members = [stations(), area, listing(Member::Types, "vehicle_types", docked)];
    assert_eq!(street().gbfs("bikes", files(&members)).import().network.stations.spot_count, 0);
}

#[test]
fn an_area_is_any_geojson_that_holds_polygons() {
    let polygon = json!({ "type": "Polygon", "coordinates": [ring(1, 5), ring(2, 3)] });
    let feature = json!({ "type": "Feature", "geometry": { "type": "MultiPolygon", "coordinates": [[ring(7, 7)], [ring(9, 9)]] } });
    let collection = json!({ "type": "FeatureCollection", "features": [{ "type": "Feature", "geometry": polygon }, feature] });
    let read = |content: &Value| read_area(content.to_string().as_bytes(), "area.json");
    let inside =
        |content| Vec::from_iter((0..=10).filter(|km| read(content).unwrap().contains(point(1000 * km, 0))));
    assert_eq!(inside(&polygon), [1, 4, 5]);
    assert_eq!(inside(&collection), [1, 4, 5, 7, 9]);
    let refusal = |content| read(&content).unwrap_err().to_string();
    assert_mentions(
        &refusal(json!({ "type": "Point", "coordinates": [8, 50] })),
        &["area.json", "no Polygon"],
    );
    assert_mentions(
        &refusal(json!({ "type": "Polygon", "coordinates": [[[500_000, 5e6]]] })),
        &["longitude, latitude"],
    );
}

use hullway_import::OperatorTimes;
use hullway_import::Outcome::{Dropped, Ignored, Unjoined};
use hullway_network::{Seconds, StationId};

use crate::support::{Feed, Files, Imported, Job, Map, assert_mentions, at, files};

fn job() -> Job {
    Feed::simple().job().map(&Map::street())
}

/// As "operator id name".
fn listed(imported: &Imported) -> Vec<String> {
    let all = &imported.network.stations;
    let describe = |(id, own): (StationId, hullway_network::Station)| {
        format!("{} {} {}", &all.operators[own.operator], &all.ids[id], &all.names[id]).trim().to_owned()
    };
    all.stations.entries().map(describe).collect()
}

#[test]
fn a_list_saved_by_a_spreadsheet_is_the_same_list() {
    let clean = job()
        .stations("s.csv", "station_id,name,lat,lon,capacity\n1,Süd,50.0,8.0,12\n2,Ost,50.0,8.1399,\n")
        .import();
    assert_eq!(listed(&clean), ["s 1 Süd", "s 2 Ost"]);
    assert_eq!(clean.journeys("A", "B", "1:00"), "0@1:30:31");
    for saved in [
        "Stations, 2021\n\nName;Latitude;lng;Station ID;Capacity\nOst;50,0;8,1399;2\nSüd;50;8;1;12,0\n;;;;\n",
        "sep=\t\rID\tname\tLAT\tLong\tdocks\t\r\"1\"\t Süd \t5e1\t8\t12\t\r2\tOst\t50\t8.1399\t\t",
    ] {
        assert_eq!(job().stations("s.csv", saved).import().network, clean.network, "{saved}");
    }
    job().stations("s.csv", "lat,lon\n50,0,8,1\n").refuse(&["s.csv, line 2", "more fields"]);
    job().stations("s.csv", "x,y\n50,8\n").refuse(&["s.csv, line 1", "no column lat"]);
}

#[test]
fn swapped_coordinates_are_suggested() {
    job().stations("s.csv", "lat,lon\n8.0,50.0\n8.1,50.0\n").refuse(&["s.csv", "swapped"]);
    Feed::simple().job().stations("s.csv", "lat,lon\n8.0,50.0\n").refuse(&["s.csv", "swapped"]);
    job().stations("s.csv", "lat,lon\n-99.1,19.4\n").refuse(&["s.csv, line 2", "swapped"]);
}

#[test]
fn flawed_repeated_and_distant_stations_are_reported() {
    let imported = job().stations("s.csv", "id,lat,lon\n1,50,8\n1,50,8\n2,n/a,8\n3,51,8\n").import();
    assert_eq!(listed(&imported), ["s 1"]);
    imported.assert_found(Dropped, "s.csv", "twice", 1, 3);
    imported.assert_found(Dropped, "s.csv", "lat is not a number", 1, 4);
    imported.assert_found(Unjoined, "s.csv", "no street", 1, 5);
}

#[test]
fn vertices_depend_on_the_spots_alone_and_operators_have_their_own_times() {
    let (here, there) = (at(100, 10), at(900, 10));
    let list = |rows: String| job().stations("s.csv", format!("operator,lat,lon\n{rows}"));
    let one = list(format!("Zed,{here}\nZed,{there}")).import().network;
    let slow = OperatorTimes { pickup: Some(Seconds(90)), dropoff: None };
    let job = list(format!("Zed,{there}\nZED,{here}\nZed,{here},\nAbe,{there}"));
    let both =
        job.with(|options| options.operators = [("zed".into(), slow), ("gone".into(), slow)].into()).import();
    assert_eq!(one.streets, both.network.streets);
    let stations = both
        .network
        .stations
        .stations
        .iter()
        .map(|own| (own.operator.0, own.vertex.0, own.pickup.0, own.dropoff.0));
    assert!(stations.eq([(0, 6, 20, 10), (1, 5, 90, 10), (1, 6, 90, 10)]));
    assert_mentions(&both.report.warnings.concat(), &["gone"]);
}

#[test]
fn the_maps_rentals_are_stations_of_one_operator_however_it_is_spelled() {
    let tags = [
        "network=Vélo Cité;operator=Wheels Ltd",
        "network=Vélo Cité",
        "brand=velo-cite",
        "operator=WHEELS LTD.",
        "network=Vélo Cité;shop=bicycle",
        "operator=Lonely",
        "name=Nobody's",
    ];
    let add =
        |map: Map, (id, tags)| map.node(id, 100 * id as i32, 10, &format!("amenity=bicycle_rental;{tags}"));
    let map = (10..)
        .zip(tags)
        .fold(Map::street(), add)
        .node(3, 5000, 10, "")
        .node(4, 5020, 10, "")
        .node(5, 5020, 30, "");
    let job = Feed::simple().job().map(&map.way(2, &[3, 4, 5, 3], "amenity=bicycle_rental;network=VELOCITE"));
    let imported = job.import();
    let expected = ["node/10", "node/11", "node/12", "node/13", "way/2"].map(|id| format!("Vélo Cité {id}"));
    assert_eq!(listed(&imported), expected);
    for cause in ["shop", "only this station", "no network"] {
        imported.assert_found(Ignored, "map.osm", cause, 1, None);
    }
    let job = job.stations("s.csv", "lat,lon\n50,8\n");
    assert_eq!(listed(&job.import()), ["s"]);
    assert_eq!(listed(&job.with(|options| options.osm_stations = true).import()).len(), 6);
}

pub fn system(name: &str, stations: &str) -> Files {
    files(&[
        ("system_information.json", &format!(r#"{{"data": {{"name": {name}}}}}"#)),
        ("station_information.json", &format!(r#"{{"data": {{"stations": [{stations}]}}}}"#)),
    ])
}

#[test]
fn each_gbfs_system_is_an_operator_in_any_version() {
    let old = system(
        r#""Bikes""#,
        r#"{"station_id": 7, "name": "Mill", "lat": "50.0", "lon": 8, "capacity": null}, {"station_id": 8, "lat": null}"#,
    );
    let translated = r#"[{"text": "Bikes", "language": "en"}]"#;
    let new = system(
        translated,
        &format!(r#"{{"station_id": "a", "name": {translated}, "lat": 50, "lon": 8.01}}"#),
    );
    let mut scooters = old.clone();
    scooters.extend(files(&[(
        "vehicle_types.json",
        r#"{"data": {"vehicle_types": [{"form_factor": "scooter"}]}}"#,
    )]));
    let imported = job().gbfs("old", old).gbfs("new", new).gbfs("scooters", scooters).import();
    assert_eq!(listed(&imported), ["Bikes 7 Mill", "Bikes (new) a Bikes"]);
    imported.assert_found(Dropped, "old/station_information.json", "position", 1, None);
    assert_mentions(&imported.report.warnings.concat(), &["scooters: the system has no bicycles"]);
    job().gbfs("cut", system("1", "{")).refuse(&["cut/station_information.json", "not JSON", "line 1"]);
}

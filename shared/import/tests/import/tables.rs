use hullway_import::tables;
use hullway_network::{Network, Time};
use hullway_testkit::{pareto_set, random_network, random_queries};
use tempfile::TempDir;

use crate::support::{Feed, Files, Map, assert_mentions, assert_storable, files, write};

fn through_tables(network: &Network) -> Network {
    let folder = TempDir::new().unwrap();
    tables::write(network, folder.path()).unwrap();
    let read = tables::read(folder.path()).unwrap();
    assert_storable(&read);
    read
}

#[test]
fn an_export_gives_the_same_answers() {
    for seed in 0..30 {
        let network = random_network(seed);
        let again = through_tables(&network);
        for query in random_queries(&network, seed, 10) {
            let horizon = hullway_testkit::horizon(&network, query.departure);
            let [mut before, mut after] = [&network, &again]
                .map(|network| pareto_set(network, query.source, query.target, query.departure));
            [&mut before, &mut after].into_iter().for_each(|set| set.retain(|entry| entry.1 < horizon));
            assert_eq!(before, after, "seed {seed}");
        }
        let once_more = through_tables(&again);
        assert!((once_more.streets, once_more.stations) == (again.streets, again.stations));
    }
}

#[test]
fn an_export_of_weeks_is_cut_into_days_again() {
    let feed =
        Feed::simple().trip("night", "C 23:00, D 24:10, E 25:00").replace("stops.txt", "Stop A", "=1+1");
    let imported = feed.job().map(&Map::street()).from("2021-05-03", 28).import();
    let again = through_tables(&imported.network);
    assert_eq!(again.labels.stops.names, imported.network.labels.stops.names);
    assert!(again.timetable.calendar.windows.len() <= 4);
    for (from, to) in
        [("A", "B"), ("C", "E"), ("D", "E")].map(|(from, to)| (imported.vertex(from), imported.vertex(to)))
    {
        for departure in (0..28 * 86_400).step_by(50_000).map(Time) {
            assert_eq!(
                pareto_set(&again, from, to, departure),
                pareto_set(&imported.network, from, to, departure)
            );
        }
    }
}

pub fn sample() -> Files {
    files(&[
        ("vertices.csv", "vertex,lat,lon\n1,50,8.1\n0,50,8\n"),
        ("edges.csv", "from,to,walk_s,bike_s\n0,1,600,\n"),
        ("stops.csv", "vertex,name,buffer_s\n0,A,0\n1,B,0\n"),
        ("trips.csv", "trip,line,bikes\nt,1,0\n"),
        ("stop_times.csv", "trip,vertex,arrival_s,departure_s\nt,0,100,100\nt,1,200,200\n"),
        ("stations.csv", "vertex,operator,pickup_s,dropoff_s\n"),
    ])
}

#[test]
fn a_flaw_in_a_table_is_an_error() {
    assert_eq!(tables::read(write(&sample()).path()).unwrap().timetable.trip_count(), 1);
    for (file, row, parts) in [
        ("vertices.csv", "5,50,8", ["vertices.csv, line 4", "no vertex 2"]),
        ("vertices.csv", "1,50,8", ["vertices.csv, line 4", "twice"]),
        ("edges.csv", "0,2,1,1", ["edges.csv, line 3", "2 vertices"]),
        ("edges.csv", "0,1,4000000000,1", ["edges.csv, line 3", "walk_s is over"]),
        ("stops.csv", "0,C,0", ["stops.csv, line 4", "twice"]),
        ("trips.csv", "u,1,2", ["trips.csv, line 3", "1 or 0"]),
        ("stop_times.csv", "u,0,300,300", ["stop_times.csv, line 4", "not in trips.csv"]),
        ("stop_times.csv", "t,0,150,300", ["stop_times.csv, line 4", "travel order"]),
        ("stop_times.csv", "t,0,999999,999999", ["trips.csv, line 2", "7 days"]),
        ("stations.csv", "0,,20,10", ["stations.csv, line 2", "operator is empty"]),
    ] {
        let mut members = sample();
        members.get_mut(file).unwrap().extend(row.bytes());
        assert_mentions(&tables::read(write(&members).path()).unwrap_err().to_string(), &parts);
    }
}

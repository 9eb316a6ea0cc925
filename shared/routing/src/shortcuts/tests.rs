use std::path::PathBuf;

use hullway_network::*;
use hullway_testkit::random_network;

use super::{SearchNetwork, plain};
use crate::{InstructionSet, Preprocessed};

/// Returns how many shortcuts the plain search finds.
fn assert_superset_of_plain(network: &Network, name: &str) -> usize {
    let Preprocessed { expanded, shortcuts, .. } = Preprocessed::new(network, InstructionSet::best());
    let mut count = 0;
    for window in network.timetable.calendar.windows.ids() {
        for needed in plain::shortcuts(&SearchNetwork::new(&expanded, &network.timetable, window)).iter() {
            assert!(shortcuts[window].binary_search(needed).is_ok(), "{name} lacks {needed:?}");
            count += 1;
        }
    }
    count
}

#[test]
fn the_fast_search_finds_all_that_the_plain_one_does() {
    let counts =
        (0..1000).map(|seed| assert_superset_of_plain(&random_network(seed), &format!("seed {seed}")));
    assert!(counts.sum::<usize>() > 5000);
}

#[test]
#[ignore = "needs HULLWAY_TEST_DATA"]
fn the_fast_search_finds_all_that_the_plain_one_does_in_milan() {
    let data = PathBuf::from(std::env::var_os("HULLWAY_TEST_DATA").expect("HULLWAY_TEST_DATA is set"));
    let network = hullway_import::tables::read(&data.join("networks/milan")).unwrap();
    assert!(assert_superset_of_plain(&network, "milan") > 3000);
}

/// A long line, from each of whose stops a walk leads to a short one.
#[test]
fn a_trip_may_have_more_exits_than_a_label_has_tags() {
    const LENGTH: u32 = 1100;
    let (mut streets, mut timetable) = (StreetsBuilder::default(), TimetableBuilder::default());
    let calls: Vec<Call> = (0..3 * LENGTH)
        .map(|index| {
            let stop = timetable
                .add_stop(Stop { vertex: streets.add_vertex(Point::default()), buffer: Seconds::ZERO });
            Call::new(stop, index == 0 || index >= LENGTH, true)
        })
        .collect();
    let at = |time| StopTime { arrival: Time(time), departure: Time(time) };
    timetable.add_trip(&calls[..LENGTH as usize], &Vec::from_iter((0..LENGTH).map(at)), false);
    for (exit, short_line) in (0..).zip(calls[LENGTH as usize..].chunks(2)) {
        let times = EdgeTimes { walk: Seconds(5), bike: Seconds::INFINITE, car: Seconds::INFINITE };
        streets.add_edge(VertexId(exit), VertexId(short_line[0].stop.0), times, &[]);
        timetable.add_trip(short_line, &[at(2000), at(2001)], false);
    }
    let timetable = timetable.finish(Calendar::once(1 + LENGTH as usize));
    let network = Network {
        streets: streets.finish(),
        timetable,
        stations: Stations::default(),
        labels: Labels::default(),
    };
    let shortcuts = Preprocessed::new(&network, InstructionSet::best()).shortcuts;
    assert_eq!(shortcuts[0].len(), LENGTH as usize - 1);
}

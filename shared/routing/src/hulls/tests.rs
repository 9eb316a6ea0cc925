use hullway_network::flat::Lists;
use hullway_network::*;
use hullway_testkit::{Exhaustive, Rules, horizon, random_network, random_queries};

use super::*;
use crate::{InstructionSet, StreetGraph, StreetHierarchy};

/// The network of a rider who keeps one bike, as a network without bikes, with only the hull's doors.
fn with_a_bike(network: &Network, hull: &Hull) -> Network {
    let mut streets = StreetsBuilder::default();
    network.streets.points.iter().for_each(|&point| _ = streets.add_vertex(point));
    for (edge, time) in network.streets.times(Mode::Bike).entries() {
        let times = EdgeTimes { walk: time, bike: Seconds::INFINITE, car: Seconds::INFINITE };
        streets.add_edge(network.streets.tail(edge), network.streets.head(edge), times, &[]);
    }
    let mut timetable = network.timetable.clone();
    let open_calls = |pattern: PatternId| {
        (0..).zip(&network.timetable.patterns[pattern]).map(move |(position, call)| {
            let has = |door| hull.doors.contains(&door);
            Call::new(call.stop, has(Door::board(pattern, position)), has(Door::alight(pattern, position)))
        })
    };
    timetable.patterns = network.timetable.patterns.ids().map(open_calls).collect();
    let takes_bikes = |run: &Run| network.timetable.takes_bikes(run.trip);
    let windows = network.timetable.calendar.windows.iter();
    timetable.calendar.windows =
        Lists::from_iter(windows.map(|runs| runs.iter().copied().filter(takes_bikes)));
    Network {
        streets: streets.finish(),
        timetable,
        stations: Stations::default(),
        labels: network.labels.clone(),
    }
}

#[test]
fn hulls_keep_the_best_journeys_between_stations() {
    let (mut all_doors, mut region_doors, mut searched_doors, mut transit_journeys) = (0, 0, 0, 0);
    let mut shared_corridors = 0;
    for seed in 0..400 {
        let network = random_network(seed);
        let bike =
            StreetHierarchy::contract(&StreetGraph::new(&network.streets, &network.timetable, Mode::Bike));
        let cycling = CyclingNetwork::new(&network.timetable, &bike);
        for operator in OperatorId::range(network.stations.operators.len()) {
            let sites = sites(&network.stations, operator);
            let region = Region::new(&cycling, &bike, &sites);
            let Sites { all: sites, pickups } = sites;
            shared_corridors +=
                region.groups.iter().filter(|own| own.iter().any(|member| member.lead.0 > 0)).count();
            let [in_views, in_corridors] = [false, true].map(|in_corridors| {
                let search = HullSearch::new(region.clone(), in_corridors);
                Hull::union(region.batches().iter().map(|batch| search.run(batch, InstructionSet::best())))
            });
            let hulls = [Hull::everything(&network.timetable), region.whole(), in_views, in_corridors];
            all_doors += hulls[0].doors.len();
            region_doors += hulls[1].doors.len();
            searched_doors += hulls[2].doors.len().max(hulls[3].doors.len());
            let networks = hulls.each_ref().map(|hull| with_a_bike(&network, hull));
            for (query, &source) in random_queries(&network, seed, 12).iter().zip(pickups.iter().cycle()) {
                let day = network.timetable.calendar.day_at(query.departure).unwrap();
                let [expected, pruned @ ..] = networks.each_ref().map(|network| {
                    let search = Exhaustive { network, rules: &Rules::default(), day };
                    let source = [(source, Seconds::ZERO)];
                    let sets = sites.iter().flat_map(|&site| {
                        search.earliest_arrivals(&source, &[(site, Seconds::ZERO)], query.departure)
                    });
                    sets.filter(|&(_, arrival)| arrival < horizon(network, query.departure))
                        .collect::<Vec<_>>()
                });
                pruned.iter().for_each(|journeys| assert_eq!(*journeys, expected, "seed {seed}"));
                transit_journeys += expected.iter().filter(|&&(trips, _)| trips > 0).count();
            }
        }
    }
    assert!(shared_corridors > 100, "only {shared_corridors} groups have members apart from the centre");
    assert!(transit_journeys > 1000, "only {transit_journeys} journeys took a bike aboard");
    assert!(searched_doors < region_doors && region_doors < all_doors, "each step prunes");
}

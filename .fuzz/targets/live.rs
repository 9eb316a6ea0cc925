//! GTFS Realtime, GBFS, GeoJSON and lists of cars: whatever is read gives the exhaustive search's answers.
#![no_main]

use std::sync::{Arc, LazyLock};

use hullway_fuzz::{assert_storable, files, town};
use hullway_import::live::{Member, Placer, System, TripIndex, TripUpdates, read_area};
use hullway_network::{Mode, Network, Seconds, Time, VertexId};
use hullway_routing::query::{Direction, Options, Parts, Query, Router, Workspace};
use hullway_routing::{StreetGraph, StreetHierarchy};
use hullway_testkit::{Rules, horizon, pareto_set, validate};

const TIME: Time = Time(28_000);

static PLANNED: LazyLock<(Arc<Router>, StreetHierarchy)> = LazyLock::new(|| {
    let network = town();
    let car = StreetHierarchy::contract(&StreetGraph::new(&network.streets, &network.timetable, Mode::Car));
    (Arc::new(Router::new(Parts::build(network)).unwrap()), car)
});

fn apply(planned: &Network, input: &[u8]) -> Network {
    let (files, now) = (files(input), planned.labels.epoch + i64::from(TIME.0));
    let mut network = planned.clone();
    if let Some(Ok(feed)) = files.get("trips.pb").map(|bytes| TripUpdates::read(bytes.to_vec().into(), "")) {
        network = planned.revised(&TripIndex::new(planned).revise(&[&feed], now).0);
        assert_storable(&network);
    }
    let mut systems = vec![System::new("Velo")];
    for member in Member::ALL {
        files.get(member.names()[0]).map(|&bytes| systems[0].read(member, bytes, ""));
    }
    if let Some(Ok(area)) = files.get("area.json").map(|&bytes| read_area(bytes, "")) {
        let mut cars = System::for_cars(area);
        files.get("cars.csv").map(|&bytes| cars.read_cars(bytes, "", planned.streets.vertex_count()));
        systems.push(cars);
    }
    let offer = Placer::new(planned, [Seconds(9); 2]).offer(&systems, now);
    offer.providers.iter().for_each(|provider| drop(provider.outline()));
    Network { stations: offer.stations, ..network }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let (planned, car) = &*PLANNED;
    let router = Router::live(planned, apply(planned.network(), input), Some(car), None);
    let (network, options) = (router.network(), &Options::default());
    for [source, target] in [[0, 3], [1, 2], [3, 0]].map(|ends| ends.map(VertexId)) {
        let (sources, targets) = (&[source.into()], &[target.into()]);
        let query = Query { sources, targets, time: TIME, direction: Direction::DepartAt, options };
        let journeys = router.journeys(&mut Workspace::default(), &query).unwrap().found;
        journeys.iter().for_each(|journey| validate(network, &Rules::default(), journey).unwrap());
        let found = journeys.iter().map(|journey| (journey.trip_count(), journey.arrival)).collect();
        let [found, expected] = [found, pareto_set(network, source, target, TIME)]
            .map(|set| Vec::from_iter(set.into_iter().filter(|best| best.1 < horizon(network, TIME))));
        assert_eq!(found, expected);
    }
});

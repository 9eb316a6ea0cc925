use hullway_testkit::{Upset, upset};

use super::*;
use crate::{StreetGraph, StreetHierarchy};

const EVERYTHING: [Upset; 7] = [
    Upset::Cancellations,
    Upset::Delays,
    Upset::Outages,
    Upset::Zones,
    Upset::FloatingBikes,
    Upset::Cars,
    Upset::RideBans,
];

/// Two in a row on one network, of which the second inherits what it can.
fn live_routers(seed: u64, upsets: &[Upset]) -> [Router; 2] {
    let planned = Arc::new(router(seed));
    let Network { streets, timetable, .. } = planned.network();
    let car = StreetHierarchy::contract(&StreetGraph::new(streets, timetable, Mode::Car));
    let first = Router::live(&planned, upset(planned.network(), seed, upsets), Some(&car), None);
    first.guide().inspect(|guide| guide.prepare());
    let mut network = upset(planned.network(), seed + 1, upsets);
    match seed % 3 {
        0 => network.stations = first.network().stations.clone(),
        1 => network = Network { stations: network.stations, ..first.network().clone() },
        _ => {}
    }
    let second = Router::live(&planned, network, Some(&car), Some(&first));
    [first, second]
}

/// Checks sets and journeys in both directions. Returns the journeys, each with its algorithm.
fn check(router: &Router, seed: u64, change: impl Fn(&mut Rules)) -> Vec<(Algorithm, Journey)> {
    let (network, workspace, mut all) = (router.network(), &mut Workspace::default(), Vec::new());
    let cases = [cases(network, seed, 9, Direction::DepartAt), cases(network, seed, 2, Direction::ArriveBy)];
    for mut case in cases.concat() {
        change(&mut case.rules);
        let expected = case.expected(network);
        for options in case.variants(router).into_iter().chain([case.options(network, None)]) {
            let set = router.pareto_set(workspace, &case.query(&options)).unwrap();
            assert_eq!(case.promised_of(network, &set.found), expected, "{} on {case:?}", set.algorithm);
            let journeys = router.journeys(workspace, &case.query(&options)).unwrap();
            assert_eq!(journeys.found.len(), set.found.len());
            for (journey, best) in journeys.found.into_iter().zip(set.found) {
                let (departure, arrival) = case.follow(network, &journey);
                assert!(case.direction.pick(departure >= case.time, arrival <= case.time), "{case:?}");
                let rentals = if options.rentals_are_trips { journey.rental_count() } else { 0 };
                let (trips, time) = (journey.trip_count() + rentals, case.direction.pick(arrival, departure));
                assert_eq!(Best { trips, time }, best, "{case:?}");
                all.extend(options.algorithm.is_none().then_some((journeys.algorithm, journey)));
            }
        }
    }
    all
}

/// Checks live routers, and that `is_telling` holds for enough of their journeys.
fn check_live(upsets: &[Upset], is_telling: impl Fn(&Router, Algorithm, &Journey) -> bool) {
    let mut telling = 0;
    for seed in seeds(50) {
        for router in live_routers(seed, upsets) {
            let journeys = check(&router, seed, |_| {});
            telling += journeys
                .iter()
                .filter(|(algorithm, journey)| is_telling(&router, *algorithm, journey))
                .count();
        }
    }
    assert!(telling >= 5, "too easy: {telling} telling journeys");
}

fn ends_at_a_spot(network: &Network, leg: &Leg) -> bool {
    matches!(leg.kind, LegKind::Dropoff { station } if network.stations.is_spot(station))
}

#[test]
fn delays_skipped_stops_and_added_trips_are_exact() {
    check_live(&[Upset::Cancellations, Upset::Delays], |router, _, journey| {
        let planned = router.live.as_ref().unwrap().planned.network().timetable.trip_count();
        journey
            .legs
            .iter()
            .any(|leg| matches!(leg.kind, LegKind::Transit { run, .. } if run.trip.index() >= planned))
    });
}

#[test]
fn outages_are_exact_within_the_hulls() {
    check_live(&[Upset::Outages], |_, algorithm, journey| {
        algorithm == Algorithm::MrOeOp && journey.rental_count() > 0
    });
}

#[test]
fn the_fast_answer_stands_if_nothing_of_it_was_taken_away() {
    check_live(&[Upset::Cancellations, Upset::Outages], |router, algorithm, journey| {
        algorithm == Algorithm::Ultra && !router.hulls_hold() && journey.trip_count() > 0
    });
}

#[test]
fn free_floating_bikes_are_exact() {
    check_live(&[Upset::FloatingBikes], |router, _, journey| {
        journey.trip_count() > 0 && journey.legs.iter().any(|leg| ends_at_a_spot(router.network(), leg))
    });
}

#[test]
fn cars_are_exact_and_may_be_rented_twice() {
    check_live(&[Upset::Cars], |router, _, journey| {
        journey.legs.iter().filter(|leg| ends_at_a_spot(router.network(), leg)).count() > 1
    });
}

#[test]
fn streets_that_zones_close_or_slow_are_exact() {
    check_live(&[Upset::RideBans], |router, _, journey| {
        let Network { streets, stations, .. } = router.network();
        let is_slowed = |leg: &Leg| {
            let LegKind::Cycle { operator, edges } = &leg.kind else { return false };
            let is_slower =
                |times: &[Seconds]| edges.iter().any(|&edge| times[edge] > streets.times(Mode::Bike)[edge]);
            stations.zone_times(*operator).is_some_and(|times| is_slower(times))
        };
        journey.legs.iter().any(is_slowed)
    });
}

#[test]
fn everything_at_once_is_exact() {
    check_live(&EVERYTHING, |router, _, journey| {
        let has_mode = |mode| {
            let mut legs = journey.legs.iter();
            legs.any(|leg| matches!(leg.kind, LegKind::Cycle { operator, .. } if router.network().stations.mode(operator) == mode))
        };
        has_mode(Mode::Car) && has_mode(Mode::Bike)
    });
}

#[test]
fn free_drop_off_is_exact_with_hulls_and_shortcuts() {
    let mut telling = 0;
    for seed in seeds(150) {
        let router = Router::new(Parts::build(upset(&random_network(seed), seed, &[Upset::Zones]))).unwrap();
        let is_telling = |(algorithm, journey): &(Algorithm, Journey)| {
            let has_bike = |leg: &Leg| matches!(leg.kind, LegKind::Transit { bike: Some(_), .. });
            *algorithm == Algorithm::Ultra
                && journey.legs.iter().any(has_bike)
                && journey.legs.iter().any(|leg| ends_at_a_spot(router.network(), leg))
        };
        telling += check(&router, seed, |_| {}).into_iter().filter(is_telling).count();
    }
    assert!(telling >= 5, "too easy: {telling} telling journeys");
}

#[test]
fn rentals_count_as_trips_on_request() {
    let mut telling = 0;
    for seed in seeds(60) {
        let [live, _] = live_routers(seed, &EVERYTHING);
        for router in [router(seed), live] {
            let journeys = check(&router, seed, |rules| {
                let any = Stretch::ANY;
                (rules.rentals_are_trips, rules.first, rules.last, rules.direct) = (true, any, any, any);
            });
            telling +=
                journeys.iter().filter(|(_, own)| own.trip_count() > 0 && own.rental_count() > 0).count();
        }
    }
    assert!(telling >= 5, "too easy: {telling} telling journeys");
}

#[test]
fn windows_and_matrices_follow_the_live_data() {
    let (workspace, mut total) = (&mut Workspace::default(), 0);
    for seed in seeds(40) {
        let [_, router] = live_routers(seed, &EVERYTHING[..if seed % 4 == 0 { 7 } else { 3 }]);
        let network = router.network();
        for case in cases(network, seed, 4, Direction::DepartAt) {
            let expected = windows::second_by_second(&case, network, 15, |case| case.expected(network));
            total += windows::check_window(&router, workspace, &case, 15, expected);

            let (options, Case { time, direction, .. }) = (&case.options(network, None), case.clone());
            let many =
                router.many(workspace, std::slice::from_ref(&case.targets), direction, options).unwrap();
            let spread = Spread { one: &case.sources, time, direction, longest: Seconds::INFINITE, options };
            let sets = router.one_to_many(workspace, &spread, &many).unwrap().found;
            assert_eq!(case.promised_of(network, &sets[0]), case.expected(network), "{case:?}");
        }
    }
    assert!(total >= 5, "too easy: {total} journeys");
}

mod examples;
mod replay;
mod town;

use std::collections::BTreeSet;
use std::time::Duration;

use hullway_network::{Id, Seconds, Time};
use hullway_routing::InstructionSet;
use rand::prelude::*;
use rand_chacha::ChaCha8Rng;

use self::replay::Replay;
use self::town::Town;
use super::*;

fn dispatcher(roads: &Roads, parameters: Parameters, method: Method, vehicles: &[Vehicle]) -> Dispatcher {
    let mut dispatcher = Dispatcher::new(roads.clone(), parameters, method, || Duration::ZERO);
    for &vehicle in vehicles {
        dispatcher.add_vehicle(vehicle);
    }
    dispatcher
}

/// The paper's for every other seed.
fn parameters(random: &mut ChaCha8Rng, walk_radius: u32) -> Parameters {
    let paper = Parameters { walk_radius: Seconds(walk_radius), ..Parameters::PAPER };
    if random.random() {
        return paper;
    }
    let mut seconds = |choices: &[u32]| Seconds(*choices.choose(random).unwrap());
    let (max_wait, stop_time, trip_slack) =
        (seconds(&[0, 200, 900]), seconds(&[0, 10, 60]), seconds(&[0, 120, 900]));
    let mut weight = |choices: &[&str]| choices.choose(random).unwrap().parse().unwrap();
    Parameters {
        max_wait,
        stop_time,
        trip_slack,
        trip_factor: weight(&["0.5", "1.7", "3"]),
        trip_weight: weight(&["0", "0.25", "1", "3"]),
        walk_weight: weight(&["0", "0.5", "4"]),
        wait_penalty: weight(&["0", "1", "7.5"]),
        trip_penalty: weight(&["0", "1", "10"]),
        ..paper
    }
}

fn some_speed_ups(random: &mut ChaCha8Rng) -> SpeedUps {
    SpeedUps {
        ellipses: random.random(),
        sorted_buckets: random.random(),
        bundles: random.random(),
        pair_searches: random.random_ratio(7, 8),
        collective: random.random(),
        instructions: *InstructionSet::available().choose(random).unwrap(),
    }
}

/// What the paper calls the insertion, and what is special about it.
fn kinds(route: &Route, booking: &Booking, now: Time) -> impl Iterator<Item = &'static str> {
    let (i, j, last) = (booking.pickup_after, booking.dropoff_after, route.last());
    let kinds = [
        ("ordinary", 0 < i && i < j && j < last),
        ("paired", 0 < i && i == j && j < last),
        ("before the next stop", route.has_left(i, now)),
        ("pickup after the last stop", i == last),
        ("drop-off after the last stop", i < j && j == last),
        ("joins a pickup", route.outset_at(i, now).is_joined_at(booking.pickup.vertex)),
        ("joins a drop-off", i < j && route.stops[j].vertex == booking.dropoff.vertex),
    ];
    kinds.into_iter().filter_map(|(kind, applies)| applies.then_some(kind))
}

/// Runs the methods side by side, with cancellations and retirements, and replays the result.
fn compare(seed: u64, walk_radius: u32, seen: &mut BTreeSet<&'static str>) {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let town = Town::random(&mut random);
    let parameters = parameters(&mut random, walk_radius);
    let methods =
        [Method::Exhaustive, Method::Fast(SpeedUps::default()), Method::Fast(some_speed_ups(&mut random))];
    let mut dispatchers = methods.map(|method| dispatcher(&town.roads, parameters, method, &town.vehicles));
    let mut replay = Replay::new(&town, parameters);
    let mut booked: Vec<(VehicleId, RideId)> = Vec::new();
    for (ride, &(time, request)) in RideId::range(town.requests.len()).zip(&town.requests) {
        let context =
            format!("seed {seed}, radius {walk_radius}, request {ride}, {parameters:?}, {:?}", methods[2]);
        dispatchers.iter_mut().for_each(|dispatcher| dispatcher.advance(time));
        if let Some(&(vehicle, ride)) =
            booked.iter().rev().nth(random.random_range(0..40)).filter(|_| seed.is_multiple_of(3))
            && dispatchers.each_mut().map(|dispatcher| dispatcher.cancel(vehicle, ride)) == [true; 3]
        {
            replay.cancel(ride);
            seen.insert("cancelled");
        }
        if random.random_ratio(1, 200) {
            let vehicle = VehicleId::new(random.random_range(0..town.vehicles.len()));
            dispatchers.iter_mut().for_each(|dispatcher| dispatcher.retire(vehicle));
        }
        let quotes = dispatchers.each_mut().map(|dispatcher| dispatcher.quote(request));
        assert_eq!(quotes, [quotes[0]; 3], "{context}");
        match quotes[0] {
            Assignment::Ride(booking) => {
                let before = dispatchers[0].routes()[booking.vehicle].clone();
                seen.extend(kinds(&before, &booking, time));
                dispatchers.iter_mut().for_each(|dispatcher| dispatcher.book(ride, &booking));
                let routes = dispatchers.each_ref().map(|dispatcher| &dispatcher.routes()[booking.vehicle]);
                assert!(routes.iter().all(|route| route.stops == routes[0].stops), "{context}");
                replay.pass(dispatchers[1].take_passed());
                replay.book(
                    ride,
                    (time, request),
                    &booking,
                    &before,
                    &dispatchers[1].routes()[booking.vehicle],
                );
                booked.push((booking.vehicle, ride));
            }
            Assignment::Walk { .. } => drop(seen.insert("walk")),
            Assignment::Unserved => drop(seen.insert("unserved")),
        }
    }
    replay.pass(dispatchers[1].take_passed());
    replay.finish(dispatchers[1].routes());
}

fn compare_towns(walk_radius: u32, count: u64) {
    let mut seen = BTreeSet::new();
    (0..count).for_each(|seed| compare(seed, walk_radius, &mut seen));
    assert_eq!(seen.len(), 10, "some kind of insertion or outcome never came up: {seen:?}");
}

#[test]
fn fast_equals_exhaustive_without_walking() {
    compare_towns(0, 200);
}

#[test]
fn fast_equals_exhaustive_within_300_seconds() {
    compare_towns(300, 100);
}

#[test]
fn fast_equals_exhaustive_within_600_seconds() {
    compare_towns(600, 40);
}

#[test]
#[ignore = "takes a minute"]
fn fast_equals_exhaustive_in_many_more_towns() {
    [(0, 3000), (300, 1000), (600, 300)].into_iter().for_each(|(radius, count)| compare_towns(radius, count));
}

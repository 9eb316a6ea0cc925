//! Cases worked out from the paper's definitions, on one street:
//!
//! ```text
//! 0 ── 1 ── 2 ── 3 ── 4 ── 5 ── 6     each block takes 100 s by car and 500 s on foot
//!      ┆
//!      7                              200 s on foot, and closed to cars
//! ```

use hullway_network::{Seconds, Time, VertexId};

use super::dispatcher;
use super::town::{Edge, streets};
use crate::dispatch::{Assignment, Day, Method, Parameters, Request, SpeedUps, Summary, Vehicle, Weight};

const PARAMETERS: Parameters = Parameters { walk_radius: Seconds(300), ..Parameters::PAPER };
const VAN: Vehicle = Vehicle { vertex: VertexId(0), capacity: 4, start: Time(0), end: Time(10_000) };

fn simulate(vehicle: Vehicle, requests: &[(u32, u32, u32)]) -> Day {
    let blocks = (0..6).map(|from| (from, from + 1, Some(500), Some(100))).chain([(1, 7, Some(200), None)]);
    let edges: Vec<Edge> =
        blocks.flat_map(|(a, b, walk, car)| [(a, b, walk, car), (b, a, walk, car)]).collect();
    let (_, roads) = streets(8, &edges);
    let request = |&(time, source, target)| {
        (Time(time), Request { source: VertexId(source), target: VertexId(target), seats: 1 })
    };
    let requests: Vec<_> = requests.iter().map(request).collect();
    let [fast, exhaustive] = [Method::Fast(SpeedUps::default()), Method::Exhaustive]
        .map(|method| Day::simulate(&mut dispatcher(&roads, PARAMETERS, method, &[vehicle]), &requests));
    assert_eq!(fast, exhaustive);
    fast
}

/// For each request: whether it rides, its final times, and its cost.
fn outcomes(vehicle: Vehicle, requests: &[(u32, u32, u32)]) -> Vec<(bool, u32, u32, f64)> {
    let outcomes = simulate(vehicle, requests).outcomes.into_iter().map(|outcome| match outcome.assignment {
        Assignment::Ride(booking) => (true, outcome.departure.0, outcome.arrival.0, booking.cost.seconds()),
        Assignment::Walk { cost, .. } => (false, outcome.departure.0, outcome.arrival.0, cost.seconds()),
        Assignment::Unserved => unreachable!("the street can be walked"),
    });
    outcomes.collect()
}

#[test]
fn a_lone_ride_costs_its_detour_and_its_trip() {
    assert_eq!(outcomes(VAN, &[(50, 1, 6)]), [(true, 210, 710, 720.0 + 660.0)]);
}

#[test]
fn a_long_wait_and_a_long_trip_are_penalised() {
    // It waits 660 s of 600, and travels 860 s of 1.7 × 200 + 120.
    assert_eq!(outcomes(VAN, &[(0, 6, 4)]), [(true, 660, 860, 920.0 + 860.0 + 60.0 + 10.0 * 400.0)]);
}

#[test]
fn the_vehicle_waits_for_a_rider_who_walks_to_it() {
    assert_eq!(outcomes(VAN, &[(0, 7, 6)]), [(true, 200, 700, 760.0 + 700.0)]);
}

#[test]
fn riders_share_stops_that_coincide() {
    assert_eq!(outcomes(VAN, &[(0, 1, 6), (120, 1, 6)])[1], (true, 160, 660, 540.0));
}

#[test]
fn a_pickup_on_the_way_delays_the_rider_aboard() {
    let expected = [(true, 60, 720, 720.0 + 660.0), (true, 420, 720, 60.0 + 60.0 + 470.0)];
    assert_eq!(outcomes(VAN, &[(0, 0, 6), (250, 3, 6)]), expected);
}

#[test]
fn a_vehicle_turns_back_only_at_the_next_vertex() {
    // At 170 s it has just passed vertex 1, so it drives on to 2 and back.
    assert_eq!(outcomes(VAN, &[(0, 0, 6), (170, 1, 6)])[1], (true, 420, 920, 260.0 + 260.0 + 750.0));
}

#[test]
fn seats_and_service_hours_are_hard_limits() {
    let walk = (false, 0, 2500, 2500.0 + 10.0 * (2500.0 - 970.0));
    assert_eq!(outcomes(Vehicle { end: Time(660), ..VAN }, &[(0, 1, 6)])[0].2, 660);
    assert_eq!(outcomes(Vehicle { end: Time(659), ..VAN }, &[(0, 1, 6)]), [walk]);
    assert_eq!(outcomes(Vehicle { capacity: 1, end: Time(1000), ..VAN }, &[(0, 1, 6), (0, 1, 6)])[1], walk);
    assert_eq!(outcomes(Vehicle { start: Time(40), ..VAN }, &[(0, 0, 6)])[0].1, 100);
}

#[test]
fn the_summary_leaves_out_idle_time() {
    let summary = Summary::of(&simulate(VAN, &[(50, 1, 6), (5000, 6, 2), (6000, 1, 7)]));
    let expected = Summary {
        requests: 3,
        rides: 2,
        walks: 1,
        unserved: 0,
        vehicles: 1,
        wait_s: 110.0,
        wait_95_s: 160.0,
        ride_s: 450.0,
        trip_s: (660.0 + 460.0 + 200.0) / 3.0,
        walk_s: 200.0 / 3.0,
        empty_s: 100.0,
        occupied_s: 900.0,
        stop_s: 240.0,
        operation_s: 1240.0,
    };
    assert_eq!(summary, expected);
}

#[test]
fn weights_are_exact_to_three_decimals() {
    let parameters = Parameters { trip_factor: "1.15".parse().unwrap(), ..Parameters::PAPER };
    assert_eq!(parameters.max_trip(Seconds(100)), Seconds(235));
    for text in ["-1", "0.0005", "1001", "NaN", "inf", ""] {
        assert!(text.parse::<Weight>().is_err(), "{text}");
    }
}

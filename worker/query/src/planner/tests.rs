//! The planner's own work on random networks: options, places, legs and pages.

use std::time::Duration;

use hullway_network::{OperatorId, Seconds};
use hullway_proto::v1::leg::Means;
use hullway_testkit::{Exhaustive, Query, Rules, Stretch, horizon, random_network, random_queries};
use rand::prelude::*;
use rand_chacha::ChaCha8Rng;

use super::spread::{FarPlaces, Matrix};
use super::*;
use crate::polyline;
use crate::pool::Deadline;

fn planner(seed: u64) -> Arc<Planner> {
    Arc::new(Planner::unpublished(Parts::build(random_network(seed))).unwrap())
}

fn never() -> Deadline {
    Deadline::after(Duration::MAX)
}

/// Runs `check` on some queries of many networks. It returns how many journeys with trips it saw.
fn for_queries(check: impl Fn(&Arc<Planner>, Query, &mut ChaCha8Rng) -> usize) {
    let mut journeys = 0;
    for seed in 0..200 {
        let (planner, random) = (planner(seed), &mut ChaCha8Rng::seed_from_u64(seed));
        for query in random_queries(planner.network(), seed, 12) {
            println!("seed {seed}: {query:?}");
            journeys += check(&planner, query, random);
        }
    }
    assert!(journeys > 50, "only {journeys} journeys had trips");
}

fn request(query: Query, arrive_by: bool) -> v1::PlanRequest {
    v1::PlanRequest {
        from_place: format!("vertex:{}", query.source),
        to_place: format!("vertex:{}", query.target),
        time: (query.departure + Seconds(if arrive_by { 300 } else { 0 })).to_string(),
        arrive_by,
        ..Default::default()
    }
}

/// One option, as a request and as the exhaustive search put it.
fn any_option(network: &Network, random: &mut ChaCha8Rng) -> (v1::QueryOptions, Rules) {
    let (mut options, mut rules) = (v1::QueryOptions::default(), Rules::default());
    let operators = OperatorId::range(network.stations.operators.len());
    let (longest, bikes) = (random.random_range(0..100), random.random::<bool>());
    let limit = (
        Some(v1::StreetLimit { max_seconds: Some(longest), no_rentals: !bikes }),
        Stretch { longest: Seconds(longest), bikes },
    );
    match random.random_range(0..11) {
        0 => (options.max_trips, rules.max_trips) = (Some(1), 1),
        1 => (options.no_bikes, rules.closed_operators) = (true, operators.collect()),
        2 => {
            options.operators.extend(network.stations.operators.iter().take(1).map(str::to_uppercase));
            rules.closed_operators.extend(operators.skip(1));
        }
        3 => {
            let (trips, lines) = (&network.labels.trips, &network.labels.lines);
            let is_tram = |&trip: &TripId| lines.route_types[trips.lines[trips.first_parts[trip]]] == 0;
            options.transit_modes = vec!["rail".into(), "BUS".into()];
            rules.closed_trips.extend(TripId::range(network.timetable.trip_count()).filter(is_tram));
        }
        4 => (options.walk_speed_kmh, rules.walk_pace) = (Some(3.0), 1500),
        5 => (options.bike_speed_kmh, rules.bike_pace) = (Some(25.0), 800),
        6 => (options.first, rules.first) = limit,
        7 => (options.last, rules.last) = limit,
        8 => (options.direct, rules.direct) = limit,
        _ => {}
    }
    (options, rules)
}

/// The trips of each journey, and the seconds between the query's time and its far end.
fn travel_times(response: &v1::PlanResponse) -> Vec<v1::TravelTime> {
    let seconds = |journey: &v1::Journey| {
        (journey.arrival - response.time).max(response.time - journey.departure) as u32
    };
    response
        .journeys
        .iter()
        .map(|journey| v1::TravelTime { trips: journey.trips, seconds: seconds(journey) })
        .collect()
}

/// Legs join up in time and space, and a bike is held exactly from a pickup to a drop-off.
fn check_legs(response: &v1::PlanResponse) -> usize {
    let position = |place: &Option<v1::Place>| {
        place.as_ref().and_then(|place| Point::from_degrees(place.lat, place.lon)).unwrap()
    };
    // Walks of under a metre are left out.
    let is_near = |a: Point, b: Point| a.metres_to(b) < 3.0;
    for journey in &response.journeys {
        let (mut here, mut now, mut bike) = (position(&response.from_place), journey.departure, None);
        for leg in &journey.legs {
            assert!(now <= leg.departure && leg.departure <= leg.arrival, "{journey:#?}");
            assert!(is_near(position(&leg.from_place), here), "{journey:#?}");
            (here, now) = (position(&leg.to_place), leg.arrival);
            match &leg.means {
                None => assert_eq!(bike, None),
                Some(Means::Ride(ride)) => assert_eq!(ride.bike_aboard, bike.is_some()),
                Some(Means::Rental(rental)) => {
                    assert_eq!(bike, (!rental.picks_up).then_some(&rental.operator));
                    bike = (!rental.drops_off).then_some(&rental.operator);
                }
            }
            let line: Vec<_> = polyline::decode(&leg.polyline)
                .map(|[lat, lon]| Point { lat: lat as i32 * 10, lon: lon as i32 * 10 })
                .collect();
            assert!(
                is_near(line[0], position(&leg.from_place)) && is_near(line[line.len() - 1], here),
                "{journey:#?}"
            );
        }
        assert!(is_near(here, position(&response.to_place)), "{journey:#?}");
        assert_eq!((now, bike), (journey.arrival, None));
    }
    response.journeys.iter().filter(|journey| journey.trips > 0).count()
}

#[test]
fn each_option_gives_the_exhaustive_answer() {
    for_queries(|planner, query, random| {
        let network = planner.network();
        let (options, rules) = any_option(network, random);
        let search = Exhaustive {
            network,
            rules: &rules,
            day: network.timetable.calendar.day_at(query.departure).unwrap(),
        };
        let ends = [query.source, query.target].map(|vertex| [(vertex, Seconds::ZERO)]);
        let expected = search.earliest_arrivals(&ends[0], &ends[1], query.departure);

        let response = planner
            .plan(&v1::PlanRequest { options: Some(options), ..request(query, false) }, &never())
            .unwrap();
        let found =
            response.journeys.iter().map(|journey| (journey.trips as usize, Time(journey.arrival as u32)));
        let is_certain = |entry: &(usize, Time)| entry.1 <= horizon(network, query.departure);
        assert_eq!(
            Vec::from_iter(found.filter(is_certain)),
            Vec::from_iter(expected.into_iter().filter(is_certain))
        );
        assert!(response.journeys.iter().all(|journey| journey.departure >= response.time));
        check_legs(&response)
    });
}

#[test]
fn matrices_agree_with_plans_between_points_on_streets() {
    for_queries(|planner, query, random| {
        let mut near = |vertex| {
            let point = planner.point(vertex);
            let mut moved = |degrees: f64| degrees + random.random_range(-2e-5..2e-5);
            format!("{:.7},{:.7}", moved(point.lat_degrees()), moved(point.lon_degrees()))
        };
        let places = vec![
            near(query.source),
            near(query.source),
            near(query.target),
            format!("vertex:{}", query.target),
        ];
        let v1::PlanRequest { time, arrive_by, .. } = request(query, random.random());
        if planner.clock.parse(&time).is_err() {
            return 0;
        }
        let options = Some(v1::QueryOptions {
            max_matching_metres: Some(1e7),
            ..any_option(planner.network(), random).0
        });
        let request = v1::MatrixRequest {
            from_places: places.clone(),
            to_places: places.clone(),
            time,
            arrive_by,
            options,
            ..Default::default()
        };
        let Ok(matrix) = Matrix::new(planner.clone(), &request, FarPlaces::Refuse, &never()) else {
            return 0;
        };
        let cells = matrix.row(0, &never()).unwrap().cells;
        let compare = |(other, cell): (&String, v1::TravelTimes)| {
            let (from_place, to_place) = if arrive_by {
                (other.clone(), places[0].clone())
            } else {
                (places[0].clone(), other.clone())
            };
            let v1::MatrixRequest { time, options, .. } = request.clone();
            let plan =
                v1::PlanRequest { from_place, to_place, time, arrive_by, options, ..Default::default() };
            let response = planner.plan(&plan, &never()).unwrap();
            assert_eq!(cell.best, travel_times(&response), "{plan:?}");
            check_legs(&response)
        };
        places.iter().zip(cells).map(compare).sum()
    });
}

#[test]
fn one_to_all_gives_each_stop_its_quickest_plan() {
    for_queries(|planner, query, _| {
        let v1::PlanRequest { from_place: place, time, .. } = request(query, false);
        let reached = planner
            .one_to_all(&v1::OneToAllRequest { place, time, ..Default::default() }, &never())
            .unwrap()
            .stops;
        assert!(reached.is_sorted_by_key(|stop| stop.seconds));
        for stop in planner.network().timetable.stops.ids() {
            let to_place = planner.stop_id(stop);
            let found = reached.iter().find(|stop| stop.place.as_ref().unwrap().stop_id == to_place);
            let plan =
                planner.plan(&v1::PlanRequest { to_place, ..request(query, false) }, &never()).unwrap();
            assert_eq!(
                found.map(|stop| v1::TravelTime { trips: stop.trips, seconds: stop.seconds }),
                travel_times(&plan).pop()
            );
        }
        reached.iter().filter(|stop| stop.trips > 0).count()
    });
}

#[test]
fn pages_of_any_size_join_into_the_whole_window() {
    for_queries(|planner, query, random| {
        let request = request(query, random.random());
        let ask =
            |window| planner.plan(&v1::PlanRequest { window: Some(window), ..request.clone() }, &never());
        let Ok(whole) = ask(v1::TimeWindow { seconds: 4000, ..Default::default() }) else { return 0 };
        let window = v1::TimeWindow {
            seconds: random.random_range(100..2000),
            min_journeys: random.random_range(0..3),
            max_journeys: random.random::<bool>().then(|| random.random_range(1..3)),
            page: String::new(),
        };
        let moment = |cursor: &str| cursor.split_once('-').map(|(_, unix)| unix.parse::<i64>().unwrap());
        let (start, end) =
            (moment(&whole.earlier_page).unwrap_or(0), moment(&whole.later_page).unwrap_or(i64::MAX));
        let (mut page, mut paged) = (String::new(), Vec::new());
        loop {
            let response = ask(v1::TimeWindow { page, ..window.clone() }).unwrap();
            paged.extend(response.journeys);
            page = if request.arrive_by { response.earlier_page } else { response.later_page };
            if !moment(&page).is_some_and(|moment| start < moment && moment < end) {
                break;
            }
        }
        // The last page may run past the window.
        let key = |journey: &v1::Journey| (journey.trips, journey.departure, journey.arrival);
        let times_found = |journey| paged.iter().filter(|other| key(other) == key(journey)).count();
        assert!(whole.journeys.iter().all(|journey| times_found(journey) == 1), "{window:?}");
        let inside = |journey: &&v1::Journey| {
            if request.arrive_by { journey.arrival >= start } else { journey.departure < end }
        };
        assert!(
            paged
                .iter()
                .filter(inside)
                .all(|journey| whole.journeys.iter().any(|other| key(other) == key(journey)))
        );
        check_legs(&whole)
    });
}

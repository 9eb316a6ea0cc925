//! Checks what the vehicles did against the rules, with its own distances and its own arithmetic.

use std::collections::BTreeMap;

use hullway_network::{Id, Mode, Streets, Time};

use super::town::Town;
use crate::dispatch::{Booking, Parameters, Request, RideId, Route, Stop, StopKind, VehicleId, Weight};

/// By Floyd and Warshall.
fn all_times(streets: &Streets, mode: Mode) -> Vec<Vec<f64>> {
    let count = streets.vertex_count();
    let mut times = vec![vec![f64::INFINITY; count]; count];
    for tail in streets.points.ids() {
        times[tail][tail] = 0.0;
        for edge in streets.edges_from(tail).filter(|&edge| streets.times(mode)[edge].is_finite()) {
            let time = &mut times[tail][streets.head(edge)];
            *time = time.min(streets.times(mode)[edge].0.into());
        }
    }
    for via in 0..count {
        let onward = times[via].clone();
        for row in &mut times {
            let there = row[via];
            row.iter_mut().zip(&onward).for_each(|(time, onward)| *time = time.min(there + onward));
        }
    }
    times
}

fn number(weight: Weight) -> f64 {
    weight.to_string().parse().unwrap()
}

fn seconds(time: Time) -> f64 {
    time.0.into()
}

struct Promise {
    booking: Booking,
    seats: u32,
    ready: f64,
    latest_departure: f64,
    latest_arrival: f64,
}

pub struct Replay<'a> {
    town: &'a Town,
    parameters: Parameters,
    drives: Vec<Vec<f64>>,
    walks: Vec<Vec<f64>>,
    promises: BTreeMap<RideId, Promise>,
    tours: Vec<Vec<Stop>>,
}

fn arrivals(route: &Route) -> BTreeMap<RideId, f64> {
    route
        .stops
        .iter()
        .flat_map(|stop| stop.alighting.iter().map(|rider| (rider.ride, seconds(stop.arrival))))
        .collect()
}

impl<'a> Replay<'a> {
    pub fn new(town: &'a Town, parameters: Parameters) -> Self {
        let [drives, walks] = [Mode::Car, Mode::Walk].map(|mode| all_times(&town.streets, mode));
        Self {
            town,
            parameters,
            drives,
            walks,
            promises: BTreeMap::new(),
            tours: vec![Vec::new(); town.vehicles.len()],
        }
    }

    pub fn pass(&mut self, stops: impl Iterator<Item = (VehicleId, Stop)>) {
        stops.for_each(|(vehicle, stop)| self.tours[vehicle].push(stop));
    }

    pub fn cancel(&mut self, ride: RideId) {
        self.promises.remove(&ride).unwrap();
    }

    /// Notes what the rider is promised, and checks the cost against the routes `before` and `after`.
    pub fn book(
        &mut self,
        ride: RideId,
        (time, request): (Time, Request),
        booking: &Booking,
        before: &Route,
        after: &Route,
    ) {
        let (parameters, now) = (self.parameters, seconds(time));
        assert!(!before.is_retired);
        let first_walk = self.walks[request.source][booking.pickup.vertex];
        let last_walk = self.walks[booking.dropoff.vertex][request.target];
        assert!(first_walk.max(last_walk) <= parameters.walk_radius.0.into());

        let mut stops = after.stops.iter().chain(&self.tours[booking.vehicle]);
        let departure = seconds(
            stops.find(|stop| stop.boarding.iter().any(|rider| rider.ride == ride)).unwrap().departure,
        );
        let passed = self.tours[booking.vehicle].iter().chain(&after.stops).cloned().collect();
        let mut whole = after.clone();
        whole.stops = passed;
        let (old, new) = (arrivals(before), arrivals(&whole));
        let direct = self.drives[request.source][request.target];
        let max_trip =
            (number(parameters.trip_factor) * direct + 1e-6).floor() + f64::from(parameters.trip_slack.0);
        let max_wait = f64::from(parameters.max_wait.0);

        let end = |route: &Route| seconds(route.stops.last().unwrap().departure).max(now);
        let (trip, delays) =
            (new[&ride] + last_walk - now, old.iter().map(|(ride, old)| new[ride] - old).sum::<f64>());
        let cost = end(after) - end(before)
            + number(parameters.trip_weight) * (trip + delays)
            + number(parameters.walk_weight) * (first_walk + last_walk)
            + number(parameters.wait_penalty) * (departure - now - max_wait).max(0.0)
            + number(parameters.trip_penalty) * (trip - max_trip).max(0.0);
        assert_eq!(booking.cost.seconds(), cost, "{booking:?} from {before:?} to {after:?}");

        let promise = Promise {
            booking: *booking,
            seats: request.seats,
            ready: now + first_walk,
            latest_departure: departure.max(now + max_wait),
            latest_arrival: new[&ride].max(now + max_trip - last_walk),
        };
        self.promises.insert(ride, promise);
    }

    pub fn finish(mut self, routes: &[Route]) {
        for (vehicle, route) in VehicleId::range(routes.len()).zip(routes) {
            let tour: Vec<Stop> = self.tours[vehicle].iter().chain(&route.stops).cloned().collect();
            self.check_driving(vehicle, &tour);
            self.check_riders(vehicle, &tour);
        }
        assert!(self.promises.is_empty(), "a booked rider was never carried");
    }

    fn check_driving(&self, vehicle: VehicleId, tour: &[Stop]) {
        let vehicle = self.town.vehicles[vehicle];
        assert_eq!((tour[0].vertex, tour[0].departure), (vehicle.vertex, vehicle.start));
        for [from, to] in tour.array_windows() {
            let earliest = seconds(from.departure) + self.drives[from.vertex][to.vertex];
            match to.kind {
                StopKind::Start => {
                    assert!(from.vertex == to.vertex && from.load == 0 && from.departure <= to.arrival)
                }
                _ => assert_eq!(seconds(to.arrival), earliest),
            }
            match to.kind {
                StopKind::Halt => assert!(to.departure >= to.arrival + self.parameters.stop_time),
                _ => assert!(to.departure == to.arrival && to.boarding.is_empty() && to.alighting.is_empty()),
            }
            assert!(to.arrival <= vehicle.end);
        }
    }

    fn check_riders(&mut self, vehicle: VehicleId, tour: &[Stop]) {
        let mut aboard = BTreeMap::new();
        for stop in tour {
            for rider in &stop.alighting {
                let promise: Promise = aboard.remove(&rider.ride).unwrap();
                assert_eq!(stop.vertex, promise.booking.dropoff.vertex);
                assert!(seconds(stop.arrival) <= promise.latest_arrival);
            }
            for rider in &stop.boarding {
                let promise = self.promises.remove(&rider.ride).unwrap();
                assert_eq!((vehicle, stop.vertex), (promise.booking.vehicle, promise.booking.pickup.vertex));
                assert!((promise.ready..=promise.latest_departure).contains(&seconds(stop.departure)));
                aboard.insert(rider.ride, promise);
            }
            assert_eq!(stop.load, aboard.values().map(|promise| promise.seats).sum::<u32>());
            assert!(stop.load <= self.town.vehicles[vehicle].capacity);
        }
        assert!(aboard.is_empty());
    }
}

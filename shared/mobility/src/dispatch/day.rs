//! A simulated day: requests in order of time, and what became of each.

use hullway_network::{Id, Seconds, Time};
use rand::prelude::*;
use rand_chacha::ChaCha8Rng;

use super::{Assignment, Dispatcher, Request, RideId, Stop, StopKind, Vehicle};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Outcome {
    pub assignment: Assignment,
    pub requested: Time,
    /// When the vehicle finally left the pickup and reached the drop-off, or the two ends of a walk.
    pub departure: Time,
    pub arrival: Time,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Day {
    /// In the order of the requests.
    pub outcomes: Vec<Outcome>,
    /// For each vehicle, all the stops that it made.
    pub tours: Vec<Vec<Stop>>,
}

impl Day {
    /// Requests of the same second are served in the order given.
    pub fn simulate(dispatcher: &mut Dispatcher, requests: &[(Time, Request)]) -> Self {
        let mut order: Vec<RideId> = RideId::range(requests.len()).collect();
        order.sort_by_key(|&ride| requests[ride].0);
        let unserved = |time| Outcome {
            assignment: Assignment::Unserved,
            requested: time,
            departure: time,
            arrival: time,
        };
        let mut outcomes: Vec<Outcome> = requests.iter().map(|&(time, _)| unserved(time)).collect();
        dispatcher.reset_times();
        let mut tours = vec![Vec::new(); dispatcher.routes().len()];
        for ride in order {
            let (time, request) = requests[ride];
            dispatcher.advance(time);
            outcomes[ride].assignment = dispatcher.quote(request);
            match outcomes[ride].assignment {
                Assignment::Ride(booking) => dispatcher.book(ride, &booking),
                Assignment::Walk { walk, .. } => outcomes[ride].arrival = time + walk,
                Assignment::Unserved => {}
            }
            dispatcher.take_passed().for_each(|(vehicle, stop)| tours[vehicle].push(stop));
        }
        for (tour, route) in tours.iter_mut().zip(dispatcher.routes()) {
            tour.extend_from_slice(&route.stops);
        }
        for stop in tours.iter().flatten() {
            stop.boarding.iter().for_each(|rider| outcomes[rider.ride].departure = stop.departure);
            stop.alighting.iter().for_each(|rider| outcomes[rider.ride].arrival = stop.arrival);
        }
        Self { outcomes, tours }
    }

    /// The stops between which a vehicle drove.
    pub fn legs(&self) -> impl Iterator<Item = (&Stop, &Stop)> {
        let pairs = self.tours.iter().flat_map(|tour| tour.iter().zip(&tour[1..]));
        pairs.filter(|(_, to)| to.kind != StopKind::Start)
    }
}

/// Vehicles at the sources of random requests, in service from the first request until a day after the last.
pub fn fleet_for(requests: &[(Time, Request)], size: usize, capacity: u32, seed: u64) -> Vec<Vehicle> {
    let times = requests.iter().map(|&(time, _)| time);
    let (Some(start), Some(last)) = (times.clone().min(), times.max()) else { return Vec::new() };
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let sources = std::iter::from_fn(|| requests.choose(&mut random).map(|(_, request)| request.source));
    sources.take(size).map(|vertex| Vehicle { vertex, capacity, start, end: last + Seconds::DAY }).collect()
}

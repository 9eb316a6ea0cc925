//! The quality of a day, as in the paper's Table 5.

use hullway_network::Seconds;
use serde::Serialize;

use super::{Assignment, Day, Outcome};

/// Times are means in seconds.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Summary {
    pub requests: usize,
    pub rides: usize,
    pub walks: usize,
    pub unserved: usize,
    pub vehicles: usize,
    /// For each ride: from the request until the vehicle leaves the pickup, the walk there included.
    pub wait_s: f64,
    pub wait_95_s: f64,
    pub ride_s: f64,
    /// For each ride or walk: from the request to the target.
    pub trip_s: f64,
    pub walk_s: f64,
    /// For each vehicle. Standing idle is no operation.
    pub empty_s: f64,
    pub occupied_s: f64,
    pub stop_s: f64,
    pub operation_s: f64,
}

fn mean(times: impl IntoIterator<Item = Seconds>, count: usize) -> f64 {
    times.into_iter().map(|time| u64::from(time.0)).sum::<u64>() as f64 / count.max(1) as f64
}

impl Outcome {
    /// The time on foot in all, and after the ride.
    fn walks(&self) -> (Seconds, Seconds) {
        match self.assignment {
            Assignment::Ride(booking) => (booking.pickup.walk + booking.dropoff.walk, booking.dropoff.walk),
            Assignment::Walk { walk, .. } => (walk, Seconds::ZERO),
            Assignment::Unserved => (Seconds::ZERO, Seconds::ZERO),
        }
    }
}

impl Summary {
    pub fn of(day: &Day) -> Self {
        let served = || day.outcomes.iter().filter(|outcome| outcome.assignment != Assignment::Unserved);
        let rides = || served().filter(|outcome| matches!(outcome.assignment, Assignment::Ride(_)));
        let mut waits: Vec<Seconds> = rides().map(|ride| ride.departure - ride.requested).collect();
        waits.sort_unstable();
        let (ride_count, served_count, vehicles) = (waits.len(), served().count(), day.tours.len());

        let driving = |is_empty: bool| {
            let legs = day.legs().filter(|(from, _)| (from.load == 0) == is_empty);
            mean(legs.map(|(from, to)| to.arrival - from.departure), vehicles)
        };
        let stop_s = mean(day.tours.iter().flatten().map(|stop| stop.departure - stop.arrival), vehicles);
        Self {
            requests: day.outcomes.len(),
            rides: ride_count,
            walks: served_count - ride_count,
            unserved: day.outcomes.len() - served_count,
            vehicles,
            wait_95_s: mean(waits.get((ride_count * 95).div_ceil(100).saturating_sub(1)).copied(), 1),
            wait_s: mean(waits, ride_count),
            ride_s: mean(rides().map(|ride| ride.arrival - ride.departure), ride_count),
            trip_s: mean(served().map(|trip| trip.arrival + trip.walks().1 - trip.requested), served_count),
            walk_s: mean(served().map(|trip| trip.walks().0), served_count),
            empty_s: driving(true),
            occupied_s: driving(false),
            stop_s,
            operation_s: driving(true) + driving(false) + stop_s,
        }
    }
}

//! A simulated day as the file that the map page replays.

use hullway_mobility::dispatch::{Assignment, Dispatcher, Stop, StopKind};
use hullway_network::{Point, Time, VertexId};
use serde::Serialize;

use super::{Area, Simulation};

#[derive(Serialize)]
struct Replay {
    /// The format's version.
    hullway_replay: u32,
    vehicles: Vec<Vec<i64>>,
    /// Walks and waits: from a place and a time to a place and a time.
    riders: Vec<([f64; 2], Time, [f64; 2], Time)>,
}

/// Where a vehicle is when, and the seats taken from then on. Between two of them it moves evenly.
fn fixes(dispatcher: &mut Dispatcher, tour: &[Stop]) -> Vec<(VertexId, Time, u32)> {
    let mut fixes = Vec::new();
    for (index, stop) in tour.iter().enumerate() {
        fixes.extend([stop.arrival, stop.departure].map(|time| (stop.vertex, time, stop.load)));
        if let Some(next) = tour.get(index + 1).filter(|next| next.kind != StopKind::Start) {
            let course = dispatcher.course(stop.vertex, next.vertex).into_iter();
            fixes.extend(course.map(|(vertex, time)| (vertex, stop.departure + time, stop.load)));
        }
    }
    fixes.dedup();
    fixes
}

impl Simulation {
    pub fn replay(&mut self, area: &Area) -> String {
        let point = |vertex: VertexId| area.streets.points[vertex];
        let vehicles = self.day.tours.iter().map(|tour| {
            // Four numbers for each fix, as steps from the one before. Degrees have five decimals.
            let mut before = [0; 4];
            let steps = fixes(&mut self.dispatcher, tour).into_iter().flat_map(|(vertex, time, seats)| {
                let Point { lat, lon } = point(vertex);
                let fix: [i64; 4] = [time.0.into(), (lat / 100).into(), (lon / 100).into(), seats.into()];
                let before = std::mem::replace(&mut before, fix);
                std::array::from_fn::<_, 4, _>(|index| fix[index] - before[index])
            });
            steps.collect()
        });
        let place = |vertex| [point(vertex).lat_degrees(), point(vertex).lon_degrees()];
        let riders = self.day.outcomes.iter().zip(&self.scenario.requests).filter_map(
            |(outcome, &(time, request))| {
                let stage = |from, start: Time, to, end: Time| (place(from), start, place(to), end);
                match outcome.assignment {
                    Assignment::Ride(ride) => Some(vec![
                        stage(request.source, time, ride.pickup.vertex, time + ride.pickup.walk),
                        stage(
                            ride.pickup.vertex,
                            time + ride.pickup.walk,
                            ride.pickup.vertex,
                            outcome.departure,
                        ),
                        stage(
                            ride.dropoff.vertex,
                            outcome.arrival,
                            request.target,
                            outcome.arrival + ride.dropoff.walk,
                        ),
                    ]),
                    Assignment::Walk { .. } => {
                        Some(vec![stage(request.source, time, request.target, outcome.arrival)])
                    }
                    Assignment::Unserved => None,
                }
            },
        );
        let replay =
            Replay { hullway_replay: 1, vehicles: vehicles.collect(), riders: riders.flatten().collect() };
        serde_json::to_string(&replay).expect("all keys are text")
    }
}

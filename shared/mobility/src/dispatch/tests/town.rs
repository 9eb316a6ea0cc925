//! Small random towns, with all that is awkward: ties, edges of no time, one-way streets and dead ends.

use hullway_network::{
    Calendar, EdgeTimes, Id, Mode, Point, Seconds, Streets, StreetsBuilder, Time, TimetableBuilder, VertexId,
};
use hullway_routing::{StreetGraph, StreetHierarchy};
use rand::prelude::*;
use rand_chacha::ChaCha8Rng;

use crate::dispatch::{Request, Roads, Vehicle};

/// From, to, and the seconds on foot and by car.
pub type Edge = (usize, usize, Option<u32>, Option<u32>);

pub fn streets(vertex_count: usize, edges: &[Edge]) -> (Streets, Roads) {
    let mut builder = StreetsBuilder::default();
    for _ in 0..vertex_count {
        builder.add_vertex(Point::default());
    }
    for &(from, to, walk, car) in edges {
        let [walk, car] = [walk, car].map(|time| time.map_or(Seconds::INFINITE, Seconds));
        let times = EdgeTimes { walk, bike: Seconds::INFINITE, car };
        builder.add_edge(VertexId::new(from), VertexId::new(to), times, &[]);
    }
    let (streets, timetable) = (builder.finish(), TimetableBuilder::default().finish(Calendar::once(0)));
    let [car, walk] = [Mode::Car, Mode::Walk]
        .map(|mode| StreetHierarchy::contract(&StreetGraph::new(&streets, &timetable, mode)));
    let roads = Roads::new(&streets, car, walk);
    (streets, roads)
}

pub struct Town {
    pub streets: Streets,
    pub roads: Roads,
    pub vehicles: Vec<Vehicle>,
    /// In order of time.
    pub requests: Vec<(Time, Request)>,
}

impl Town {
    pub fn random(random: &mut ChaCha8Rng) -> Self {
        let side: usize = random.random_range(3..14);
        let (streets, roads) = streets(side * side, &grid(random, side));
        let vertex = |random: &mut ChaCha8Rng| VertexId::new(random.random_range(0..side * side));
        let span = *[600, 2000, 6000].choose(random).unwrap();
        let vehicle = |random: &mut ChaCha8Rng| {
            let start = if random.random() { 0 } else { random.random_range(0..span) };
            let end = start + if random.random() { 100_000 } else { random.random_range(0..span + 900) };
            Vehicle {
                vertex: vertex(random),
                capacity: random.random_range(1..7),
                start: Time(start),
                end: Time(end),
            }
        };
        let vehicles = (0..random.random_range(1..10)).map(|_| vehicle(random)).collect();

        let hubs = [vertex(random), vertex(random), vertex(random)];
        let place =
            |random: &mut ChaCha8Rng| hubs.get(random.random_range(0..9)).copied().unwrap_or(vertex(random));
        let request = |random: &mut ChaCha8Rng| {
            let seats = if random.random_ratio(1, 8) { 2 } else { 1 };
            (
                Time(random.random_range(0..span) / 10 * 10),
                Request { source: place(random), target: place(random), seats },
            )
        };
        let mut requests: Vec<_> = (0..50).map(|_| request(random)).collect();
        requests.sort_by_key(|&(time, _)| time);
        Self { streets, roads, vehicles, requests }
    }
}

fn grid(random: &mut ChaCha8Rng, side: usize) -> Vec<Edge> {
    let (step, closed) = (*[1, 10, 30].choose(random).unwrap(), *[0.0, 0.05, 0.2].choose(random).unwrap());
    let longest_walk = *[250, 500].choose(random).unwrap();
    let mut ends: Vec<(usize, usize)> = Vec::new();
    for vertex in 0..side * side {
        ends.extend((vertex % side > 0).then(|| (vertex - 1, vertex)));
        ends.extend(vertex.checked_sub(side).map(|above| (above, vertex)));
    }
    ends.extend(
        (0..side / 2).map(|_| (random.random_range(0..side * side), random.random_range(0..side * side))),
    );
    let has_no_cars: Vec<bool> = (0..side * side).map(|_| random.random_bool(closed / 2.0)).collect();
    let has_no_walkers: Vec<bool> = (0..side * side).map(|_| random.random_bool(closed / 2.0)).collect();
    let mut edges = Vec::new();
    for (one, other) in ends {
        let is_instant = random.random_ratio(1, 15);
        for (from, to) in [(one, other), (other, one)] {
            let mut time = |longest: u32, is_barred: &[bool]| {
                let time =
                    if is_instant { 0 } else { random.random_range(longest / 5..longest) / step * step };
                (!is_barred[from] && !is_barred[to] && !random.random_bool(closed)).then_some(time)
            };
            edges.push((from, to, time(longest_walk, &has_no_walkers), time(80, &has_no_cars)));
        }
    }
    edges
}

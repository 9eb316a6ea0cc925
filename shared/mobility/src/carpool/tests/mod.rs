mod bookings;
mod matches;
mod places;

use std::num::NonZeroU32;

use hullway_network::{
    Calendar, EdgeTimes, Id, Mode, Point, Seconds, Streets, StreetsBuilder, Time, TimetableBuilder, VertexId,
};
use hullway_routing::{StreetGraph, StreetHierarchy};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;

/// Random streets on a ring, with one-way streets, dead ends and edges of no time.
struct Town {
    random: ChaCha8Rng,
    streets: Streets,
    /// By Floyd and Warshall, between vertices.
    drives: Vec<Vec<u64>>,
    roads: Roads,
    /// Times are multiples of this, which makes ties.
    unit: u32,
    /// In vertices along the ring. Short trips make long chains.
    longest_trip: usize,
}

/// Its shares are in hundredths.
#[derive(Clone, Copy, Debug)]
struct Offer {
    source: VertexId,
    target: VertexId,
    departure: u64,
    delay: u64,
    detour: u64,
    seats: u16,
}

const FAR: u64 = Seconds::INFINITE.0 as u64;

impl Town {
    fn new(seed: u64) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let count = *[3, 10, 25, 25, 100].choose(&mut random).unwrap();
        let unit = *[1, 1, 60, 300, 9000].choose(&mut random).unwrap();
        let longest_trip = *[5, count].choose(&mut random).unwrap();
        let mut builder = StreetsBuilder::default();
        for _ in 0..count {
            builder.add_vertex(Point {
                lat: random.random_range(0..900_000),
                lon: random.random_range(-90_000..90_000),
            });
        }
        for tail in (0..2 * count).map(|index| index % count) {
            let ends = [tail, (tail + random.random_range(1..=3)) % count].map(VertexId::new);
            let (walk, car) =
                (Seconds(random.random_range(0..400)), Seconds(unit * random.random_range(0..12)));
            for (tail, head) in [(ends[0], ends[1]), (ends[1], ends[0])] {
                let [walk, car] =
                    [walk, car].map(|time| if random.random_bool(0.85) { time } else { Seconds::INFINITE });
                builder.add_edge(tail, head, EdgeTimes { walk, bike: walk, car }, &[]);
            }
        }
        let streets = builder.finish();
        let [car, walk] = [Mode::Car, Mode::Walk].map(|mode| contract(&streets, mode));
        let chosen = VertexId::range(count).filter(|vertex| vertex.0 < 2 || random.random_bool(0.8));
        let points = MeetingPoints::new(&streets, chosen.collect());
        let table = DistanceTable::new(points.clone(), vec![points.block(&car, 0)]).unwrap();
        let map = Map { streets: streets.clone(), car, walk, walk_speed_kmh: 4.5, walk_radius: Seconds(600) };
        Self {
            random,
            drives: all_times(&streets, Mode::Car),
            streets,
            roads: Roads::new(table).with_map(map),
            unit,
            longest_trip,
        }
    }

    fn one_of<T: Copy>(&mut self, choices: &[T]) -> T {
        *choices.choose(&mut self.random).unwrap()
    }

    fn points(&self) -> &MeetingPoints {
        self.roads.table().points()
    }

    fn point(&mut self) -> PointId {
        PointId::new(self.random.random_range(0..self.roads.table().points().count()))
    }

    fn time(&mut self) -> u64 {
        u64::from(self.unit * self.random.random_range(0..60))
    }

    fn offer(&mut self) -> Offer {
        let count = self.streets.vertex_count();
        let source = self.random.random_range(0..count);
        let target = (source + self.random.random_range(0..self.longest_trip)) % count;
        let [source, target] = [source, target].map(VertexId::new);
        let [delay, detour] = [(); 2].map(|()| self.one_of(&[0, 10, 20, 35, 50, 100, 300]));
        Offer {
            source,
            target,
            departure: self.time(),
            delay,
            detour,
            seats: self.one_of(&[0, 1, 1, 2, 3, 3]),
        }
    }

    fn car(&self, offer: &Offer) -> Car {
        let Offer { delay, detour, seats, .. } = *offer;
        let terms = Terms {
            departure: Time(offer.departure as u32),
            delay: share(delay),
            detour: share(detour),
            seats,
        };
        Car::new(terms, &self.roads.drive(offer.source, offer.target))
    }

    /// Also gives the rider's delay in hundredths.
    fn request(&mut self) -> (Request, u64) {
        let [starts, ends] = [(); 2].map(|()| match self.one_of(&[1, 1, 1, 3]) {
            1 => Walk::none(self.point()),
            count => (0..count)
                .map(|_| Walk { point: self.point(), time: Seconds(self.time() as u32 / 9) })
                .collect(),
        });
        let delay = self.one_of(&[0, 20, 50, 100, 400, 5000]);
        let departure = Time(self.time() as u32 / 2);
        (Request { starts, ends, departure, delay: share(delay), seats: self.one_of(&[1, 1, 1, 2]) }, delay)
    }

    fn slot(&mut self) -> u32 {
        let unit = self.unit;
        self.one_of(&[1, 1, 7, unit, 3 * unit, 10 * unit])
    }

    /// The exact departure and arrival of a ride with an offer that nobody has booked, by the rule's own words.
    fn ride(&self, offer: &Offer, from: PointId, to: PointId) -> Option<(u64, u64)> {
        let (a, b) = (self.points().vertices[from], self.points().vertices[to]);
        let (direct, ride) = (self.drives[offer.source][offer.target], self.drives[a][b]);
        let route = self.drives[offer.source][a] + ride + self.drives[b][offer.target];
        let departure = offer.departure + self.drives[offer.source][a];
        let fits =
            100 * route <= (100 + offer.delay) * direct && 100 * route <= 100 * direct + offer.detour * ride;
        (fits && route < FAR && a != b).then_some((departure, departure + ride))
    }
}

fn contract(streets: &Streets, mode: Mode) -> StreetHierarchy {
    let timetable = TimetableBuilder::default().finish(Calendar::once(0));
    StreetHierarchy::contract(&StreetGraph::new(streets, &timetable, mode))
}

fn share(hundredths: u64) -> Share {
    Share::new(hundredths as f64 / 100.0).unwrap()
}

fn rules(slot: u32, max_hops: Option<u32>) -> Rules {
    Rules { slot: Slot(NonZeroU32::new(slot).unwrap()), max_hops, algorithm: Algorithm::AStar }
}

fn all_times(streets: &Streets, mode: Mode) -> Vec<Vec<u64>> {
    let count = streets.vertex_count();
    let mut times = vec![vec![FAR; count]; count];
    for tail in streets.points.ids() {
        times[tail][tail] = 0;
        for edge in streets.edges_from(tail) {
            let known = &mut times[tail][streets.head(edge)];
            *known = u64::from(streets.times(mode)[edge].0).min(*known);
        }
    }
    for via in 0..count {
        for (from, to) in (0..count).flat_map(|from| (0..count).map(move |to| (from, to))) {
            times[from][to] = times[from][to].min(times[from][via] + times[via][to]);
        }
    }
    times
}

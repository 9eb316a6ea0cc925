//! Small networks that hold every awkward case of the model.
//!
//! Most streets and lines join vertices of neighbouring numbers, and streets are slow or missing, so that
//! best journeys often need many trips and a bike aboard. Times are small multiples of one unit, so ties
//! are everywhere.

use hullway_network::flat::Lists;
use hullway_network::*;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Query {
    pub source: VertexId,
    pub target: VertexId,
    pub departure: Time,
}

/// The same network for the same seed. About one in four has several days.
pub fn random_network(seed: u64) -> Network {
    let mut generator = Generator::new(seed);
    let streets = generator.streets();
    let stations = generator.stations();
    let timetable = generator.timetable();
    let labels = labels(&timetable);
    Network { streets, timetable, stations, labels }
}

/// Queries within the calendar, most of them at or shortly before the start of some run.
pub fn random_queries(network: &Network, seed: u64, count: usize) -> Vec<Query> {
    let mut random = ChaCha8Rng::seed_from_u64(!seed);
    let Network { streets, timetable, .. } = network;
    let query = |_| {
        let day = timetable.calendar.days.choose(&mut random).expect("a calendar has a day");
        let runs = timetable.calendar.windows[day.window].sample(&mut random, 3);
        let start = runs.map(|&run| timetable.span(run).0).min().unwrap_or(50);
        let lead = *[0, 1, 10, 60, 3000].choose(&mut random).expect("there are choices");
        let offset = (start - random.random_range(0..=lead)).clamp(0, i64::from((day.end - day.start).0) - 1);
        let mut vertex = || VertexId::new(random.random_range(0..streets.vertex_count()));
        Query { source: vertex(), target: vertex(), departure: day.start + Seconds(offset as u32) }
    };
    (0..count).map(query).collect()
}

struct Generator {
    random: ChaCha8Rng,
    vertex_count: usize,
    /// Every time is a multiple of this many seconds.
    unit: u32,
    /// How often a time is zero.
    zero_share: f64,
}

impl Generator {
    fn new(seed: u64) -> Self {
        let random = ChaCha8Rng::seed_from_u64(seed);
        let mut generator = Self { random, vertex_count: 0, unit: 0, zero_share: 0.0 };
        let most = generator.one_of(&[4, 12, 25, 25, 40, 40, 40, 70]);
        generator.vertex_count = generator.random.random_range(most / 3..=most);
        generator.unit = generator.one_of(&[1, 1, 1, 7, 60, 600]);
        generator.zero_share = generator.one_of(&[0.0, 0.05, 0.15, 0.4]);
        generator
    }

    fn one_of<T: Copy>(&mut self, choices: &[T]) -> T {
        *choices.choose(&mut self.random).expect("there are choices")
    }

    fn chance(&mut self, share: f64) -> bool {
        self.random.random_bool(share)
    }

    fn seconds(&mut self, most_units: u32) -> Seconds {
        let units = if self.chance(self.zero_share) { 0 } else { self.random.random_range(0..=most_units) };
        Seconds(units * self.unit)
    }

    /// Mostly a neighbour of `index` on a ring of `count`, and sometimes `index` itself or any other.
    fn near(&mut self, index: usize, count: usize) -> usize {
        let reach = if self.chance(0.04) { count } else { 2 };
        (index + 2 * count + self.random.random_range(0..=2 * reach) - reach) % count
    }

    fn point(&mut self, spread: i32) -> Point {
        let mut offset = || self.random.random_range(-spread..=spread);
        Point { lat: 490_000_000 + offset(), lon: offset() }
    }

    fn streets(&mut self) -> Streets {
        let mut streets = StreetsBuilder::default();
        let spread = self.one_of(&[0, 100_000, 3_000_000, 30_000_000]);
        for _ in 0..self.vertex_count {
            streets.add_vertex(self.point(spread));
        }
        let longest_walk = self.one_of(&[4, 20, 40, 80]);
        let two_way_share = self.one_of(&[0.2, 0.8, 1.0]);
        for _ in 0..self.vertex_count * self.one_of(&[0, 3, 4, 4, 6, 6, 6, 10]) / 3 {
            let tail = self.random.random_range(0..self.vertex_count);
            let (tail, head) = (VertexId::new(tail), VertexId::new(self.near(tail, self.vertex_count)));
            let shape: Vec<_> = (0..self.one_of(&[0, 0, 2])).map(|_| self.point(spread)).collect();
            streets.add_edge(tail, head, self.edge_times(longest_walk), &shape);
            if self.chance(two_way_share) {
                streets.add_edge(head, tail, self.edge_times(longest_walk), &[]);
            }
        }
        streets.finish()
    }

    fn edge_times(&mut self, longest_walk: u32) -> EdgeTimes {
        let mut time = |most| if self.chance(0.15) { Seconds::INFINITE } else { self.seconds(most) };
        EdgeTimes { walk: time(longest_walk), bike: time(longest_walk / 8 + 2), car: time(3) }
    }

    fn stations(&mut self) -> Stations {
        let operator_count = self.one_of(&[0, 1, 1, 2, 2, 3, 3, 4]);
        let mut stations: Vec<Station> = Vec::new();
        for operator in OperatorId::range(operator_count) {
            for _ in 0..self.random.random_range(1..=2 + self.vertex_count / 5) {
                let shared = stations.choose(&mut self.random).filter(|_| self.chance(0.2));
                let anywhere = VertexId::new(self.random.random_range(0..self.vertex_count));
                let vertex = shared.map_or(anywhere, |station| station.vertex);
                stations.push(Station {
                    vertex,
                    operator,
                    pickup: self.seconds(2),
                    dropoff: self.seconds(2),
                });
            }
        }
        Stations {
            operators: numbered("operator ", operator_count),
            ids: numbered("", stations.len()),
            names: numbered("station ", stations.len()),
            capacities: vec![0; stations.len()].into(),
            stations: stations.into(),
            ..Stations::default()
        }
    }

    fn timetable(&mut self) -> Timetable {
        let mut builder = TimetableBuilder::default();
        let stop_share = self.one_of(&[0.4, 0.6, 0.8, 1.0]);
        let longest_buffer = self.one_of(&[0, 1, 3]);
        let mut stop_count = 0;
        for vertex in VertexId::range(self.vertex_count) {
            if self.chance(stop_share) {
                builder.add_stop(Stop { vertex, buffer: self.seconds(longest_buffer) });
                stop_count += 1;
            }
        }
        let several_days = self.chance(0.25);
        let line_count = if self.chance(0.03) { 0 } else { stop_count * self.one_of(&[3, 5, 7, 9]) / 4 };
        let first_departure = self.one_of(&[0, 0, 0, 30_000, 5_000_000]);
        for _ in 0..line_count {
            let around_midnight = self.one_of(&[0, Seconds::DAY.0 - 40 * self.unit]);
            let start = Time(if several_days { around_midnight } else { first_departure });
            self.add_line(&mut builder, stop_count, start);
        }
        let mut timetable = builder.finish(Calendar::once(0));
        timetable.calendar =
            if several_days { self.calendar(&timetable) } else { Calendar::once(timetable.trip_count()) };
        timetable
    }

    fn add_line(&mut self, builder: &mut TimetableBuilder, stop_count: usize, start: Time) {
        let forbidden_share = self.one_of(&[0.0, 0.0, 0.2]);
        let mut stop = self.random.random_range(0..stop_count);
        let mut calls = Vec::new();
        for _ in 0..self.one_of(&[2, 2, 3, 3, 4, 5, 8]) {
            calls.push(Call::new(
                StopId::new(stop),
                !self.chance(forbidden_share),
                !self.chance(forbidden_share),
            ));
            stop = self.near(stop, stop_count);
        }
        let trip_count =
            if self.chance(0.03) { self.one_of(&[64, 70, 140]) } else { self.one_of(&[2, 5, 9, 14]) };
        let bike_share = self.one_of(&[0.0, 0.5, 1.0, 1.0]);
        let overtakes = self.chance(0.3);
        let mut times = self.stop_times(calls.len());
        for _ in 0..trip_count {
            if overtakes {
                times = self.stop_times(calls.len());
            }
            let departure = start + Seconds(self.random.random_range(0..=100) * self.unit);
            let shifted = times
                .iter()
                .map(|&(to, from)| StopTime { arrival: departure + to, departure: departure + from });
            builder.add_trip(&calls, &shifted.collect::<Vec<_>>(), self.chance(bike_share));
        }
    }

    /// The seconds from a trip's start to each arrival and departure.
    fn stop_times(&mut self, call_count: usize) -> Vec<(Seconds, Seconds)> {
        let mut elapsed = Seconds::ZERO;
        let times = |_| {
            let arrival = elapsed + self.seconds(3);
            elapsed = arrival + self.seconds(1);
            (arrival, elapsed)
        };
        (0..call_count).map(times).collect()
    }

    /// Service repeats after a few days, so that days share windows. One day may change the clocks.
    fn calendar(&mut self, timetable: &Timetable) -> Calendar {
        let day = i64::from(Seconds::DAY.0);
        let day_count = self.random.random_range(1..=5);
        let mut lengths = vec![day; day_count];
        lengths[0] += self.one_of(&[0, 0, 0, -3600, 3600]);
        lengths.shuffle(&mut self.random);
        // Service begins two days before the calendar, and ends two days after it.
        let mut starts = vec![-2 * day, -day, 0];
        for length in lengths.into_iter().chain([day]) {
            starts.push(starts[starts.len() - 1] + length);
        }
        let period = self.one_of(&[1, 2, 2, 3]);
        let service: Vec<bool> = (0..timetable.trip_count() * period).map(|_| self.chance(0.7)).collect();
        let runs_on = |trip: TripId, day: usize| service[trip.index() * period + day % period];

        let mut windows: Vec<Vec<Run>> = Vec::new();
        let days = starts[2..].windows(2).take(day_count).map(|bounds| {
            let runs = window(timetable, &starts, bounds[0]..bounds[1] + day, runs_on);
            let window = windows.iter().position(|known| *known == runs).unwrap_or_else(|| {
                windows.push(runs);
                windows.len() - 1
            });
            Day { start: Time(bounds[0] as u32), end: Time(bounds[1] as u32), window: WindowId::new(window) }
        });
        Calendar { days: days.collect(), windows: Lists::from_iter(windows) }
    }
}

/// The runs with a departure within `span`, for service days that begin at `starts`.
fn window(
    timetable: &Timetable,
    starts: &[i64],
    span: std::ops::Range<i64>,
    runs_on: impl Fn(TripId, usize) -> bool,
) -> Vec<Run> {
    let mut runs = Vec::new();
    for trip in timetable.trip_patterns.ids() {
        let times = &timetable.trip_times[trip];
        for (day, start) in starts.iter().enumerate() {
            let departs_within = |time: &StopTime| span.contains(&(start + i64::from(time.departure.0)));
            if runs_on(trip, day) && times[..times.len() - 1].iter().any(departs_within) {
                runs.push(Run { trip, shift: (start - span.start) as i32 });
            }
        }
    }
    runs
}

fn numbered<I: Id>(prefix: &str, count: usize) -> flat::Texts<I> {
    (0..count).map(|number| format!("{prefix}{number}")).collect()
}

fn blank<I: Id>(count: usize) -> flat::Texts<I> {
    std::iter::repeat_n("", count).collect()
}

/// Each pattern is a line: a tram, a subway, a train or a bus.
fn labels(timetable: &Timetable) -> Labels {
    let (stops, lines, trips) = (timetable.stops.len(), timetable.patterns.len(), timetable.trip_count());
    Labels {
        time_zone: "UTC".into(),
        epoch: 0,
        stops: StopLabels {
            feeds: blank(stops),
            ids: timetable.stops.iter().map(|stop| stop.vertex.to_string()).collect(),
            names: numbered("stop ", stops),
            parents: blank(stops),
            time_zones: blank(stops),
        },
        lines: LineLabels {
            feeds: blank(lines),
            ids: numbered("", lines),
            short_names: numbered("", lines),
            long_names: blank(lines),
            agencies: blank(lines),
            colours: blank(lines),
            route_types: (0..4).cycle().take(lines).collect(),
        },
        trips: TripLabels {
            first_parts: TripPartId::range(trips).collect(),
            first_calls: vec![0; trips].into(),
            lines: timetable.trip_patterns.iter().map(|pattern| LineId(pattern.0)).collect(),
            ids: numbered("", trips),
            headsigns: blank(trips),
            ..TripLabels::default()
        },
        ..Labels::default()
    }
}

#[cfg(test)]
mod tests {
    use hullway_network::flat::Flat;

    use super::*;
    use crate::{Exhaustive, Rules, pareto_set};

    fn survives<T: Flat + PartialEq>(part: &T) -> bool {
        T::decode(part.encode().concat().into()).is_ok_and(|decoded| decoded == *part)
    }

    #[test]
    fn networks_keep_every_rule_of_the_model() {
        for seed in 0..200 {
            let network = random_network(seed);
            assert_eq!(network.check(), Ok(()), "seed {seed}");
            assert!(survives(&network.streets) && survives(&network.timetable), "seed {seed}");
            assert!(survives(&network.stations) && survives(&network.labels), "seed {seed}");
        }
    }

    #[test]
    fn long_journeys_and_bikes_are_common() {
        let (mut long, mut with_bikes) = (0, 0);
        for seed in 0..100 {
            let network = random_network(seed);
            let closed_operators = OperatorId::range(network.stations.operators.len()).collect();
            let rules = &Rules { closed_operators, ..Rules::default() };
            for Query { source, target, departure } in random_queries(&network, seed, 20) {
                let best = pareto_set(&network, source, target, departure);
                let day = network.timetable.calendar.day_at(departure).unwrap();
                let on_foot = Exhaustive { network: &network, rules, day };
                let ends = [source, target].map(|vertex| [(vertex, Seconds::ZERO)]);
                long += usize::from(best.last().is_some_and(|entry| entry.0 >= 3));
                with_bikes += usize::from(best != on_foot.earliest_arrivals(&ends[0], &ends[1], departure));
            }
        }
        assert!(long > 150 && with_bikes > 300, "{long} long journeys and {with_bikes} with bikes, of 2000");
    }
}

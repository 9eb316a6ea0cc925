//! The model, searched without any cleverness: each round rides every run and explores every street.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use hullway_network::{Day, Id, Network, OperatorId, Run, Seconds, Time, VertexId};

use crate::Rules;

/// Pairs of a number of trips and a time, by rising trips.
pub type ParetoSet = Vec<(usize, Time)>;

/// The best journeys that leave `source` no earlier than `departure`, which must be within the calendar.
pub fn pareto_set(network: &Network, source: VertexId, target: VertexId, departure: Time) -> ParetoSet {
    let day = network.timetable.calendar.day_at(departure).expect("the departure is within the calendar");
    let search = Exhaustive { network, rules: &Rules::default(), day };
    search.arrivals(&[(source, Seconds::ZERO)], departure).pareto_set(&[(target, Seconds::ZERO)])
}

/// Where the window that answers `departure` ends. A later journey may be beaten by a run outside it.
pub fn horizon(network: &Network, departure: Time) -> Time {
    network.timetable.calendar.day_at(departure).map_or(Time::NEVER, |day| day.end + Seconds::DAY)
}

/// A search on the runs of one day's window.
#[derive(Clone, Copy)]
pub struct Exhaustive<'a> {
    pub network: &'a Network,
    pub rules: &'a Rules,
    pub day: Day,
}

/// The earliest arrival without a bike, by the most trips allowed and by vertex.
pub struct Arrivals(Vec<Vec<Time>>);

impl Arrivals {
    /// The best ways to a place that lies some seconds behind each of `targets`.
    pub fn pareto_set(&self, targets: &[(VertexId, Seconds)]) -> ParetoSet {
        let at_place = |times: &Vec<Time>| targets.iter().map(|&(vertex, rest)| times[vertex] + rest).min();
        let mut set: ParetoSet = self.0.iter().filter_map(at_place).enumerate().collect();
        set.retain(|entry| entry.1 < Time::NEVER);
        set.dedup_by_key(|entry| entry.1);
        set
    }
}

/// Milliseconds, by [`Exhaustive::state`].
type Labels = Vec<u64>;

const UNREACHED: u64 = Time::NEVER.0 as u64 * 1000;

impl Exhaustive<'_> {
    /// Searches from a place that lies some seconds before each of `sources`.
    pub fn arrivals(&self, sources: &[(VertexId, Seconds)], departure: Time) -> Arrivals {
        let vertex_count = self.network.streets.vertex_count();
        let mut labels = vec![UNREACHED; vertex_count * self.bikes().count()];
        for &(vertex, lead) in sources {
            labels[vertex] = labels[vertex].min(u64::from((departure + lead).0) * 1000);
        }
        let mut rounds = Vec::new();
        loop {
            self.transfer(&mut labels);
            let seconds = labels.iter().take(vertex_count).map(|label| Time(label.div_ceil(1000) as u32));
            rounds.push(seconds.collect());
            let next = self.ride(&labels);
            if next == labels || rounds.len() > self.rules.max_trips {
                return Arrivals(rounds);
            }
            labels = next;
        }
    }

    /// The latest departures within the day's window that arrive by `deadline`, found by bisection.
    pub fn latest_departures(
        &self,
        sources: &[(VertexId, Seconds)],
        targets: &[(VertexId, Seconds)],
        deadline: Time,
    ) -> ParetoSet {
        let fewest_trips = |departure: u32| {
            let set = self.arrivals(sources, Time(departure)).pareto_set(targets);
            set.into_iter().find(|entry| entry.1 <= deadline).map(|entry| entry.0)
        };
        let mut set = ParetoSet::new();
        let mut early = self.day.start.0;
        while let Some(trips) = fewest_trips(early) {
            let mut late = deadline.0 + 1;
            while early + 1 < late {
                let middle = early.midpoint(late);
                *if fewest_trips(middle) == Some(trips) { &mut early } else { &mut late } = middle;
            }
            set.push((trips, Time(early)));
            early = late;
        }
        set
    }

    fn bikes(&self) -> impl Iterator<Item = Option<OperatorId>> + use<> {
        [None].into_iter().chain(OperatorId::range(self.network.stations.operators.len()).map(Some))
    }

    fn state(&self, vertex: VertexId, bike: Option<OperatorId>) -> usize {
        bike.map_or(0, |operator| operator.index() + 1) * self.network.streets.vertex_count() + vertex.index()
    }

    /// Dijkstra's search from every label, on foot and on each operator's bikes.
    fn transfer(&self, labels: &mut Labels) {
        let mut queue = BinaryHeap::new();
        for bike in self.bikes() {
            let vertices = self.network.streets.points.ids();
            queue.extend(vertices.map(|vertex| Reverse((labels[self.state(vertex, bike)], vertex, bike))));
        }
        while let Some(Reverse((time, vertex, bike))) = queue.pop() {
            if time == UNREACHED || time > labels[self.state(vertex, bike)] {
                continue;
            }
            for next @ (time, vertex, bike) in self.moves(time, vertex, bike) {
                let label = &mut labels[self.state(vertex, bike)];
                if time < *label {
                    *label = time;
                    queue.push(Reverse(next));
                }
            }
        }
    }

    fn moves(
        &self,
        time: u64,
        vertex: VertexId,
        bike: Option<OperatorId>,
    ) -> impl Iterator<Item = (u64, VertexId, Option<OperatorId>)> {
        let Network { streets, stations, .. } = self.network;
        let (mode, pace) = self.rules.movement(bike);
        let along_streets = streets.edges_from(vertex).filter_map(move |edge| {
            let seconds = streets.times(mode)[edge];
            seconds.is_finite().then(|| (time + u64::from(seconds.0) * pace, streets.head(edge), bike))
        });
        let after = move |seconds: Seconds| time.next_multiple_of(1000) + u64::from(seconds.0) * 1000;
        let at_stations = (stations.stations.iter())
            .filter(move |station| station.vertex == vertex)
            .filter(|station| !self.rules.closed_operators.contains(&station.operator))
            .filter_map(move |station| match bike {
                None => Some((after(station.pickup), vertex, Some(station.operator))),
                Some(operator) => {
                    (operator == station.operator).then(|| (after(station.dropoff), vertex, None))
                }
            });
        along_streets.chain(at_stations)
    }

    /// The labels after at most one more trip.
    fn ride(&self, before: &Labels) -> Labels {
        let timetable = &self.network.timetable;
        let mut after = before.clone();
        for &run in &timetable.calendar.windows[self.day.window] {
            if !self.rules.closed_trips.contains(&run.trip) {
                for bike in self.bikes().filter(|bike| bike.is_none() || timetable.takes_bikes(run.trip)) {
                    self.ride_run(run, bike, before, &mut after);
                }
            }
        }
        after
    }

    fn ride_run(&self, run: Run, bike: Option<OperatorId>, before: &Labels, after: &mut Labels) {
        let timetable = &self.network.timetable;
        let milliseconds = |time: Time| (run.shifted(time) + i64::from(self.day.start.0)) * 1000;
        let mut aboard = false;
        for (call, times) in timetable.calls(run.trip).iter().zip(&timetable.trip_times[run.trip]) {
            let stop = timetable.stops[call.stop];
            let state = self.state(stop.vertex, bike);
            if aboard && call.can_alight() {
                after[state] = after[state].min(milliseconds(times.arrival) as u64);
            }
            let ready = before[state] + u64::from(stop.buffer.0) * 1000;
            aboard |= call.can_board() && ready as i64 <= milliseconds(times.departure);
        }
    }
}

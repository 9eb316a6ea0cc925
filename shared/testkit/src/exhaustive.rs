//! The model, searched without any cleverness: each round rides every run and explores every street.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use hullway_network::{Day, Id, Mode, Network, OperatorId, Run, Seconds, Time, VertexId};

use crate::{Rules, Stretch};

/// Pairs of a number of trips and a time, by rising trips.
pub type ParetoSet = Vec<(usize, Time)>;

/// Vertices, each with the seconds between it and a place.
type Ends<'a> = &'a [(VertexId, Seconds)];

/// The best journeys that leave `source` no earlier than `departure`, which must be within the calendar.
pub fn pareto_set(network: &Network, source: VertexId, target: VertexId, departure: Time) -> ParetoSet {
    let day = network.timetable.calendar.day_at(departure).expect("the departure is within the calendar");
    let search = Exhaustive { network, rules: &Rules::default(), day };
    search.earliest_arrivals(&[(source, Seconds::ZERO)], &[(target, Seconds::ZERO)], departure)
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

/// Milliseconds, by [`Exhaustive::state`].
type Labels = Vec<u64>;

const UNREACHED: u64 = Time::NEVER.0 as u64 * 1000;

fn milliseconds(time: Time) -> u64 {
    u64::from(time.0) * 1000
}

impl Exhaustive<'_> {
    pub fn earliest_arrivals(&self, sources: Ends<'_>, targets: Ends<'_>, departure: Time) -> ParetoSet {
        let Rules { first, last, direct, max_trips, .. } = *self.rules;
        let mut start = self.unreached();
        for &(vertex, lead) in sources {
            start[vertex] = start[vertex].min(milliseconds(departure + lead));
        }
        let mut arrivals = vec![self.finish(start.clone(), targets, departure, direct)];
        let mut ready = self.transfer(start, first.bikes);
        let latest = milliseconds(departure + first.longest);
        ready.iter_mut().filter(|label| **label > latest).for_each(|label| *label = UNREACHED);

        let mut alighted = self.unreached();
        while arrivals.len() <= max_trips {
            let before = std::mem::replace(&mut alighted, self.ride(&ready));
            if alighted == before {
                break;
            }
            let transferred = self.transfer(alighted.clone(), true);
            arrivals.push(if last == Stretch::ANY {
                arrival(&transferred, targets)
            } else {
                self.finish_from_each(&before, &alighted, targets)
            });
            ready.iter_mut().zip(transferred).for_each(|(label, new)| *label = new.min(*label));
        }
        let mut best = Time::NEVER;
        let improves = |&(_, time): &(usize, Time)| {
            let is_better = time < best;
            best = best.min(time);
            is_better
        };
        arrivals.into_iter().enumerate().filter(improves).collect()
    }

    /// The latest departures within the day's window that arrive by `deadline`, found by bisection.
    pub fn latest_departures(&self, sources: Ends<'_>, targets: Ends<'_>, deadline: Time) -> ParetoSet {
        let fewest_trips = |departure: u32| {
            let set = self.earliest_arrivals(sources, targets, Time(departure));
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

    /// The arrival by the streets alone, if that keeps to `stretch`, which began at `since`.
    fn finish(&self, labels: Labels, targets: Ends<'_>, since: Time, stretch: Stretch) -> Time {
        let time = arrival(&self.transfer(labels, stretch.bikes), targets);
        if time <= since + stretch.longest { time } else { Time::NEVER }
    }

    /// The earliest arrival by a last transfer from any label that has changed.
    fn finish_from_each(&self, before: &Labels, alighted: &Labels, targets: Ends<'_>) -> Time {
        let states = if self.rules.last.bikes { alighted.len() } else { self.network.streets.vertex_count() };
        let arrivals = (0..states).filter(|&state| alighted[state] < before[state]).map(|state| {
            let mut alone = self.unreached();
            alone[state] = alighted[state];
            self.finish(alone, targets, Time((alighted[state] / 1000) as u32), self.rules.last)
        });
        arrivals.min().unwrap_or(Time::NEVER)
    }

    fn unreached(&self) -> Labels {
        vec![UNREACHED; self.network.streets.vertex_count() * self.bikes().count()]
    }

    fn bikes(&self) -> impl Iterator<Item = Option<OperatorId>> + use<> {
        [None].into_iter().chain(OperatorId::range(self.network.stations.operators.len()).map(Some))
    }

    fn state(&self, vertex: VertexId, bike: Option<OperatorId>) -> usize {
        bike.map_or(0, |operator| operator.index() + 1) * self.network.streets.vertex_count() + vertex.index()
    }

    /// Dijkstra's search from every label, on foot and, if `bikes` are allowed, on each operator's.
    fn transfer(&self, mut labels: Labels, bikes: bool) -> Labels {
        let mut queue = BinaryHeap::new();
        for bike in self.bikes() {
            let vertices = self.network.streets.points.ids();
            let starts = vertices.map(|vertex| (labels[self.state(vertex, bike)], vertex, bike));
            queue.extend(starts.filter(|start| start.0 < UNREACHED).map(Reverse));
        }
        while let Some(Reverse((time, vertex, bike))) = queue.pop() {
            let is_trip =
                |next: Option<OperatorId>| self.rules.rentals_are_trips && bike.is_none() && next.is_some();
            for next @ (time, vertex, bike) in self.moves(time, vertex, bike).filter(|next| !is_trip(next.2))
            {
                let label = &mut labels[self.state(vertex, bike)];
                if time < *label && (bikes || bike.is_none()) {
                    *label = time;
                    queue.push(Reverse(next));
                }
            }
        }
        labels
    }

    fn moves(
        &self,
        time: u64,
        vertex: VertexId,
        bike: Option<OperatorId>,
    ) -> impl Iterator<Item = (u64, VertexId, Option<OperatorId>)> {
        let Network { streets, stations, .. } = self.network;
        let (_, pace) = self.rules.movement(stations, bike);
        let times = self.network.times_with(bike.unwrap_or(OperatorId::NONE));
        let along_streets = streets.edges_from(vertex).filter_map(move |edge| {
            let seconds = times[edge];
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

    /// The arrivals of all trips that a rider can catch.
    fn ride(&self, before: &Labels) -> Labels {
        let timetable = &self.network.timetable;
        let mut after = self.unreached();
        for &run in &timetable.calendar.windows[self.day.window] {
            if !self.rules.closed_trips.contains(&run.trip) {
                let fits =
                    |&bike: &Option<OperatorId>| match self.rules.movement(&self.network.stations, bike).0 {
                        Mode::Bike => timetable.takes_bikes(run.trip),
                        mode => mode == Mode::Walk,
                    };
                for bike in self.bikes().filter(fits) {
                    self.ride_run(run, bike, before, &mut after);
                }
            }
        }
        for vertex in self.network.streets.points.ids().filter(|_| self.rules.rentals_are_trips) {
            for (time, vertex, bike) in
                self.moves(before[vertex], vertex, None).filter(|next| next.2.is_some())
            {
                after[self.state(vertex, bike)] = after[self.state(vertex, bike)].min(time);
            }
        }
        after
    }

    fn ride_run(&self, run: Run, bike: Option<OperatorId>, before: &Labels, after: &mut Labels) {
        let timetable = &self.network.timetable;
        let shifted = |time: Time| (run.shifted(time) + i64::from(self.day.start.0)) * 1000;
        let mut aboard = false;
        for (call, times) in timetable.calls(run.trip).iter().zip(&timetable.trip_times[run.trip]) {
            let stop = timetable.stops[call.stop];
            let state = self.state(stop.vertex, bike);
            if aboard && call.can_alight() {
                after[state] = after[state].min(shifted(times.arrival) as u64);
            }
            let ready = before[state] + u64::from(stop.buffer.0) * 1000;
            aboard |= call.can_board() && ready as i64 <= shifted(times.departure);
        }
    }
}

fn arrival(labels: &Labels, targets: Ends<'_>) -> Time {
    let arrivals = targets.iter().map(|&(vertex, rest)| Time(labels[vertex].div_ceil(1000) as u32) + rest);
    arrivals.min().unwrap_or(Time::NEVER)
}

//! Chooses the journey that leaves the least unbalance, among those that a rider would accept.
//!
//! The candidates are the router's journeys, a walk or one rental all the way, and each journey's trips on
//! any runs between the same stops, with a walk or one rental before them and after them. The last kind are
//! not listed: for each departure, the two ends are chosen apart, as their effects add up.

use std::sync::Arc;

use hullway_network::{Journey, Leg, LegKind, Network, Point, Seconds, StationId, StopId, Time};
use hullway_routing::hierarchy::Climb;
use hullway_routing::query::{End, Pace, Query, QueryError, StreetRule};

use super::balance::{Balance, Move, Unbalance};
use super::connections::{Connections, Hop};
use super::stretch::{Choice, Streets, Terminus, Way, duration, starting_at};
use super::ways::{Side, Ways};

/// Of latitude, rounded down.
const METRES_PER_DEGREE: f64 = 111_000.0;

/// What a rider would accept.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Terms {
    /// How much longer than the fastest journey it may take, from the query's time to the arrival.
    pub tolerance_percent: f64,
    /// How far a station may lie from an end of the journey, or from its first or last stop.
    pub radius_metres: f64,
}

impl Terms {
    pub const RADIUS_METRES: f64 = 500.0;

    /// Checks a user's value.
    pub fn tolerance(percent: f64) -> Result<f64, &'static str> {
        (0.0..=500.0)
            .contains(&percent)
            .then_some(percent)
            .ok_or("the tolerance is a percentage from 0 to 500")
    }

    /// Checks a user's value.
    pub fn radius(metres: f64) -> Result<f64, &'static str> {
        (0.0..=2000.0).contains(&metres).then_some(metres).ok_or("the radius is from 0 to 2000 metres")
    }

    pub fn longest(self, fastest: Seconds) -> Seconds {
        let extra = f64::from(fastest.0) * self.tolerance_percent / 100.0;
        fastest + Seconds(extra as u32).min(Seconds::INFINITE)
    }
}

/// A query for the earliest arrival, in which rentals are not trips.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub query: Query<'a>,
    /// Where its source and its target lie.
    pub points: [Point; 2],
    pub terms: Terms,
    /// A further limit, from the query's time on.
    pub longest: Seconds,
}

impl Request<'_> {
    /// At the target itself, not at its vertex.
    pub fn arrival(&self, journey: &Journey) -> Time {
        journey.arrival + seconds_of(self.query.targets, journey.target)
    }

    /// Of several, the first.
    pub fn fastest<'j>(&self, journeys: &'j [Journey]) -> Option<&'j Journey> {
        journeys.iter().min_by_key(|journey| self.arrival(journey))
    }

    /// The time whose hour's forecast counts.
    pub fn midway(&self, fastest: Seconds) -> Time {
        self.query.time + fastest.share(0.5)
    }
}

fn seconds_of(ends: &[End], vertex: hullway_network::VertexId) -> Seconds {
    ends.iter().filter(|end| end.vertex == vertex).map(|end| end.seconds).min().unwrap_or_default()
}

/// It holds for one network, and so for one state of the live data.
pub struct Advisor {
    network: Network,
    ways: Arc<Ways>,
    /// From south to north.
    stations: Vec<(Point, StationId)>,
    connections: Connections,
}

/// Less is better.
type Rank = (Unbalance, Time);

enum Candidate<'a> {
    Given(&'a Journey),
    Direct(Way<'a>),
    /// From the first boarding to the last alighting, between these stops.
    Transit {
        first: Way<'a>,
        core: Vec<Leg>,
        stops: [StopId; 2],
        last: Way<'a>,
    },
}

struct Search<'a> {
    advisor: &'a Advisor,
    streets: Streets<'a>,
    request: &'a Request<'a>,
    deadline: Time,
    origin: Terminus,
    destination: Terminus,
    best: Option<(Rank, Candidate<'a>)>,
}

/// A trip of a journey: the runs that could make it, and the transfer after it.
struct Stage<'a> {
    buffer: Seconds,
    runs: Vec<Leg>,
    transfer: &'a [Leg],
}

impl Advisor {
    pub fn new(network: &Network, ways: Arc<Ways>) -> Self {
        let point =
            |(id, station): (_, hullway_network::Station)| (network.streets.points[station.vertex], id);
        let mut stations: Vec<_> = network.stations.real().map(point).collect();
        stations.sort_unstable();
        Self { connections: Connections::new(&network.timetable), network: network.clone(), ways, stations }
    }

    /// `journeys` are the router's answer to the request's query. Of equal candidates the earliest wins, and
    /// then one of `journeys`. `None` if none of them is within the request's limit.
    pub fn suggest(
        &self,
        request: &Request<'_>,
        journeys: &[Journey],
        balance: &Balance,
    ) -> Result<Option<Journey>, QueryError> {
        let time = request.query.time;
        let fastest = request.fastest(journeys).map(|journey| request.arrival(journey) - time);
        let Some(fastest) = fastest.filter(|&fastest| fastest <= request.longest) else { return Ok(None) };
        let mut search =
            Search::new(self, request, balance, request.terms.longest(fastest).min(request.longest));
        for journey in journeys {
            let rank = (balance.effect(Move::of_legs(&journey.legs)), request.arrival(journey));
            search.offer(rank, || Candidate::Given(journey));
        }
        let mut near = request.points.map(|point| search.stations_near(point));
        let ends = near.clone();
        for journey in journeys {
            if request.query.options.cancelled.as_ref().is_some_and(|cancelled| cancelled()) {
                return Err(QueryError::Cancelled);
            }
            let Some(stops) = self.outer_stops(journey) else { continue };
            let at_stops = stops.map(|stop| search.stations_near(self.stop_point(stop)));
            search.vary(journey, stops, [&ends[0], &at_stops[0], &at_stops[1], &ends[1]]);
            near.iter_mut().zip(at_stops).for_each(|(all, own)| all.extend(own));
        }
        for stations in &mut near {
            stations.sort_unstable();
            stations.dedup();
        }
        search.go_direct([&near[0], &near[1]]);
        search.finish().map(Some)
    }

    /// The paper's baseline. It rides from the station with the most netflow near the first stop of `transit`
    /// to the one with the least near its last, however long that takes. `None` if there is no such pair.
    pub(super) fn max_least(
        &self,
        request: &Request<'_>,
        transit: &Journey,
        balance: &Balance,
    ) -> Result<Option<Journey>, QueryError> {
        let mut search = Search::new(self, request, balance, request.longest);
        let points =
            self.outer_stops(transit).map_or(request.points, |stops| stops.map(|own| self.stop_point(own)));
        let [mut pickups, mut dropoffs] = points.map(|point| search.stations_near(point));
        let bikes = |station: StationId| balance.netflow(station).unwrap_or_default().bikes();
        pickups.retain(|&station| bikes(station) > 0.0);
        dropoffs.retain(|&station| bikes(station) < 0.0);
        let termini = [&search.origin, &search.destination];
        let choices = search.streets.choices(termini, [&pickups, &dropoffs], StreetRule::default());
        for Choice { way, seconds, effect } in choices.into_iter().filter(|own| !matches!(own.way, Way::Walk))
        {
            search.offer((effect, request.query.time + seconds), || Candidate::Direct(way));
        }
        search.best.is_some().then(|| search.finish()).transpose()
    }

    fn outer_stops(&self, journey: &Journey) -> Option<[StopId; 2]> {
        let hops = || journey.legs.iter().filter_map(|leg| Hop::of(&self.network.timetable, leg));
        Some([hops().next()?.from, hops().next_back()?.to])
    }

    fn stop_point(&self, stop: StopId) -> Point {
        self.network.streets.points[self.network.timetable.stops[stop].vertex]
    }

    fn at_stop(&self, stop: StopId, side: Side) -> Terminus {
        Terminus::site(&self.ways, self.network.timetable.stops[stop].vertex, side)
    }
}

impl<'a> Search<'a> {
    fn new(advisor: &'a Advisor, request: &'a Request<'a>, balance: &'a Balance, longest: Seconds) -> Self {
        let Query { sources, targets, time, options, .. } = request.query;
        // A quick walker gets farther than the streets' times say.
        let reach = if options.walk_pace == Pace::default() { longest } else { Seconds::INFINITE };
        let mut climb = Climb::default();
        let mut terminus = |ends: &[End], side| {
            Terminus(
                ends.iter()
                    .map(|&end| (end, advisor.ways.search(&mut climb, end.vertex, side, reach)))
                    .collect(),
            )
        };
        Self {
            advisor,
            streets: Streets { network: &advisor.network, ways: &advisor.ways, options, balance },
            request,
            deadline: time + longest,
            origin: terminus(sources, Side::WALK_FROM),
            destination: terminus(targets, Side::WALK_TO),
            best: None,
        }
    }

    /// Those that have a forecast and that the rider may use.
    fn stations_near(&self, point: Point) -> Vec<StationId> {
        let (all, radius) = (&self.advisor.stations, self.request.terms.radius_metres);
        let north_of = |metres: f64| {
            all.partition_point(|own| own.0.lat_degrees() < point.lat_degrees() + metres / METRES_PER_DEGREE)
        };
        let Streets { network, options, balance, .. } = self.streets;
        let is_usable = |&&(place, id): &&(Point, StationId)| {
            let operator = network.stations.stations[id].operator;
            balance.netflow(id).is_some()
                && options.operators.as_ref().is_none_or(|allowed| allowed.contains(&operator))
                && place.metres_to(point) <= radius
        };
        all[north_of(-radius - 1.0)..north_of(radius + 1.0)]
            .iter()
            .filter(is_usable)
            .map(|own| own.1)
            .collect()
    }

    fn offer(&mut self, rank: Rank, candidate: impl FnOnce() -> Candidate<'a>) {
        if rank.1 <= self.deadline && self.best.as_ref().is_none_or(|best| rank < best.0) {
            self.best = Some((rank, candidate()));
        }
    }

    fn go_direct(&mut self, stations: [&[StationId]; 2]) {
        let Query { time, options, .. } = self.request.query;
        let rule = shortened(options.direct, self.deadline - time);
        for choice in self.streets.choices([&self.origin, &self.destination], stations, rule) {
            self.offer((choice.effect, time + choice.seconds), || Candidate::Direct(choice.way));
        }
    }

    /// Tries the trips of `journey` with other ends. `near` has the stations at the origin, the two `stops`
    /// and the destination.
    fn vary(&mut self, journey: &'a Journey, stops: [StopId; 2], near: [&[StationId]; 4]) {
        let Query { sources, targets, time, options, .. } = self.request.query;
        let is_trip = |leg: &Leg| matches!(leg.kind, LegKind::Transit { .. });
        let legs = &journey.legs[..];
        let (Some(start), Some(end)) = (legs.iter().position(is_trip), legs.iter().rposition(is_trip)) else {
            return;
        };
        let (before, core, after) = (&legs[..start], &legs[start..=end], &legs[end + 1..]);
        let stages: Vec<_> =
            core.chunk_by(|_, next| !is_trip(next)).filter_map(|own| self.stage(own)).collect();
        let Some(soonest) = stages[stages.len() - 1].runs.first().map(|leg| leg.arrival) else { return };
        let Some(latest) = stages[0].runs.iter().map(|leg| leg.departure).max() else { return };

        let given = |legs, ends, vertex| {
            self.streets.choice(Way::Given(legs, vertex), duration(legs) + seconds_of(ends, vertex))
        };
        let (mut firsts, mut lasts) =
            (vec![given(before, sources, journey.source)], vec![given(after, targets, journey.target)]);
        // A bike that rides along ties the stretch to the trip.
        let is_free = |leg: &Leg| matches!(leg.kind, LegKind::Transit { bike: None, .. });
        if is_free(&legs[start]) {
            let termini = [&self.origin, &self.advisor.at_stop(stops[0], Side::WALK_TO)];
            firsts.extend(self.streets.choices(
                termini,
                [near[0], near[1]],
                shortened(options.first, latest - time),
            ));
        }
        if is_free(&legs[end]) {
            let termini = [&self.advisor.at_stop(stops[1], Side::WALK_FROM), &self.destination];
            let rule = shortened(options.last, self.deadline - soonest);
            lasts.extend(self.streets.choices(termini, [near[2], near[3]], rule));
        }
        for choices in [&mut firsts, &mut lasts] {
            choices.retain(|choice| are_apart(choice.way, Move::of_legs(core)));
            choices.sort_by_key(|choice| (choice.effect, choice.seconds));
        }
        let effect = self.streets.balance.effect(Move::of_legs(core));
        for run in &stages[0].runs {
            self.join(&stages, run, effect, stops, [&firsts, &lasts]);
        }
    }

    /// `legs` are a trip and the transfer after it.
    fn stage(&self, legs: &'a [Leg]) -> Option<Stage<'a>> {
        let (timetable, Query { time, options, .. }) = (&self.advisor.network.timetable, self.request.query);
        let (hop, day) = (Hop::of(timetable, &legs[0])?, timetable.calendar.day_at(time)?);
        let mut runs = self.advisor.connections.of(timetable, day, hop, &(time..=self.deadline));
        if let Some(is_allowed) = &options.trips {
            runs.retain(|leg| matches!(leg.kind, LegKind::Transit { run, .. } if is_allowed(run.trip)));
        }
        Some(Stage { buffer: timetable.stops[hop.from].buffer, runs, transfer: &legs[1..] })
    }

    /// Offers the best ends for the trips that begin with `run`. Both lists are sorted, the best first.
    fn join(
        &mut self,
        stages: &[Stage<'a>],
        run: &Leg,
        effect: Unbalance,
        stops: [StopId; 2],
        [firsts, lasts]: [&[Choice<'a>]; 2],
    ) {
        let mut runs = vec![run];
        for (previous, stage) in stages.iter().zip(&stages[1..]) {
            let ready = runs[runs.len() - 1].arrival + duration(previous.transfer) + stage.buffer;
            let Some(next) = stage.runs.iter().find(|leg| leg.departure >= ready) else { return };
            runs.push(next);
        }
        let (ready, arrival) = (self.request.query.time + stages[0].buffer, runs[runs.len() - 1].arrival);
        let lasts: Vec<_> = lasts.iter().filter(|last| arrival + last.seconds <= self.deadline).collect();
        let Some(least) = lasts.first().map(|last| effect + last.effect) else { return };
        for first in firsts.iter().filter(|first| ready + first.seconds <= run.departure) {
            if self.best.as_ref().is_some_and(|best| first.effect + least > best.0.0) {
                return;
            }
            let Some(last) = lasts.iter().find(|last| are_apart(last.way, first.way.moves())) else {
                continue;
            };
            self.offer((first.effect + effect + last.effect, arrival + last.seconds), || {
                let legs = runs.iter().zip(stages).flat_map(|(&run, stage)| {
                    std::iter::once(run.clone()).chain(starting_at(stage.transfer, run.arrival))
                });
                Candidate::Transit { first: first.way, core: legs.collect(), stops, last: last.way }
            });
        }
    }

    fn finish(self) -> Result<Journey, QueryError> {
        self.best.as_ref().and_then(|best| self.journey(&best.1)).ok_or(QueryError::Inconsistent)
    }

    /// As in the router's journeys, the rider sets out just in time for the first trip.
    fn journey(&self, candidate: &Candidate<'_>) -> Option<Journey> {
        let Self { advisor, streets, origin, destination, .. } = self;
        let (ends, departure, legs): (_, _, Vec<Leg>) = match *candidate {
            Candidate::Given(journey) => return Some(journey.clone()),
            Candidate::Direct(way) => {
                let route = streets.route([origin, destination], way)?;
                let departure = self.request.query.time + route.ends[0].seconds;
                (route.ends, departure, starting_at(&route.legs, departure).collect())
            }
            Candidate::Transit { first, ref core, stops, last } => {
                let first = streets.route([origin, &advisor.at_stop(stops[0], Side::WALK_TO)], first)?;
                let last = streets.route([&advisor.at_stop(stops[1], Side::WALK_FROM), destination], last)?;
                let lead = duration(&first.legs) + advisor.network.timetable.stops[stops[0]].buffer;
                let departure = Time(core.first()?.departure.0.checked_sub(lead.0)?);
                let legs = starting_at(&first.legs, departure).chain(core.iter().cloned());
                let legs = legs.chain(starting_at(&last.legs, core.last()?.arrival));
                ([first.ends[0], last.ends[1]], departure, legs.collect())
            }
        };
        let arrival = legs.last().map_or(departure, |leg| leg.arrival);
        Some(Journey { source: ends[0].vertex, departure, target: ends[1].vertex, arrival, legs })
    }
}

fn shortened(rule: StreetRule, longest: Seconds) -> StreetRule {
    StreetRule { longest: rule.longest.min(longest), ..rule }
}

/// No candidate uses one station in two of its parts, so the parts' effects add up.
fn are_apart(way: Way<'_>, others: impl Iterator<Item = Move> + Clone) -> bool {
    way.moves().all(|own| others.clone().all(|other| other.station != own.station))
}

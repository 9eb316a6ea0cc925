//! The advisor against a search that lists every candidate, with times from Floyd and Warshall's algorithm.

use std::sync::Arc;

use hullway_network::*;
use hullway_routing::query::{Direction, End, Options, Pace, Parts, Query, Router, StreetRule, Workspace};
use hullway_testkit::{Rules, Stretch, Upset, random_network, random_queries, upset, validate};
use rand::prelude::*;
use rand_chacha::ChaCha8Rng;

use super::*;

const UPSETS: &[Upset] = &[Upset::Cancellations, Upset::Delays, Upset::Outages, Upset::FloatingBikes];

/// Its seconds, and its pickups and drop-offs.
type Part = (Seconds, Vec<Move>);

struct BruteForce<'a> {
    network: &'a Network,
    /// On foot and by bike.
    times: &'a [Vec<Vec<Seconds>>; 2],
    request: Request<'a>,
    balance: &'a Balance,
}

fn all_times(streets: &Streets, mode: Mode) -> Vec<Vec<Seconds>> {
    let count = streets.vertex_count();
    let mut times = vec![vec![Seconds::INFINITE; count]; count];
    (0..count).for_each(|vertex| times[vertex][vertex] = Seconds::ZERO);
    for (edge, &time) in (0..).map(EdgeId).zip(streets.times(mode).iter()) {
        let known = &mut times[streets.tail(edge)][streets.head(edge)];
        *known = time.min(*known);
    }
    for via in 0..count {
        for (from, to) in (0..count * count).map(|pair| (pair / count, pair % count)) {
            times[from][to] = times[from][to].min(times[from][via] + times[via][to]);
        }
    }
    times
}

fn part(legs: &[Leg], ends: &[End], vertex: VertexId) -> Part {
    let own = ends.iter().filter(|end| end.vertex == vertex).map(|end| end.seconds).min().unwrap_or_default();
    (legs.iter().fold(own, |sum, leg| sum + (leg.arrival - leg.departure)), Move::of_legs(legs).collect())
}

impl BruteForce<'_> {
    fn time(&self, by_bike: bool, from: VertexId, to: VertexId) -> Seconds {
        let Options { walk_pace, bike_pace, .. } = self.request.query.options;
        let time = self.times[usize::from(by_bike)][from][to];
        if time.is_finite() { if by_bike { bike_pace } else { walk_pace }.scale(time) } else { time }
    }

    /// The walk and every rental between stations near these points.
    fn stretches(&self, ends: [&[End]; 2], points: [&[Point]; 2], rule: StreetRule) -> Vec<Part> {
        let near = |points: &[Point], (id, station): (StationId, Station)| {
            let (place, allowed) =
                (self.network.streets.points[station.vertex], &self.request.query.options.operators);
            points.iter().any(|&point| place.metres_to(point) <= self.request.terms.radius_metres)
                && self.balance.netflow(id).is_some()
                && allowed.as_ref().is_none_or(|allowed| allowed.contains(&station.operator))
        };
        let (mut parts, stations) = (Vec::new(), self.network.stations.real());
        for (start, goal) in ends[0].iter().flat_map(|start| ends[1].iter().map(move |goal| (start, goal))) {
            let own = start.seconds + goal.seconds;
            parts.push((own + self.time(false, start.vertex, goal.vertex), Vec::new()));
            for (pickup, from) in stations.clone().filter(|&own| rule.bikes && near(points[0], own)) {
                for (dropoff, to) in stations.clone().filter(|&own| near(points[1], own)) {
                    let walks = self.time(false, start.vertex, from.vertex)
                        + self.time(false, to.vertex, goal.vertex);
                    let seconds =
                        own + walks + from.pickup + self.time(true, from.vertex, to.vertex) + to.dropoff;
                    if from.operator == to.operator && from.vertex != to.vertex {
                        parts.push((
                            seconds,
                            vec![Move { station: pickup, bikes: -1 }, Move { station: dropoff, bikes: 1 }],
                        ));
                    }
                }
            }
        }
        parts.retain(|part| part.0.is_finite() && part.0 <= rule.longest);
        parts
    }

    /// When a rider who is at the first stop of `legs` at `time` is at their last, on any runs between their stops.
    fn follow(&self, legs: &[Leg], time: Time) -> Time {
        let (timetable, query) = (&self.network.timetable, self.request.query);
        let day = timetable.calendar.day_at(query.time).unwrap();
        legs.iter().fold(time, |time, leg| {
            let LegKind::Transit { run, board, alight, bike } = leg.kind else {
                return time + (leg.arrival - leg.departure);
            };
            let [from, to] = [board, alight].map(|position| timetable.calls(run.trip)[position].stop);
            let mut best = Time::NEVER;
            for &run in &timetable.calendar.windows[day.window] {
                let (calls, times) = (timetable.calls(run.trip), &timetable.trip_times[run.trip]);
                let at = |time| run.shifted(time) + i64::from(day.start.0);
                for (on, off) in (0..calls.len()).flat_map(|off| (0..off).map(move |on| (on, off))) {
                    if (calls[on].stop, calls[off].stop) == (from, to)
                        && calls[on].can_board()
                        && calls[off].can_alight()
                        && at(times[on].departure) >= i64::from((time + timetable.stops[from].buffer).0)
                        && (bike.is_none() || timetable.takes_bikes(run.trip))
                        && query.options.trips.as_ref().is_none_or(|allows| allows(run.trip))
                    {
                        best = best.min(Time(at(times[off].arrival) as u32));
                    }
                }
            }
            best
        })
    }

    /// Each with its arrival.
    fn candidates(&self, journeys: &[Journey]) -> Vec<(Time, Vec<Move>)> {
        let Request { query: Query { sources, targets, time, options, .. }, points, .. } = self.request;
        let Network { timetable, streets, .. } = self.network;
        let (mut all, mut near) = (Vec::new(), points.map(|point| vec![point]));
        for journey @ Journey { legs, .. } in journeys {
            all.push((self.request.arrival(journey), Move::of_legs(legs).collect()));
            let trips = legs.iter().enumerate().filter_map(|(index, leg)| match leg.kind {
                LegKind::Transit { run, board, alight, bike } => {
                    let stops = [board, alight]
                        .map(|own| timetable.stops[timetable.calls(run.trip)[own].stop].vertex);
                    Some((index, stops, bike))
                }
                _ => None,
            });
            let trips: Vec<_> = trips.collect();
            let Some((&(start, [board, _], on), &(end, [_, alight], off))) = trips.first().zip(trips.last())
            else {
                continue;
            };
            let at = [streets.points[board], streets.points[alight]];
            near.iter_mut().zip(at).for_each(|(all, own)| all.push(own));
            let mut firsts =
                self.stretches([sources, &[board.into()]], [&points[..1], &at[..1]], options.first);
            let mut lasts =
                self.stretches([&[alight.into()], targets], [&at[1..], &points[1..]], options.last);
            firsts.retain(|_| on.is_none());
            lasts.retain(|_| off.is_none());
            firsts.push(part(&legs[..start], sources, journey.source));
            lasts.push(part(&legs[end + 1..], targets, journey.target));
            let core: Vec<_> = Move::of_legs(&legs[start..=end]).collect();
            let share = |one: &[Move], other: &[Move]| {
                one.iter().any(|a| other.iter().any(|b| a.station == b.station))
            };
            for first in firsts.iter().filter(|first| !share(&first.1, &core)) {
                let arrival = self.follow(&legs[start..=end], time + first.0);
                let lasts = lasts.iter().filter(|last| !share(&last.1, &core) && !share(&last.1, &first.1));
                all.extend(lasts.map(|last| (arrival + last.0, [&first.1[..], &core, &last.1].concat())));
            }
        }
        let direct = self.stretches([sources, targets], [&near[0], &near[1]], options.direct);
        all.extend(direct.into_iter().map(|(seconds, moves)| (time + seconds, moves)));
        all
    }

    fn unbalance_after(&self, moves: impl IntoIterator<Item = Move>) -> Unbalance {
        let mut balance = self.balance.clone();
        balance.apply(moves);
        balance.unbalance()
    }
}

/// Mostly the default, and the same in the terms of `validate`.
fn any_options(network: &Network, random: &mut ChaCha8Rng) -> (Options, Rules) {
    let mut rules = Rules::default();
    let operators = OperatorId::range(network.stations.operators.len());
    let stretch =
        Stretch { longest: Seconds(1 << random.random_range(2..14)), bikes: random.random_bool(0.7) };
    match random.random_range(0..14) {
        0 => {
            (rules.walk_pace, rules.bike_pace) =
                (random.random_range(300..3000), random.random_range(300..3000))
        }
        1 => rules.closed_operators = operators.clone().filter(|_| random.random()).collect(),
        2 => {
            rules.closed_trips =
                network.timetable.trip_patterns.ids().filter(|_| random.random_bool(0.3)).collect()
        }
        3 => (rules.first, rules.last) = (stretch, stretch),
        4 => rules.direct = Stretch { longest: Seconds::ZERO, bikes: false },
        5 => rules.max_trips = 1,
        _ => {}
    }
    let [first, last, direct] = [rules.first, rules.last, rules.direct]
        .map(|own| StreetRule { longest: own.longest, bikes: own.bikes });
    let closed = rules.closed_trips.clone();
    let options = Options {
        max_trips: Some(rules.max_trips).filter(|&most| most < usize::MAX),
        operators: Some(operators.filter(|own| !rules.closed_operators.contains(own)).collect()),
        trips: (!closed.is_empty()).then(|| Arc::new(move |trip| !closed.contains(&trip)) as _),
        walk_pace: Pace::from_milliseconds(rules.walk_pace).unwrap(),
        bike_pace: Pace::from_milliseconds(rules.bike_pace).unwrap(),
        first,
        last,
        direct,
        ..Options::default()
    };
    (options, rules)
}

#[test]
fn the_suggestion_is_the_best_of_all_candidates_and_keeps_to_the_tolerance() {
    // Suggestions that the router did not find: without trips, and with them.
    let mut new = [0, 0];
    for seed in 0..500 {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let parts = Parts::build(random_network(seed));
        let ways = Arc::new(Ways::new(parts.walk.clone(), parts.bike.clone()));
        let mut router = Arc::new(Router::new(parts).unwrap());
        if seed % 3 == 0 {
            router = Arc::new(Router::live(&router, upset(router.network(), seed, UPSETS), None, None));
        }
        let (network, workspace) = (router.network(), &mut Workspace::default());
        let advisor = Advisor::new(network, ways);
        let times = [Mode::Walk, Mode::Bike].map(|mode| all_times(&network.streets, mode));
        for asked in random_queries(network, seed, 30) {
            let flow = |_| {
                random
                    .random_bool(0.9)
                    .then(|| Flow::from_bikes(f64::from(random.random_range(-9..=9)) / 2.0))
            };
            let balance = Balance::new(network.stations.real().map(flow).collect());
            let [sources, targets] = [asked.source, asked.target].map(|vertex| {
                let vertices = [vertex, VertexId(vertex.0 / 2)].into_iter().take(random.random_range(1..=2));
                vertices
                    .map(|vertex| End { vertex, seconds: Seconds(random.random_range(0..4)) })
                    .collect::<Vec<_>>()
            });
            let (options, rules) = &any_options(network, random);
            let time = asked.departure;
            let query =
                Query { sources: &sources, targets: &targets, time, direction: Direction::DepartAt, options };
            let terms = Terms {
                tolerance_percent: *[0.0, 30.0, 60.0, 500.0, 500.0].choose(random).unwrap(),
                radius_metres: *[500.0, 30_000.0, 1e7, 1e7].choose(random).unwrap(),
            };
            let points = [asked.source, asked.target].map(|vertex| network.streets.points[vertex]);
            let request = Request { query, points, terms, longest: Seconds::INFINITE };
            let journeys = router.journeys(workspace, &query).unwrap().found;
            let suggestion = advisor.suggest(&request, &journeys, &balance).unwrap();
            assert_eq!(suggestion.is_some(), !journeys.is_empty());
            let Some(journey) = suggestion else { continue };

            let brute = BruteForce { network, times: &times, request, balance: &balance };
            let fastest = journeys.iter().map(|own| request.arrival(own) - time).min().unwrap();
            let is_tolerated = |arrival: Time| {
                arrival < Time::NEVER
                    && f64::from((arrival - time).0) * 100.0
                        <= f64::from(fastest.0) * (100.0 + terms.tolerance_percent)
            };
            let candidates = brute.candidates(&journeys).into_iter().filter(|own| is_tolerated(own.0));
            let best = candidates.map(|(arrival, moves)| (brute.unbalance_after(moves), arrival)).min();
            let (moves, arrival) = (Move::of_legs(&journey.legs), request.arrival(&journey));
            assert_eq!(
                Some((brute.unbalance_after(moves.clone()), arrival)),
                best,
                "seed {seed}: {journey:?}"
            );
            assert_eq!(balance.unbalance() + balance.effect(moves.clone()), brute.unbalance_after(moves));
            assert!(
                is_tolerated(arrival) && time + part(&[], &sources, journey.source).0 <= journey.departure
            );
            validate(network, rules, &journey).unwrap_or_else(|fault| panic!("seed {seed}: {fault}"));
            new[usize::from(journey.trip_count() > 0)] += usize::from(!journeys.contains(&journey));
        }
    }
    assert!(new[0] > 300 && new[1] > 100, "{new:?}");
}

#[test]
fn the_printed_score_cannot_tell_pairs_apart_and_the_unbalance_can() {
    let balance = Balance::new([5.0, 1.0, -1.0, -4.0].map(|bikes| Some(Flow::from_bikes(bikes))).into());
    let effect = |from, to| {
        let moves = [(from, -1), (to, 1)].map(|(station, bikes)| Move { station: StationId(station), bikes });
        balance.effect(moves.into_iter()).squared_bikes()
    };
    assert_eq!([balance.unbalance().squared_bikes(), effect(0, 3), effect(1, 2)], [43.0, -16.0, -2.0]);
    assert_eq!([0, 1].map(|rentals| balance.printed_score(rentals)), [11.0, 9.0]);
}

//! Every kind of query, with every algorithm and option, against the exhaustive search.

mod live;
mod plans;
mod robustness;
mod spreads;
mod windows;

use std::sync::Arc;

use hullway_network::*;
use hullway_testkit::{
    Exhaustive, ParetoSet, Rules, Stretch, horizon, random_network, random_queries, validate,
};
use rand::prelude::*;
use rand_chacha::ChaCha8Rng;

use super::*;

/// `count` seeds, or that many times `HULLWAY_TEST_EFFORT`.
fn seeds(count: u64) -> std::ops::Range<u64> {
    0..count * std::env::var("HULLWAY_TEST_EFFORT").map_or(1, |effort| effort.parse().unwrap())
}

fn router(seed: u64) -> Router {
    Router::new(Parts::build(random_network(seed))).unwrap()
}

/// A query, with its options in the exhaustive search's terms.
#[derive(Clone, Debug)]
struct Case {
    #[expect(dead_code, reason = "a failure prints it")]
    seed: u64,
    sources: Vec<End>,
    targets: Vec<End>,
    time: Time,
    direction: Direction,
    rules: Rules,
}

/// A third of them have the default options, a third have one other, and the rest have several.
fn cases(network: &Network, seed: u64, count: usize, direction: Direction) -> Vec<Case> {
    let random = &mut ChaCha8Rng::seed_from_u64(seed);
    let queries = random_queries(network, seed, count).into_iter().enumerate();
    let cases = queries.map(|(index, query)| {
        let mut rules = Rules::default();
        (0..[0, 1, 4][index % 3]).for_each(|_| change_a_rule(network, &mut rules, random));
        let later =
            direction.pick(Seconds::ZERO, any_seconds(network, random) + any_seconds(network, random));
        let (sources, targets) = (ends(network, query.source, random), ends(network, query.target, random));
        Case { seed, sources, targets, time: query.departure + later, direction, rules }
    });
    cases.filter(|case| case.day(network).is_some()).collect()
}

/// A duration on the scale of the network's journeys.
fn any_seconds(network: &Network, random: &mut ChaCha8Rng) -> Seconds {
    let walks = network.streets.times(Mode::Walk).iter().filter(|time| time.is_finite());
    let rides =
        network.timetable.trip_times.iter().map(|times| times[times.len() - 1].arrival - times[0].arrival);
    Seconds(random.random_range(0..=2 * walks.copied().chain(rides).max().unwrap_or(Seconds(9)).0))
}

fn ends(network: &Network, vertex: VertexId, random: &mut ChaCha8Rng) -> Vec<End> {
    if random.random_bool(0.6) {
        return vec![vertex.into()];
    }
    let other = VertexId::new((vertex.index() + random.random_range(0..3)) % network.streets.vertex_count());
    [vertex, other].map(|vertex| End { vertex, seconds: Seconds(random.random_range(0..4)) }).into()
}

fn change_a_rule(network: &Network, rules: &mut Rules, random: &mut ChaCha8Rng) {
    let longest = if random.random_bool(0.3) { Seconds::INFINITE } else { any_seconds(network, random) };
    let stretch = Stretch { longest, bikes: random.random() };
    let operators = OperatorId::range(network.stations.operators.len());
    let trips = network.timetable.trip_patterns.ids();
    match random.random_range(0..9) {
        0 => rules.max_trips = random.random_range(0..4),
        1 => rules.closed_operators = operators.collect(),
        2 => rules.closed_operators = operators.filter(|_| random.random()).collect(),
        3 => rules.closed_trips = trips.filter(|_| random.random_bool(0.3)).collect(),
        4 => rules.walk_pace = random.random_range(200..3000),
        5 => rules.bike_pace = random.random_range(200..3000),
        6 => rules.first = stretch,
        7 => rules.last = stretch,
        _ => rules.direct = stretch,
    }
}

fn pairs(ends: &[End]) -> Vec<(VertexId, Seconds)> {
    ends.iter().map(|end| (end.vertex, end.seconds)).collect()
}

impl Case {
    fn options(&self, network: &Network, algorithm: Option<Algorithm>) -> Options {
        let rules = &self.rules;
        let operators = OperatorId::range(network.stations.operators.len());
        let closed_trips = rules.closed_trips.clone();
        let rule = |Stretch { longest, bikes }| StreetRule { longest, bikes };
        Options {
            algorithm,
            max_trips: Some(rules.max_trips),
            rentals_are_trips: rules.rentals_are_trips,
            operators: Some(
                operators.filter(|operator| !rules.closed_operators.contains(operator)).collect(),
            ),
            trips: (!closed_trips.is_empty())
                .then(|| Arc::new(move |trip| !closed_trips.contains(&trip)) as _),
            walk_pace: Pace::from_milliseconds(rules.walk_pace).unwrap(),
            bike_pace: Pace::from_milliseconds(rules.bike_pace).unwrap(),
            first: rule(rules.first),
            last: rule(rules.last),
            direct: rule(rules.direct),
            cancelled: None,
        }
    }

    /// The options with each algorithm that accepts them.
    fn variants(&self, router: &Router) -> Vec<Options> {
        let all = Algorithm::ALL.map(|algorithm| self.options(router.network(), Some(algorithm)));
        all.into_iter().filter(|options| options.choose_algorithm(router).is_ok()).collect()
    }

    fn query<'a>(&'a self, options: &'a Options) -> Query<'a> {
        let Self { sources, targets, time, direction, .. } = self;
        Query { sources, targets, time: *time, direction: *direction, options }
    }

    fn day(&self, network: &Network) -> Option<Day> {
        let day_before = Time(self.time.0.saturating_sub(Seconds::DAY.0));
        network.timetable.calendar.day_at(self.direction.pick(self.time, day_before))
    }

    fn expected(&self, network: &Network) -> ParetoSet {
        let search = Exhaustive { network, rules: &self.rules, day: self.day(network).unwrap() };
        let find = self
            .direction
            .pick(Exhaustive::earliest_arrivals as fn(_, _, _, _) -> _, Exhaustive::latest_departures);
        let (sources, targets) = (pairs(&self.sources), pairs(&self.targets));
        self.promised(network, find(&search, &sources, &targets, self.time))
    }

    /// The members that are promised to be exact.
    fn promised(&self, network: &Network, set: impl IntoIterator<Item = (usize, Time)>) -> ParetoSet {
        set.into_iter().filter(|&(trips, time)| trips == 0 || time < horizon(network, self.time)).collect()
    }

    fn promised_of(&self, network: &Network, set: &[Best]) -> ParetoSet {
        self.promised(network, set.iter().map(|best| (best.trips, best.time)))
    }

    /// Checks the journey's legs, and returns when it leaves the one place and reaches the other.
    fn follow(&self, network: &Network, journey: &Journey) -> (Time, Time) {
        validate(network, &self.rules, journey).unwrap_or_else(|cause| panic!("{cause} for {self:?}"));
        let seconds = |ends: &[End], vertex| {
            ends.iter().filter(|end| end.vertex == vertex).map(|end| end.seconds).min().expect("it is an end")
        };
        let departure = Time(journey.departure.0 - seconds(&self.sources, journey.source).0);
        (departure, journey.arrival + seconds(&self.targets, journey.target))
    }
}

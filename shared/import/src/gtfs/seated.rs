//! Finds the trips that one vehicle makes in a row, with its riders still aboard.

use hullway_network::Seconds;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Feed;
use super::clock::Clock;
use crate::limits;

/// After a longer wait, nobody is taken to be aboard a block's vehicle.
const LONGEST_LAYOVER: Seconds = Seconds(3600);
/// The same for a rule of transfers.txt that continues a trip on the next service day.
const LONGEST_NIGHT: Seconds = Seconds(12 * 3600);
/// Between the end of a block's trip and the start of the next.
const TERMINUS_METRES: f64 = 200.0;
/// Between stops on the two sides of a street.
const OPPOSITE_METRES: f64 = 100.0;
const MOST_PARTS: usize = 256;
/// Of the ways in which one train may divide.
const MOST_BRANCHES: usize = 16;

/// Trips in a row, each with the seconds to add to its times, which are none for the first.
pub(super) type Chain = Vec<(u32, i32)>;

/// A trip on a service day.
type Occasion = (u32, usize);

pub(super) struct Vehicles<'a> {
    feed: &'a Feed,
    clock: &'a Clock<'a>,
    /// The trips that may continue another or be continued, by block and then by departure.
    by_block: Vec<u32>,
    /// Each trip's position in `by_block`.
    positions: FxHashMap<u32, usize>,
}

impl<'a> Vehicles<'a> {
    pub fn new(feed: &'a Feed, clock: &'a Clock<'a>) -> Self {
        let ruled: FxHashSet<u32> = feed.transfers.seated.keys().flat_map(|&(from, to)| [from, to]).collect();
        let may_chain = |trip: &u32| {
            (feed.trip(*trip).block.is_some() || ruled.contains(trip))
                && !feed.trips.frequencies.contains_key(trip)
                && clock.days(*trip).next().is_some()
        };
        let mut by_block: Vec<u32> = feed.usable_trips().filter(may_chain).collect();
        by_block.sort_by_key(|&trip| (feed.trip(trip).block, feed.times(trip)[0].departure));
        let positions = by_block.iter().copied().zip(0..).collect();
        Self { feed, clock, by_block, positions }
    }

    /// Whether [`Self::chains`] accounts for the trip.
    pub fn covers(&self, trip: u32) -> bool {
        self.positions.contains_key(&trip)
    }

    /// Every longest chain, with the shifts at which it runs.
    pub fn chains(&self) -> Vec<(Chain, Vec<i32>)> {
        let mut by_departure = self.by_block.clone();
        by_departure.sort_by_key(|&trip| self.feed.times(trip)[0].departure);
        let mut shifts = FxHashMap::<Chain, Vec<i32>>::default();
        let mut continued = FxHashSet::<Occasion>::default();
        for day in 0..self.clock.day_count {
            for &trip in by_departure.iter().filter(|&&trip| self.clock.runs_on(trip, day)) {
                if continued.contains(&(trip, day)) {
                    continue;
                }
                for path in self.paths((trip, day)) {
                    continued.extend(&path[1..]);
                    for stretch in self.rideable(&path) {
                        let shift = |&(trip, day): &Occasion| self.clock.shift(trip, day);
                        let chain = stretch.iter().map(|part| (part.0, shift(part) - shift(&stretch[0])));
                        shifts.entry(chain.collect()).or_default().push(shift(&stretch[0]));
                    }
                }
            }
            continued.retain(|&(_, later)| later > day);
        }
        let mut chains: Vec<_> = shifts.into_iter().collect();
        chains.sort_unstable();
        chains
    }

    /// The whole path, and if it takes bikes only in part, also the stretches that do.
    fn rideable<'p>(&self, path: &'p [Occasion]) -> Vec<&'p [Occasion]> {
        let with_bikes = path.split(|&(trip, _)| !self.feed.trip(trip).takes_bikes);
        std::iter::once(path)
            .chain(with_bikes.filter(|stretch| (1..path.len()).contains(&stretch.len())))
            .collect()
    }

    fn paths(&self, start: Occasion) -> Vec<Vec<Occasion>> {
        let latest = self.span(start).0 + i64::from(limits::TRIP_DURATION.0);
        let mut paths = vec![vec![start]];
        let mut finished = 0;
        while let Some(path) = paths.get(finished) {
            let mut successors = self.successors(path[path.len() - 1]);
            successors.retain(|&next| path.len() < MOST_PARTS && self.span(next).1 <= latest);
            let Some((&next, others)) = successors.split_first() else {
                finished += 1;
                continue;
            };
            let branches =
                others.iter().take(MOST_BRANCHES - paths.len()).map(|&other| [&path[..], &[other]].concat());
            paths.extend(branches.collect::<Vec<_>>());
            paths[finished].push(next);
        }
        paths
    }

    /// What transfers.txt says, or else what the block does.
    fn successors(&self, from: Occasion) -> Vec<Occasion> {
        let (trip, day) = from;
        let rules = self.feed.transfers.seated.range((trip, 0)..=(trip, u32::MAX));
        let ruled = rules.filter(|&(&(_, next), &may_stay)| may_stay && self.covers(next)).filter_map(
            |(&(_, next), _)| {
                let options = [((next, day), limits::TRIP_DURATION), ((next, day + 1), LONGEST_NIGHT)];
                options.into_iter().find(|&(to, wait)| self.follows(from, to, wait)).map(|(to, _)| to)
            },
        );
        let ruled: Vec<Occasion> = ruled.collect();
        if ruled.is_empty() { self.next_in_block(from).into_iter().collect() } else { ruled }
    }

    fn next_in_block(&self, (trip, day): Occasion) -> Option<Occasion> {
        let block = self.feed.trip(trip).block?;
        let later = self.by_block[self.positions[&trip] + 1..].iter().copied();
        let mut own = later.take_while(|&next| self.feed.trip(next).block == Some(block));
        let next = own.find(|&next| self.clock.runs_on(next, day))?;
        let is_through = self.follows((trip, day), (next, day), LONGEST_LAYOVER)
            && self.feed.transfers.seated.get(&(trip, next)) != Some(&false)
            && self.carries_on(trip, next);
        is_through.then_some((next, day))
    }

    /// Whether `next` starts where `trip` ends, and does not turn back the way that it came.
    fn carries_on(&self, trip: u32, next: u32) -> bool {
        let (before, after) = (self.feed.calls(trip), self.feed.calls(next));
        let are_close = |back: usize, metres| {
            self.feed.stops.are_close(before[before.len() - 1 - back].stop.0, after[back].stop.0, metres)
        };
        let (one, other) = (self.feed.trip(trip), self.feed.trip(next));
        let reverses =
            one.route == other.route && one.direction.zip(other.direction).is_some_and(|(a, b)| a != b);
        are_close(0, TERMINUS_METRES) && !reverses && !are_close(1, OPPOSITE_METRES)
    }

    fn follows(&self, from: Occasion, to: Occasion, longest_wait: Seconds) -> bool {
        self.clock.runs_on(to.0, to.1) && {
            let ((start, arrival), (departure, _)) = (self.span(from), self.span(to));
            start < departure && (0..=longest_wait.0.into()).contains(&(departure - arrival))
        }
    }

    /// The first departure and the last arrival.
    fn span(&self, (trip, day): Occasion) -> (i64, i64) {
        let (times, shift) = (self.feed.times(trip), i64::from(self.clock.shift(trip, day)));
        (i64::from(times[0].departure.0) + shift, i64::from(times[times.len() - 1].arrival.0) + shift)
    }
}

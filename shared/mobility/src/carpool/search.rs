//! The best chain of rides for one request.
//!
//! A label is a rider at a meeting point at the start of a slot, after some hops. Settling it takes in all
//! later slots at once, which stands for the graph's waiting edges.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use hullway_network::{Id, Seconds, Time};

use super::car::Pickup;
use super::point_times::{members, word_of};
use super::{CarId, DistanceTable, Market, PointId, Reservation, Share, Slot};

/// The way between a rider's own place and a meeting point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Walk {
    pub point: PointId,
    pub time: Seconds,
}

#[derive(Clone, Debug)]
pub struct Request {
    pub starts: Vec<Walk>,
    pub ends: Vec<Walk>,
    pub departure: Time,
    /// δ: how much longer than the direct drive the rider may take.
    pub delay: Share,
    pub seats: u16,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Algorithm {
    /// Guided and pruned by the driving time to the target: both of the paper's rules.
    #[default]
    AStar,
    /// Pruned by the latest arrival alone: the paper's first rule.
    Dijkstra,
}

#[derive(Clone, Copy, Debug)]
pub struct Rules {
    pub slot: Slot,
    /// The most cars in a match.
    pub max_hops: Option<u32>,
    pub algorithm: Algorithm,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ride {
    pub car: CarId,
    pub reservation: Reservation,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Match {
    /// The end of the last ride's slot, and the walk from there.
    pub arrival: Time,
    /// At least one.
    pub rides: Vec<Ride>,
}

#[derive(Clone, Debug, Default)]
pub struct Outcome {
    pub best: Option<Match>,
    pub settled: usize,
}

impl Walk {
    /// For a rider who is at the meeting point.
    pub fn none(point: PointId) -> Vec<Self> {
        vec![Self { point, time: Seconds::ZERO }]
    }
}

impl Request {
    /// The drive between the best two of its meeting points, with their walks.
    pub fn direct(&self, table: &DistanceTable) -> Seconds {
        let from = |start: Walk| {
            self.ends.iter().map(move |end| start.time + table.time(start.point, end.point) + end.time)
        };
        self.starts.iter().copied().flat_map(from).min().unwrap_or(Seconds::INFINITE)
    }
}

impl Market {
    /// The match that arrives earliest, and among those has the fewest hops. It books nothing.
    pub fn best_match(&self, request: &Request, rules: Rules) -> Outcome {
        self.best_match_unless(request, rules, &|| false).expect("it is never given up")
    }

    /// `None` if `is_given_up` says so on the way.
    pub fn best_match_unless(
        &self,
        request: &Request,
        rules: Rules,
        is_given_up: &dyn Fn() -> bool,
    ) -> Option<Outcome> {
        let direct = request.direct(self.table());
        if !direct.is_finite() {
            return Some(Outcome::default());
        }
        let (bounds, mut settled) = (Bounds::new(self.table(), request, rules.algorithm), 0);
        for limit in limits(request, rules, direct) {
            let outcome = Search::new(self, request, rules, &bounds, limit).run(is_given_up)?;
            settled += outcome.settled;
            if outcome.best.is_some() {
                return Some(Outcome { settled, ..outcome });
            }
        }
        Some(Outcome { best: None, settled })
    }
}

/// Rising times before which to look for a match, up to the rider's own limit.
///
/// The rides to be made grow steeply with the time to spare, and most are made before any match cuts them
/// down. So A* tries with little to spare first. Any match that it finds then is the best of all.
fn limits(request: &Request, rules: Rules, direct: Seconds) -> Vec<Time> {
    let most = request.delay.stretch(direct).0 - direct.0;
    let is_worth_a_try = |&spare: &u32| rules.algorithm == Algorithm::AStar && spare > direct.0 / 8;
    let spares = std::iter::successors(Some(most), |spare| Some(spare / 3 * 2).filter(is_worth_a_try));
    let limit =
        |spare| first_useless(request, rules.slot, request.departure + direct + Seconds(spare) + Seconds(1));
    let mut limits: Vec<_> = spares.map(limit).collect();
    limits.reverse();
    limits.dedup();
    limits
}

/// Lower bounds on a rider's time, which are zero for Dijkstra's algorithm.
struct Bounds {
    /// From each meeting point to the target.
    remaining: Vec<Seconds>,
    /// For each word of meeting points, from the source to the target by way of any of them.
    through: Vec<Seconds>,
}

impl Bounds {
    fn new(table: &DistanceTable, request: &Request, algorithm: Algorithm) -> Self {
        let count = table.points().count();
        if algorithm == Algorithm::Dijkstra {
            return Self {
                remaining: vec![Seconds::ZERO; count],
                through: vec![Seconds::ZERO; count.div_ceil(64)],
            };
        }
        let remaining = nearest(count, &request.ends, |point| table.column(point));
        let reach = nearest(count, &request.starts, |point| table.row(point).to_vec());
        let least = |(to, on): (&[Seconds], &[Seconds])| {
            to.iter().zip(on).map(|(&to, &on)| to + on).fold(Seconds::INFINITE, Ord::min)
        };
        Self { through: reach.chunks(64).zip(remaining.chunks(64)).map(least).collect(), remaining }
    }
}

#[derive(Clone, Copy)]
struct Label {
    point: PointId,
    time: Time,
    hops: u32,
    /// The label before, and the ride from there.
    origin: Option<(usize, Ride)>,
}

/// The times before which a match has to arrive to be of use.
#[derive(Clone, Copy)]
struct Limits {
    /// Those of the best match so far.
    hops: u32,
    with_fewer_hops: Time,
    otherwise: Time,
}

struct Search<'a> {
    market: &'a Market,
    request: &'a Request,
    rules: Rules,
    remaining: &'a [Seconds],
    /// The words of meeting points among which some lie on a way that is fast enough.
    region: Vec<usize>,
    /// By hops and then by point: a car has to arrive before this to beat every label of no more hops.
    due: Vec<Vec<Time>>,
    labels: Vec<Label>,
    /// By the slot of the earliest possible arrival, then the hops, then that arrival itself.
    queue: BinaryHeap<Reverse<(Time, u32, Time, usize)>>,
    limits: Limits,
    /// At the rider's target.
    best: Option<Label>,
}

impl<'a> Search<'a> {
    fn new(
        market: &'a Market,
        request: &'a Request,
        rules: Rules,
        bounds: &'a Bounds,
        too_late: Time,
    ) -> Self {
        let Bounds { remaining, through } = bounds;
        let region =
            (0..through.len()).filter(|&word| request.departure + through[word] < too_late).collect();
        Self {
            due: vec![vec![Time::NEVER; remaining.len()]],
            labels: Vec::new(),
            queue: BinaryHeap::new(),
            limits: Limits { hops: 0, with_fewer_hops: too_late, otherwise: too_late },
            best: None,
            market,
            request,
            rules,
            remaining,
            region,
        }
    }

    fn run(mut self, is_given_up: &dyn Fn() -> bool) -> Option<Outcome> {
        for start in &self.request.starts {
            let time = self.rules.slot.round_up(self.request.departure + start.time);
            self.reach(Label { point: start.point, time, hops: 0, origin: None });
        }
        let mut settled = 0;
        while let Some(Reverse((_, hops, earliest, index))) = self.queue.pop() {
            let label = self.labels[index];
            let due = |hops: u32| self.due[hops as usize][label.point];
            let own = self.to_beat(label.time);
            let is_beaten = due(hops) < own || hops > 0 && due(hops - 1) <= own;
            if earliest < self.limit(hops + 1) && !is_beaten {
                if is_given_up() {
                    return None;
                }
                self.settle(index);
                settled += 1;
            }
        }
        let best = self.best.map(|best| {
            let origins = std::iter::successors(best.origin, |&(before, _)| self.labels[before].origin);
            let mut rides: Vec<_> = origins.map(|(_, ride)| ride).collect();
            rides.reverse();
            Match { arrival: best.time, rides }
        });
        Some(Outcome { best, settled })
    }

    /// A match of so many hops is of use only if it arrives before this.
    fn limit(&self, hops: u32) -> Time {
        match self.rules.max_hops {
            Some(most) if hops > most => Time::ZERO,
            _ if hops < self.limits.hops => self.limits.with_fewer_hops,
            _ => self.limits.otherwise,
        }
    }

    /// The first arrival that is rounded up to `slot_start`.
    fn to_beat(&self, slot_start: Time) -> Time {
        Time(slot_start.0.saturating_sub(self.rules.slot.0.get() - 1))
    }

    /// Keeps a label that may lead to a better match.
    fn reach(&mut self, label: Label) {
        let (earliest, due) = (label.time + self.remaining[label.point], self.to_beat(label.time));
        if earliest >= self.limit(label.hops + 1) {
            return;
        }
        for layer in &mut self.due[label.hops as usize..] {
            layer[label.point] = layer[label.point].min(due);
        }
        self.queue.push(Reverse((
            self.rules.slot.round_up(earliest),
            label.hops,
            earliest,
            self.labels.len(),
        )));
        self.labels.push(label);
    }

    fn settle(&mut self, index: usize) {
        let (market, Label { point, time, hops, .. }) = (self.market, self.labels[index]);
        let (limit, remaining) = (self.limit(hops + 1), self.remaining[point]);
        let mut pickups = Vec::new();
        for car in market.cars_at(point, time, Time(limit.0.saturating_sub(remaining.0))) {
            let all = market.car(car).pickups_at(market.table(), point, self.request.seats);
            let timely =
                all.filter(|pickup| time <= pickup.departure && pickup.departure + remaining < limit);
            pickups.extend(timely.map(|pickup| (pickup, car)));
        }
        pickups.sort_unstable();
        // A match found here cuts down the changes that are worth a look.
        self.ride_to_ends(index, &pickups);
        self.ride_to_changes(index, &pickups);
    }

    /// The label after a ride, if the car can give it.
    #[inline]
    fn ride(
        &self,
        index: usize,
        &(pickup, car): &(Pickup, CarId),
        to: PointId,
        drive: Seconds,
    ) -> Option<Label> {
        let Label { point: from, hops, .. } = self.labels[index];
        let arrival =
            self.market.car(car).arrival(self.market.table(), &pickup, to, drive).filter(|_| from != to)?;
        let reservation =
            Reservation { from, to, departure: pickup.departure, arrival, seats: self.request.seats };
        let origin = Some((index, Ride { car, reservation }));
        Some(Label { point: to, time: self.rules.slot.round_up(arrival), hops: hops + 1, origin })
    }

    fn ride_to_ends(&mut self, index: usize, pickups: &[(Pickup, CarId)]) {
        let (request, slot, Label { point, hops, .. }) = (self.request, self.rules.slot, self.labels[index]);
        for end in &request.ends {
            let drive = self.market.table().time(point, end.point);
            for pickup in pickups {
                if pickup.0.departure + drive + end.time >= self.limit(hops + 1) {
                    break;
                }
                let Some(label) = self.ride(index, pickup, end.point, drive) else { continue };
                let time = label.time + end.time;
                if time < self.limit(label.hops) {
                    let with_fewer_hops = time + Seconds(1);
                    self.limits = Limits {
                        hops: label.hops,
                        with_fewer_hops,
                        otherwise: first_useless(request, slot, time),
                    };
                    self.best = Some(Label { time, ..label });
                }
            }
        }
    }

    /// Cars come by rising departure, so a point that one is too late for is closed to all after it.
    fn ride_to_changes(&mut self, index: usize, pickups: &[(Pickup, CarId)]) {
        let (market, Label { point, hops, .. }) = (self.market, self.labels[index]);
        let (limit, layer, drives) = (self.limit(hops + 2), hops as usize + 1, market.table().row(point));
        let timely = pickups.partition_point(|(pickup, _)| pickup.departure + self.remaining[point] < limit);
        let Some((first, _)) = pickups[..timely].first() else { return };
        if layer == self.due.len() {
            self.due.push(self.due[layer - 1].clone());
        }
        let is_useful =
            |arrival: Time, due: Time, remaining: Seconds| (arrival < due) & (arrival + remaining < limit);
        let useful_among = |&word: &usize| {
            let points = word * 64..drives.len().min(word * 64 + 64);
            let all = drives[points.clone()]
                .iter()
                .zip(&self.due[layer][points.clone()])
                .zip(&self.remaining[points]);
            let bits = word_of(
                all.map(|((&drive, &due), &remaining)| is_useful(first.departure + drive, due, remaining)),
            );
            Some((word, bits, members::<usize>(word, bits).map(|to| drives[to]).min()?))
        };
        let mut open: Vec<(usize, u64, Seconds)> = self.region.iter().filter_map(useful_among).collect();
        for pickup in &pickups[..timely] {
            open.retain(|&(_, bits, _)| bits != 0);
            let car = market.car(pickup.1);
            for (word, bits, least_drive) in &mut open {
                for to in members::<PointId>(*word, *bits & car.dropoffs_in(&pickup.0, *word, *least_drive)) {
                    let (due, remaining) = (self.due[layer][to], self.remaining[to]);
                    if !is_useful(pickup.0.departure + drives[to], due, remaining) {
                        *bits &= !(1 << (to.index() % 64));
                    } else if let Some(label) = self.ride(index, pickup, to, drives[to])
                        && self.to_beat(label.time) < due
                    {
                        self.reach(label);
                    }
                }
            }
        }
    }
}

/// For each meeting point, the least over `walks` of the walk and the time that `drives` gives for it.
fn nearest(count: usize, walks: &[Walk], drives: impl Fn(PointId) -> Vec<Seconds>) -> Vec<Seconds> {
    let mut least = vec![Seconds::INFINITE; count];
    for walk in walks {
        least
            .iter_mut()
            .zip(drives(walk.point))
            .for_each(|(least, drive)| *least = (drive + walk.time).min(*least));
    }
    least
}

/// Matches arrive only at a slot's end and a walk after it. This is just after the last such time before `limit`.
fn first_useless(request: &Request, slot: Slot, limit: Time) -> Time {
    let last = |end: &Walk| {
        Some(slot.round_down(Time(limit.0.checked_sub(end.time.0 + 1)?)) + end.time + Seconds(1))
    };
    request.ends.iter().filter_map(last).max().unwrap_or(Time::ZERO)
}

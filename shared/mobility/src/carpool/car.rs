//! One offer: where it could take riders on and let them off, and what it has promised already.

use hullway_network::{Seconds, Time};

use super::point_times::{PointTimes, word_of};
use super::{DistanceTable, PointId, Share, Terms};

/// The driving times around one trip.
#[derive(Clone, Debug)]
pub struct Drive {
    pub direct: Seconds,
    /// One for each meeting point.
    pub from_source: Vec<Seconds>,
    pub to_target: Vec<Seconds>,
}

impl Drive {
    pub fn between(table: &DistanceTable, source: PointId, target: PointId) -> Self {
        let from_source = table.row(source).to_vec();
        Self { direct: from_source[target], from_source, to_target: table.column(target) }
    }
}

/// Seats in one car between two meeting points, at the car's own times.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reservation {
    pub from: PointId,
    pub to: PointId,
    pub departure: Time,
    pub arrival: Time,
    pub seats: u16,
}

#[derive(Clone, Debug)]
pub struct Car {
    terms: Terms,
    direct: Seconds,
    latest_end: Time,
    /// From the source.
    pub(super) pickups: PointTimes,
    /// To the target.
    dropoffs: PointTimes,
    /// The promised stops. Leg `n` of the route leads to stop `n`, and the last leg to the target.
    stops: Vec<Stop>,
    /// When the car reaches the target if it takes no one else.
    end: Time,
}

#[derive(Clone, Copy, Debug)]
struct Stop {
    point: PointId,
    time: Time,
    /// The seats taken when the car leaves.
    load: u16,
}

/// A way for a rider to get in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Pickup {
    pub departure: Time,
    point: PointId,
    leg: usize,
    from_source: Seconds,
    seats: u16,
}

impl Car {
    /// A car with no road to its target takes nobody.
    pub fn new(terms: Terms, drive: &Drive) -> Self {
        let &Drive { direct, ref from_source, ref to_target } = drive;
        let longest = terms.delay.stretch(direct).min(Seconds(Seconds::INFINITE.0 - 1));
        // Up to ε = 1, no ride from a point has more to spare than the one to the target. Likewise to a point.
        let is_worthwhile = |detour, ride| terms.detour > Share::ONE || terms.detour.allows(detour, ride);
        let (mut pickups, mut dropoffs) = (Vec::new(), Vec::new());
        for (before, after) in from_source.chunks(64).zip(to_target.chunks(64)) {
            let ways = || before.iter().zip(after).map(|(&before, &after)| (before, before + after, after));
            let near = word_of(ways().map(|(_, total, _)| total <= longest));
            let detour = |total: Seconds| Seconds(total.0.saturating_sub(direct.0));
            let among_near = |ride: fn(Seconds, Seconds) -> Seconds| match near {
                0 => 0,
                _ => near & word_of(ways().map(|way| is_worthwhile(detour(way.1), ride(way.0, way.2)))),
            };
            pickups.push(among_near(|_, after| after));
            dropoffs.push(among_near(|before, _| before));
        }
        Self {
            pickups: PointTimes::new(&pickups, from_source),
            dropoffs: PointTimes::new(&dropoffs, to_target),
            latest_end: (terms.departure + longest).min(Time(Time::NEVER.0 - 1)),
            end: terms.departure + direct,
            stops: Vec::new(),
            terms,
            direct,
        }
    }

    /// Makes these all of the car's promises. Returns false, and changes nothing, if it cannot keep them.
    pub(super) fn reserve(&mut self, table: &DistanceTable, reservations: &[Reservation]) -> bool {
        let Some((stops, end)) = self.route(table, reservations) else { return false };
        (self.stops, self.end) = (stops, end);
        true
    }

    fn route(&self, table: &DistanceTable, reservations: &[Reservation]) -> Option<(Vec<Stop>, Time)> {
        let (mut stops, mut load) = (Vec::<Stop>::new(), 0);
        for (time, point, change) in events(table, reservations) {
            let earliest = match stops.last() {
                Some(last) => last.time + table.time(last.point, point),
                None => self.terms.departure + self.pickups.get(point)?,
            };
            load += change;
            let load =
                u16::try_from(load).ok().filter(|&load| load <= self.terms.seats && earliest <= time)?;
            stops.push(Stop { point, time, load });
        }
        let end = match stops.last() {
            Some(last) => last.time + self.dropoffs.get(last.point)?,
            None => self.terms.departure + self.direct,
        };
        (stops.is_empty() || end <= self.latest_end).then_some((stops, end))
    }

    /// The pickup at `point` on each leg that has the time and the seats for it.
    #[inline]
    pub(super) fn pickups_at(
        &self,
        table: &DistanceTable,
        point: PointId,
        seats: u16,
    ) -> impl Iterator<Item = Pickup> {
        let from_source = self.pickups.get(point);
        (0..=self.stops.len()).filter_map(move |leg| {
            let from_source = from_source?;
            let (departure, load) = match leg.checked_sub(1).map(|before| self.stops[before]) {
                Some(stop) => (stop.time + table.time(stop.point, point), stop.load),
                None => (self.terms.departure + from_source, 0),
            };
            let fits = seats <= self.terms.seats - load && self.is_in_time(table, leg, point, departure);
            fits.then_some(Pickup { departure, point, leg, from_source, seats })
        })
    }

    /// Whether a car that leaves `point` at `time` makes the stop at the end of `leg`, if there is one.
    #[inline]
    fn is_in_time(&self, table: &DistanceTable, leg: usize, point: PointId, time: Time) -> bool {
        self.stops.get(leg).is_none_or(|stop| time + table.time(point, stop.point) <= stop.time)
    }

    /// The points of one word to which that rider might ride, given that none is less than `drive` away.
    #[inline]
    pub(super) fn dropoffs_in(&self, pickup: &Pickup, word: usize, drive: Seconds) -> u64 {
        let Some((bits, to_target)) = self.dropoffs.word(word) else { return 0 };
        let start = self.terms.departure;
        let end = start + pickup.from_source + drive + to_target;
        // Up to ε = 1, a longer drive adds more to the detour than to what is allowed.
        let is_worthwhile =
            self.terms.detour > Share::ONE || self.terms.detour.allows(end - (start + self.direct), drive);
        if end <= self.latest_end && is_worthwhile { bits } else { 0 }
    }

    /// From its departure to its latest arrival.
    pub(super) fn hours(&self) -> [Time; 2] {
        [self.terms.departure, self.latest_end]
    }

    /// The earliest time at which the car can let that rider off at `point`, a `drive` away from the pickup.
    #[inline]
    pub(super) fn arrival(
        &self,
        table: &DistanceTable,
        pickup: &Pickup,
        point: PointId,
        drive: Seconds,
    ) -> Option<Time> {
        let to_target = self.dropoffs.get(point)?;
        let can_end_at = |end: Time, planned: Time| {
            end <= self.latest_end && self.terms.detour.allows(end - planned, drive)
        };
        let start = self.terms.departure;
        if !can_end_at(start + pickup.from_source + drive + to_target, start + self.direct) {
            return None;
        }
        let mut arrival = pickup.departure + drive;
        for (leg, stop) in self.stops.iter().enumerate().skip(pickup.leg) {
            if self.is_in_time(table, leg, point, arrival) {
                return Some(arrival);
            }
            if pickup.seats > self.terms.seats - stop.load {
                return None;
            }
            arrival = stop.time + table.time(stop.point, point);
        }
        can_end_at(arrival + to_target, self.end).then_some(arrival)
    }

    /// Whether the car can still give this ride at these times.
    pub(super) fn offers(&self, table: &DistanceTable, ride: &Reservation) -> bool {
        let drive = table.time(ride.from, ride.to);
        let mut pickups =
            self.pickups_at(table, ride.from, ride.seats).filter(|pickup| pickup.departure == ride.departure);
        ride.from != ride.to
            && pickups.any(|pickup| self.arrival(table, &pickup, ride.to, drive) == Some(ride.arrival))
    }
}

/// Each pickup and drop-off in driving order, with the seats that it takes or frees.
fn events(table: &DistanceTable, reservations: &[Reservation]) -> Vec<(Time, PointId, i32)> {
    let all = reservations.iter().flat_map(|ride| {
        // A ride of no time keeps nobody from a seat. At one instant, riders get out before others get in.
        let seats = if ride.departure < ride.arrival { i32::from(ride.seats) } else { 0 };
        [(ride.departure, ride.from, seats), (ride.arrival, ride.to, -seats)]
    });
    let mut events: Vec<_> = all.clone().collect();
    events.sort_by_cached_key(|&(time, point, change)| {
        // A one-way street of no time sets the order of its ends.
        let earlier =
            all.clone().filter(|other| other.0 == time && table.time(point, other.1) > Seconds::ZERO);
        (time, earlier.count(), change)
    });
    events
}

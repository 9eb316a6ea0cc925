//! Keeps the buckets in step with the routes.

use hullway_network::{Id, Seconds, Time, VertexId, narrow};

use super::SpeedUps;
use super::buckets::Buckets;
use super::cone::Direction;
use super::navigator::Navigator;
use crate::dispatch::{Route, VehicleId};

/// The drive from one stop to the next.
#[derive(Clone, Copy)]
struct Leg {
    ends: (VertexId, VertexId),
    /// No insertion lets the drive take longer. It may have shrunk since the entries were made.
    leeway: Seconds,
}

/// Enough of a leg's route to rule most legs out. Their routes lie all over the memory, and these side by side.
#[derive(Clone, Copy)]
pub struct Outline {
    pub vehicle: VehicleId,
    /// The position of its first stop.
    pub after: usize,
    pub departure: Time,
    /// A later arrival delays the end of the route, as no wait for a rider absorbs it.
    pub harmless_arrival: Time,
    pub latest_arrival: Time,
    /// Those who alight from its second stop on.
    pub riders: u32,
}

impl Outline {
    fn new(vehicle: VehicleId, route: &Route, after: usize, stop_time: Seconds) -> Self {
        let ahead = &route.stops[after + 1..];
        let waits = ahead.iter().map(|stop| stop.departure - (stop.arrival + stop_time));
        Self {
            vehicle,
            after,
            departure: route.stops[after].departure,
            harmless_arrival: waits.fold(ahead[0].arrival, |time, wait| time + wait),
            latest_arrival: ahead[0].latest_arrival,
            riders: narrow(ahead.iter().map(|stop| stop.alighting.len()).sum()),
        }
    }
}

#[derive(Default)]
struct Entered {
    /// The leg after each stop, if it has a free seat.
    legs: Vec<Option<u32>>,
    last_stop: Option<VertexId>,
}

pub struct FleetBuckets {
    /// Owned by legs: from their first stop, and to their second.
    pub leg_starts: Buckets,
    pub leg_ends: Buckets,
    /// Owned by vehicles, with no leeway.
    pub last_stops: Buckets,
    legs: Vec<Leg>,
    outlines: Vec<Outline>,
    free_legs: Vec<u32>,
    vehicles: Vec<Entered>,
    has_ellipses: bool,
    stop_time: Seconds,
}

impl FleetBuckets {
    pub fn new(node_count: usize, speed_ups: SpeedUps, stop_time: Seconds) -> Self {
        let buckets = || Buckets::new(node_count, speed_ups.sorted_buckets);
        Self {
            leg_starts: buckets(),
            leg_ends: buckets(),
            last_stops: buckets(),
            legs: Vec::new(),
            outlines: Vec::new(),
            free_legs: Vec::new(),
            vehicles: Vec::new(),
            has_ellipses: speed_ups.ellipses,
            stop_time,
        }
    }

    /// Above every leg's number.
    pub fn leg_count(&self) -> usize {
        self.legs.len()
    }

    pub fn legs_of(&self, vehicle: VehicleId) -> &[Option<u32>] {
        &self.vehicles[vehicle].legs
    }

    #[inline]
    pub fn outline(&self, leg: u32) -> &Outline {
        &self.outlines[leg as usize]
    }

    pub fn follow(&mut self, navigator: &mut Navigator, vehicle: VehicleId, route: &Route, now: Time) {
        self.vehicles.resize_with(self.vehicles.len().max(vehicle.index() + 1), Entered::default);
        let Entered { legs: mut old, last_stop: old_last_stop } = std::mem::take(&mut self.vehicles[vehicle]);
        let is_open = route.takes_riders(now);

        let mut legs = Vec::with_capacity(route.last());
        for after in (0..route.last()).filter(|_| is_open) {
            legs.push(route.has_room(after, 1).then(|| {
                let leg = self.leg(route, after);
                let mut entered = old.iter_mut().filter(|old| old.is_some_and(|old| self.covers(old, leg)));
                let number =
                    entered.next().and_then(Option::take).unwrap_or_else(|| self.enter(navigator, leg));
                let outline = Outline::new(vehicle, route, after, self.stop_time);
                self.outlines.resize(self.legs.len(), outline);
                self.outlines[number as usize] = outline;
                number
            }));
        }
        for leg in old.into_iter().flatten() {
            self.leg_starts.remove(leg);
            self.leg_ends.remove(leg);
            self.free_legs.push(leg);
        }

        let last_stop = is_open.then(|| route.stops[route.last()].vertex);
        if last_stop != old_last_stop {
            self.last_stops.remove(vehicle.0);
            if let Some(vertex) = last_stop {
                let times =
                    navigator.cone(vertex, Direction::Forward).iter().map(|(node, &[time])| (node, time));
                self.last_stops.add(vehicle.0, Seconds::ZERO, times);
            }
        }
        self.vehicles[vehicle] = Entered { legs, last_stop };
    }

    fn leg(&self, route: &Route, after: usize) -> Leg {
        let (from, to) = (&route.stops[after], &route.stops[after + 1]);
        // Every detour has a stop in it.
        let leeway = route.drive(after).max(to.latest_arrival - (from.departure + self.stop_time));
        let leeway = if self.has_ellipses { leeway } else { Seconds::INFINITE };
        Leg { ends: (from.vertex, to.vertex), leeway }
    }

    fn covers(&self, entered: u32, leg: Leg) -> bool {
        let entered = self.legs[entered as usize];
        entered.ends == leg.ends && entered.leeway >= leg.leeway
    }

    fn enter(&mut self, navigator: &mut Navigator, leg: Leg) -> u32 {
        let number = self.free_legs.pop().unwrap_or_else(|| {
            self.legs.push(leg);
            narrow(self.legs.len() - 1)
        });
        self.legs[number as usize] = leg;
        navigator.cone(leg.ends.0, Direction::Forward);
        navigator.cone(leg.ends.1, Direction::Backward);
        self.leg_starts.add(number, leg.leeway, navigator.ellipse(Direction::Forward, leg.leeway));
        self.leg_ends.add(number, leg.leeway, navigator.ellipse(Direction::Backward, leg.leeway));
        number
    }
}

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
    vehicle: VehicleId,
    ends: (VertexId, VertexId),
    /// No insertion lets the drive take longer. It may have shrunk since the entries were made.
    leeway: Seconds,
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

    /// A leg's vehicle, and the position of its first stop.
    pub fn locate(&self, leg: u32) -> (VehicleId, usize) {
        let vehicle = self.legs[leg as usize].vehicle;
        let position = self.legs_of(vehicle).iter().position(|&other| other == Some(leg));
        (vehicle, position.expect("a leg with entries is in its route"))
    }

    pub fn follow(&mut self, navigator: &mut Navigator, vehicle: VehicleId, route: &Route, now: Time) {
        self.vehicles.resize_with(self.vehicles.len().max(vehicle.index() + 1), Entered::default);
        let Entered { legs: mut old, last_stop: old_last_stop } = std::mem::take(&mut self.vehicles[vehicle]);
        let is_open = route.takes_riders(now);

        let mut legs = Vec::with_capacity(route.last());
        for after in (0..route.last()).filter(|_| is_open) {
            legs.push(route.has_room(after, 1).then(|| {
                let leg = self.leg(vehicle, route, after);
                let mut entered = old.iter_mut().filter(|old| old.is_some_and(|old| self.covers(old, leg)));
                entered.next().and_then(Option::take).unwrap_or_else(|| self.enter(navigator, leg))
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

    fn leg(&self, vehicle: VehicleId, route: &Route, after: usize) -> Leg {
        let (from, to) = (&route.stops[after], &route.stops[after + 1]);
        // Every detour has a stop in it.
        let leeway = route.drive(after).max(to.latest_arrival - (from.departure + self.stop_time));
        let leeway = if self.has_ellipses { leeway } else { Seconds::INFINITE };
        Leg { vehicle, ends: (from.vertex, to.vertex), leeway }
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

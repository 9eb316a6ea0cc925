//! A vehicle's stops, their times, and the promises made to its riders.
//!
//! The service's log stores these types, so their serialised form must stay readable.

use std::sync::OnceLock;

use hullway_network::{Seconds, Time, VertexId};
use serde::{Deserialize, Serialize};

use super::{Booking, Parameters, RideId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Vehicle {
    pub vertex: VertexId,
    pub capacity: u32,
    pub start: Time,
    /// It reaches its last stop by then.
    pub end: Time,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum StopKind {
    /// The vehicle sets off, having stood idle here.
    Start,
    /// It leaves its course here, without halting.
    Turn,
    /// Riders board or alight.
    Halt,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Rider {
    pub ride: RideId,
    pub seats: u32,
    /// When a boarding rider gets here.
    pub(super) ready: Time,
    /// The promise: the vehicle has left a boarding rider's stop by then, or reached an alighting one's.
    pub latest: Time,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Stop {
    pub kind: StopKind,
    pub vertex: VertexId,
    pub arrival: Time,
    pub departure: Time,
    pub boarding: Vec<Rider>,
    pub alighting: Vec<Rider>,
    /// The seats taken on leaving.
    pub load: u32,
    /// The latest times that keep every promise from here on.
    #[serde(skip)]
    pub(super) latest_arrival: Time,
    #[serde(skip)]
    pub(super) latest_departure: Time,
}

impl Stop {
    fn new(kind: StopKind, vertex: VertexId, time: Time) -> Self {
        Self {
            kind,
            vertex,
            arrival: time,
            departure: time,
            boarding: Vec::new(),
            alighting: Vec::new(),
            load: 0,
            latest_arrival: Time::NEVER,
            latest_departure: Time::NEVER,
        }
    }

    /// When the vehicle can leave if it comes at `arrival`.
    pub(super) fn departure_after(&self, arrival: Time, stop_time: Seconds) -> Time {
        self.boarding.iter().map(|rider| rider.ready).fold(arrival + stop_time, Ord::max)
    }

    fn serves_others(&self, ride: RideId) -> bool {
        self.boarding.iter().chain(&self.alighting).any(|rider| rider.ride != ride)
    }
}

/// Where and when a vehicle can set off for a new pickup.
#[derive(Clone, Copy, Debug)]
pub(super) struct Outset {
    pub vertex: VertexId,
    pub time: Time,
    /// Whether it halts there until then, so that a rider can join at no further stop.
    pub is_halt: bool,
}

impl Outset {
    #[inline]
    pub fn is_joined_at(&self, vertex: VertexId) -> bool {
        self.is_halt && self.vertex == vertex
    }
}

/// Shortest drives, by either method.
pub(super) trait Drives {
    fn time(&mut self, from: VertexId, to: VertexId) -> Seconds;
    /// See [`super::Roads::course`].
    fn course(&mut self, from: VertexId, to: VertexId) -> Vec<(VertexId, Seconds)>;
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Route {
    pub vehicle: Vehicle,
    /// It takes no new riders.
    pub is_retired: bool,
    /// The stop that the vehicle is at or has left last, and then those to come. From each to the next it
    /// takes the shortest drive.
    pub stops: Vec<Stop>,
    /// From the first stop to the second. Few legs ever need it.
    #[serde(skip)]
    course: OnceLock<Vec<(VertexId, Seconds)>>,
}

impl Route {
    pub(super) fn new(vehicle: Vehicle, now: Time) -> Self {
        let stops = vec![Stop::new(StopKind::Start, vehicle.vertex, vehicle.start.max(now))];
        Self { vehicle, is_retired: false, stops, course: OnceLock::new() }
    }

    /// The position of the last stop.
    #[inline]
    pub(super) fn last(&self) -> usize {
        self.stops.len() - 1
    }

    pub fn takes_riders(&self, now: Time) -> bool {
        !self.is_retired && now <= self.vehicle.end
    }

    #[inline]
    pub(super) fn has_room(&self, after: usize, seats: u32) -> bool {
        seats <= self.vehicle.capacity - self.stops[after].load
    }

    /// The time from a stop to the next.
    #[inline]
    pub(super) fn drive(&self, after: usize) -> Seconds {
        self.stops[after + 1].arrival - self.stops[after].departure
    }

    /// Whether the vehicle has left that stop for another.
    #[inline]
    pub(super) fn has_left(&self, stop: usize, now: Time) -> bool {
        stop == 0 && self.last() > 0 && self.stops[0].departure <= now
    }

    /// For a stop that the vehicle has not left.
    #[inline]
    pub(super) fn outset_at(&self, stop: usize, now: Time) -> Outset {
        let Stop { kind, vertex, departure, .. } = self.stops[stop];
        Outset { vertex, time: departure.max(now), is_halt: kind == StopKind::Halt && departure > now }
    }

    /// A vehicle that has left the stop sets off from the next vertex that it reaches.
    pub(super) fn outset(&self, stop: usize, now: Time, drives: &mut dyn Drives) -> Outset {
        if !self.has_left(stop, now) {
            return self.outset_at(stop, now);
        }
        let (from, to) = (&self.stops[0], &self.stops[1]);
        let course = self.course.get_or_init(|| drives.course(from.vertex, to.vertex));
        let mut places = course.iter().map(|&(vertex, time)| (vertex, from.departure + time));
        let (vertex, time) = places.find(|&(_, time)| time >= now).unwrap_or((to.vertex, to.arrival));
        Outset { vertex, time, is_halt: false }
    }

    /// Drops the first stop if the vehicle has reached the second.
    pub(super) fn pass(&mut self, now: Time) -> Option<Stop> {
        self.stops.get(1).filter(|next| next.arrival <= now)?;
        self.course.take();
        Some(self.stops.remove(0))
    }

    /// Whether the ride's pickup is still to be left.
    pub(super) fn awaits(&self, ride: RideId, now: Time) -> bool {
        let mut ahead = self.stops.iter().filter(|stop| stop.departure > now);
        ahead.any(|stop| stop.boarding.iter().any(|rider| rider.ride == ride))
    }
}

/// A change to a route.
pub(super) struct Edit<'a> {
    route: &'a mut Route,
    now: Time,
    parameters: &'a Parameters,
    drives: &'a mut dyn Drives,
    /// The legs before the change, which need no new search.
    known: Vec<((VertexId, VertexId), Seconds)>,
}

impl<'a> Edit<'a> {
    pub fn new(
        route: &'a mut Route,
        now: Time,
        parameters: &'a Parameters,
        drives: &'a mut dyn Drives,
    ) -> Self {
        let leg =
            |after: usize| ((route.stops[after].vertex, route.stops[after + 1].vertex), route.drive(after));
        Self { known: (0..route.last()).map(leg).collect(), route, now, parameters, drives }
    }

    /// Returns the first stop, if the change leaves it behind.
    pub fn book(mut self, ride: RideId, booking: &Booking) -> Option<Stop> {
        let &Booking { pickup, dropoff, pickup_after, dropoff_after, seats, max_trip, .. } = booking;
        let left = if pickup_after == 0 { self.set_off() } else { None };
        let (mut boards, mut alights) = (pickup_after, dropoff_after);
        let joins_pickup = self.route.outset_at(boards, self.now).is_joined_at(pickup.vertex);
        let stops = &mut self.route.stops;
        if alights == boards || stops[alights].vertex != dropoff.vertex {
            alights += 1;
            stops.insert(alights, Stop::new(StopKind::Halt, dropoff.vertex, Time::NEVER));
        }
        if !joins_pickup {
            (boards, alights) = (boards + 1, alights + 1);
            stops.insert(boards, Stop::new(StopKind::Halt, pickup.vertex, Time::NEVER));
        }
        let ready = self.now + pickup.walk;
        stops[boards].boarding.push(Rider { ride, seats, ready, latest: Time::NEVER });
        self.schedule();

        // Where a limit is broken from the outset, the promise is the time first given.
        let stops = &mut self.route.stops;
        let latest = stops[boards].departure.max(self.now + self.parameters.max_wait);
        stops[boards].boarding.last_mut().expect("pushed above").latest = latest;
        let latest = stops[alights].arrival.max(before(self.now + max_trip, dropoff.walk));
        stops[alights].alighting.push(Rider { ride, seats, ready: Time::ZERO, latest });
        self.derive_limits();
        left
    }

    /// For a ride that the route [awaits](Route::awaits). No other rider arrives later for it.
    pub fn cancel(mut self, ride: RideId) -> Option<Stop> {
        let left = if self.route.stops[1].serves_others(ride) { None } else { self.set_off() };
        let mut is_first = true;
        self.route.stops.retain_mut(|stop| {
            stop.boarding.retain(|rider| rider.ride != ride);
            stop.alighting.retain(|rider| rider.ride != ride);
            std::mem::take(&mut is_first) || stop.serves_others(ride)
        });
        self.schedule();
        self.derive_limits();
        left
    }

    pub fn renew(mut self) {
        self.known.clear();
        self.schedule();
        for stop in &mut self.route.stops {
            stop.boarding.iter_mut().for_each(|rider| rider.latest = rider.latest.max(stop.departure));
            stop.alighting.iter_mut().for_each(|rider| rider.latest = rider.latest.max(stop.arrival));
        }
        self.derive_limits();
    }

    /// Makes the route begin where the vehicle can first change its course.
    fn set_off(&mut self) -> Option<Stop> {
        let Outset { vertex, time, .. } = self.route.outset(0, self.now, self.drives);
        self.route.course.take();
        let kind = if self.route.last() == 0 { StopKind::Start } else { StopKind::Turn };
        let first = &mut self.route.stops[0];
        (first.departure <= self.now).then(|| std::mem::replace(first, Stop::new(kind, vertex, time)))
    }

    fn schedule(&mut self) {
        let stop_time = self.parameters.stop_time;
        let (first, rest) = self.route.stops.split_first_mut().expect("a route has a stop");
        if first.kind == StopKind::Halt && first.departure > self.now {
            first.departure = first.departure_after(first.arrival, stop_time).max(self.now);
        }
        let (mut vertex, mut time) = (first.vertex, first.departure);
        for stop in rest {
            let known = self.known.iter().find(|(ends, _)| *ends == (vertex, stop.vertex));
            stop.arrival = time + known.map_or_else(|| self.drives.time(vertex, stop.vertex), |leg| leg.1);
            stop.departure = stop.departure_after(stop.arrival, stop_time);
            (vertex, time) = (stop.vertex, stop.departure);
        }
    }

    fn derive_limits(&mut self) {
        let route = &mut *self.route;
        let earliest =
            |riders: &[Rider], limit| riders.iter().map(|rider| rider.latest).fold(limit, Ord::min);
        let seats = |riders: &[Rider]| riders.iter().map(|rider| rider.seats).sum::<u32>();
        let (mut load, mut latest) = (0, route.vehicle.end + self.parameters.stop_time);
        for position in (0..route.stops.len()).rev() {
            let drive = position.checked_sub(1).map_or(Seconds::ZERO, |after| route.drive(after));
            let stop = &mut route.stops[position];
            stop.load = load;
            stop.latest_departure = earliest(&stop.boarding, latest);
            stop.latest_arrival =
                earliest(&stop.alighting, before(stop.latest_departure, self.parameters.stop_time));
            load = load - seats(&stop.boarding) + seats(&stop.alighting);
            latest = before(stop.latest_arrival, drive);
        }
    }
}

fn before(time: Time, span: Seconds) -> Time {
    Time(time.0.saturating_sub(span.0))
}

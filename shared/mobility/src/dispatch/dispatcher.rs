//! The fleet in time: vehicles come and go, rides are booked and cancelled, and stops are passed.

use std::collections::BTreeSet;
use std::time::Duration;

use hullway_network::{Id, Seconds, Time, VertexId};

use super::cost::{Cost, Tariff, longest};
use super::exhaustive::Exhaustive;
use super::fast::Fast;
use super::phases::Stopwatch;
use super::request::{Choice, Demand};
use super::roads::Dijkstra;
use super::route::{Drives, Edit};
use super::{
    Assignment, Booking, Clock, Parameters, Phase, Request, RideId, Roads, Route, SpeedUps, Stop, Vehicle,
    VehicleId,
};

#[derive(Clone, Copy, Debug)]
pub enum Method {
    Fast(SpeedUps),
    /// Every vehicle, position and pair of meeting points, on plain shortest paths.
    Exhaustive,
}

/// Finds the least insertion.
pub(super) trait Search: Send {
    fn drives(&mut self) -> &mut dyn Drives;
    /// It may be infinite if it is over `limit`.
    fn walk(&mut self, from: VertexId, to: VertexId, limit: Seconds) -> Seconds;
    fn improve(&mut self, routes: &[Route], demand: &Demand, best: &mut Choice, stopwatch: &mut Stopwatch);
    /// Called after each change to a route, and when its service has ended.
    fn follow(&mut self, _vehicle: VehicleId, _route: &Route, _now: Time) {}
}

pub struct Dispatcher {
    roads: Roads,
    parameters: Parameters,
    now: Time,
    routes: Vec<Route>,
    /// When each route next changes by itself, and the same in order of time.
    alarms: Vec<Time>,
    agenda: BTreeSet<(Time, VehicleId)>,
    passed: Vec<(VehicleId, Stop)>,
    search: Box<dyn Search>,
    nearby: Dijkstra,
    stopwatch: Stopwatch,
}

impl Dispatcher {
    /// At time 0, with no vehicles. `clock` only serves [`Self::time_in`].
    pub fn new(roads: Roads, parameters: Parameters, method: Method, clock: Clock) -> Self {
        Self {
            search: match method {
                Method::Fast(speed_ups) => {
                    Box::new(Fast::new(roads.clone(), speed_ups, parameters.stop_time))
                }
                Method::Exhaustive => Box::new(Exhaustive::new(roads.clone())),
            },
            nearby: Dijkstra::new(roads.vertex_count()),
            roads,
            parameters,
            now: Time::ZERO,
            routes: Vec::new(),
            alarms: Vec::new(),
            agenda: BTreeSet::new(),
            passed: Vec::new(),
            stopwatch: Stopwatch::new(clock),
        }
    }

    pub fn now(&self) -> Time {
        self.now
    }

    /// By [`VehicleId`].
    pub fn routes(&self) -> &[Route] {
        &self.routes
    }

    /// The stops that have dropped out of the routes since the last call. Their times are final.
    pub fn take_passed(&mut self) -> impl Iterator<Item = (VehicleId, Stop)> {
        self.passed.drain(..)
    }

    /// The vertices by which a vehicle drives, each with its time from the start.
    pub fn course(&mut self, from: VertexId, to: VertexId) -> Vec<(VertexId, Seconds)> {
        self.search.drives().course(from, to)
    }

    pub fn time_in(&self, phase: Phase) -> Duration {
        self.stopwatch.total(phase)
    }

    pub(super) fn reset_times(&mut self) {
        self.stopwatch = Stopwatch::new(self.stopwatch.clock);
    }

    pub fn add_vehicle(&mut self, vehicle: Vehicle) -> VehicleId {
        let vehicle = self.push(Route::new(vehicle, self.now));
        self.follow(vehicle);
        vehicle
    }

    /// Takes over a stored route, and works out its times again, as the roads or the parameters may differ.
    /// A promise that it can no longer keep moves to the new time. `None` if a stop is now out of reach.
    pub fn resume(&mut self, mut route: Route) -> Option<VehicleId> {
        while route.pass(self.now).is_some() {}
        Edit::new(&mut route, self.now, &self.parameters, self.search.drives()).renew();
        let vehicle = route.stops.iter().all(|stop| stop.arrival < Time::NEVER).then(|| self.push(route))?;
        self.follow(vehicle);
        Some(vehicle)
    }

    fn push(&mut self, route: Route) -> VehicleId {
        self.routes.push(route);
        self.alarms.push(Time::NEVER);
        VehicleId::new(self.routes.len() - 1)
    }

    /// The vehicle takes no new riders, but serves those that it has.
    pub fn retire(&mut self, vehicle: VehicleId) {
        self.routes[vehicle].is_retired = true;
        self.follow(vehicle);
    }

    /// Moves the vehicles on. Time never runs backwards.
    pub fn advance(&mut self, time: Time) {
        self.now = self.now.max(time);
        while let Some(&(_, vehicle)) = self.agenda.first().filter(|&&(alarm, _)| alarm <= self.now) {
            self.follow(vehicle);
        }
        self.stopwatch.lap(Phase::Update);
    }

    /// The best way to serve a request made now. It changes nothing.
    pub fn quote(&mut self, request: Request) -> Assignment {
        let Self { roads, parameters, nearby, search, stopwatch, .. } = self;
        let Request { source, target, seats } = request;
        let pickups = roads.meeting_points(nearby, &roads.walks.forward, source, parameters.walk_radius);
        let dropoffs = roads.meeting_points(nearby, &roads.walks.backward, target, parameters.walk_radius);
        stopwatch.lap(Phase::MeetingPoints);

        let max_trip = parameters.max_trip(search.drives().time(source, target));
        let tariff = Tariff { parameters: *parameters, now: self.now, max_trip };
        let mut best = Choice { cost: Cost::INFINITE, insertion: None };
        let demand = Demand { tariff, seats, pickups, dropoffs };
        stopwatch.lap(Phase::PickupToDropoff);
        search.improve(&self.routes, &demand, &mut best, stopwatch);
        let walk = search.walk(source, target, longest(|walk| tariff.of_walk(walk) <= best.cost));
        best = best.min(Choice { cost: tariff.of_walk(walk), insertion: None });
        stopwatch.lap(Phase::PickupToDropoff);
        match best.insertion {
            Some(insertion) => Assignment::Ride(Booking {
                vehicle: insertion.vehicle,
                pickup: demand.pickups[insertion.pickup],
                dropoff: demand.dropoffs[insertion.dropoff],
                cost: best.cost,
                seats,
                max_trip,
                pickup_after: insertion.pickup_after,
                dropoff_after: insertion.dropoff_after,
            }),
            None if walk.is_finite() => Assignment::Walk { walk, cost: best.cost },
            None => Assignment::Unserved,
        }
    }

    /// `booking` must be the latest quote, with no change since.
    pub fn book(&mut self, ride: RideId, booking: &Booking) {
        self.edit(booking.vehicle, |edit| edit.book(ride, booking));
    }

    /// False if the vehicle has left the ride's pickup, or has no such ride.
    pub fn cancel(&mut self, vehicle: VehicleId, ride: RideId) -> bool {
        let is_in_time = self.routes[vehicle].awaits(ride, self.now);
        if is_in_time {
            self.edit(vehicle, |edit| edit.cancel(ride));
        }
        is_in_time
    }

    fn edit(&mut self, vehicle: VehicleId, change: impl FnOnce(Edit<'_>) -> Option<Stop>) {
        let edit = Edit::new(&mut self.routes[vehicle], self.now, &self.parameters, self.search.drives());
        self.passed.extend(change(edit).map(|stop| (vehicle, stop)));
        self.follow(vehicle);
        self.stopwatch.lap(Phase::Update);
    }

    /// Brings a route up to the present, and tells the search.
    fn follow(&mut self, vehicle: VehicleId) {
        let route = &mut self.routes[vehicle];
        while let Some(stop) = route.pass(self.now) {
            self.passed.push((vehicle, stop));
        }
        self.search.follow(vehicle, route, self.now);
        self.agenda.remove(&(self.alarms[vehicle], vehicle));
        let off_duty = route.takes_riders(self.now).then(|| route.vehicle.end + Seconds(1));
        if let Some(alarm) = route.stops.get(1).map(|next| next.arrival).or(off_duty) {
            self.alarms[vehicle] = alarm;
            self.agenda.insert((alarm, vehicle));
        }
    }
}

//! The service's memory: a dispatcher, with names for its vehicles and keys for its rides. Synchronous.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;
use std::time::Duration;

use hullway_mobility::dispatch::{
    Assignment, Dispatcher, LATEST, MOST_SEATS, MOST_VEHICLES, Method, Parameters, Request, RideId, SpeedUps,
    Stop, Vehicle, VehicleId,
};
use hullway_network::{Seconds, Time};
use hullway_proto::v1;
use hullway_store::History;
use tonic::Code;

use super::Area;
use super::records::{Changes, End, Enrolment, Plan, RideRecord, VehicleRecord, Wish};
use crate::error::quoted;
use crate::mobility::{check_text, in_range};
use crate::{Error, Result};

/// How long a ride or a vehicle is remembered, at least, after its end.
const MEMORY: Seconds = Seconds::DAY;
const MOST_RIDES: usize = 5_000_000;

pub struct Desk {
    area: Arc<Area>,
    dispatcher: Dispatcher,
    /// With their ranks, by [`VehicleId`].
    enrolments: Vec<(Enrolment, u64)>,
    vehicles: BTreeMap<String, VehicleId>,
    rides: HashMap<RideId, RideRecord>,
    keys: HashMap<String, RideId>,
    next_ride: RideId,
    /// What the log and the watchers have yet to hear of.
    unlogged: Option<Changes>,
    unsent: BTreeSet<VehicleId>,
}

fn time(field: &str, seconds: i64, earliest: Time) -> Result<Time> {
    in_range(field, seconds, earliest.0..=LATEST.0).map(Time)
}

impl Desk {
    pub fn restore(
        area: Arc<Area>,
        parameters: Parameters,
        history: History<Changes, Changes>,
    ) -> Result<Self> {
        let method = Method::Fast(SpeedUps::default());
        let mut desk = Self {
            dispatcher: Dispatcher::new(area.roads.clone(), parameters, method, || Duration::ZERO),
            area,
            enrolments: Vec::new(),
            vehicles: BTreeMap::new(),
            rides: HashMap::new(),
            keys: HashMap::new(),
            next_ride: RideId(0),
            unlogged: None,
            unsent: BTreeSet::new(),
        };
        let mut latest = BTreeMap::new();
        for changes in history.snapshot.into_iter().chain(history.entries) {
            desk.dispatcher.advance(changes.now);
            desk.next_ride = changes.next_ride;
            latest.extend(changes.vehicles.into_iter().map(|record| (record.rank, record)));
            changes.rides.into_iter().for_each(|ride| desk.remember(ride));
        }
        latest.into_values().try_for_each(|record| desk.resume(record))?;
        desk.take_changes();
        Ok(desk)
    }

    fn remember(&mut self, ride: RideRecord) {
        self.keys.insert(ride.wish.key.clone(), ride.id);
        self.rides.insert(ride.id, ride);
    }

    fn resume(&mut self, record: VehicleRecord) -> Result<()> {
        let VehicleRecord { enrolment, rank, mut route, streets, positions } = record;
        let (now, area) = (self.now(), &self.area);
        let (mut is_placed, mut is_needed) = (true, route.takes_riders(now));
        for (stop, position) in route.stops.iter_mut().zip(positions) {
            let vertex =
                if streets == area.streets_id { Some(stop.vertex) } else { area.nearest(position.into()) };
            is_placed &= vertex.is_some() || stop.departure < now;
            is_needed |= stop.arrival > now;
            stop.vertex =
                vertex.or_else(|| Some(area.parking.nearest(position.into())?.0)).unwrap_or_default();
        }
        let Some(vehicle) = (is_placed || !is_needed).then(|| self.dispatcher.resume(route)).flatten() else {
            let (name, network) = (quoted(&enrolment.name), &self.area.name);
            let message = format!("vehicle {name} has stops that this version of '{network}' cannot reach");
            return Err(Error::new(
                Code::FailedPrecondition,
                message + "; serve the earlier one with --version",
            ));
        };
        self.vehicles.insert(enrolment.name.clone(), vehicle);
        self.enrolments.push((enrolment, rank));
        self.note(vehicle);
        Ok(())
    }

    pub fn now(&self) -> Time {
        self.dispatcher.now()
    }

    pub fn add_vehicle(&mut self, request: v1::AddVehicleRequest) -> Result<v1::VehicleRoute> {
        let v1::AddVehicleRequest { vehicle: name, place, capacity, start, end } = request;
        check_text("vehicle", &name).and(check_text("place", &place))?;
        let (capacity, start) =
            (in_range("capacity", capacity, 1..=MOST_SEATS)?, time("start", start, Time::ZERO)?);
        let end = end.map_or(Ok(LATEST), |end| time("end", end, start))?;
        let enrolment = Enrolment { name, place, capacity, start, end };
        if let Some(&known) = self.vehicles.get(&enrolment.name) {
            // One that was retired may come back with the very same values.
            let is_over = self.end_of(known).is_some();
            if self.enrolments[known].0 == enrolment && (!is_over || end < self.now()) {
                return Ok(self.route(known));
            }
            if !is_over {
                let message = format!("vehicle {} is in service with other values", quoted(&enrolment.name));
                return Err(Error::new(Code::AlreadyExists, message + "; retire it, or take another name"));
            }
        }
        time("end", end.0.into(), self.now())?;
        if self.vehicles.len() >= MOST_VEHICLES {
            return Err(Error::new(
                Code::ResourceExhausted,
                format!("there are {MOST_VEHICLES} vehicles already; retire some"),
            ));
        }
        let vertex = self.area.locate(&enrolment.place)?;
        let vehicle = self.dispatcher.add_vehicle(Vehicle { vertex, capacity, start, end });
        self.vehicles.insert(enrolment.name.clone(), vehicle);
        self.enrolments.push((enrolment, self.enrolments.last().map_or(0, |(_, rank)| rank + 1)));
        self.note(vehicle);
        Ok(self.route(vehicle))
    }

    pub fn retire_vehicle(&mut self, name: &str) -> Result<v1::VehicleRoute> {
        let unknown = || Error::new(Code::NotFound, format!("there is no vehicle {}", quoted(name)));
        let vehicle = *self.vehicles.get(name).ok_or_else(unknown)?;
        if !self.dispatcher.routes()[vehicle].is_retired {
            self.dispatcher.retire(vehicle);
            self.note(vehicle);
        }
        Ok(self.route(vehicle))
    }

    pub fn request_ride(&mut self, request: v1::RideRequest) -> Result<v1::PooledRide> {
        let wish = Wish {
            key: request.key,
            from: request.from_place,
            to: request.to_place,
            seats: in_range("seats", request.seats.unwrap_or(1), 1..=MOST_SEATS)?,
        };
        check_text("key", &wish.key)
            .and(check_text("from_place", &wish.from))
            .and(check_text("to_place", &wish.to))?;
        if let Ok(known) = self.find(&wish.key) {
            let taken = || {
                Error::new(Code::AlreadyExists, format!("key {} names another request", quoted(&wish.key)))
            };
            return (known.wish == wish).then(|| known.message(self.now())).ok_or_else(taken);
        }
        if self.rides.len() >= MOST_RIDES {
            let message = format!("there are {MOST_RIDES} rides of the last day already; advance the time");
            return Err(Error::new(Code::ResourceExhausted, message));
        }
        let (source, target) = (self.area.locate(&wish.from)?, self.area.locate(&wish.to)?);
        let assignment = self.dispatcher.quote(Request { source, target, seats: wish.seats });
        let (id, now) = (self.next_ride, self.now());
        let end = |vertex, time, walk| End {
            position: self.area.streets.points[vertex].into(),
            time,
            promised: time,
            walk,
        };
        let plan = match assignment {
            Assignment::Ride(ride) => {
                let [pickup, dropoff] =
                    [ride.pickup, ride.dropoff].map(|point| end(point.vertex, now, point.walk));
                Some(Plan {
                    vehicle: Some(self.enrolments[ride.vehicle].0.name.clone()),
                    pickup,
                    dropoff,
                    cost: ride.cost,
                })
            }
            Assignment::Walk { walk, cost } => {
                let (pickup, dropoff) =
                    (end(source, now, Seconds::ZERO), end(target, now + walk, Seconds::ZERO));
                Some(Plan { vehicle: None, pickup, dropoff, cost })
            }
            Assignment::Unserved => None,
        };
        self.next_ride = RideId(id.0.wrapping_add(1));
        self.remember(RideRecord { id, wish, requested: now, plan, is_cancelled: false });
        if let Assignment::Ride(booking) = assignment {
            self.dispatcher.book(id, &booking);
            self.note(booking.vehicle);
        } else {
            self.note_ride(id);
        }
        Ok(self.rides[&id].message(now))
    }

    pub fn ride(&self, key: &str) -> Result<v1::PooledRide> {
        Ok(self.find(key)?.message(self.now()))
    }

    pub fn cancel_ride(&mut self, key: &str) -> Result<v1::PooledRide> {
        let RideRecord { id, ref plan, is_cancelled: false, .. } = *self.find(key)? else {
            return self.ride(key);
        };
        if let Some(name) = plan.as_ref().and_then(|plan| plan.vehicle.as_ref()) {
            let vehicle =
                self.vehicles.get(name).copied().filter(|&vehicle| self.dispatcher.cancel(vehicle, id));
            let late =
                || Error::new(Code::FailedPrecondition, format!("ride {} has left its pickup", quoted(key)));
            self.note(vehicle.ok_or_else(late)?);
        }
        self.rides.entry(id).and_modify(|ride| ride.is_cancelled = true);
        self.note_ride(id);
        self.ride(key)
    }

    pub fn advance(&mut self, seconds: i64) -> Result<Time> {
        let (before, time) = (self.now(), time("time", seconds, Time::ZERO)?);
        if time > before {
            self.dispatcher.advance(time);
            self.unlogged.get_or_insert_default();
            self.unsent.extend(self.dispatcher.take_passed().map(|(vehicle, _)| vehicle));
            let routes = self.dispatcher.routes();
            let has_ended = |&vehicle: &VehicleId| {
                routes[vehicle].takes_riders(before) && !routes[vehicle].takes_riders(time)
            };
            self.unsent.extend(self.vehicles.values().copied().filter(has_ended));
            if self.rides.len() >= MOST_RIDES || self.vehicles.len() >= MOST_VEHICLES {
                self.forget();
            }
        }
        Ok(self.now())
    }

    /// Of the vehicle of that name, or of all if it is empty.
    pub fn routes(&self, name: &str) -> Vec<v1::VehicleRoute> {
        let route = |&vehicle: &VehicleId| self.route(vehicle);
        match name {
            "" => self.vehicles.values().map(route).collect(),
            _ => self.vehicles.get(name).map(route).into_iter().collect(),
        }
    }

    /// For the log, and for the watchers.
    pub fn take_changes(&mut self) -> Option<(Changes, Vec<v1::VehicleRoute>)> {
        let changes = Changes { now: self.now(), next_ride: self.next_ride, ..self.unlogged.take()? };
        Some((
            changes,
            std::mem::take(&mut self.unsent).into_iter().map(|vehicle| self.route(vehicle)).collect(),
        ))
    }

    /// Everything, after forgetting what ended long ago.
    pub fn snapshot(&mut self) -> Changes {
        self.forget();
        let vehicles = self.vehicles.values().map(|&vehicle| self.record(vehicle)).collect();
        Changes {
            now: self.now(),
            next_ride: self.next_ride,
            vehicles,
            rides: self.rides.values().cloned().collect(),
        }
    }

    /// A dispatcher never drops a vehicle, since its number breaks ties. Only a new one frees their memory.
    pub fn is_mostly_waste(&self) -> bool {
        self.enrolments.len() > 2 * self.vehicles.len()
    }

    fn forget(&mut self) {
        let now = self.now();
        let mut vehicles = std::mem::take(&mut self.vehicles);
        vehicles.retain(|_, &mut vehicle| self.end_of(vehicle).is_none_or(|end| now <= end + MEMORY));
        self.vehicles = vehicles;
        self.rides.retain(|_, ride| now <= ride.end() + MEMORY);
        self.keys.retain(|_, id| self.rides.contains_key(id));
    }

    fn find(&self, key: &str) -> Result<&RideRecord> {
        let ride = self.keys.get(key).and_then(|id| self.rides.get(id));
        ride.ok_or_else(|| Error::new(Code::NotFound, format!("there is no ride {}", quoted(key))))
    }

    /// When it left its last stop, if it will never leave again.
    fn end_of(&self, vehicle: VehicleId) -> Option<Time> {
        let route = &self.dispatcher.routes()[vehicle];
        (route.stops.len() == 1 && !route.takes_riders(self.now())).then(|| route.stops[0].departure)
    }

    /// Copies a changed route's times to its rides, and notes them all for the log.
    fn note(&mut self, vehicle: VehicleId) {
        let mut stops: Vec<Stop> = self.dispatcher.take_passed().map(|(_, stop)| stop).collect();
        stops.extend_from_slice(&self.dispatcher.routes()[vehicle].stops);
        let mut rides = BTreeSet::new();
        for stop in &stops {
            let boarding = stop.boarding.iter().map(|rider| (rider, true));
            for (rider, boards) in boarding.chain(stop.alighting.iter().map(|rider| (rider, false))) {
                let Some(plan) = self.rides.get_mut(&rider.ride).and_then(|ride| ride.plan.as_mut()) else {
                    continue;
                };
                let (end, time) = if boards {
                    (&mut plan.pickup, stop.departure)
                } else {
                    (&mut plan.dropoff, stop.arrival)
                };
                (end.time, end.promised) = (time, rider.latest);
                end.position = self.area.streets.points[stop.vertex].into();
                rides.insert(rider.ride);
            }
        }
        rides.into_iter().for_each(|ride| self.note_ride(ride));
        let record = self.record(vehicle);
        self.unlogged.get_or_insert_default().vehicles.push(record);
        self.unsent.insert(vehicle);
    }

    fn note_ride(&mut self, ride: RideId) {
        self.unlogged.get_or_insert_default().rides.extend(self.rides.get(&ride).cloned());
    }

    fn record(&self, vehicle: VehicleId) -> VehicleRecord {
        let ((enrolment, rank), route) =
            (self.enrolments[vehicle].clone(), self.dispatcher.routes()[vehicle].clone());
        let positions = route.stops.iter().map(|stop| self.area.streets.points[stop.vertex].into()).collect();
        VehicleRecord { enrolment, rank, route, streets: self.area.streets_id, positions }
    }

    fn route(&self, vehicle: VehicleId) -> v1::VehicleRoute {
        let route = &self.dispatcher.routes()[vehicle];
        let key = |ride: RideId| Some(self.rides.get(&ride)?.wish.key.clone());
        let stop = |stop: &Stop| v1::RouteStop {
            lat: self.area.streets.points[stop.vertex].lat_degrees(),
            lon: self.area.streets.points[stop.vertex].lon_degrees(),
            vertex: stop.vertex.0,
            arrival: stop.arrival.0.into(),
            departure: stop.departure.0.into(),
            pickups: stop.boarding.iter().filter_map(|rider| key(rider.ride)).collect(),
            dropoffs: stop.alighting.iter().filter_map(|rider| key(rider.ride)).collect(),
            seats_taken: stop.load,
        };
        v1::VehicleRoute {
            vehicle: self.enrolments[vehicle].0.name.clone(),
            time: self.now().0.into(),
            takes_riders: route.takes_riders(self.now()),
            stops: route.stops.iter().map(stop).collect(),
        }
    }
}

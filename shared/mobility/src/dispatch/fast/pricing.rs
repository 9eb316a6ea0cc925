//! The costs of insertions from their driving times, with lower bounds that skip most of them.
//!
//! No cost falls when a time grows. So the least of each time over some meeting points gives a bound for
//! them all, and a time that is too long only makes an insertion look worse than it is.

use hullway_network::{Seconds, Time, narrow};

use super::buckets::Table;
use super::fleet::Outline;
use crate::dispatch::cost::{Cost, Trip};
use crate::dispatch::request::{Choice, Demand, Insertion};
use crate::dispatch::route::Outset;
use crate::dispatch::{Route, VehicleId};

/// The drives from each pickup to each drop-off.
#[derive(Default)]
pub struct Pairs {
    pub table: Table,
    /// For each pickup, the least drive, and the least time to the target.
    pub shortest: Vec<(Seconds, Seconds)>,
}

impl Pairs {
    pub fn row(&self, pickup: usize) -> &[Seconds] {
        self.table.row(narrow(pickup)).expect("each pickup has a row")
    }
}

/// A pickup between two stops.
#[derive(Clone, Copy)]
struct Pickup {
    number: usize,
    /// The rider's trip at its best.
    trip: Trip,
    /// At the next stop, with no drop-off on the way.
    next_arrival: Time,
}

/// The pickups on one leg that may beat the best choice.
pub struct Boarding {
    pub vehicle: VehicleId,
    pub after: usize,
    pub bound: Cost,
    pickups: Vec<Pickup>,
    least: Pickup,
}

/// A drop-off after a stop. Times count from leaving that stop.
#[derive(Clone, Copy)]
pub struct Dropoff {
    number: usize,
    drive: Seconds,
    to_target: Seconds,
    /// Until the vehicle reaches the next stop, or is free if there is none.
    onward: Seconds,
    walk: Seconds,
}

impl Dropoff {
    const AT_ONCE: Self = Self {
        number: 0,
        drive: Seconds::ZERO,
        to_target: Seconds::ZERO,
        onward: Seconds::ZERO,
        walk: Seconds::ZERO,
    };

    fn least(self, other: Self) -> Self {
        let (to_target, onward) = (self.to_target.min(other.to_target), self.onward.min(other.onward));
        Self { to_target, onward, walk: self.walk.min(other.walk), ..self }
    }
}

/// The vehicle at one of its stops, after a detour.
#[derive(Clone, Copy)]
struct Progress {
    arrival: Time,
    departure: Time,
    /// Of the riders set down so far.
    delays: Seconds,
}

/// Whether an insertion would have won, had it not ended after the vehicle's service.
pub type IsLate = bool;

#[derive(Clone, Copy)]
pub struct Pricing<'a> {
    pub demand: &'a Demand,
    pub pairs: &'a Pairs,
    pub routes: &'a [Route],
}

impl Pricing<'_> {
    fn stop_time(&self) -> Seconds {
        self.demand.tariff.parameters.stop_time
    }

    /// When a vehicle that has a `drive` to the pickup leaves it.
    #[inline]
    fn departure(&self, outset: Outset, pickup: usize, drive: Seconds) -> Time {
        let time = match outset.is_joined_at(self.demand.pickups[pickup].vertex) {
            true => outset.time,
            false => (outset.time + drive).max(self.demand.tariff.now) + self.stop_time(),
        };
        time.max(self.demand.ready(pickup))
    }

    #[inline]
    fn best_trip(&self, pickup: usize, departure: Time) -> Trip {
        let walk = self.demand.pickups[pickup].walk + self.demand.dropoffs[0].walk;
        Trip { departure, arrival: departure + self.pairs.shortest[pickup].1, walk }
    }

    /// Follows the route from an `arrival` at stop `first` to stop `last`. Waits for riders absorb the delay.
    #[inline]
    fn progress(&self, route: &Route, first: usize, last: usize, arrival: Time) -> Progress {
        let mut delay = arrival - route.stops[first].arrival;
        let mut progress = Progress { arrival, departure: arrival, delays: Seconds::ZERO };
        for stop in &route.stops[first..=last] {
            progress.arrival = stop.arrival + delay;
            progress.departure = stop.departure.max(progress.arrival + self.stop_time());
            stop.alighting.iter().for_each(|_| progress.delays += delay);
            delay = progress.departure - stop.departure;
        }
        progress
    }

    /// The cost if the vehicle, with `delays` behind it, reaches the stop after `after` at `onward`, or is
    /// then free. `None` if that breaks a promise.
    #[inline]
    fn cost(&self, route: &Route, after: usize, onward: Time, delays: Seconds, trip: Trip) -> Option<Cost> {
        let (tariff, last) = (&self.demand.tariff, route.last());
        let (free, later_delays) = match route.stops.get(after + 1) {
            Some(next) if onward > next.latest_arrival => return None,
            Some(_) => {
                let end = self.progress(route, after + 1, last, onward);
                (end.departure, end.delays)
            }
            None => (onward, Seconds::ZERO),
        };
        let detour = free - route.stops[last].departure.max(tariff.now);
        Some(tariff.parameters.of_detour(detour, delays + later_delays) + tariff.of_trip(trip))
    }

    /// The pickups after a stop, from the drives `to` them from `outset` and `from` them to the next stop.
    pub fn boarding(
        &self,
        (vehicle, after): (VehicleId, usize),
        outset: Outset,
        (to, from): (&[Seconds], &[Seconds]),
        limit: Cost,
    ) -> Option<Boarding> {
        let route = &self.routes[vehicle];
        let (mut pickups, mut bound) = (Vec::new(), Cost::INFINITE);
        for (number, (&to, &from)) in to.iter().zip(from).enumerate() {
            let departure = self.departure(outset, number, to);
            let pickup =
                Pickup { number, trip: self.best_trip(number, departure), next_arrival: departure + from };
            let keeps_others_waiting = outset.is_joined_at(self.demand.pickups[number].vertex)
                && departure > route.stops[after].latest_departure;
            let cost = self.cost(route, after, pickup.next_arrival, Seconds::ZERO, pickup.trip);
            if let Some(cost) = cost.filter(|&cost| cost <= limit && !keeps_others_waiting) {
                bound = bound.min(cost);
                pickups.push(pickup);
            }
        }
        let least = pickups.iter().copied().reduce(|one, other| {
            let trip = Trip {
                departure: one.trip.departure.min(other.trip.departure),
                arrival: one.trip.arrival.min(other.trip.arrival),
                walk: one.trip.walk.min(other.trip.walk),
            };
            Pickup { number: one.number, trip, next_arrival: one.next_arrival.min(other.next_arrival) }
        })?;
        Some(Boarding { vehicle, after, bound, pickups, least })
    }

    /// Whether any pickup on a leg can cost at most `limit`, from the drives `to` and `from` them, and the least
    /// time from one to the target.
    #[inline]
    pub fn may_board(
        &self,
        leg: &Outline,
        (to, from): (&[Seconds], &[Seconds]),
        ride: Seconds,
        limit: Cost,
    ) -> bool {
        let tariff = &self.demand.tariff;
        let (mut nearest, mut arrival) = (Seconds::INFINITE, Time::NEVER);
        for (&to, &from) in to.iter().zip(from) {
            nearest = nearest.min(to);
            arrival = arrival.min((leg.departure + to).max(tariff.now) + from);
        }
        // Only a pickup at the stop itself takes no time to halt.
        let halt = if nearest == Seconds::ZERO { Seconds::ZERO } else { self.stop_time() };
        let (departure, arrival) = ((leg.departure + nearest).max(tariff.now) + halt, arrival + halt);
        let delay = arrival - leg.harmless_arrival;
        let delays = Seconds(delay.0.saturating_mul(leg.riders)).min(Seconds::INFINITE);
        let trip = Trip { departure, arrival: departure + ride, walk: Seconds::ZERO };
        arrival <= leg.latest_arrival
            && tariff.parameters.of_detour(delay, delays) + tariff.of_trip(trip) <= limit
    }

    #[inline]
    pub fn dropoff(&self, number: usize, to: Seconds, from: Seconds) -> Dropoff {
        let walk = self.demand.dropoffs[number].walk;
        Dropoff { number, drive: to, to_target: to + walk, onward: to + self.stop_time() + from, walk }
    }

    #[inline]
    fn trip(&self, pickup: &Pickup, arrival: Time, last_walk: Seconds) -> Trip {
        let walk = self.demand.pickups[pickup.number].walk + last_walk;
        Trip { departure: pickup.trip.departure, arrival: arrival.max(pickup.trip.arrival), walk }
    }

    /// Tries a pickup and a drop-off in a row, given the drives `from` the drop-offs to the next stop.
    pub fn try_paired(&self, boarding: &Boarding, from: &[Seconds], best: &mut Choice) {
        let &Boarding { vehicle, after, .. } = boarding;
        let route = &self.routes[vehicle];
        let is_apart = |&number: &usize| self.demand.dropoffs[number].vertex != route.stops[after + 1].vertex;
        let Some(least_from) = from.iter().min().filter(|from| from.is_finite()) else { return };
        for pickup in &boarding.pickups {
            let departure = pickup.trip.departure;
            let soonest = departure + self.pairs.shortest[pickup.number].0 + self.stop_time() + *least_from;
            if self
                .cost(route, after, soonest, Seconds::ZERO, pickup.trip)
                .is_none_or(|bound| bound > best.cost)
            {
                continue;
            }
            let drives = self.pairs.row(pickup.number);
            for number in (0..from.len()).filter(is_apart) {
                let dropoff = self.dropoff(number, drives[number], from[number]);
                let trip = self.trip(pickup, departure + dropoff.to_target, dropoff.walk);
                if let Some(cost) = self.cost(route, after, departure + dropoff.onward, Seconds::ZERO, trip) {
                    let (pickup, dropoff) = (pickup.number, number);
                    best.offer(
                        cost,
                        Insertion { vehicle, pickup_after: after, dropoff_after: after, pickup, dropoff },
                    );
                }
            }
        }
    }

    /// The pickups that the rider can stay aboard from, past the next stop.
    fn lasting<'a>(&'a self, boarding: &'a Boarding) -> impl Iterator<Item = &'a Pickup> {
        let next = self.routes[boarding.vehicle].stops[boarding.after + 1].vertex;
        boarding.pickups.iter().filter(move |pickup| self.demand.pickups[pickup.number].vertex != next)
    }

    /// Tries the drop-off that lies at the later stop `at`.
    pub fn try_joined(&self, boarding: &Boarding, at: usize, dropoff: usize, best: &mut Choice) {
        let (vehicle, pickup_after) = (boarding.vehicle, boarding.after);
        let (route, walk) = (&self.routes[vehicle], self.demand.dropoffs[dropoff].walk);
        let onward = if at < route.last() { route.drive(at) } else { Seconds::ZERO };
        for pickup in self.lasting(boarding) {
            let there = self.progress(route, pickup_after + 1, at, pickup.next_arrival);
            let trip = self.trip(pickup, there.arrival + walk, walk);
            if let Some(cost) = self.cost(route, at, there.departure + onward, there.delays, trip) {
                best.offer(
                    cost,
                    Insertion { vehicle, pickup_after, dropoff_after: at, pickup: pickup.number, dropoff },
                );
            }
        }
    }

    #[inline]
    fn cost_apart(
        &self,
        route: &Route,
        after: usize,
        pickup: &Pickup,
        there: Progress,
        dropoff: &Dropoff,
    ) -> Option<Cost> {
        let trip = self.trip(pickup, there.departure + dropoff.to_target, dropoff.walk);
        self.cost(route, after, there.departure + dropoff.onward, there.delays, trip)
    }

    fn bound_apart(&self, boarding: &Boarding, after: usize, least: &Pickup, dropoff: &Dropoff) -> Cost {
        let route = &self.routes[boarding.vehicle];
        let there = self.progress(route, boarding.after + 1, after, least.next_arrival);
        self.cost_apart(route, after, least, there, dropoff).unwrap_or(Cost::INFINITE)
    }

    /// Two bounds for a drop-off after the last stop. The second leaves out all that follows that stop.
    pub fn bounds_after_last(&self, boarding: &Boarding) -> (Cost, Cost) {
        let (last, least) = (self.routes[boarding.vehicle].last(), boarding.least);
        let dropoff = Dropoff { onward: self.stop_time(), ..Dropoff::AT_ONCE };
        let so_far = Pickup { trip: Trip { arrival: Time::ZERO, ..least.trip }, ..least };
        (
            self.bound_apart(boarding, last, &least, &dropoff),
            self.bound_apart(boarding, last, &so_far, &dropoff),
        )
    }

    /// Tries `dropoffs` after the later stop `after`.
    pub fn try_apart(
        &self,
        boarding: &Boarding,
        after: usize,
        dropoffs: impl Iterator<Item = Dropoff>,
        best: &mut Choice,
    ) -> IsLate {
        let (vehicle, pickup_after) = (boarding.vehicle, boarding.after);
        let route = &self.routes[vehicle];
        let is_at_stop = |dropoff: &Dropoff| {
            let vertex = self.demand.dropoffs[dropoff.number].vertex;
            route.stops[after..].iter().take(2).any(|stop| stop.vertex == vertex)
        };
        let there = self.progress(route, pickup_after + 1, after, boarding.least.next_arrival);
        let may_win = |dropoff: &Dropoff| {
            self.cost_apart(route, after, &boarding.least, there, dropoff)
                .is_some_and(|bound| bound <= best.cost)
        };
        let dropoffs: Vec<Dropoff> = dropoffs
            .filter(|dropoff| dropoff.drive.is_finite() && may_win(dropoff) && !is_at_stop(dropoff))
            .collect();
        let Some(least) = dropoffs.iter().copied().reduce(Dropoff::least) else { return false };
        let mut is_late = false;
        for pickup in self.lasting(boarding) {
            let there = self.progress(route, pickup_after + 1, after, pickup.next_arrival);
            if self.cost_apart(route, after, pickup, there, &least).is_none_or(|bound| bound > best.cost) {
                continue;
            }
            for dropoff in &dropoffs {
                let Some(cost) = self.cost_apart(route, after, pickup, there, dropoff) else { continue };
                if there.departure + dropoff.drive > route.vehicle.end {
                    is_late |= cost <= best.cost;
                } else {
                    let (pickup, dropoff) = (pickup.number, dropoff.number);
                    best.offer(
                        cost,
                        Insertion { vehicle, pickup_after, dropoff_after: after, pickup, dropoff },
                    );
                }
            }
        }
        is_late
    }

    /// Tries a ride after the last stop, with a `drive` to the pickup and one of `dropoffs`.
    #[inline]
    pub fn try_alone(
        &self,
        vehicle: VehicleId,
        (pickup, drive): (usize, Seconds),
        dropoffs: impl IntoIterator<Item = usize>,
        best: &mut Choice,
    ) -> IsLate {
        let route = &self.routes[vehicle];
        let (last, end) = (route.last(), route.vehicle.end);
        let departure = self.departure(route.outset_at(last, self.demand.tariff.now), pickup, drive);
        let cost =
            |drive, trip| self.cost(route, last, departure + drive + self.stop_time(), Seconds::ZERO, trip);
        let (shortest, trip) = (self.pairs.shortest[pickup].0, self.best_trip(pickup, departure));
        let may_win = cost(shortest, trip).is_some_and(|bound| bound <= best.cost);
        if !may_win || !drive.is_finite() || !route.has_room(last, self.demand.seats) {
            return false;
        }
        let (drives, mut is_late) = (self.pairs.row(pickup), false);
        for dropoff in dropoffs {
            let (arrival, walk) = (departure + drives[dropoff], self.demand.dropoffs[dropoff].walk);
            let trip =
                Trip { departure, arrival: arrival + walk, walk: self.demand.pickups[pickup].walk + walk };
            match cost(drives[dropoff], trip) {
                Some(cost) if arrival > end => is_late |= cost <= best.cost,
                Some(cost) => {
                    best.offer(
                        cost,
                        Insertion { vehicle, pickup_after: last, dropoff_after: last, pickup, dropoff },
                    );
                }
                None => {}
            }
        }
        is_late
    }
}

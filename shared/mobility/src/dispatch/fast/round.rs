//! The searches for one request, in an order that finds a good choice early.

use hullway_network::{Seconds, VertexId};
use hullway_routing::NodeId;
use rustc_hash::FxHashMap;

use super::buckets::Table;
use super::bundles::{Bundled, Owners, Side};
use super::collective::{BestDropoffs, BestPair, CollectiveSearch, Goal, Label};
use super::cone::Direction;
use super::fleet::{FleetBuckets, Outline};
use super::navigator::Navigator;
use super::pricing::{Boarding, Pricing};
use crate::dispatch::cost::Cost;
use crate::dispatch::phases::Stopwatch;
use crate::dispatch::request::Choice;
use crate::dispatch::route::Outset;
use crate::dispatch::{Phase, VehicleId};

/// The drives between the stops and the meeting points. Those that can be part of the best insertion are
/// exact, and the others may be too long.
#[derive(Default)]
pub struct Tables {
    /// By leg.
    to_pickups: Table,
    from_pickups: Table,
    to_dropoffs: Table,
    from_dropoffs: Table,
    /// By vehicle: to the pickups at first, and later to the drop-offs.
    from_last_stops: Table,
    dropoffs_at: FxHashMap<VertexId, usize>,
}

pub struct Round<'a> {
    pub pricing: Pricing<'a>,
    pub pickups: Vec<NodeId>,
    pub dropoffs: Vec<NodeId>,
    pub collective_search: bool,
    pub fleet: &'a FleetBuckets,
    pub navigator: &'a mut Navigator,
    pub bundles: &'a mut dyn Bundled,
    pub collective: &'a mut CollectiveSearch,
    pub tables: &'a mut Tables,
}

impl Round<'_> {
    pub fn run(mut self, best: &mut Choice, stopwatch: &mut Stopwatch) {
        self.bundles.search(self.navigator, Side::ToPickups, &self.pickups);
        stopwatch.lap(Phase::EllipticSearches);
        self.try_pickups_after_last_stops(best);
        stopwatch.lap(Phase::PickupAfterLastStop);

        self.scan_pickups();
        stopwatch.lap(Phase::EllipticSearches);
        let boardings = self.boardings(best.cost);
        stopwatch.lap(Phase::OrdinaryInsertions);
        if boardings.is_empty() {
            return;
        }
        self.scan_dropoffs(&boardings);
        stopwatch.lap(Phase::EllipticSearches);

        let Pricing { routes, demand, .. } = self.pricing;
        let (under_way, ahead): (Vec<_>, Vec<_>) = boardings
            .iter()
            .partition(|boarding| routes[boarding.vehicle].has_left(boarding.after, demand.tariff.now));
        ahead.iter().for_each(|boarding| self.try_dropoffs_on_route(boarding, best));
        stopwatch.lap(Phase::OrdinaryInsertions);
        self.search_dropoffs_after_last_stops(&boardings, best.cost);
        ahead.iter().for_each(|boarding| self.try_dropoffs_after_last_stop(boarding, best));
        stopwatch.lap(Phase::DropoffAfterLastStop);
        self.try_pickups_before_next_stops(&under_way, best);
        stopwatch.lap(Phase::OrdinaryInsertions);
    }

    /// The exact drives from a vertex to the points of `side`.
    fn drives_from(&mut self, vertex: VertexId, side: Side) -> Vec<Seconds> {
        let mut drives = self.bundles.times_from(self.navigator.cone(vertex, Direction::Forward), side);
        drives.truncate(if side == Side::ToPickups { self.pickups.len() } else { self.dropoffs.len() });
        drives
    }

    fn try_pickups_after_last_stops(&mut self, best: &mut Choice) {
        let pricing @ Pricing { demand, pairs, routes } = self.pricing;
        let (last_stops, dropoffs) = (&self.fleet.last_stops, 0..self.dropoffs.len());
        let label = |pickup, dropoff, ride| Label { pickup, dropoff, approach: Seconds::ZERO, ride };
        let mut goal = BestPair { pricing, best, in_doubt: Vec::new() };

        // The nearest pair alone gives a bound that rules out most of the others.
        self.collective.add(&goal, self.pickups[0], label(0, 0, pairs.row(0)[0]));
        self.collective.run(&mut goal, &self.navigator.roads.car.hierarchy.down, last_stops);

        // A rider who joins a last stop saves a halt, which labels know nothing of.
        for (pickup, &node) in self.pickups.iter().enumerate() {
            let entries =
                last_stops.at(node).iter().take_while(|entry| !last_stops.is_sorted || entry.time.0 == 0);
            for vehicle in entries.filter(|entry| entry.time.0 == 0).map(|entry| VehicleId(entry.owner)) {
                if routes[vehicle].outset_at(routes[vehicle].last(), demand.tariff.now).is_halt {
                    pricing.try_alone(vehicle, (pickup, Seconds::ZERO), dropoffs.clone(), goal.best);
                }
            }
        }

        let try_all = |vehicle, drives: &[Seconds], best: &mut Choice| {
            for pickup in drives.iter().copied().enumerate() {
                pricing.try_alone(vehicle, pickup, dropoffs.clone(), best);
            }
        };
        if !self.collective_search {
            let shortest =
                pairs.shortest.iter().fold(Seconds::INFINITE, |least, shortest| least.min(shortest.0));
            let table = &mut self.tables.from_last_stops;
            table.reset(routes.len(), self.pickups.len(), self.bundles.lanes());
            self.bundles.scan(
                Side::ToPickups,
                last_stops,
                goal.radius(label(0, 0, shortest)),
                Owners::All,
                table,
            );
            for &vehicle in table.owners() {
                try_all(VehicleId(vehicle), table.row(vehicle).unwrap_or_default(), goal.best);
            }
            return;
        }
        if self.pickups.len() + self.dropoffs.len() > 2 {
            for (pickup, &node) in self.pickups.iter().enumerate() {
                if goal.admits(label(pickup, 0, pairs.shortest[pickup].0)) {
                    let rides = pairs.row(pickup).iter().enumerate();
                    rides.for_each(|(dropoff, &ride)| {
                        self.collective.add(&goal, node, label(pickup, dropoff, ride))
                    });
                }
            }
            self.collective.run(&mut goal, &self.navigator.roads.car.hierarchy.down, last_stops);
        }
        goal.in_doubt.sort_unstable();
        goal.in_doubt.dedup();
        for vehicle in goal.in_doubt {
            let last_stop = routes[vehicle].stops[routes[vehicle].last()].vertex;
            try_all(vehicle, &self.drives_from(last_stop, Side::ToPickups), goal.best);
        }
    }

    fn scan_pickups(&mut self) {
        let Tables { to_pickups, from_pickups, .. } = self.tables;
        for table in [&mut *to_pickups, &mut *from_pickups] {
            table.reset(self.fleet.leg_count(), self.pickups.len(), self.bundles.lanes());
        }
        self.bundles.scan(Side::ToPickups, &self.fleet.leg_starts, Seconds::ZERO, Owners::All, to_pickups);
        for &leg in to_pickups.owners() {
            from_pickups.open(leg);
        }
        self.bundles.scan(
            Side::FromPickups,
            &self.fleet.leg_ends,
            Seconds::ZERO,
            Owners::Known,
            from_pickups,
        );
    }

    /// The legs with pickups that may cost at most `limit`, the most promising first. A vehicle under way is
    /// taken to have made for the pickup from the stop that it left, which is never worse than the truth.
    fn boardings(&self, limit: Cost) -> Vec<Boarding> {
        let pricing @ Pricing { demand, pairs, routes } = self.pricing;
        let ride = pairs.shortest.iter().fold(Seconds::INFINITE, |least, shortest| least.min(shortest.1));
        let boarding = |&leg: &u32| {
            let drives = (self.tables.to_pickups.row(leg)?, self.tables.from_pickups.row(leg)?);
            let outline @ &Outline { vehicle, after, .. } = self.fleet.outline(leg);
            let route = &routes[vehicle];
            if !pricing.may_board(outline, drives, ride, limit) || !route.has_room(after, demand.seats) {
                return None;
            }
            let outset =
                Outset { time: route.stops[after].departure, ..route.outset_at(after, demand.tariff.now) };
            pricing.boarding((vehicle, after), outset, drives, limit)
        };
        let mut boardings: Vec<Boarding> =
            self.tables.to_pickups.owners().iter().filter_map(boarding).collect();
        boardings.sort_unstable_by_key(|boarding| boarding.bound);
        boardings
    }

    fn scan_dropoffs(&mut self, boardings: &[Boarding]) {
        let Tables { to_dropoffs, from_dropoffs, dropoffs_at, .. } = self.tables;
        dropoffs_at.clear();
        dropoffs_at.extend(self.pricing.demand.dropoffs.iter().map(|point| point.vertex).zip(0..));
        self.bundles.search(self.navigator, Side::FromDropoffs, &self.dropoffs);
        let scans = [
            (Side::ToDropoffs, &self.fleet.leg_starts, to_dropoffs),
            (Side::FromDropoffs, &self.fleet.leg_ends, from_dropoffs),
        ];
        for (side, buckets, table) in scans {
            table.reset(self.fleet.leg_count(), self.dropoffs.len(), self.bundles.lanes());
            for boarding in boardings {
                for &leg in self.fleet.legs_of(boarding.vehicle)[boarding.after..].iter().flatten() {
                    table.open(leg);
                }
            }
            self.bundles.scan(side, buckets, Seconds::ZERO, Owners::Known, table);
        }
    }

    /// Tries the drop-offs up to and at the last stop.
    fn try_dropoffs_on_route(&self, boarding: &Boarding, best: &mut Choice) {
        let (pricing, tables) = (self.pricing, &*self.tables);
        let route = &pricing.routes[boarding.vehicle];
        for (after, leg) in self.fleet.legs_of(boarding.vehicle).iter().enumerate().skip(boarding.after) {
            let rows = leg.and_then(|leg| tables.to_dropoffs.row(leg).zip(tables.from_dropoffs.row(leg)));
            let Some((to, from)) = rows else { break };
            if boarding.bound > best.cost || !route.has_room(after, pricing.demand.seats) {
                break;
            }
            if after == boarding.after {
                pricing.try_paired(boarding, from, best);
            } else {
                let numbers = (0..to.len()).filter(|&number| from[number].is_finite());
                pricing.try_apart(
                    boarding,
                    after,
                    numbers.map(|number| pricing.dropoff(number, to[number], from[number])),
                    best,
                );
            }
            if let Some(&dropoff) = tables.dropoffs_at.get(&route.stops[after + 1].vertex) {
                pricing.try_joined(boarding, after + 1, dropoff, best);
            }
        }
    }

    /// The least cost of the way to the last stop, if a drop-off after it may cost at most `limit`.
    fn floor_after_last_stop(&self, boarding: &Boarding, limit: Cost) -> Option<Cost> {
        let route = &self.pricing.routes[boarding.vehicle];
        let has_room =
            (boarding.after..route.last()).all(|after| route.has_room(after, self.pricing.demand.seats));
        let (bound, floor) =
            (has_room && boarding.bound <= limit).then(|| self.pricing.bounds_after_last(boarding))?;
        (bound <= limit).then_some(floor)
    }

    fn search_dropoffs_after_last_stops(&mut self, boardings: &[Boarding], limit: Cost) {
        let floor_of =
            |boarding: &Boarding| Some((self.floor_after_last_stop(boarding, limit)?, boarding.vehicle));
        let floors: Vec<(Cost, VehicleId)> = boardings.iter().filter_map(floor_of).collect();
        let table = &mut self.tables.from_last_stops;
        table.reset(self.pricing.routes.len(), self.dropoffs.len(), self.bundles.lanes());
        for (_, vehicle) in &floors {
            table.open(vehicle.0);
        }
        let Some(&(floor, _)) = floors.iter().min() else { return };
        let mut goal = BestDropoffs { demand: self.pricing.demand, floor, limit, table };
        let label = |dropoff| Label { pickup: 0, dropoff, approach: Seconds::ZERO, ride: Seconds::ZERO };
        if self.collective_search && self.dropoffs.len() > 1 {
            for (dropoff, &node) in self.dropoffs.iter().enumerate() {
                self.collective.add(&goal, node, label(dropoff));
            }
            self.collective.run(&mut goal, &self.navigator.roads.car.hierarchy.down, &self.fleet.last_stops);
        } else {
            self.bundles.scan(
                Side::ToDropoffs,
                &self.fleet.last_stops,
                goal.radius(label(0)),
                Owners::Known,
                goal.table,
            );
        }
    }

    fn try_dropoffs_after_last_stop(&mut self, boarding: &Boarding, best: &mut Choice) {
        let pricing = self.pricing;
        let route = &pricing.routes[boarding.vehicle];
        let try_all = |drives: &[Seconds], best: &mut Choice| {
            let reached = drives.iter().enumerate().filter(|(_, drive)| drive.is_finite());
            let dropoffs = reached.map(|(number, &drive)| pricing.dropoff(number, drive, Seconds::ZERO));
            pricing.try_apart(boarding, route.last(), dropoffs, best)
        };
        if self.floor_after_last_stop(boarding, best.cost).is_some()
            && let Some(drives) = self.tables.from_last_stops.row(boarding.vehicle.0)
            && try_all(drives, best)
        {
            try_all(&self.drives_from(route.stops[route.last()].vertex, Side::ToDropoffs), best);
        }
    }

    fn try_dropoffs(&mut self, boarding: &Boarding, best: &mut Choice) {
        self.try_dropoffs_on_route(boarding, best);
        self.try_dropoffs_after_last_stop(boarding, best);
    }

    /// Finds the true position only of those vehicles that could win from the stop that they left.
    fn try_pickups_before_next_stops(&mut self, under_way: &[&Boarding], best: &mut Choice) {
        let Pricing { demand, routes, .. } = self.pricing;
        for &boarding in under_way {
            let mut hoped = *best;
            self.try_dropoffs(boarding, &mut hoped);
            if hoped == *best {
                continue;
            }
            let outset = routes[boarding.vehicle].outset(0, demand.tariff.now, self.navigator);
            let to = self.drives_from(outset.vertex, Side::ToPickups);
            let from =
                self.fleet.legs_of(boarding.vehicle)[0].and_then(|leg| self.tables.from_pickups.row(leg));
            let drives = (&to[..], from.unwrap_or_default());
            if let Some(boarding) = self.pricing.boarding((boarding.vehicle, 0), outset, drives, best.cost) {
                self.try_dropoffs(&boarding, best);
            }
        }
    }
}

//! The reference method: it drives every possible route to its end, on times from Dijkstra's algorithm.

use hullway_network::{Id, Seconds, Time, VertexId};

use super::cost::{Cost, Trip};
use super::dispatcher::Search;
use super::phases::Stopwatch;
use super::request::{Choice, Demand, Insertion};
use super::roads::Dijkstra;
use super::route::{Drives, Outset, Rider};
use super::{MeetingPoint, Phase, Roads, Route, VehicleId};

pub(super) struct Exhaustive {
    roads: Roads,
    search: Dijkstra,
}

/// The drives between one meeting point and each place that matters.
struct Reach {
    to_here: Vec<Seconds>,
    from_here: Vec<Seconds>,
}

impl Exhaustive {
    pub fn new(roads: Roads) -> Self {
        Self { search: Dijkstra::new(roads.vertex_count()), roads }
    }

    fn reach(&mut self, point: &MeetingPoint, places: &[VertexId]) -> Reach {
        let [to_here, from_here] = [&self.roads.drives.backward, &self.roads.drives.forward].map(|graph| {
            let search = self.search.run(graph, point.vertex, Seconds::INFINITE);
            places.iter().map(|&place| search.time(place)).collect()
        });
        Reach { to_here, from_here }
    }
}

impl Drives for Exhaustive {
    fn time(&mut self, from: VertexId, to: VertexId) -> Seconds {
        self.search.run(&self.roads.drives.forward, from, Seconds::INFINITE).time(to)
    }

    fn course(&mut self, from: VertexId, to: VertexId) -> Vec<(VertexId, Seconds)> {
        let search = self.search.run(&self.roads.drives.backward, to, Seconds::INFINITE);
        self.roads.course(from, to, |vertex| search.time(vertex))
    }
}

impl Search for Exhaustive {
    fn drives(&mut self) -> &mut dyn Drives {
        self
    }

    fn walk(&mut self, from: VertexId, to: VertexId, _: Seconds) -> Seconds {
        self.search.run(&self.roads.walks.forward, from, Seconds::INFINITE).time(to)
    }

    fn improve(&mut self, routes: &[Route], demand: &Demand, best: &mut Choice, stopwatch: &mut Stopwatch) {
        let now = demand.tariff.now;
        // The places are the drop-offs, and then each route's outsets.
        let mut places: Vec<VertexId> = demand.dropoffs.iter().map(|point| point.vertex).collect();
        let mut fleet = Vec::new();
        for (vehicle, route) in
            VehicleId::range(routes.len()).zip(routes).filter(|(_, route)| !route.is_retired)
        {
            let outsets: Vec<_> = (0..=route.last()).map(|stop| route.outset(stop, now, self)).collect();
            let first_place = places.len();
            places.extend(outsets.iter().map(|outset| outset.vertex));
            fleet.push((vehicle, Trial { demand, route, outsets, first_place }));
        }
        let dropoffs: Vec<_> = demand.dropoffs.iter().map(|point| self.reach(point, &places)).collect();
        for (pickup, point) in demand.pickups.iter().enumerate() {
            let at_pickup = self.reach(point, &places);
            for &(vehicle, ref trial) in &fleet {
                let last = trial.route.last();
                for (pickup_after, dropoff_after) in (0..=last).flat_map(|i| (i..=last).map(move |j| (i, j)))
                {
                    for (dropoff, at_dropoff) in dropoffs.iter().enumerate() {
                        let insertion = Insertion { vehicle, pickup_after, dropoff_after, pickup, dropoff };
                        if let Some(cost) = trial.cost(insertion, &at_pickup, at_dropoff) {
                            best.offer(cost, insertion);
                        }
                    }
                }
            }
        }
        stopwatch.lap(Phase::OrdinaryInsertions);
    }
}

struct Trial<'a> {
    demand: &'a Demand,
    route: &'a Route,
    outsets: Vec<Outset>,
    first_place: usize,
}

fn is_kept(riders: &[Rider], time: Time) -> bool {
    riders.iter().all(|rider| time <= rider.latest)
}

impl Trial<'_> {
    /// `None` if it breaks a hard constraint.
    fn cost(&self, insertion: Insertion, at_pickup: &Reach, at_dropoff: &Reach) -> Option<Cost> {
        let Self { demand, route, .. } = self;
        let Insertion { pickup_after, dropoff_after, .. } = insertion;
        let (pickup, dropoff) = (demand.pickups[insertion.pickup], demand.dropoffs[insertion.dropoff]);
        let (stop_time, last) = (demand.tariff.parameters.stop_time, route.last());
        let is_at = |stop: usize, vertex| route.stops.get(stop).is_some_and(|stop| stop.vertex == vertex);
        let is_paired = pickup_after == dropoff_after;
        let joins_dropoff = !is_paired && is_at(dropoff_after, dropoff.vertex);
        // A meeting point at the next stop joins that stop, which is another insertion.
        let precedes_own_stop = (!is_paired && is_at(pickup_after + 1, pickup.vertex))
            || (!joins_dropoff && is_at(dropoff_after + 1, dropoff.vertex));
        let mut legs_aboard = pickup_after..dropoff_after + usize::from(!joins_dropoff);
        if precedes_own_stop || !legs_aboard.all(|after| route.has_room(after, demand.seats)) {
            return None;
        }

        let (outset, ready) = (self.outsets[pickup_after], demand.ready(insertion.pickup));
        let joins_pickup = outset.is_joined_at(pickup.vertex);
        let approach = at_pickup.to_here[self.first_place + pickup_after] + stop_time;
        let departure = ready.max(if joins_pickup { outset.time } else { outset.time + approach });
        if joins_pickup && !is_kept(&route.stops[pickup_after].boarding, departure) {
            return None;
        }

        // The vehicle's last arrival and departure so far, and when it sets the rider down.
        let (mut arrival, mut time, mut set_down) = (departure, departure, Time::NEVER);
        let mut delays = Seconds::ZERO;
        for after in pickup_after..=last {
            let mut onward = (after == pickup_after).then_some(at_pickup);
            if after == dropoff_after && !joins_dropoff {
                let drive = match is_paired {
                    true => at_pickup.from_here[insertion.dropoff],
                    false => at_dropoff.to_here[self.first_place + after],
                };
                arrival = time + drive;
                (time, onward) = (arrival + stop_time, Some(at_dropoff));
            }
            if after == dropoff_after {
                set_down = arrival;
            }
            let Some(stop) = route.stops.get(after + 1) else { break };
            arrival = time
                + onward.map_or(route.drive(after), |reach| reach.from_here[self.first_place + after + 1]);
            time = stop.departure_after(arrival, stop_time);
            if !is_kept(&stop.alighting, arrival) || !is_kept(&stop.boarding, time) {
                return None;
            }
            stop.alighting.iter().for_each(|_| delays += arrival - stop.arrival);
        }
        let trip = Trip { departure, arrival: set_down + dropoff.walk, walk: pickup.walk + dropoff.walk };
        let detour = time - self.outsets[last].time;
        (arrival <= route.vehicle.end)
            .then(|| demand.tariff.parameters.of_detour(detour, delays) + demand.tariff.of_trip(trip))
    }
}

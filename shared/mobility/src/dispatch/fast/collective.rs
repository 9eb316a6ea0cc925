//! Collective last-stop searches: one search for all meeting points, in which a label is dropped as soon as
//! another at its node is better for every vehicle.
//!
//! Domination ignores the end of service. A vehicle whose winning label ends too late is tried in full.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use hullway_network::{Seconds, narrow};
use hullway_routing::NodeId;
use hullway_routing::graph::Graph;

use super::buckets::{Buckets, Table};
use super::pricing::Pricing;
use crate::dispatch::cost::{Cost, Tariff, Trip, longest};
use crate::dispatch::request::{Choice, Demand};
use crate::dispatch::{VehicleId, Weight};

/// A way from a node to the target.
#[derive(Clone, Copy, Debug)]
pub struct Label {
    pub pickup: usize,
    pub dropoff: usize,
    /// From the node to the first new stop.
    pub approach: Seconds,
    /// From the pickup to the drop-off, if the pickup is that stop.
    pub ride: Seconds,
}

impl Label {
    fn farther(self, time: Seconds) -> Self {
        Self { approach: self.approach + time, ..self }
    }
}

/// What a search looks for.
pub trait Goal {
    /// For any vehicle that is at least the label's approach away.
    fn bound(&self, label: Label) -> Cost;
    /// Labels with a higher bound are of no use.
    fn limit(&self) -> Cost;
    /// The most by which `one` can cost more than `other`, for any vehicle.
    fn lead(&self, one: Label, other: Label) -> Cost;
    /// The label's approach is now from this vehicle's last stop.
    fn meet(&mut self, vehicle: VehicleId, label: Label);

    /// A tie goes to the label whose insertions come first.
    #[inline]
    fn dominates(&self, one: Label, other: Label) -> bool {
        (self.lead(one, other), one.pickup, one.dropoff) <= (Cost::ZERO, other.pickup, other.dropoff)
    }

    #[inline]
    fn admits(&self, label: Label) -> bool {
        (label.approach + label.ride).is_finite() && self.bound(label) <= self.limit()
    }

    /// No label that is as good as `ideal` in all else is of use with a longer approach.
    fn radius(&self, ideal: Label) -> Seconds {
        longest(|time| self.admits(ideal.farther(time)))
    }
}

struct Held {
    label: Label,
    node: NodeId,
    /// The place of the label that came to this node before.
    earlier: u32,
    is_dominated: bool,
}

pub struct CollectiveSearch {
    /// The place of each node's latest label. Places count from 1.
    latest: Vec<u32>,
    held: Vec<Held>,
    queue: BinaryHeap<Reverse<(Cost, u32)>>,
}

impl CollectiveSearch {
    pub fn new(node_count: usize) -> Self {
        Self { latest: vec![0; node_count], held: Vec::new(), queue: BinaryHeap::new() }
    }

    pub fn add(&mut self, goal: &impl Goal, node: NodeId, label: Label) {
        if !goal.admits(label) {
            return;
        }
        let mut place = self.latest[node];
        while let Some(other) = place.checked_sub(1).map(|index| &mut self.held[index as usize]) {
            if !other.is_dominated {
                if goal.dominates(other.label, label) {
                    return;
                }
                other.is_dominated = goal.dominates(label, other.label);
            }
            place = other.earlier;
        }
        self.queue.push(Reverse((goal.bound(label), narrow(self.held.len()))));
        self.held.push(Held { label, node, earlier: self.latest[node], is_dominated: false });
        self.latest[node] = narrow(self.held.len());
    }

    /// Carries the labels that were added up the `down` links, to the buckets of the `last_stops`.
    pub fn run(&mut self, goal: &mut impl Goal, down: &Graph, last_stops: &Buckets) {
        while let Some(Reverse((_, index))) =
            self.queue.pop().filter(|&Reverse((bound, _))| bound <= goal.limit())
        {
            let Held { label, node, is_dominated: false, .. } = self.held[index as usize] else { continue };
            for entry in last_stops.at(node) {
                if goal.admits(label.farther(entry.time)) {
                    goal.meet(VehicleId(entry.owner), label.farther(entry.time));
                } else if last_stops.is_sorted {
                    break;
                }
            }
            for link in &down[node] {
                self.add(goal, link.node, label.farther(link.time));
            }
        }
        self.queue.clear();
        self.held.drain(..).for_each(|held| self.latest[held.node] = 0);
    }
}

fn difference(one: Seconds, other: Seconds) -> i64 {
    i64::from(one.0) - i64::from(other.0)
}

/// The most that it can cost to leave the pickup, reach the drop-off and end the trip so much later, and
/// to walk so much longer. A penalty that is saved may not have been due.
#[inline]
fn cost_of_later(tariff: &Tariff, [pickup, dropoff, target, walk]: [i64; 4]) -> Cost {
    let parameters = &tariff.parameters;
    Weight::ONE.of_difference(dropoff)
        + parameters.trip_weight.of_difference(target)
        + parameters.walk_weight.of_difference(walk)
        + parameters.wait_penalty.of_difference(pickup.max(0))
        + parameters.trip_penalty.of_difference(target.max(0))
}

/// The best insertion with its pickup after a last stop.
pub struct BestPair<'a> {
    pub pricing: Pricing<'a>,
    pub best: &'a mut Choice,
    /// The vehicles to try in full.
    pub in_doubt: Vec<VehicleId>,
}

impl BestPair<'_> {
    /// From now until a vehicle that is at the label's node now leaves the pickup.
    #[inline]
    fn wait(&self, label: Label) -> Seconds {
        let demand = self.pricing.demand;
        (label.approach + demand.tariff.parameters.stop_time).max(demand.pickups[label.pickup].walk)
    }
}

impl Goal for BestPair<'_> {
    #[inline]
    fn bound(&self, label: Label) -> Cost {
        let Demand { tariff, pickups, dropoffs, .. } = self.pricing.demand;
        let (departure, last_walk) = (tariff.now + self.wait(label), dropoffs[label.dropoff].walk);
        let walk = pickups[label.pickup].walk + last_walk;
        // A vehicle that is busy until the rider has walked here does not wait.
        let stop_time = tariff.parameters.stop_time;
        tariff.parameters.of_detour(label.approach + stop_time + label.ride + stop_time, Seconds::ZERO)
            + tariff.of_trip(Trip { departure, arrival: departure + label.ride + last_walk, walk })
    }

    #[inline]
    fn limit(&self) -> Cost {
        self.best.cost
    }

    #[inline]
    fn lead(&self, one: Label, other: Label) -> Cost {
        let Demand { tariff, pickups, dropoffs, .. } = self.pricing.demand;
        // The later a vehicle comes by, the more the difference moves from the one of these to the other.
        let pickup =
            difference(self.wait(one), self.wait(other)).max(difference(one.approach, other.approach));
        let dropoff = pickup + difference(one.ride, other.ride);
        let first_walk = difference(pickups[one.pickup].walk, pickups[other.pickup].walk);
        let last_walk = difference(dropoffs[one.dropoff].walk, dropoffs[other.dropoff].walk);
        cost_of_later(tariff, [pickup, dropoff, dropoff + last_walk, first_walk + last_walk])
    }

    #[inline]
    fn meet(&mut self, vehicle: VehicleId, label: Label) {
        if self.pricing.try_alone(vehicle, (label.pickup, label.approach), [label.dropoff], self.best) {
            self.in_doubt.push(vehicle);
        }
    }
}

/// For each vehicle that has a row in `table`, the drives from its last stop to the drop-offs that can be best.
pub struct BestDropoffs<'a> {
    pub demand: &'a Demand,
    /// The least cost of all that comes before leaving the last stop.
    pub floor: Cost,
    pub limit: Cost,
    pub table: &'a mut Table,
}

impl Goal for BestDropoffs<'_> {
    #[inline]
    fn bound(&self, label: Label) -> Cost {
        let (parameters, walk) = (&self.demand.tariff.parameters, self.demand.dropoffs[label.dropoff].walk);
        self.floor
            + parameters.of_detour(label.approach, label.approach + walk)
            + parameters.walk_weight.of(walk)
    }

    #[inline]
    fn limit(&self) -> Cost {
        self.limit
    }

    #[inline]
    fn lead(&self, one: Label, other: Label) -> Cost {
        let dropoffs = &self.demand.dropoffs;
        let dropoff = difference(one.approach, other.approach);
        let walk = difference(dropoffs[one.dropoff].walk, dropoffs[other.dropoff].walk);
        cost_of_later(&self.demand.tariff, [0, dropoff, dropoff + walk, walk])
    }

    #[inline]
    fn meet(&mut self, vehicle: VehicleId, label: Label) {
        if self.table.has(vehicle.0) {
            let time = &mut self.table.open(vehicle.0)[label.dropoff];
            *time = label.approach.min(*time);
        }
    }
}

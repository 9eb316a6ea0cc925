//! The operator-dependent model: one cycling network for all operators, and a label for each of them.
//!
//! It needs no hulls and no shortcuts, so it holds for any options.

use std::sync::OnceLock;

use hullway_network::{Id, Mode, Network, OperatorId, Timetable};

use super::clock::{Frame, Milliseconds};
use super::model::{Mirrored, Movement, Sheet, after_station};
use super::street_core::{Basis, Core};
use crate::StreetHierarchy;
use crate::expand::{Expansion, Place};
use crate::graph::{self, Graph, NodeId};

/// Positions among a model's cores.
const WALK: usize = 0;
const BIKE: usize = 1;
const CAR: usize = 2;

/// Its nodes are those of the walking core, and then a copy of a core for each operator.
pub struct DependentModel {
    /// One for each mode, and then one for each operator whose zones bind its rides.
    cores: Vec<Core>,
    /// By operator.
    copies: Vec<CoreCopy>,
    node_count: usize,
    /// Of the cycling core.
    hull_graph: OnceLock<Mirrored<Graph>>,
}

struct CoreCopy {
    first_node: usize,
    core: usize,
}

/// What an operator's hull holds.
pub struct HullMask {
    /// By node of the cycling core.
    pub nodes: Vec<bool>,
    /// By trip. All trips of a pattern are alike.
    pub trips: Vec<bool>,
}

impl DependentModel {
    /// Without the hierarchy for `car`, operators of cars are left out.
    pub fn new(
        network: &Network,
        planned: &Timetable,
        [walk, bike]: [&StreetHierarchy; 2],
        car: Option<&StreetHierarchy>,
        known: Option<&Self>,
    ) -> Self {
        let (stations, known) = (&network.stations, known.map_or(&[][..], |model| &model.cores));
        let shared = |(mode, streets): (Mode, &StreetHierarchy)| {
            let serves = |own| {
                mode == Mode::Walk || (stations.mode(own) == mode && stations.zone_times(own).is_none())
            };
            Core::new((network, planned), (mode, Basis::Contracted(streets.clone())), serves, known)
        };
        let modes = [Mode::Walk, Mode::Bike, Mode::Car].into_iter().zip([walk, bike].into_iter().chain(car));
        let mut cores: Vec<Core> = modes.map(shared).collect();
        let (mut copies, mut node_count) = (Vec::new(), cores[WALK].len());
        for operator in
            OperatorId::range(car.map_or(stations.bike_operator_count(), |_| stations.operators.len()))
        {
            let mode = stations.mode(operator);
            let core = match stations.zone_times(operator) {
                Some(times) => {
                    let basis = (mode, Basis::Zoned(times.clone()));
                    cores.push(Core::new((network, planned), basis, |own| own == operator, known));
                    cores.len() - 1
                }
                None if mode == Mode::Car => CAR,
                None => BIKE,
            };
            copies.push(CoreCopy { first_node: node_count, core });
            node_count += cores[core].len();
        }
        Self { cores, copies, node_count, hull_graph: OnceLock::new() }
    }

    /// One for each operator, from the network that the hulls have pruned.
    pub fn hull_masks(&self, timetable: &Timetable, expansion: &Expansion) -> Vec<HullMask> {
        let mask = |hull: &crate::Hull| {
            let mut has_door = vec![false; timetable.patterns.len()];
            hull.doors.iter().for_each(|door| has_door[door.pattern] = true);
            HullMask {
                nodes: vec![false; self.cores[BIKE].len()],
                trips: timetable.trip_patterns.iter().map(|&pattern| has_door[pattern]).collect(),
            }
        };
        let mut masks: Vec<HullMask> = expansion.hulls.iter().map(mask).collect();
        for place in expansion.places.iter() {
            if let (Some(operator), Some(node)) = (place.bike.some(), self.cores[BIKE].node(place.vertex)) {
                masks[operator].nodes[node] = true;
            }
        }
        masks
    }

    pub fn sheets<'a>(&'a self, frame: Frame, hulls: Option<&'a [HullMask]>) -> Vec<Sheet<'a>> {
        let mut call_count = 0;
        let sheet = |bike: OperatorId| {
            let routes = self.core(bike).routes(frame);
            call_count += routes.call_count();
            Sheet {
                routes,
                first_node: self.first_node(bike),
                first_call: call_count - routes.call_count(),
                hull: hulls.zip(bike.some()).map(|(hulls, operator)| &hulls[operator]),
            }
        };
        [OperatorId::NONE].into_iter().chain(OperatorId::range(self.copies.len())).map(sheet).collect()
    }

    pub fn node_count(&self) -> usize {
        self.node_count
    }

    #[inline]
    fn first_node(&self, bike: OperatorId) -> usize {
        bike.some().map_or(0, |operator| self.copies[operator].first_node)
    }

    #[inline]
    fn core(&self, bike: OperatorId) -> &Core {
        &self.cores[bike.some().map_or(WALK, |operator| self.copies[operator].core)]
    }

    /// The operator or `NONE`, and the node within its core.
    #[inline]
    fn split(&self, node: NodeId) -> (OperatorId, NodeId) {
        let begun = self.copies.partition_point(|copy| copy.first_node <= node.index());
        let bike = begun.checked_sub(1).map_or(OperatorId::NONE, OperatorId::new);
        (bike, NodeId(node.0 - self.first_node(bike) as u32))
    }

    #[inline]
    pub fn place(&self, node: NodeId) -> Place {
        let (bike, local) = self.split(node);
        Place { bike, vertex: self.core(bike).vertex(local) }
    }

    pub fn entry(&self, walking: NodeId) -> Option<NodeId> {
        self.cores[WALK].subset.find(walking)
    }

    #[inline]
    pub fn follow(
        &self,
        how: Movement<'_>,
        hulls: Option<&[HullMask]>,
        node: NodeId,
        time: Milliseconds,
        mut visit: impl FnMut(NodeId, Milliseconds),
    ) {
        let (bike, local) = self.split(node);
        let (core, first_node) = (self.core(bike), node.0 - local.0);
        let rate = if core.mode == Mode::Car { 1000 } else { how.rate(bike) };
        let hull = hulls.zip(bike.some()).map(|(hulls, operator)| &hulls[operator]);
        let graph = match hull {
            None => &*core.graph,
            Some(_) => self.hull_graph.get_or_init(|| Mirrored::new(core.all_links(), graph::reversed)),
        };
        for link in &graph.get(how.direction)[local] {
            if hull.is_none_or(|hull| hull.nodes[link.node]) {
                visit(NodeId(first_node + link.node.0), time + i64::from(link.time.0) * rate);
            }
        }
        for station in core.stations[local].iter().filter(|_| how.may_switch(bike == OperatorId::NONE)) {
            let (to_bike, to_foot) = how.direction.order(station.pickup, station.dropoff);
            let (next_bike, duration) = match bike.some() {
                None if how.may_rent(station.operator) && station.operator.index() < self.copies.len() => {
                    (station.operator, to_bike)
                }
                Some(operator) if operator == station.operator => (OperatorId::NONE, to_foot),
                _ => continue,
            };
            if duration.is_finite()
                && let Some(next) = self.core(next_bike).node(station.vertex)
            {
                visit(NodeId::new(self.first_node(next_bike) + next.index()), after_station(time, duration));
            }
        }
    }
}

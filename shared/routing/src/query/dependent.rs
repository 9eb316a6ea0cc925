//! The operator-dependent model: one cycling network for all operators, and a label for each of them.
//!
//! It needs no hulls and no shortcuts, so it holds for any options.

use std::sync::{Arc, OnceLock};

use hullway_network::flat::Lists;
use hullway_network::{Id, Mode, Network, OperatorId, Station, Timetable, VertexId, WindowId, narrow};

use super::clock::{Frame, Milliseconds};
use super::live::are_same_runs;
use super::model::{Mirrored, Movement, RouteTables, Sheet, after_station};
use super::route_table::RouteTable;
use crate::StreetHierarchy;
use crate::expand::{ExpandedRoute, Expansion, Place};
use crate::graph::{self, Graph, Link, NodeId};
use crate::hierarchy::Subset;
use crate::routes::{self, RouteCall};

/// Its nodes are those of the walking core, then those of its mode's core once for each operator.
pub struct DependentModel {
    walk: Core,
    bike: Core,
    car: Option<Core>,
    /// Those with cars come after those with bikes.
    bike_operator_count: usize,
    operator_count: usize,
    /// Every link of the hierarchy within the cycling core. A hull needs some that the core's graph omits.
    hull_graph: OnceLock<Mirrored<Graph>>,
}

/// The stops and stations with their ancestors in one mode's hierarchy.
struct Core {
    mode: Mode,
    streets: StreetHierarchy,
    subset: Subset,
    graph: Arc<Mirrored<Graph>>,
    stations: Lists<NodeId, Station>,
    routes: Arc<RouteTables>,
}

/// What an operator's hull holds.
pub struct HullMask {
    /// By node of the cycling core.
    pub nodes: Vec<bool>,
    /// By trip. All trips of a pattern are alike.
    pub trips: Vec<bool>,
}

impl Core {
    /// It shares the graph of a `known` core that has all the nodes needed, and its routes if they are the same.
    fn new(
        network: &Network,
        mode: Mode,
        streets: &StreetHierarchy,
        known: Option<(&Self, &Network)>,
    ) -> Self {
        let Network { timetable, stations, .. } = network;
        let own = stations
            .stations
            .iter()
            .filter(|station| mode == Mode::Walk || stations.mode(station.operator) == mode);
        let stops = timetable.stops.iter().filter(|_| mode != Mode::Car).map(|stop| stop.vertex);
        let terminals =
            stops.chain(own.clone().map(|station| station.vertex)).map(|vertex| streets.nodes[vertex]);
        let known = known.filter(|(core, _)| terminals.clone().all(|node| core.subset.find(node).is_some()));
        let subset =
            known.map_or_else(|| streets.hierarchy.closure(terminals), |(core, _)| core.subset.clone());
        let overlay = || Arc::new(Mirrored::new(streets.hierarchy.overlay(&subset), graph::reversed));
        let same_runs = known.filter(|(_, old)| are_same_runs(&old.timetable, timetable));
        let at_node = |&station: &Station| Some((subset.find(streets.nodes[station.vertex])?, station));
        Self {
            mode,
            stations: Lists::group(subset.members().len(), own.filter_map(at_node)),
            graph: known.map_or_else(overlay, |(core, _)| core.graph.clone()),
            routes: same_runs
                .map_or_else(|| Arc::new(RouteTables::new(timetable)), |(core, _)| core.routes.clone()),
            streets: streets.clone(),
            subset,
        }
    }

    fn len(&self) -> usize {
        self.stations.len()
    }

    fn node(&self, vertex: VertexId) -> Option<NodeId> {
        self.subset.find(self.streets.nodes[vertex])
    }

    fn route_table(&self, timetable: &Timetable, window: WindowId) -> RouteTable {
        let wanted =
            |trip| self.mode == Mode::Walk || (self.mode == Mode::Bike && timetable.takes_bikes(trip));
        let placed = routes::divide(timetable, window, wanted).into_iter().filter_map(|route| {
            let calls =
                timetable.patterns[route.pattern].iter().enumerate().filter_map(|(position, call)| {
                    let node = self.node(timetable.stops[call.stop].vertex)?;
                    let (can_board, can_alight) = (call.can_board(), call.can_alight());
                    Some(RouteCall { node, position: narrow(position), can_board, can_alight })
                });
            let mut calls = calls.collect();
            routes::trim(&mut calls);
            (!calls.is_empty()).then_some(ExpandedRoute { bike: None, route, calls })
        });
        RouteTable::new(timetable, self.len(), placed.collect())
    }

    fn all_links(&self) -> Graph {
        let hierarchy = &self.streets.hierarchy;
        let (up, down) = (self.subset.restrict(&hierarchy.up), self.subset.restrict(&hierarchy.down));
        let downward = down.entries().map(|(node, link)| (link.node, Link { node, time: link.time }));
        Graph::group(self.len(), up.entries().chain(downward))
    }
}

impl DependentModel {
    /// Without the hierarchy for `car`, operators of cars are left out.
    pub fn new(
        network: &Network,
        [walk, bike]: [&StreetHierarchy; 2],
        car: Option<&StreetHierarchy>,
        known: Option<(&Self, &Network)>,
    ) -> Self {
        let core = |mode, streets, pick: fn(&Self) -> Option<&Core>| {
            Core::new(
                network,
                mode,
                streets,
                known.and_then(|(model, network)| Some((pick(model)?, network))),
            )
        };
        let bike_operator_count = network.stations.bike_operator_count();
        Self {
            walk: core(Mode::Walk, walk, |model| Some(&model.walk)),
            bike: core(Mode::Bike, bike, |model| Some(&model.bike)),
            car: car.map(|car| core(Mode::Car, car, |model| model.car.as_ref())),
            bike_operator_count,
            operator_count: car.map_or(bike_operator_count, |_| network.stations.operators.len()),
            hull_graph: OnceLock::new(),
        }
    }

    /// One for each operator, from the network that the hulls have pruned.
    pub fn hull_masks(&self, timetable: &Timetable, expansion: &Expansion) -> Vec<HullMask> {
        let mask = |hull: &crate::Hull| {
            let mut has_door = vec![false; timetable.patterns.len()];
            hull.doors.iter().for_each(|door| has_door[door.pattern] = true);
            HullMask {
                nodes: vec![false; self.bike.len()],
                trips: timetable.trip_patterns.iter().map(|&pattern| has_door[pattern]).collect(),
            }
        };
        let mut masks: Vec<HullMask> = expansion.hulls.iter().map(mask).collect();
        for place in expansion.places.iter() {
            if let (Some(operator), Some(node)) = (place.bike.some(), self.bike.node(place.vertex)) {
                masks[operator].nodes[node] = true;
            }
        }
        masks
    }

    pub fn sheets<'a>(
        &'a self,
        timetable: &Timetable,
        frame: Frame,
        hulls: Option<&'a [HullMask]>,
    ) -> Vec<Sheet<'a>> {
        let mut call_count = 0;
        let sheet = |bike: OperatorId| {
            let core = self.core(bike);
            let routes = core.routes.get(frame, |window| core.route_table(timetable, window));
            call_count += routes.call_count();
            Sheet {
                routes,
                first_node: self.first_node(bike),
                first_call: call_count - routes.call_count(),
                hull: hulls.zip(bike.some()).map(|(hulls, operator)| &hulls[operator]),
            }
        };
        [OperatorId::NONE].into_iter().chain(OperatorId::range(self.operator_count)).map(sheet).collect()
    }

    pub fn node_count(&self) -> usize {
        self.first_node(OperatorId::new(self.operator_count))
    }

    fn first_node(&self, bike: OperatorId) -> usize {
        let Some(before) = bike.some().map(Id::index) else { return 0 };
        let with_bikes = before.min(self.bike_operator_count);
        self.walk.len()
            + with_bikes * self.bike.len()
            + (before - with_bikes) * self.car.as_ref().map_or(0, Core::len)
    }

    fn core(&self, bike: OperatorId) -> &Core {
        match &self.car {
            _ if bike == OperatorId::NONE => &self.walk,
            Some(car) if bike.index() >= self.bike_operator_count => car,
            _ => &self.bike,
        }
    }

    /// The operator or `NONE`, and the node within its core.
    fn split(&self, node: NodeId) -> (OperatorId, NodeId) {
        let Some(rest) = node.index().checked_sub(self.walk.len()) else { return (OperatorId::NONE, node) };
        let (first, rest, len) =
            match (rest.checked_sub(self.bike_operator_count * self.bike.len()), &self.car) {
                (Some(rest), Some(car)) => (self.bike_operator_count, rest, car.len()),
                _ => (0, rest, self.bike.len()),
            };
        (OperatorId::new(first + rest / len), NodeId::new(rest % len))
    }

    pub fn place(&self, node: NodeId) -> Place {
        let (bike, local) = self.split(node);
        let core = self.core(bike);
        Place { bike, vertex: core.streets.vertices[core.subset.members()[local]] }
    }

    pub fn entry(&self, walking: NodeId) -> Option<NodeId> {
        self.walk.subset.find(walking)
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
                None if how.may_rent(station.operator) && station.operator.index() < self.operator_count => {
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

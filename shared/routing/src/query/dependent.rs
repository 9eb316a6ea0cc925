//! The operator-dependent model: one cycling network for all operators, and a label for each of them.
//!
//! It needs no hulls and no shortcuts, so it holds for any options.

use std::sync::OnceLock;

use hullway_network::flat::Lists;
use hullway_network::{Id, Network, OperatorId, Station, Timetable, TripId, VertexId, WindowId, narrow};

use super::clock::{Frame, Milliseconds};
use super::model::{Mirrored, Movement, RouteTables, Sheet, after_station};
use super::route_table::RouteTable;
use crate::StreetHierarchy;
use crate::expand::{ExpandedRoute, Expansion, Place};
use crate::graph::{self, Graph, Link, NodeId};
use crate::hierarchy::Subset;
use crate::routes::{self, RouteCall};

/// Its nodes are those of the walking core, then those of the cycling core once for each operator.
pub struct DependentModel {
    walk: Core,
    bike: Core,
    operator_count: usize,
    /// Every link of the hierarchy within the cycling core. A hull needs some that the core's graph omits.
    hull_graph: OnceLock<Mirrored<Graph>>,
}

/// The stops and stations with their ancestors in one mode's hierarchy.
struct Core {
    streets: StreetHierarchy,
    subset: Subset,
    graph: Mirrored<Graph>,
    stations: Lists<NodeId, Station>,
    routes: RouteTables,
}

/// What an operator's hull holds.
pub struct HullMask {
    /// By node of the cycling core.
    pub nodes: Vec<bool>,
    /// By trip. All trips of a pattern are alike.
    pub trips: Vec<bool>,
}

impl Core {
    fn new(network: &Network, streets: &StreetHierarchy) -> Self {
        let Network { timetable, stations, .. } = network;
        let sites = stations.stations.iter().map(|station| station.vertex);
        let terminals = timetable.stops.iter().map(|stop| stop.vertex).chain(sites);
        let subset = streets.hierarchy.closure(terminals.map(|vertex| streets.nodes[vertex]));
        let at_node = |&station: &Station| Some((subset.find(streets.nodes[station.vertex])?, station));
        Self {
            stations: Lists::group(subset.members().len(), stations.stations.iter().filter_map(at_node)),
            graph: Mirrored::new(streets.hierarchy.overlay(&subset), graph::reversed),
            routes: RouteTables::new(timetable),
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

    fn route_table(
        &self,
        timetable: &Timetable,
        window: WindowId,
        wanted: impl Fn(TripId) -> bool,
    ) -> RouteTable {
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
    pub fn new(network: &Network, walk: &StreetHierarchy, bike: &StreetHierarchy) -> Self {
        Self {
            walk: Core::new(network, walk),
            bike: Core::new(network, bike),
            operator_count: network.stations.operators.len(),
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
        let on_foot =
            self.walk.routes.get(frame, |window| self.walk.route_table(timetable, window, |_| true));
        let with_bike = OperatorId::range(self.operator_count).map(|operator| {
            let takes_bikes = |trip| timetable.takes_bikes(trip);
            let routes =
                self.bike.routes.get(frame, |window| self.bike.route_table(timetable, window, takes_bikes));
            Sheet {
                routes,
                first_node: self.first_node(operator),
                first_call: on_foot.call_count() + operator.index() * routes.call_count(),
                hull: hulls.map(|hulls| &hulls[operator]),
            }
        });
        [Sheet::whole(on_foot)].into_iter().chain(with_bike).collect()
    }

    pub fn node_count(&self) -> usize {
        self.walk.len() + self.operator_count * self.bike.len()
    }

    fn first_node(&self, bike: OperatorId) -> usize {
        bike.some().map_or(0, |operator| self.walk.len() + operator.index() * self.bike.len())
    }

    fn core(&self, bike: OperatorId) -> &Core {
        if bike == OperatorId::NONE { &self.walk } else { &self.bike }
    }

    /// The operator or `NONE`, and the node within its core.
    fn split(&self, node: NodeId) -> (OperatorId, NodeId) {
        match node.index().checked_sub(self.walk.len()) {
            None => (OperatorId::NONE, node),
            Some(rest) => (OperatorId::new(rest / self.bike.len()), NodeId::new(rest % self.bike.len())),
        }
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
        let (core, rate, first_node) = (self.core(bike), how.rate(bike), node.0 - local.0);
        let hull = hulls.zip(bike.some()).map(|(hulls, operator)| &hulls[operator]);
        let graph = match hull {
            None => &core.graph,
            Some(_) => self.hull_graph.get_or_init(|| Mirrored::new(core.all_links(), graph::reversed)),
        };
        for link in &graph.get(how.direction)[local] {
            if hull.is_none_or(|hull| hull.nodes[link.node]) {
                visit(NodeId(first_node + link.node.0), time + i64::from(link.time.0) * rate);
            }
        }
        for station in &core.stations[local] {
            let (to_bike, to_foot) = how.direction.order(station.pickup, station.dropoff);
            let (next_bike, duration) = match bike.some() {
                None if how.may_rent(station.operator) => (station.operator, to_bike),
                Some(operator) if operator == station.operator => (OperatorId::NONE, to_foot),
                _ => continue,
            };
            if let Some(next) = self.core(next_bike).node(station.vertex) {
                visit(NodeId::new(self.first_node(next_bike) + next.index()), after_station(time, duration));
            }
        }
    }
}

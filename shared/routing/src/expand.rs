//! The operator-expanded network: one copy for walking and one for each operator's bikes, joined at
//! the stations. A search on it needs to know nothing of bikes.

use bytemuck::{Pod, Zeroable};
use hullway_network::flat::{Column, FormatError, ensure};
use hullway_network::{
    Id, OperatorId, PatternId, Station, Stations, StopId, Timetable, VertexId, WindowId, flat_struct, narrow,
};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::graph::{self, Graph, Link, NodeId};
use crate::hierarchy::Hierarchy;
use crate::hulls::Hull;
use crate::plane::Position;
use crate::routes::{self, Route, RouteCall};
use crate::streets::StreetHierarchy;

/// A vertex in one copy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub struct Place {
    /// The operator of the bike that the rider has, or `NONE` on foot.
    pub bike: OperatorId,
    pub vertex: VertexId,
}

impl Place {
    pub fn on_foot(vertex: VertexId) -> Self {
        Self { bike: OperatorId::NONE, vertex }
    }
}

flat_struct! {
    /// The walking copy holds the stops, the stations and all their ancestors in the walking hierarchy.
    /// An operator's copy holds its stations, its hull's stops and what cycling between them needs.
    #[derive(Clone, Debug, PartialEq)]
    pub struct Expansion {
        pub places: Column<NodeId, Place>,
        /// A link within a copy is a link of that mode's street hierarchy. Any other is a pickup or drop-off.
        pub graph: Graph,
        /// One for each operator.
        pub hulls: Vec<Hull>,
        /// The nodes by rising place.
        by_place: Column<usize, NodeId>,
    }
}

/// A route in one copy.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ExpandedRoute {
    pub bike: Option<OperatorId>,
    pub route: Route,
    /// At least two.
    pub calls: Vec<RouteCall>,
}

impl Expansion {
    /// `hulls` has one for each operator.
    pub fn new(
        timetable: &Timetable,
        stations: &Stations,
        walk: &StreetHierarchy,
        bike: &StreetHierarchy,
        hulls: Vec<Hull>,
    ) -> Self {
        let copies: Vec<OperatorId> =
            [OperatorId::NONE].into_iter().chain(OperatorId::range(hulls.len())).collect();
        let build_copy = |&copy: &OperatorId| {
            let (streets, subset) = if let Some(operator) = copy.some() {
                let sites = stations.of(operator).map(|(_, station)| station.vertex);
                let stops = hull_stops(&hulls[operator], timetable).map(|stop| timetable.stops[stop].vertex);
                let terminals: Vec<NodeId> = sites.chain(stops).map(|vertex| bike.nodes[vertex]).collect();
                (bike, bike.hierarchy.closure_within(&terminals, hulls[operator].longest_ride))
            } else {
                let sites = stations.stations.iter().map(|station| station.vertex);
                let terminals = timetable.stops.iter().map(|stop| stop.vertex).chain(sites);
                (walk, walk.hierarchy.closure(terminals.map(|vertex| walk.nodes[vertex])))
            };
            let place = |&node: &NodeId| Place { bike: copy, vertex: streets.vertices[node] };
            (subset.members().iter().map(place).collect::<Vec<_>>(), streets.hierarchy.overlay(&subset))
        };
        let (mut places, mut edges) = (Vec::new(), Vec::new());
        for (members, overlay) in copies.par_iter().map(build_copy).collect::<Vec<_>>() {
            let moved = |node: NodeId| NodeId::new(places.len() + node.index());
            edges.extend(
                overlay.entries().map(|(tail, link)| (moved(tail), Link { node: moved(link.node), ..link })),
            );
            places.extend(members);
        }
        let mut expansion = Self::of_places(places, hulls);
        edges.extend(expansion.station_links(stations));
        expansion.graph = Graph::group(expansion.places.len(), edges.iter().copied());
        expansion
    }

    /// Each pickup and drop-off that is possible, with the node that it leaves.
    pub(crate) fn station_links(&self, stations: &Stations) -> Vec<(NodeId, Link)> {
        let links = stations.stations.iter().filter_map(|&Station { vertex, operator, pickup, dropoff }| {
            let (on_foot, on_bike) =
                (self.find(Place::on_foot(vertex))?, self.find(Place { bike: operator, vertex })?);
            Some([
                (on_foot, Link { node: on_bike, time: pickup }),
                (on_bike, Link { node: on_foot, time: dropoff }),
            ])
        });
        links.flatten().filter(|(_, link)| link.time.is_finite()).collect()
    }

    fn of_places(places: Vec<Place>, hulls: Vec<Hull>) -> Self {
        let mut by_place: Vec<NodeId> = NodeId::range(places.len()).collect();
        by_place.par_sort_unstable_by_key(|&node| places[node]);
        Self { places: places.into(), graph: Graph::default(), hulls, by_place: by_place.into() }
    }

    /// Takes a binary search.
    pub fn find(&self, place: Place) -> Option<NodeId> {
        let position = self.by_place.binary_search_by_key(&place, |&node| self.places[node]).ok()?;
        Some(self.by_place[position])
    }

    /// The routes of every copy in `window`. An operator's have only the trips that take bikes, and only
    /// the doors of its hull.
    pub fn routes(&self, timetable: &Timetable, window: WindowId) -> Vec<ExpandedRoute> {
        let on_foot: Vec<Option<NodeId>> =
            timetable.stops.iter().map(|stop| self.find(Place::on_foot(stop.vertex))).collect();
        let mut expanded = Vec::new();
        let mut add = |bike, route: &Route, mut calls| {
            routes::trim(&mut calls);
            if !calls.is_empty() {
                expanded.push(ExpandedRoute { bike, route: route.clone(), calls });
            }
        };
        for route in routes::divide(timetable, window, |_| true) {
            let calls =
                timetable.patterns[route.pattern].iter().enumerate().filter_map(|(position, call)| {
                    let (can_board, can_alight) = (call.can_board(), call.can_alight());
                    Some(RouteCall {
                        node: on_foot[call.stop]?,
                        position: narrow(position),
                        can_board,
                        can_alight,
                    })
                });
            add(None, &route, calls.collect());
        }
        let bike_routes = routes::divide(timetable, window, |trip| timetable.takes_bikes(trip));
        for operator in OperatorId::range(self.hulls.len()) {
            for route in &bike_routes {
                add(Some(operator), route, self.hull_calls(timetable, operator, route.pattern));
            }
        }
        expanded
    }

    fn hull_calls(&self, timetable: &Timetable, bike: OperatorId, pattern: PatternId) -> Vec<RouteCall> {
        let by_call = self.hulls[bike].doors_of(pattern).chunk_by(|a, b| a.position() == b.position());
        let calls = by_call.filter_map(|doors| {
            let position = doors[0].position();
            let vertex = timetable.stops[timetable.patterns[pattern][position as usize].stop].vertex;
            Some(RouteCall {
                node: self.find(Place { bike, vertex })?,
                position,
                can_board: doors.iter().any(|door| door.is_boarding()),
                can_alight: doors.iter().any(|door| !door.is_boarding()),
            })
        });
        calls.collect()
    }

    /// The nodes at which some copy has a stop, by rising number.
    pub(crate) fn stop_nodes(&self, timetable: &Timetable) -> Vec<NodeId> {
        let mut places: Vec<Place> = timetable.stops.iter().map(|stop| Place::on_foot(stop.vertex)).collect();
        for (bike, hull) in OperatorId::range(self.hulls.len()).zip(&self.hulls) {
            places.extend(
                hull_stops(hull, timetable).map(|stop| Place { bike, vertex: timetable.stops[stop].vertex }),
            );
        }
        let mut nodes: Vec<NodeId> = places.into_par_iter().filter_map(|place| self.find(place)).collect();
        nodes.par_sort_unstable();
        nodes.dedup();
        nodes
    }

    fn check(&self) -> Result<(), FormatError> {
        let count = self.places.len();
        ensure(self.graph.len() == count && graph::is_sound(&self.graph), "links join places")?;
        ensure(self.by_place.iter().all(|&node| self.places.has(node)), "places are found at nodes")?;
        let has_hull = |place: &Place| place.bike.some().is_none_or(|bike| bike.index() < self.hulls.len());
        ensure(self.places.iter().all(has_hull), "each operator has a hull")
    }
}

/// With repeats.
pub(crate) fn hull_stops<'a>(hull: &'a Hull, timetable: &'a Timetable) -> impl Iterator<Item = StopId> + 'a {
    hull.doors.iter().map(|door| timetable.patterns[door.pattern][door.position() as usize].stop)
}

flat_struct! {
    /// An expansion pruned by hulls, numbered as its hierarchy is: stops and their ancestors first.
    #[derive(Clone, Debug, PartialEq)]
    pub struct Expanded {
        pub expansion: Expansion,
        pub hierarchy: Hierarchy,
        pub(crate) stop_positions: Column<StopId, Position>,
        stop_count: u32,
    }
}

/// The sizes of the paper's Table 2.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ExpandedCounts {
    /// In all operators' copies together.
    pub hull_vertices: u64,
    pub expanded_stops: u64,
    /// Of the core: streets below it are not counted.
    pub expanded_vertices: u64,
    pub expanded_edges: u64,
}

impl Expanded {
    pub fn new(
        timetable: &Timetable,
        stations: &Stations,
        walk: &StreetHierarchy,
        bike: &StreetHierarchy,
        hulls: Vec<Hull>,
    ) -> Self {
        let plain = Expansion::new(timetable, stations, walk, bike, hulls);
        let stops = plain.stop_nodes(timetable);
        let (hierarchy, order) = Hierarchy::contract_layered(&plain.graph, &stops);
        let mut new_ids = vec![NodeId::NONE; order.len()];
        NodeId::range(order.len()).for_each(|node| new_ids[order[node]] = node);
        let mut expansion =
            Expansion::of_places(order.iter().map(|&old| plain.places[old]).collect(), plain.hulls);
        let renumbered = |link: &Link| Link { node: new_ids[link.node], time: link.time };
        expansion.graph = order.iter().map(|&old| plain.graph[old].iter().map(renumbered)).collect();
        let stop_positions =
            timetable.stops.iter().map(|stop| walk.positions[walk.nodes[stop.vertex]]).collect();
        Self { expansion, hierarchy, stop_positions, stop_count: narrow(stops.len()) }
    }

    pub fn counts(&self) -> ExpandedCounts {
        let Expansion { places, graph, .. } = &self.expansion;
        ExpandedCounts {
            hull_vertices: places.iter().filter(|place| place.bike != OperatorId::NONE).count() as u64,
            expanded_stops: self.stop_count.into(),
            expanded_vertices: places.len() as u64,
            expanded_edges: graph.items().len() as u64,
        }
    }

    fn check(&self) -> Result<(), FormatError> {
        ensure(self.hierarchy.node_count() == self.expansion.places.len(), "each place is a node")
    }
}

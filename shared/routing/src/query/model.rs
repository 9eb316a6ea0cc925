//! The two ways to tell whose bike a rider has, behind one interface.
//!
//! Both have a *core*: the stops, the stations, and enough streets to keep the times between them.
//! A node of a model is a vertex of the core together with a bike, or none.

use std::sync::{Arc, OnceLock};

use hullway_network::{Id, OperatorId, Stations, Timetable};
use rustc_hash::FxHashMap;

use super::clock::{Frame, Milliseconds, milliseconds};
use super::dependent::{DependentModel, HullMask};
use super::route_table::{RouteTable, RouteView};
use super::route_tables::RouteTables;
use super::{Direction, Options};
use crate::StreetHierarchy;
use crate::expand::{Expansion, Place};
use crate::graph::{self, Graph, NodeId};

/// A stored value, and its mirror image once an arrive-by query has asked for it.
pub struct Mirrored<T> {
    forward: T,
    backward: OnceLock<T>,
    mirror: fn(&T) -> T,
}

impl<T> Mirrored<T> {
    pub fn new(forward: T, mirror: fn(&T) -> T) -> Self {
        Self { forward, backward: OnceLock::new(), mirror }
    }

    #[inline]
    pub fn get(&self, direction: Direction) -> &T {
        match direction {
            Direction::DepartAt => &self.forward,
            Direction::ArriveBy => self.backward.get_or_init(|| (self.mirror)(&self.forward)),
        }
    }
}

/// A route table, placed on a range of a model's nodes.
#[derive(Clone, Copy)]
pub struct Sheet<'a> {
    pub routes: &'a RouteTable,
    pub first_node: usize,
    /// The calls of the sheets before it.
    pub first_call: usize,
    pub hull: Option<&'a HullMask>,
}

impl<'a> Sheet<'a> {
    pub fn whole(routes: &'a RouteTable) -> Self {
        Self { routes, first_node: 0, first_call: 0, hull: None }
    }

    #[inline]
    pub fn has_node(&self, local: NodeId) -> bool {
        self.hull.is_none_or(|hull| hull.nodes[local])
    }

    #[inline]
    pub fn has_route(&self, route: &RouteView<'_>) -> bool {
        self.hull.is_none_or(|hull| hull.trips[route.runs[0].trip])
    }
}

#[inline]
pub fn sheet_of<'a, 'b>(sheets: &'a [Sheet<'b>], node: NodeId) -> &'a Sheet<'b> {
    sheets.iter().rfind(|sheet| sheet.first_node <= node.index()).unwrap_or(&sheets[0])
}

/// How a search moves on the streets.
#[derive(Clone, Copy)]
pub struct Movement<'a> {
    pub direction: Direction,
    pub options: &'a Options,
    pub bikes: bool,
    /// The direction in which riders cannot switch to a vehicle, because that would be a trip.
    pub barred: Option<Direction>,
}

impl Movement<'_> {
    pub fn may_rent(&self, operator: OperatorId) -> bool {
        self.bikes && self.options.operators.as_ref().is_none_or(|allowed| allowed.contains(&operator))
    }

    /// Whether a switch may be made. It is one to a vehicle, in the order of this movement, if `is_to_vehicle`.
    pub fn may_switch(&self, is_to_vehicle: bool) -> bool {
        self.barred.is_none_or(|barred| (barred == self.direction) != is_to_vehicle)
    }

    /// The milliseconds for each second of a street, with a bike of `operator` or with `NONE`.
    pub fn rate(&self, operator: OperatorId) -> i64 {
        if operator == OperatorId::NONE { self.options.walk_pace } else { self.options.bike_pace }.rate()
    }
}

/// When a pickup or a drop-off ends. It starts on a whole second, as it ends a leg.
pub fn after_station(time: Milliseconds, duration: hullway_network::Seconds) -> Milliseconds {
    (time + 999).div_euclid(1000) * 1000 + milliseconds(duration)
}

/// The operator-expanded model: one graph and one route table hold every copy of the network.
pub struct ExpandedModel {
    expansion: Expansion,
    graph: Mirrored<Graph>,
    /// The node for each node of the walking hierarchy that is in the core.
    entries: Arc<FxHashMap<NodeId, NodeId>>,
    routes: Arc<RouteTables>,
}

impl ExpandedModel {
    pub fn new(expansion: Expansion, timetable: &Timetable, walk: &StreetHierarchy) -> Self {
        let on_foot = expansion.places.entries().filter(|(_, place)| place.bike == OperatorId::NONE);
        Self {
            entries: Arc::new(on_foot.map(|(node, place)| (walk.nodes[place.vertex], node)).collect()),
            graph: Mirrored::new(expansion.graph.clone(), graph::reversed),
            routes: RouteTables::new(timetable),
            expansion,
        }
    }

    /// The same model, with the pickups and drop-offs that `stations` still allow if they are given.
    pub fn with_closures(&self, stations: Option<&Stations>) -> Self {
        let Expansion { places, graph, .. } = &self.expansion;
        let graph = stations.map_or(graph.clone(), |stations| {
            let streets = graph.entries().filter(|&(node, link)| places[node].bike == places[link.node].bike);
            Graph::group(graph.len(), streets.chain(self.expansion.station_links(stations)))
        });
        let (entries, routes) = (self.entries.clone(), self.routes.clone());
        Self {
            expansion: self.expansion.clone(),
            graph: Mirrored::new(graph, graph::reversed),
            entries,
            routes,
        }
    }

    pub fn sheet(&self, frame: Frame) -> Sheet<'_> {
        let Self { expansion, routes, .. } = self;
        let make = |timetable: &Timetable, window| {
            RouteTable::new(timetable, expansion.places.len(), expansion.routes(timetable, window))
        };
        Sheet::whole(routes.get(frame, make))
    }

    #[inline]
    fn follow(
        &self,
        how: Movement<'_>,
        node: NodeId,
        time: Milliseconds,
        mut visit: impl FnMut(NodeId, Milliseconds),
    ) {
        let places = &self.expansion.places;
        let bike = places[node].bike;
        let rate = how.rate(bike);
        for link in &self.graph.get(how.direction)[node] {
            let next_bike = places[link.node].bike;
            if next_bike == bike {
                visit(link.node, time + i64::from(link.time.0) * rate);
            } else if next_bike.some().is_none_or(|operator| how.may_rent(operator)) {
                visit(link.node, after_station(time, link.time));
            }
        }
    }
}

#[derive(Clone, Copy)]
pub enum Model<'a> {
    Expanded(&'a ExpandedModel),
    /// With a mask for each operator, if they are pruned.
    Dependent(&'a DependentModel, Option<&'a [HullMask]>),
}

impl Model<'_> {
    pub fn node_count(self) -> usize {
        match self {
            Self::Expanded(model) => model.expansion.places.len(),
            Self::Dependent(model, _) => model.node_count(),
        }
    }

    pub fn place(self, node: NodeId) -> Place {
        match self {
            Self::Expanded(model) => model.expansion.places[node],
            Self::Dependent(model, _) => model.place(node),
        }
    }

    /// The model's node for a node of the walking hierarchy, if that is in the core.
    #[inline]
    pub fn entry(self, walking: NodeId) -> Option<NodeId> {
        match self {
            Self::Expanded(model) => model.entries.get(&walking).copied(),
            Self::Dependent(model, _) => model.entry(walking),
        }
    }

    /// Visits each neighbour of `node`, with the time there of a rider who leaves at `time`.
    #[inline]
    pub fn follow(
        self,
        how: Movement<'_>,
        node: NodeId,
        time: Milliseconds,
        visit: impl FnMut(NodeId, Milliseconds),
    ) {
        match self {
            Self::Expanded(model) => model.follow(how, node, time, visit),
            Self::Dependent(model, hulls) => model.follow(how, hulls, node, time, visit),
        }
    }
}

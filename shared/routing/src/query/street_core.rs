//! The streets that MR-∞ searches with one kind of vehicle, or on foot.

use std::sync::Arc;

use hullway_network::flat::{Column, Lists};
use hullway_network::{
    EdgeId, Id, Mode, Network, OperatorId, Seconds, Station, Streets, Timetable, VertexId, WindowId, narrow,
};

use super::clock::Frame;
use super::model::Mirrored;
use super::route_table::RouteTable;
use super::route_tables::RouteTables;
use crate::StreetHierarchy;
use crate::expand::ExpandedRoute;
use crate::graph::{self, Graph, Link, NodeId};
use crate::hierarchy::Subset;
use crate::routes::{self, RouteCall};

/// The stops and stations, and enough streets to keep the times between them.
pub struct Core {
    pub mode: Mode,
    basis: Basis,
    pub subset: Subset,
    pub graph: Arc<Mirrored<Graph>>,
    pub stations: Lists<NodeId, Station>,
    routes: Arc<RouteTables>,
}

/// What a core is a subset of.
#[derive(Clone)]
#[allow(clippy::large_enum_variant, reason = "there is one for each operator")]
pub enum Basis {
    /// Its mode's hierarchy, of which it takes the ancestors.
    Contracted(StreetHierarchy),
    /// The streets with one operator's times, of which it takes all that are open. A hierarchy leaves out the
    /// detours that a closed street needs.
    Zoned(Column<EdgeId, Seconds>),
}

impl Basis {
    fn node(&self, vertex: VertexId) -> NodeId {
        match self {
            Self::Contracted(streets) => streets.nodes[vertex],
            Self::Zoned(_) => NodeId(vertex.0),
        }
    }

    /// For two of one mode.
    fn is_same(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Contracted(_), Self::Contracted(_)) => true,
            (Self::Zoned(one), Self::Zoned(other)) => std::ptr::eq(&**one, &**other) || one == other,
            _ => false,
        }
    }

    fn core(&self, streets: &Streets, terminals: impl Iterator<Item = NodeId>) -> (Subset, Graph) {
        let times = match self {
            Self::Zoned(times) => times,
            Self::Contracted(StreetHierarchy { hierarchy, .. }) => {
                let subset = hierarchy.closure(terminals);
                let graph = hierarchy.overlay(&subset);
                return (subset, graph);
            }
        };
        let edges = streets.heads.entries().zip(times.iter()).filter(|(_, time)| time.is_finite());
        let links = edges.map(|((tail, head), &time)| (NodeId(tail.0), Link { node: NodeId(head.0), time }));
        let mut is_member = vec![false; streets.vertex_count()];
        let ends = links.clone().flat_map(|(tail, link)| [tail, link.node]);
        terminals.chain(ends).for_each(|node| is_member[node] = true);
        let subset = Subset::new(NodeId::range(is_member.len()).filter(|&node| is_member[node]).collect());
        let graph = subset.restrict(&Graph::group(is_member.len(), links));
        (subset, graph)
    }
}

impl Core {
    /// It holds the stations of the operators that it `serves`. It shares the graph and the routes of any
    /// `known` core that has all the nodes needed.
    pub fn new(
        (network, planned): (&Network, &Timetable),
        (mode, basis): (Mode, Basis),
        serves: impl Fn(OperatorId) -> bool,
        known: &[Self],
    ) -> Self {
        let Network { timetable, stations, streets, .. } = network;
        let own = stations.stations.iter().filter(|station| serves(station.operator));
        let stops = timetable.stops.iter().filter(|_| mode != Mode::Car).map(|stop| stop.vertex);
        let terminals =
            stops.chain(own.clone().map(|station| station.vertex)).map(|vertex| basis.node(vertex));
        let mut alike = known.iter().filter(|core| core.mode == mode && core.basis.is_same(&basis));
        let (subset, graph, routes) =
            match alike.find(|core| terminals.clone().all(|node| core.subset.find(node).is_some())) {
                Some(core) => (core.subset.clone(), core.graph.clone(), core.routes.clone()),
                None => {
                    let (subset, graph) = basis.core(streets, terminals);
                    (subset, Arc::new(Mirrored::new(graph, graph::reversed)), RouteTables::new(planned))
                }
            };
        let at_node = |&station: &Station| Some((subset.find(basis.node(station.vertex))?, station));
        let stations = Lists::group(subset.members().len(), own.filter_map(at_node));
        Self { mode, basis, subset, graph, stations, routes: routes.following(timetable) }
    }

    pub fn len(&self) -> usize {
        self.stations.len()
    }

    #[inline]
    pub fn node(&self, vertex: VertexId) -> Option<NodeId> {
        self.subset.find(self.basis.node(vertex))
    }

    #[inline]
    pub fn vertex(&self, node: NodeId) -> VertexId {
        let member = self.subset.members()[node];
        match &self.basis {
            Basis::Contracted(streets) => streets.vertices[member],
            Basis::Zoned(_) => VertexId(member.0),
        }
    }

    pub fn routes(&self, frame: Frame) -> &RouteTable {
        self.routes.get(frame, |timetable, window| self.route_table(timetable, window))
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

    /// Every link between its nodes. A hull needs some that its graph omits.
    pub fn all_links(&self) -> Graph {
        let Basis::Contracted(StreetHierarchy { hierarchy, .. }) = &self.basis else {
            return self.graph.get(Default::default()).clone();
        };
        let (up, down) = (self.subset.restrict(&hierarchy.up), self.subset.restrict(&hierarchy.down));
        let downward = down.entries().map(|(node, link)| (link.node, Link { node, time: link.time }));
        Graph::group(self.len(), up.entries().chain(downward))
    }
}

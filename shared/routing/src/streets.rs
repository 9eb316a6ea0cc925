//! The hierarchy of one mode's streets, with the stops' core on top.

use bytemuck::Zeroable;
use hullway_network::flat::{Column, FormatError, ensure};
use hullway_network::{Id, Mode, Streets, Timetable, VertexId, flat_struct};

use crate::graph::{self, Graph, Link, NodeId};
use crate::hierarchy::Hierarchy;
use crate::plane::{Position, sort_by_nearness};

flat_struct! {
    /// All that a street hierarchy depends on. Trips and stations are left out, so that they can change
    /// without a new contraction. Its nodes have the vertices' numbers.
    #[derive(Clone, Debug, PartialEq)]
    pub struct StreetGraph {
        graph: Graph,
        /// Neighbours together.
        stops: Column<usize, NodeId>,
        stop_positions: Column<usize, Position>,
    }
}

impl StreetGraph {
    pub fn new(streets: &Streets, timetable: &Timetable, mode: Mode) -> Self {
        let times = streets.times(mode);
        let links = |vertex| {
            let link = |edge| Link { node: NodeId(streets.head(edge).0), time: times[edge] };
            streets.edges_from(vertex).map(link).filter(|link| link.time.is_finite())
        };
        let vertices = timetable.stops.iter().map(|stop| stop.vertex);
        let positions = Position::project(vertices.clone().map(|vertex| streets.points[vertex]));
        let mut stops: Vec<(Position, VertexId)> = positions.zip(vertices).collect();
        sort_by_nearness(&mut stops, 16);
        Self {
            graph: streets.points.ids().map(links).collect(),
            stops: stops.iter().map(|(_, vertex)| NodeId(vertex.0)).collect(),
            stop_positions: stops.iter().map(|&(position, _)| position).collect(),
        }
    }

    fn check(&self) -> Result<(), FormatError> {
        ensure(graph::is_sound(&self.graph), "edges join vertices")?;
        ensure(self.stop_positions.len() == self.stops.len(), "each stop has a position")?;
        ensure(self.stops.iter().all(|stop| stop.index() < self.graph.len()), "stops are vertices")
    }
}

flat_struct! {
    #[derive(Clone, Debug, PartialEq)]
    pub struct StreetHierarchy {
        pub hierarchy: Hierarchy,
        pub nodes: Column<VertexId, NodeId>,
        pub vertices: Column<NodeId, VertexId>,
        /// For the nodes up to the last stop. Only the stops' have a meaning.
        pub(crate) positions: Column<NodeId, Position>,
    }
}

impl StreetHierarchy {
    pub fn contract(streets: &StreetGraph) -> Self {
        let (hierarchy, order) = Hierarchy::contract(&streets.graph, &streets.stops);
        let vertices: Column<NodeId, VertexId> = order.iter().map(|vertex| VertexId(vertex.0)).collect();
        let mut nodes = vec![NodeId::NONE; vertices.len()];
        vertices.entries().for_each(|(node, vertex)| nodes[vertex] = node);
        let stops = streets.stops.iter().map(|&vertex| nodes[vertex]);
        let mut positions = vec![Position::zeroed(); stops.clone().max().map_or(0, |last| last.index() + 1)];
        stops.zip(streets.stop_positions.iter()).for_each(|(node, &position)| positions[node] = position);
        Self { hierarchy, nodes: nodes.into(), vertices, positions: positions.into() }
    }

    /// The number of stops and their ancestors.
    pub fn core_size(&self) -> usize {
        self.positions.len()
    }

    fn check(&self) -> Result<(), FormatError> {
        let count = self.hierarchy.node_count();
        ensure(self.nodes.len() == count && self.vertices.len() == count, "each node is a vertex")?;
        let is_inverse =
            |(vertex, node): (VertexId, NodeId)| self.vertices.get(node.index()) == Some(&vertex);
        ensure(self.nodes.entries().all(is_inverse), "each vertex is one node")
    }
}

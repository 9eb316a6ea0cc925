//! The street graph, with a time per edge for each mode.

use serde::{Deserialize, Serialize};

use crate::flat::{Column, FormatError, Lists, ListsBuilder, ensure};
use crate::{EdgeId, Id, Point, Seconds, VertexId, flat_struct};

/// A way to use the streets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Mode {
    Walk,
    Bike,
    Car,
}

/// The times of one directed edge: [`Seconds::INFINITE`] where it is closed to a mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct EdgeTimes {
    pub walk: Seconds,
    pub bike: Seconds,
    pub car: Seconds,
}

flat_struct! {
    /// A directed graph that may hold loops, parallel edges and edges of zero seconds.
    #[derive(Clone, Debug, Default, PartialEq)]
    pub struct Streets {
        pub points: Column<VertexId, Point>,
        /// Where each vertex's edges lead. A position in `heads.items()` is an [`EdgeId`].
        pub heads: Lists<VertexId, VertexId>,
        walk: Column<EdgeId, Seconds>,
        bike: Column<EdgeId, Seconds>,
        car: Column<EdgeId, Seconds>,
        /// The points between each edge's ends.
        shapes: Lists<EdgeId, Point>,
    }
}

impl Streets {
    pub fn vertex_count(&self) -> usize {
        self.points.len()
    }

    pub fn edge_count(&self) -> usize {
        self.heads.items().len()
    }

    pub fn edges_from(&self, tail: VertexId) -> impl Iterator<Item = EdgeId> + Clone + use<> {
        self.heads.range(tail).map(EdgeId::new)
    }

    #[inline]
    pub fn head(&self, edge: EdgeId) -> VertexId {
        self.heads.items()[edge]
    }

    /// Takes a binary search.
    pub fn tail(&self, edge: EdgeId) -> VertexId {
        self.heads.owner_of(edge.index())
    }

    /// [`Seconds::INFINITE`] where an edge is closed to `mode`.
    #[inline]
    pub fn times(&self, mode: Mode) -> &Column<EdgeId, Seconds> {
        match mode {
            Mode::Walk => &self.walk,
            Mode::Bike => &self.bike,
            Mode::Car => &self.car,
        }
    }

    /// The points between an edge's ends, in travel order.
    pub fn shape(&self, edge: EdgeId) -> impl DoubleEndedIterator<Item = Point> + Clone {
        self.shapes[edge].iter().copied()
    }

    fn check(&self) -> Result<(), FormatError> {
        ensure(self.heads.len() == self.points.len(), "each vertex has a list of edges")?;
        ensure(self.heads.items().iter().all(|&head| self.points.has(head)), "edges end at vertices")?;
        ensure(self.shapes.len() == self.edge_count(), "each edge has a shape")?;
        for times in [&self.walk, &self.bike, &self.car] {
            ensure(times.len() == self.edge_count(), "each edge has a time")?;
            ensure(times.iter().all(|&time| time <= Seconds::INFINITE), "edge times are in range")?;
        }
        Ok(())
    }
}

/// Collects vertices, and edges in any order.
#[derive(Debug, Default)]
pub struct StreetsBuilder {
    points: Vec<Point>,
    edges: Vec<(VertexId, VertexId, EdgeTimes)>,
    shapes: ListsBuilder<usize, Point>,
}

impl StreetsBuilder {
    pub fn add_vertex(&mut self, point: Point) -> VertexId {
        self.points.push(point);
        VertexId::new(self.points.len() - 1)
    }

    pub fn add_edge(&mut self, tail: VertexId, head: VertexId, times: EdgeTimes, shape: &[Point]) {
        self.edges.push((tail, head, times));
        self.shapes.push(shape.iter().copied());
    }

    pub fn finish(self) -> Streets {
        let Self { points, edges, shapes } = self;
        let by_tail = edges.iter().enumerate().map(|(added, edge)| (edge.0, crate::narrow(added)));
        let order = Lists::group(points.len(), by_tail);
        let sorted = || order.items().iter().map(|&added| &edges[added as usize]);
        Streets {
            heads: Lists::group(points.len(), sorted().map(|edge| (edge.0, edge.1))),
            walk: sorted().map(|edge| edge.2.walk).collect(),
            bike: sorted().map(|edge| edge.2.bike).collect(),
            car: sorted().map(|edge| edge.2.car).collect(),
            shapes: order.items().iter().map(|&added| shapes[added as usize].iter().copied()).collect(),
            points: points.into(),
        }
    }
}

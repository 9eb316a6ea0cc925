//! The street graph, with a time per edge for each mode.

use serde::{Deserialize, Serialize};

use crate::flat::{Column, FormatError, Lists, ListsBuilder, ensure};
use crate::nearest::StreetIndex;
use crate::{EdgeId, Id, Pieces, Point, Seconds, VertexId, flat_struct};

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
        pub(crate) index: StreetIndex,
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

    /// All points of an edge, its ends included.
    pub fn course(&self, edge: EdgeId) -> impl DoubleEndedIterator<Item = Point> + Clone {
        self.course_from(self.tail(edge), edge)
    }

    pub(crate) fn course_from(
        &self,
        tail: VertexId,
        edge: EdgeId,
    ) -> impl DoubleEndedIterator<Item = Point> + Clone {
        std::iter::once(self.points[tail]).chain(self.shape(edge)).chain([self.points[self.head(edge)]])
    }

    pub fn metres(&self, edge: EdgeId) -> f64 {
        let course = self.course(edge);
        course.clone().zip(course.skip(1)).map(|(from, to)| from.metres_to(to)).sum()
    }

    fn check(&self) -> Result<(), FormatError> {
        ensure(self.index.edges.iter().all(|&edge| self.walk.has(edge)), "the index holds edges")?;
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
    pub(crate) points: Vec<Point>,
    pub(crate) edges: Vec<(VertexId, VertexId, EdgeTimes)>,
    pub(crate) shapes: ListsBuilder<usize, Point>,
    is_street: Vec<bool>,
}

impl StreetsBuilder {
    pub fn add_vertex(&mut self, point: Point) -> VertexId {
        self.points.push(point);
        VertexId::new(self.points.len() - 1)
    }

    pub fn add_edge(&mut self, tail: VertexId, head: VertexId, times: EdgeTimes, shape: &[Point]) {
        self.add(tail, head, times, shape, true);
    }

    /// Adds an edge that [`Streets::nearest`] never finds: a way to a stop, through a station or over water.
    pub fn add_link(&mut self, tail: VertexId, head: VertexId, times: EdgeTimes, shape: &[Point]) {
        self.add(tail, head, times, shape, false);
    }

    fn add(&mut self, tail: VertexId, head: VertexId, times: EdgeTimes, shape: &[Point], is_street: bool) {
        self.edges.push((tail, head, times));
        self.shapes.push(shape.iter().copied());
        self.is_street.push(is_street);
    }

    pub fn edge_count(&self) -> usize {
        self.edges.len()
    }

    /// The id that each edge will have, in the order of adding.
    pub fn edge_ids(&self) -> Vec<EdgeId> {
        let mut ids = vec![EdgeId::NONE; self.edges.len()];
        let order = self.order();
        order.items().iter().zip(EdgeId::range(ids.len())).for_each(|(&added, id)| ids[added as usize] = id);
        ids
    }

    fn order(&self) -> Lists<VertexId, u32> {
        let by_tail = self.edges.iter().enumerate().map(|(added, edge)| (edge.0, crate::narrow(added)));
        Lists::group(self.points.len(), by_tail)
    }

    pub fn finish(self) -> Streets {
        let (streets, is_street) = self.sort();
        Streets { index: StreetIndex::new(&streets, |_, edge| is_street[edge]), ..streets }
    }

    /// Also hides from [`Streets::nearest`] the islands that hold none of `stops`.
    pub fn finish_without_islands(self, stops: impl IntoIterator<Item = VertexId>) -> Streets {
        let (streets, is_street) = self.sort();
        let pieces = Pieces::on_foot(&streets);
        let is_served = pieces.holding(stops);
        let leads_somewhere = |tail, edge| is_street[edge] && (is_served[tail] || !pieces.is_island(tail));
        Streets { index: StreetIndex::new(&streets, leads_somewhere), ..streets }
    }

    /// The streets without their index, and which of their edges are no links.
    fn sort(self) -> (Streets, Vec<bool>) {
        let order = self.order();
        let Self { points, edges, shapes, is_street } = self;
        let added = || order.items().iter().map(|&added| added as usize);
        let sorted = || added().map(|added| &edges[added]);
        let streets = Streets {
            heads: Lists::group(points.len(), sorted().map(|edge| (edge.0, edge.1))),
            walk: sorted().map(|edge| edge.2.walk).collect(),
            bike: sorted().map(|edge| edge.2.bike).collect(),
            car: sorted().map(|edge| edge.2.car).collect(),
            shapes: added().map(|added| shapes[added].iter().copied()).collect(),
            points: points.into(),
            index: StreetIndex::default(),
        };
        (streets, added().map(|added| is_street[added]).collect())
    }
}

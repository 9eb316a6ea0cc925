//! The connected pieces of the streets.

use crate::{EdgeId, Id, Mode, Seconds, Streets, VertexId};

/// The time to walk every edge of a piece that is large whatever else the map holds: 9 km both ways.
const LARGE: Seconds = Seconds(4 * 3600);
/// A piece is also large with this fraction of the largest one's size.
const LARGE_FRACTION: u32 = 2;

/// Which vertices are connected, in either direction.
pub struct Pieces {
    /// The lowest vertex of each vertex's piece.
    roots: Vec<VertexId>,
    /// By root.
    sizes: Vec<Seconds>,
    large: Seconds,
}

impl Pieces {
    pub fn on_foot(streets: &Streets) -> Self {
        Self::new(streets, |edge| streets.times(Mode::Walk)[edge].is_finite())
    }

    pub fn new(streets: &Streets, connects: impl Fn(EdgeId) -> bool) -> Self {
        let mut roots: Vec<VertexId> = streets.points.ids().collect();
        let mut sizes = vec![Seconds::ZERO; roots.len()];
        for tail in streets.points.ids() {
            for edge in streets.edges_from(tail).filter(|&edge| connects(edge)) {
                let (one, other) = (find(&mut roots, tail), find(&mut roots, streets.head(edge)));
                roots[one.max(other)] = one.min(other);
                sizes[tail] +=
                    Some(streets.times(Mode::Walk)[edge]).filter(|time| time.is_finite()).unwrap_or_default();
            }
        }
        for vertex in VertexId::range(roots.len()) {
            let root = roots[roots[vertex]];
            roots[vertex] = root;
            let own = std::mem::take(&mut sizes[vertex]);
            sizes[root] += own;
        }
        let largest = sizes.iter().copied().max().unwrap_or_default();
        Self { roots, sizes, large: LARGE.min(Seconds(largest.0 / LARGE_FRACTION)) }
    }

    /// The same vertex for all of a piece.
    pub fn root(&self, vertex: VertexId) -> VertexId {
        self.roots[vertex]
    }

    /// The time to walk every edge of the vertex's piece.
    pub fn size(&self, vertex: VertexId) -> Seconds {
        self.sizes[self.root(vertex)]
    }

    pub fn is_island(&self, vertex: VertexId) -> bool {
        self.size(vertex) < self.large
    }

    /// For each vertex, whether its piece holds one of `anchors`.
    pub fn holding(&self, anchors: impl IntoIterator<Item = VertexId>) -> Vec<bool> {
        let mut held = vec![false; self.roots.len()];
        anchors.into_iter().for_each(|anchor| held[self.root(anchor)] = true);
        self.roots.iter().map(|&root| held[root]).collect()
    }
}

fn find(roots: &mut [VertexId], mut vertex: VertexId) -> VertexId {
    while roots[vertex] != vertex {
        roots[vertex] = roots[roots[vertex]];
        vertex = roots[vertex];
    }
    vertex
}

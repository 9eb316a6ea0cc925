//! Cuts streets at the points where places join them.

use hullway_network::{
    EdgeId, EdgeTimes, Mode, Point, Seconds, StreetPoint, Streets, StreetsBuilder, VertexId,
};
use rustc_hash::FxHashMap;

#[derive(Default)]
pub(super) struct Cuts {
    vertices: FxHashMap<(EdgeId, u64), VertexId>,
    by_edge: FxHashMap<EdgeId, Vec<Cut>>,
}

#[derive(Clone, Copy)]
struct Cut {
    share: f64,
    /// How many points of the edge's shape come before it.
    shape_before: usize,
    vertex: VertexId,
}

impl Cuts {
    pub fn vertex_at(&mut self, joint: &StreetPoint, builder: &mut StreetsBuilder) -> VertexId {
        *self.vertices.entry((joint.forward.edge, joint.forward.share.to_bits())).or_insert_with(|| {
            let vertex = builder.add_vertex(joint.point);
            for side in joint.sides() {
                let cut = Cut { share: side.share, shape_before: side.points_before - 1, vertex };
                self.by_edge.entry(side.edge).or_default().push(cut);
            }
            vertex
        })
    }

    /// Gives `add` each piece of `edge`, whose ends have become `tail` and `head`. The time up to each cut
    /// is rounded by itself, so that no cut changes the time between two others.
    pub fn pieces(
        &mut self,
        streets: &Streets,
        edge: EdgeId,
        [tail, head]: [VertexId; 2],
        mut add: impl FnMut(VertexId, VertexId, EdgeTimes, &[Point]),
    ) {
        let shape: Vec<Point> = streets.shape(edge).collect();
        let mut cuts = self.by_edge.remove(&edge).unwrap_or_default();
        cuts.sort_by(|one, other| {
            one.shape_before.cmp(&other.shape_before).then(one.share.total_cmp(&other.share))
        });
        let mut from = Cut { share: 0.0, shape_before: 0, vertex: tail };
        for mut to in cuts.into_iter().chain([Cut { share: 1.0, shape_before: shape.len(), vertex: head }]) {
            to.share = to.share.max(from.share);
            let [walk, bike, car] =
                [Mode::Walk, Mode::Bike, Mode::Car].map(|mode| match streets.times(mode)[edge] {
                    Seconds::INFINITE => Seconds::INFINITE,
                    whole => Seconds(whole.share(to.share).0 - whole.share(from.share).0),
                });
            add(
                from.vertex,
                to.vertex,
                EdgeTimes { walk, bike, car },
                &shape[from.shape_before..to.shape_before],
            );
            from = to;
        }
    }
}

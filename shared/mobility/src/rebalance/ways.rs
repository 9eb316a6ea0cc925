//! Walks and rides between many pairs of vertices.
//!
//! Each vertex's upward search is kept as a sorted list, so a time is one merge of two lists.

use std::sync::{Arc, PoisonError, RwLock};

use hullway_network::{EdgeId, Mode, Seconds, Streets, VertexId};
use hullway_routing::hierarchy::Climb;
use hullway_routing::{NodeId, StreetHierarchy};
use rustc_hash::FxHashMap;

/// It holds for one version of the streets, whatever live data does to trips and stations.
pub struct Ways {
    walk: StreetHierarchy,
    bike: StreetHierarchy,
    /// Only for stops and stations, which bounds it.
    known: RwLock<FxHashMap<(VertexId, Side), Hubs>>,
}

/// One end of a walk or a ride.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Side {
    pub by_bike: bool,
    pub is_start: bool,
}

impl Side {
    pub const WALK_FROM: Self = Self { by_bike: false, is_start: true };
    pub const WALK_TO: Self = Self { by_bike: false, is_start: false };
    pub const RIDE_FROM: Self = Self { by_bike: true, is_start: true };
    pub const RIDE_TO: Self = Self { by_bike: true, is_start: false };
}

#[derive(Clone, Copy)]
struct Hub {
    node: NodeId,
    parent: NodeId,
    time: Seconds,
}

/// The nodes at which a shortest path from or to one vertex may peak, by rising number.
#[derive(Clone)]
pub(super) struct Hubs(Arc<[Hub]>);

impl Hubs {
    /// The time from here to `goal`, and the peak on the way.
    pub fn meet(&self, goal: &Self) -> (Seconds, NodeId) {
        let (mut best, mut ahead, mut behind) = ((Seconds::INFINITE, NodeId::NONE), 0, 0);
        while let (Some(one), Some(other)) = (self.0.get(ahead), goal.0.get(behind)) {
            if one.node == other.node {
                best = best.min((one.time + other.time, one.node));
            }
            ahead += usize::from(one.node <= other.node);
            behind += usize::from(other.node <= one.node);
        }
        best
    }

    /// From a peak back to the vertex. No node of a shortest path was left out.
    fn trail(&self, peak: NodeId) -> impl Iterator<Item = NodeId> {
        std::iter::successors(Some(peak), |node| {
            self.0[self.0.binary_search_by_key(node, |hub| hub.node).ok()?].parent.some()
        })
    }
}

impl Ways {
    pub fn new(walk: StreetHierarchy, bike: StreetHierarchy) -> Self {
        Self { walk, bike, known: RwLock::default() }
    }

    fn hierarchy(&self, by_bike: bool) -> &StreetHierarchy {
        if by_bike { &self.bike } else { &self.walk }
    }

    /// For a stop or a station.
    pub(super) fn of_site(&self, vertex: VertexId, side: Side) -> Hubs {
        let known = self.known.read().unwrap_or_else(PoisonError::into_inner).get(&(vertex, side)).cloned();
        known.unwrap_or_else(|| {
            let hubs = self.search(&mut Climb::default(), vertex, side, Seconds::INFINITE);
            self.known.write().unwrap_or_else(PoisonError::into_inner).insert((vertex, side), hubs.clone());
            hubs
        })
    }

    /// Exact for times up to `longest`.
    pub(super) fn search(&self, climb: &mut Climb, vertex: VertexId, side: Side, longest: Seconds) -> Hubs {
        let StreetHierarchy { hierarchy, nodes, .. } = self.hierarchy(side.by_bike);
        let (links, opposite) =
            if side.is_start { (&hierarchy.up, &hierarchy.down) } else { (&hierarchy.down, &hierarchy.up) };
        climb.run(links, [(nodes[vertex], 0)], 1, (longest + Seconds(1)).0.into(), |_, _| true);
        let hub = |(node, cost)| Hub {
            node,
            parent: climb.trail(node).nth(1).unwrap_or(NodeId::NONE),
            time: Seconds(cost as u32),
        };
        let mut hubs: Vec<Hub> = climb.unbeaten(opposite).map(hub).collect();
        hubs.sort_unstable_by_key(|hub| hub.node);
        Hubs(hubs.into())
    }

    /// The edges of the shortest path. `None` if there is none, or the hierarchy is not that of `streets`.
    pub(super) fn path(
        &self,
        streets: &Streets,
        by_bike: bool,
        from: &Hubs,
        to: &Hubs,
    ) -> Option<Vec<EdgeId>> {
        let StreetHierarchy { hierarchy, vertices, .. } = self.hierarchy(by_bike);
        let times = streets.times(if by_bike { Mode::Bike } else { Mode::Walk });
        let peak = from.meet(to).1.some()?;
        let mut nodes: Vec<NodeId> = from.trail(peak).collect();
        nodes.reverse();
        nodes.extend(to.trail(peak).skip(1));
        let mut edges = Vec::new();
        for link in nodes.windows(2) {
            hierarchy.unpack(link[0], link[1], |tail, head| {
                let parallel = streets.edges_from(vertices[tail]);
                let parallel = parallel.filter(|&edge| streets.head(edge) == vertices[head]);
                edges.push(parallel.min_by_key(|&edge| times[edge]));
            });
        }
        edges.into_iter().collect()
    }
}

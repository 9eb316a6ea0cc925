//! The times between one place and all meeting points, from one upward search.

use hullway_network::{Seconds, VertexId};
use hullway_routing::StreetHierarchy;
use hullway_routing::graph::Graph;
use hullway_routing::hierarchy::{BucketEntry, Buckets, Climb};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Way {
    ToPoints,
    FromPoints,
}

impl Way {
    /// Those that a search from the place follows, and the opposite ones.
    fn links(self, StreetHierarchy { hierarchy, .. }: &StreetHierarchy) -> [&Graph; 2] {
        match self {
            Self::ToPoints => [&hierarchy.up, &hierarchy.down],
            Self::FromPoints => [&hierarchy.down, &hierarchy.up],
        }
    }

    /// The search from a place that lies some time from each of `starts`.
    pub fn climb(
        self,
        streets: &StreetHierarchy,
        starts: impl IntoIterator<Item = (VertexId, Seconds)>,
        limit: Seconds,
    ) -> Climb {
        let starts = starts.into_iter().map(|(vertex, time)| (streets.nodes[vertex], time.0.into()));
        let mut climb = Climb::default();
        climb.run(self.links(streets)[0], starts, 1, limit.0.into(), |_, _| true);
        climb
    }
}

pub(super) struct PointBuckets {
    way: Way,
    count: usize,
    buckets: Buckets,
}

impl PointBuckets {
    /// For times below `limit`.
    pub fn new(streets: &StreetHierarchy, way: Way, points: &[VertexId], limit: Seconds) -> Self {
        let ([own, opposite], mut climb, mut entries) = (way.links(streets), Climb::default(), Vec::new());
        for (target, &vertex) in points.iter().enumerate() {
            climb.run(opposite, [(streets.nodes[vertex], 0)], 1, limit.0.into(), |_, _| true);
            entries.extend(climb.unbeaten(own).map(|(node, cost)| (node, BucketEntry { cost, target })));
        }
        Self { way, count: points.len(), buckets: Buckets::new(entries) }
    }

    /// One for each meeting point. `search` is a [`Way::climb`] of the same way.
    pub fn times(&self, streets: &StreetHierarchy, search: &Climb) -> Vec<Seconds> {
        let mut costs = vec![i64::MAX; self.count];
        for (node, cost) in search.unbeaten(self.way.links(streets)[1]) {
            for entry in self.buckets.at(node) {
                costs[entry.target] = costs[entry.target].min(cost + entry.cost);
            }
        }
        costs.into_iter().map(seconds).collect()
    }
}

pub(super) fn seconds(cost: i64) -> Seconds {
    Seconds(cost.min(Seconds::INFINITE.0.into()) as u32)
}

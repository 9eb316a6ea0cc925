//! Searches between single vertices on the car hierarchy.

use hullway_network::{Seconds, VertexId};
use hullway_routing::NodeId;

use super::cone::{Cone, ConeSearch, Direction, Distances};
use crate::dispatch::Roads;
use crate::dispatch::route::Drives;

/// A booking needs the cones of the stops around its own, which earlier requests have searched.
const KEPT_CONES: usize = 4096;

/// The cones of one direction. Each vertex has one place, which it shares with others.
struct Cones {
    kept: Vec<(VertexId, Cone<1>)>,
    latest: usize,
}

impl Cones {
    fn new(vertex_count: usize) -> Self {
        let kept = (0..vertex_count.clamp(1, KEPT_CONES)).map(|_| (VertexId::NONE, Cone::default()));
        Self { kept: kept.collect(), latest: 0 }
    }

    fn latest(&self) -> &Cone<1> {
        &self.kept[self.latest].1
    }
}

pub struct Navigator {
    pub roads: Roads,
    search: ConeSearch<1>,
    /// By [`Direction`].
    cones: [Cones; 2],
    distances: Distances,
}

impl Navigator {
    pub fn new(roads: Roads) -> Self {
        let hierarchy = &roads.car.hierarchy;
        Self {
            search: ConeSearch::new(hierarchy),
            cones: [(); 2].map(|()| Cones::new(hierarchy.node_count())),
            distances: Distances::new(hierarchy),
            roads,
        }
    }

    pub fn cone(&mut self, vertex: VertexId, direction: Direction) -> &Cone<1> {
        let (car, cones) = (&self.roads.car, &mut self.cones[direction as usize]);
        cones.latest = vertex.0 as usize % KEPT_CONES;
        let (start, cone) = &mut cones.kept[cones.latest];
        if std::mem::replace(start, vertex) != vertex {
            self.search.run(&car.hierarchy, direction, &[car.nodes[vertex]], cone);
        }
        cone
    }

    /// The nodes of the latest cone in `direction` through which a drive from the latest forward cone's start
    /// to the latest backward one's takes at most `leeway`.
    pub fn ellipse(
        &mut self,
        direction: Direction,
        leeway: Seconds,
    ) -> impl Iterator<Item = (NodeId, Seconds)> {
        let Self { roads, cones, distances, .. } = self;
        let [forward, backward] = cones.each_ref().map(Cones::latest);
        let (own, other, opposite): (&Cone<1>, &Cone<1>, _) = match direction {
            Direction::Forward => (forward, backward, Direction::Backward),
            Direction::Backward => (backward, forward, Direction::Forward),
        };
        distances.start(other, opposite);
        distances.cover(&roads.car.hierarchy, own);
        own.iter()
            .map(|(node, &[time])| (node, time))
            .filter(move |&(node, time)| time + distances.time(&roads.car.hierarchy, node) <= leeway)
    }
}

impl Drives for Navigator {
    fn time(&mut self, from: VertexId, to: VertexId) -> Seconds {
        self.cone(from, Direction::Forward);
        self.cone(to, Direction::Backward);
        let ([forward, backward], mut time) =
            (self.cones.each_ref().map(Cones::latest), [[Seconds::INFINITE]]);
        forward.meet(backward, &mut time);
        time[0][0]
    }

    fn course(&mut self, from: VertexId, to: VertexId) -> Vec<(VertexId, Seconds)> {
        self.cone(to, Direction::Backward);
        self.distances.start(self.cones[Direction::Backward as usize].latest(), Direction::Backward);
        let car = &self.roads.car;
        self.roads.course(from, to, |vertex| self.distances.time(&car.hierarchy, car.nodes[vertex]))
    }
}

//! Searches between single vertices on the car hierarchy.

use hullway_network::{Seconds, VertexId};
use hullway_routing::NodeId;

use super::cone::{Cone, ConeSearch, Direction, Distances};
use crate::dispatch::Roads;
use crate::dispatch::route::Drives;

/// Enough for all the stops that one booking touches.
const KEPT_CONES: usize = 6;

pub struct Navigator {
    pub roads: Roads,
    search: ConeSearch<1>,
    /// By [`Direction`], the latest last.
    cones: [[(VertexId, Cone<1>); KEPT_CONES]; 2],
    distances: Distances,
}

impl Navigator {
    pub fn new(roads: Roads) -> Self {
        let hierarchy = &roads.car.hierarchy;
        Self {
            search: ConeSearch::new(hierarchy),
            cones: [(); 2].map(|()| std::array::from_fn(|_| (VertexId::NONE, Cone::default()))),
            distances: Distances::new(hierarchy),
            roads,
        }
    }

    pub fn cone(&mut self, vertex: VertexId, direction: Direction) -> &Cone<1> {
        let (car, cones) = (&self.roads.car, &mut self.cones[direction as usize]);
        let position = cones.iter().position(|&(start, _)| start == vertex);
        cones[position.unwrap_or(0)..].rotate_left(1);
        let [.., (start, cone)] = cones;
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
        let Self { roads, cones: [[.., (_, forward)], [.., (_, backward)]], distances, .. } = self;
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
        let ([[.., (_, forward)], [.., (_, backward)]], mut time) = (&self.cones, [[Seconds::INFINITE]]);
        forward.meet(backward, &mut time);
        time[0][0]
    }

    fn course(&mut self, from: VertexId, to: VertexId) -> Vec<(VertexId, Seconds)> {
        self.cone(to, Direction::Backward);
        let [_, [.., (_, backward)]] = &self.cones;
        self.distances.start(backward, Direction::Backward);
        let car = &self.roads.car;
        self.roads.course(from, to, |vertex| self.distances.time(&car.hierarchy, car.nodes[vertex]))
    }
}

//! Searches between single vertices on the car hierarchy.

use hullway_network::{Seconds, VertexId};
use hullway_routing::NodeId;
use hullway_routing::hierarchy::PathSearch;

use super::cone::{Cone, ConeSearch, Direction, Distances};
use crate::dispatch::Roads;
use crate::dispatch::route::Drives;

pub struct Navigator {
    pub roads: Roads,
    paths: PathSearch,
    search: ConeSearch<1>,
    /// By [`Direction`].
    cones: [Cone<1>; 2],
    distances: Distances,
}

impl Navigator {
    pub fn new(roads: Roads) -> Self {
        let hierarchy = &roads.car.hierarchy;
        Self {
            paths: PathSearch::new(hierarchy),
            search: ConeSearch::new(hierarchy),
            cones: Default::default(),
            distances: Distances::new(hierarchy),
            roads,
        }
    }

    pub fn cone(&mut self, vertex: VertexId, direction: Direction) -> &Cone<1> {
        let (car, cone) = (&self.roads.car, &mut self.cones[direction as usize]);
        self.search.run(&car.hierarchy, direction, &[car.nodes[vertex]], cone);
        cone
    }

    /// The nodes of the latest cone in `direction` through which a drive from the forward cone's start to
    /// the backward one's takes at most `leeway`.
    pub fn ellipse(
        &mut self,
        direction: Direction,
        leeway: Seconds,
    ) -> impl Iterator<Item = (NodeId, Seconds)> {
        let Self { roads, cones, distances, .. } = self;
        let opposite = match direction {
            Direction::Forward => Direction::Backward,
            Direction::Backward => Direction::Forward,
        };
        distances.start(&cones[opposite as usize], opposite);
        let times = cones[direction as usize].iter().map(|(node, &[time])| (node, time));
        times.filter(move |&(node, time)| {
            time <= leeway && time + distances.time(&roads.car.hierarchy, node) <= leeway
        })
    }
}

impl Drives for Navigator {
    fn time(&mut self, from: VertexId, to: VertexId) -> Seconds {
        let car = &self.roads.car;
        self.paths.time(&car.hierarchy, car.nodes[from], car.nodes[to])
    }

    fn course(&mut self, from: VertexId, to: VertexId) -> Vec<(VertexId, Seconds)> {
        self.cone(to, Direction::Backward);
        self.distances.start(&self.cones[Direction::Backward as usize], Direction::Backward);
        let car = &self.roads.car;
        self.roads.course(from, to, |vertex| self.distances.time(&car.hierarchy, car.nodes[vertex]))
    }
}

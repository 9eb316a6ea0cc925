//! The streets for cars and for walkers, and the plain searches that both methods share.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use hullway_network::flat::Column;
use hullway_network::{Id, Mode, Seconds, Streets, VertexId};
use hullway_routing::graph::{Graph, Link, reversed};
use hullway_routing::{NodeId, StreetHierarchy};
use rustc_hash::FxHashSet;

use super::MeetingPoint;

/// Clones share their memory. The nodes of the graphs have the vertices' numbers.
#[derive(Clone)]
pub struct Roads {
    pub(super) car: StreetHierarchy,
    pub(super) walk: StreetHierarchy,
    pub(super) drives: BothWays,
    pub(super) walks: BothWays,
    /// 1 at the vertices that riders may be sent to.
    meeting_places: Column<VertexId, u8>,
}

#[derive(Clone)]
pub(super) struct BothWays {
    pub forward: Graph,
    pub backward: Graph,
}

impl BothWays {
    fn new(streets: &Streets, mode: Mode) -> Self {
        let times = streets.times(mode);
        let link = |edge| Link { node: NodeId(streets.head(edge).0), time: times[edge] };
        let links = |vertex| streets.edges_from(vertex).map(link).filter(|link| link.time.is_finite());
        let forward = streets.points.ids().map(links).collect();
        Self { backward: reversed(&forward), forward }
    }
}

impl Roads {
    /// The hierarchies must be those of `streets`. Riders can meet a vehicle wherever cars may drive.
    pub fn new(streets: &Streets, car: StreetHierarchy, walk: StreetHierarchy) -> Self {
        let (drives, walks) = (BothWays::new(streets, Mode::Car), BothWays::new(streets, Mode::Walk));
        let has_cars = |node| !drives.forward[node].is_empty() || !drives.backward[node].is_empty();
        let meeting_places = drives.forward.ids().map(|node| has_cars(node).into()).collect();
        Self { car, walk, drives, walks, meeting_places }
    }

    /// Riders are sent to none but these.
    pub fn meeting_only_at(self, vertices: impl Iterator<Item = VertexId>) -> Self {
        let mut meeting_places = vec![0; self.vertex_count()];
        vertices.for_each(|vertex| meeting_places[vertex] = 1);
        Self { meeting_places: meeting_places.into(), ..self }
    }

    pub fn vertex_count(&self) -> usize {
        self.meeting_places.len()
    }

    /// `centre`, and the meeting places within `radius` of it along `walks`, the nearest first.
    pub(super) fn meeting_points(
        &self,
        search: &mut Dijkstra,
        walks: &Graph,
        centre: VertexId,
        radius: Seconds,
    ) -> Vec<MeetingPoint> {
        search.run(walks, centre, radius);
        let vertices = search
            .reached
            .iter()
            .copied()
            .filter(|&vertex| vertex == centre || self.meeting_places[vertex] != 0);
        let mut points: Vec<_> =
            vertices.map(|vertex| MeetingPoint { walk: search.time(vertex), vertex }).collect();
        points.sort_unstable();
        points
    }

    /// The vertices of the one shortest drive that vehicles take, each with its time from the start.
    ///
    /// It takes the first edge at each vertex that loses no time, and backs out of circles of zero seconds.
    /// So it does not depend on how `time_left`, the time from a vertex to `to`, is found.
    pub(super) fn course(
        &self,
        from: VertexId,
        to: VertexId,
        mut time_left: impl FnMut(VertexId) -> Seconds,
    ) -> Vec<(VertexId, Seconds)> {
        let total = time_left(from);
        let mut seen = FxHashSet::from_iter([from]);
        let mut course = vec![(from, Seconds::ZERO)];
        while let Some(&(vertex, time)) = course.last().filter(|&&(vertex, _)| vertex != to) {
            let links = self.drives.forward[NodeId(vertex.0)].iter();
            let mut steps = links.map(|link| (VertexId(link.node.0), time + link.time));
            match steps.find(|&(next, time)| time + time_left(next) == total && seen.insert(next)) {
                Some(step) => course.push(step),
                None => drop(course.pop()),
            }
        }
        course
    }
}

pub(super) struct Dijkstra {
    times: Vec<Seconds>,
    reached: Vec<VertexId>,
    queue: BinaryHeap<Reverse<(Seconds, VertexId)>>,
}

impl Dijkstra {
    pub fn new(vertex_count: usize) -> Self {
        Self { times: vec![Seconds::INFINITE; vertex_count], reached: Vec::new(), queue: BinaryHeap::new() }
    }

    pub fn run(&mut self, graph: &Graph, start: VertexId, radius: Seconds) -> &Self {
        self.reached.drain(..).for_each(|vertex| self.times[vertex] = Seconds::INFINITE);
        self.reach(start, Seconds::ZERO);
        while let Some(Reverse((time, vertex))) = self.queue.pop() {
            if time == self.times[vertex] {
                for link in
                    graph[NodeId::new(vertex.index())].iter().filter(|link| time + link.time <= radius)
                {
                    self.reach(VertexId(link.node.0), time + link.time);
                }
            }
        }
        self
    }

    pub fn time(&self, vertex: VertexId) -> Seconds {
        self.times[vertex]
    }

    fn reach(&mut self, vertex: VertexId, time: Seconds) {
        if time < self.times[vertex] {
            if !self.times[vertex].is_finite() {
                self.reached.push(vertex);
            }
            self.times[vertex] = time;
            self.queue.push(Reverse((time, vertex)));
        }
    }
}

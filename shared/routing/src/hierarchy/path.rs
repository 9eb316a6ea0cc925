//! The shortest path between two nodes of a hierarchy.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use hullway_network::Seconds;

use super::Hierarchy;
use crate::graph::{Graph, NodeId};

/// Reusable memory for searches on one hierarchy.
pub struct PathSearch {
    forward: UpwardSearch,
    backward: UpwardSearch,
}

impl PathSearch {
    pub fn new(hierarchy: &Hierarchy) -> Self {
        let search = || UpwardSearch {
            times: vec![Seconds::INFINITE; hierarchy.node_count()],
            reached: Vec::new(),
            queue: BinaryHeap::new(),
        };
        Self { forward: search(), backward: search() }
    }

    /// [`Seconds::INFINITE`] if there is no path.
    pub fn time(&mut self, hierarchy: &Hierarchy, source: NodeId, target: NodeId) -> Seconds {
        self.forward.start(source);
        self.backward.start(target);
        let mut best = Seconds::INFINITE;
        loop {
            let (search, other, links) = if self.forward.radius() <= self.backward.radius() {
                (&mut self.forward, &self.backward, &hierarchy.up)
            } else {
                (&mut self.backward, &self.forward, &hierarchy.down)
            };
            match search.settle(links, best) {
                Some(node) => best = best.min(search.times[node] + other.times[node]),
                None => return best,
            }
        }
    }
}

struct UpwardSearch {
    times: Vec<Seconds>,
    reached: Vec<NodeId>,
    queue: BinaryHeap<Reverse<(Seconds, NodeId)>>,
}

impl UpwardSearch {
    fn start(&mut self, node: NodeId) {
        self.reached.drain(..).for_each(|node| self.times[node] = Seconds::INFINITE);
        self.queue.clear();
        self.reach(node, Seconds::ZERO);
    }

    fn reach(&mut self, node: NodeId, time: Seconds) {
        if time < self.times[node] {
            self.times[node] = time;
            self.reached.push(node);
            self.queue.push(Reverse((time, node)));
        }
    }

    fn radius(&self) -> Seconds {
        self.queue.peek().map_or(Seconds::INFINITE, |&Reverse((time, _))| time)
    }

    /// Takes the nearest node, if it is nearer than `limit`.
    fn settle(&mut self, links: &Graph, limit: Seconds) -> Option<NodeId> {
        let Reverse((time, node)) = self.queue.pop().filter(|&Reverse((time, _))| time < limit)?;
        if time == self.times[node] {
            for link in links[node].iter().take_while(|link| time + link.time < limit) {
                self.reach(link.node, time + link.time);
            }
        }
        Some(node)
    }
}

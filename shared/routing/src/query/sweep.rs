//! First and last transfers on the expanded hierarchy: up from a place, then down to the stops in reach.

use hullway_network::{Id, Seconds};

use super::approach::Approach;
use super::clock::seconds;
use super::scratch::{BitSet, Blank, Scratch};
use crate::graph::{Graph, NodeId};

impl Blank for Seconds {
    const BLANK: Self = Self::INFINITE;
}

/// The transfer times between one place and the nodes around it.
#[derive(Debug, Default)]
pub struct Fringe {
    pub times: Scratch<Seconds>,
    /// The nodes that have a time.
    pub nodes: Vec<NodeId>,
    queue: BitSet,
}

impl Fringe {
    pub fn reset(&mut self, node_count: usize) {
        self.times.reset(node_count);
        self.nodes.clear();
    }

    /// Follows `links` up the hierarchy from the entries of `approach`.
    pub fn climb(&mut self, links: &Graph, approach: &Approach, limit: Seconds) {
        self.reset(links.len());
        self.queue.reset(links.len());
        for &(node, time) in &approach.entries {
            self.reach(node, seconds(time));
        }
        let mut next = self.queue.previous(links.len());
        while let Some(node) = next {
            self.follow(links, node, limit);
            next = node.checked_sub(1).and_then(|below| self.queue.previous(below));
        }
    }

    /// The least sum of both times at a node. After two climbs, that is the time between their places.
    pub fn meet(&self, other: &Self) -> Seconds {
        let total = |node: &NodeId| self.times.get(node.index()) + other.times.get(node.index());
        self.nodes.iter().map(total).min().unwrap_or(Seconds::INFINITE)
    }

    /// After a climb, gives each node of `descendants` that is nearer than `limit` its true time.
    pub fn descend(&mut self, descendants: &Graph, limit: Seconds) {
        self.nodes.clear();
        let mut next = self.queue.next(0);
        while let Some(node) = next.filter(|&node| node < descendants.len()) {
            self.follow(descendants, node, limit);
            next = self.queue.next(node + 1);
        }
    }

    #[inline]
    fn follow(&mut self, links: &Graph, node: usize, limit: Seconds) {
        let time = self.times.get(node);
        if time < limit {
            self.nodes.push(NodeId(node as u32));
            let room = Seconds(limit.0 - time.0);
            for link in links[NodeId(node as u32)].iter().take_while(|link| link.time < room) {
                self.reach(link.node, Seconds(time.0 + link.time.0));
            }
        }
    }

    #[inline]
    fn reach(&mut self, node: NodeId, time: Seconds) {
        let known = self.times.get_mut(node.index());
        *known = time.min(*known);
        self.queue.insert(node.index());
    }
}

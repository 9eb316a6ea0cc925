//! Bucket searches: times between many nodes, from one upward search for each.

use std::collections::BinaryHeap;
use std::collections::hash_map::Entry;
use std::ops::Range;

use hullway_network::{Seconds, narrow};
use rustc_hash::FxHashMap;

use super::Hierarchy;
use crate::graph::{Graph, NodeId};

/// An upward search. Its memory follows the nodes that it reaches, so one serves every hierarchy.
#[derive(Debug, Default)]
pub struct Climb {
    steps: FxHashMap<NodeId, Step>,
    queue: BinaryHeap<NodeId>,
}

#[derive(Clone, Copy, Debug)]
struct Step {
    cost: i64,
    /// `NONE` at a start.
    parent: NodeId,
}

impl Climb {
    /// Follows `links` from `starts`, at `rate` for each second, to the nodes that cost less than `limit`.
    /// It goes on only from the nodes that are `passable`.
    pub fn run(
        &mut self,
        links: &Graph,
        starts: impl IntoIterator<Item = (NodeId, i64)>,
        rate: i64,
        limit: i64,
        mut passable: impl FnMut(NodeId, i64) -> bool,
    ) {
        self.steps.clear();
        for (node, cost) in starts.into_iter().filter(|&(_, cost)| cost < limit) {
            self.reach(node, Step { cost, parent: NodeId::NONE });
        }
        // Links lead to lower numbers, so the highest node in the queue has its final cost.
        while let Some(parent) = self.queue.pop() {
            let cost = self.steps[&parent].cost;
            if passable(parent, cost) {
                let ahead =
                    links[parent].iter().map(|link| (link.node, cost + i64::from(link.time.0) * rate));
                for (node, cost) in ahead.take_while(|&(_, cost)| cost < limit) {
                    self.reach(node, Step { cost, parent });
                }
            }
        }
    }

    #[inline]
    fn reach(&mut self, node: NodeId, step: Step) {
        match self.steps.entry(node) {
            Entry::Occupied(mut known) if step.cost < known.get().cost => *known.get_mut() = step,
            Entry::Occupied(_) => {}
            Entry::Vacant(unknown) => {
                unknown.insert(step);
                self.queue.push(node);
            }
        }
    }

    /// Each node with its cost, in no order.
    pub fn reached(&self) -> impl Iterator<Item = (NodeId, i64)> {
        self.steps.iter().map(|(&node, step)| (node, step.cost))
    }

    /// Leaves out the nodes that are cheaper by way of an ancestor, since no shortest path peaks there.
    /// `opposite` are the links that the search did not follow. Its rate must have been 1.
    pub fn unbeaten(&self, opposite: &Graph) -> impl Iterator<Item = (NodeId, i64)> {
        self.reached().filter(|&(node, cost)| {
            let mut links = opposite[node].iter().take_while(|link| i64::from(link.time.0) < cost);
            !links.any(|link| self.cost(link.node).is_some_and(|above| above + i64::from(link.time.0) < cost))
        })
    }

    pub fn cost(&self, node: NodeId) -> Option<i64> {
        self.steps.get(&node).map(|step| step.cost)
    }

    /// The least total cost of a node that both searches reached, and that node.
    pub fn meet(&self, other: &Self) -> Option<(i64, NodeId)> {
        self.reached().filter_map(|(node, cost)| Some((cost + other.cost(node)?, node))).min()
    }

    /// The nodes from a reached one back to a start.
    pub fn trail(&self, node: NodeId) -> impl Iterator<Item = NodeId> {
        std::iter::successors(Some(node), |node| self.steps.get(node)?.parent.some())
    }
}

/// At each node, the targets whose upward searches reached it.
#[derive(Clone, Debug, Default)]
pub struct Buckets {
    ranges: FxHashMap<NodeId, Range<u32>>,
    entries: Vec<BucketEntry>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct BucketEntry {
    pub cost: i64,
    pub target: usize,
}

impl Buckets {
    pub fn new(mut entries: Vec<(NodeId, BucketEntry)>) -> Self {
        entries.sort_unstable();
        let mut end = 0;
        let ranges = entries.chunk_by(|a, b| a.0 == b.0).map(|bucket| {
            let start = end;
            end += narrow(bucket.len());
            (bucket[0].0, start..end)
        });
        Self { ranges: ranges.collect(), entries: entries.into_iter().map(|(_, entry)| entry).collect() }
    }

    /// By rising cost.
    #[inline]
    pub fn at(&self, node: NodeId) -> &[BucketEntry] {
        self.ranges.get(&node).map_or(&[], |range| &self.entries[range.start as usize..range.end as usize])
    }
}

const LIMIT: i64 = Seconds::INFINITE.0 as i64;

impl Hierarchy {
    /// [`Seconds::INFINITE`] if there is no path. The searches widen step by step, so a short path costs little.
    pub fn time(&self, [ahead, behind]: &mut [Climb; 2], source: NodeId, target: NodeId) -> Seconds {
        let within = |limit: i64| {
            ahead.run(&self.up, [(source, 0)], 1, limit, |_, _| true);
            behind.run(&self.down, [(target, 0)], 1, limit, |_, _| true);
            ahead.meet(behind).map(|(cost, _)| cost).filter(|&cost| cost < limit)
        };
        let found = [256, 1024, 8192, LIMIT].into_iter().find_map(within);
        found.map_or(Seconds::INFINITE, |cost| Seconds(cost as u32))
    }

    /// For each source, the time to each target. It is [`Seconds::INFINITE`] where there is no path.
    pub fn table(&self, sources: &[NodeId], targets: &[NodeId]) -> Vec<Vec<Seconds>> {
        let mut climb = Climb::default();
        let mut entries = Vec::new();
        for (target, &node) in targets.iter().enumerate() {
            climb.run(&self.down, [(node, 0)], 1, LIMIT, |_, _| true);
            entries.extend(climb.unbeaten(&self.up).map(|(node, cost)| (node, BucketEntry { cost, target })));
        }
        let buckets = Buckets::new(entries);
        let row = |&source: &NodeId| {
            let mut costs = vec![LIMIT; targets.len()];
            climb.run(&self.up, [(source, 0)], 1, LIMIT, |_, _| true);
            for (node, cost) in climb.unbeaten(&self.down) {
                for entry in buckets.at(node) {
                    costs[entry.target] = costs[entry.target].min(cost + entry.cost);
                }
            }
            costs.into_iter().map(|cost| Seconds(cost as u32)).collect()
        };
        sources.iter().map(row).collect()
    }
}

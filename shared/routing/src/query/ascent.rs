//! The upward search on the expanded hierarchy.
//!
//! That hierarchy is dense at its top, where the copies meet, and most nodes that a search reaches there
//! have a shorter way from above. So this search stalls at them, and keeps its labels in an array.

use bytemuck::{Pod, Zeroable};
use hullway_network::{Id, Seconds};

use super::Direction;
use super::clock::{Milliseconds, seconds};
use super::scratch::{BLOCK, Blank, Scratch};
use crate::graph::{Graph, NodeId};
use crate::hierarchy::Hierarchy;

/// A time above a parent, so that one `min` updates both.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
struct Label(u64);

impl Blank for Label {
    const BLANK: Self = Self::new(Seconds::INFINITE, NodeId::NONE);
}

impl Label {
    const fn new(time: Seconds, parent: NodeId) -> Self {
        Self((time.0 as u64) << 32 | parent.0 as u64)
    }

    fn time(self) -> Seconds {
        Seconds((self.0 >> 32) as u32)
    }

    fn parent(self) -> Option<NodeId> {
        NodeId(self.0 as u32).some()
    }
}

impl Direction {
    /// The links that a search follows up `hierarchy`, and those that lead it down.
    pub(super) fn links(self, hierarchy: &Hierarchy) -> (&Graph, &Graph) {
        self.order(&hierarchy.up, &hierarchy.down)
    }
}

type Starts<'a> = &'a [(NodeId, Milliseconds)];

#[derive(Debug, Default)]
pub struct Ascent {
    labels: Scratch<Label>,
    /// The nodes at which it did not stall. Every shortest path has its top among them.
    pub hubs: Vec<(NodeId, Seconds)>,
}

impl Ascent {
    /// Reaches the nodes that are nearer than `limit`.
    pub fn run(&mut self, hierarchy: &Hierarchy, direction: Direction, starts: Starts<'_>, limit: Seconds) {
        let mut end = self.start(hierarchy, starts);
        // Links lead to lower numbers, so each node has its final label when its turn comes.
        while let Some(block) = self.labels.parts().1[..end].iter().rposition(|&written| written) {
            for index in (block * BLOCK..(block + 1) * BLOCK).rev() {
                if self.time(index) < limit {
                    self.visit(direction.links(hierarchy), index, limit);
                }
            }
            end = block;
        }
    }

    /// Runs two opposite searches side by side, and no farther than the shortest path between them is long.
    pub fn run_pair(
        [ahead, behind]: &mut [Self; 2],
        hierarchy: &Hierarchy,
        direction: Direction,
        starts: [Starts<'_>; 2],
        mut limit: Seconds,
    ) {
        let mut end = ahead.start(hierarchy, starts[0]).max(behind.start(hierarchy, starts[1]));
        loop {
            let mut written = ahead.labels.parts().1[..end].iter().zip(&behind.labels.parts().1[..end]);
            let Some(block) = written.rposition(|(&one, &other)| one | other) else { return };
            for index in (block * BLOCK..(block + 1) * BLOCK).rev() {
                let (from_start, to_goal) = (ahead.time(index), behind.time(index));
                if from_start.min(to_goal) < limit {
                    limit = limit.min(from_start + to_goal + Seconds(1));
                    if from_start < limit {
                        ahead.visit(direction.links(hierarchy), index, limit);
                    }
                    if to_goal < limit {
                        behind.visit(direction.reversed().links(hierarchy), index, limit);
                    }
                }
            }
            end = block;
        }
    }

    /// Returns the number of blocks up to and including the last that has a label.
    fn start(&mut self, hierarchy: &Hierarchy, starts: Starts<'_>) -> usize {
        self.labels.reset(hierarchy.node_count());
        self.hubs.clear();
        for &(node, time) in starts {
            *self.labels.get_mut(node.index()) = Label::new(seconds(time), NodeId::NONE);
        }
        starts.iter().map(|(node, _)| node.index() / BLOCK + 1).max().unwrap_or(0)
    }

    #[inline(always)]
    fn time(&self, index: usize) -> Seconds {
        self.labels.get(index).time()
    }

    #[inline(always)]
    fn visit(&mut self, (upward, downward): (&Graph, &Graph), index: usize, limit: Seconds) {
        let (labels, written) = self.labels.parts();
        let (node, time) = (NodeId(index as u32), labels[index].time());
        if downward[node].iter().any(|link| labels[link.node].time().0 + link.time.0 < time.0) {
            return;
        }
        self.hubs.push((node, time));
        for link in upward[node].iter().take_while(|link| time.0 + link.time.0 < limit.0) {
            labels[link.node] = labels[link.node].min(Label::new(Seconds(time.0 + link.time.0), node));
            written[link.node.index() / BLOCK] = true;
        }
    }

    /// The time of the shortest path between the starts of two opposite searches, and its top.
    pub fn meet(&self, other: &Self) -> Option<(Seconds, NodeId)> {
        let totals = self.hubs.iter().map(|&(node, time)| (time + other.time(node.index()), node));
        totals.min().filter(|(time, _)| time.is_finite())
    }

    /// The nodes from a reached one back to a start.
    pub fn trail(&self, node: NodeId) -> impl Iterator<Item = NodeId> {
        std::iter::successors(Some(node), |node| self.labels.get(node.index()).parent())
    }
}

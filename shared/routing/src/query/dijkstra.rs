//! Dijkstra's search, whose labels may outlast a run so that the next explores only what it improves.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use bytemuck::{Pod, Zeroable};
use hullway_network::Id;

use super::clock::Milliseconds;
use super::model::{Model, Movement};
use super::scratch::{Blank, Levels, Scratch};
use super::{Options, QueryError};
use crate::graph::NodeId;

/// A time with the bits of the latest one flipped, so that a blank label is zero.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(transparent)]
struct Label(i64);

impl Blank for Label {
    const BLANK: Self = Self(0);
}

impl Scratch<Label> {
    #[inline]
    fn time(&self, node: NodeId) -> Milliseconds {
        self.get(node.index()).0 ^ Milliseconds::MAX
    }

    /// Returns whether `time` is an improvement.
    #[inline]
    fn lower(&mut self, node: NodeId, time: Milliseconds) -> bool {
        let improves = time < self.time(node);
        if improves {
            *self.get_mut(node.index()) = Label(time ^ Milliseconds::MAX);
        }
        improves
    }
}

/// A node at a time. The tag passes from each node to those that it reaches.
#[derive(Clone, Copy, Debug)]
pub struct Reached {
    pub node: NodeId,
    pub time: Milliseconds,
    pub tag: u32,
}

/// A graph, as one search may use it.
pub trait Terrain: Copy {
    /// Visits each neighbour of `node`, with the time there of a rider who leaves at `time`.
    fn follow(self, node: NodeId, time: Milliseconds, visit: impl FnMut(NodeId, Milliseconds));
    fn options(&self) -> &Options;
}

impl Terrain for (Model<'_>, Movement<'_>) {
    #[inline]
    fn follow(self, node: NodeId, time: Milliseconds, visit: impl FnMut(NodeId, Milliseconds)) {
        self.0.follow(self.1, node, time, visit);
    }

    fn options(&self) -> &Options {
        self.1.options
    }
}

#[derive(Debug, Default)]
pub struct Dijkstra {
    labels: Levels<Label>,
    /// The time, the node and the tag, packed so that one comparison orders them.
    queue: BinaryHeap<Reverse<i128>>,
}

impl Dijkstra {
    /// Forgets all labels. Those of a `range` are kept apart by their number of trips.
    pub fn reset(&mut self, node_count: usize, range: bool) {
        self.labels.reset(node_count, range);
    }

    /// Takes a label without trips that needs no exploring.
    pub fn assume(&mut self, node: NodeId, time: Milliseconds) {
        self.labels.at(0).0.lower(node, time);
    }

    /// Passes each node that it reaches earlier than before, and before `limit`, to `settle`, by rising time.
    /// That may change the tag and lower the limit. Returns the number of such nodes.
    pub fn run(
        &mut self,
        terrain: impl Terrain,
        trips: usize,
        starts: impl IntoIterator<Item = Reached>,
        mut limit: Milliseconds,
        mut settle: impl FnMut(&mut Reached, &mut Milliseconds),
    ) -> Result<u64, QueryError> {
        let (labels, above) = self.labels.at(trips);
        let queue = &mut self.queue;
        queue.clear();
        let pack = |next: Reached| {
            Reverse(i128::from(next.time) << 64 | i128::from(next.node.0) << 32 | i128::from(next.tag))
        };
        for start in starts {
            if start.time < limit && labels.lower(start.node, start.time) {
                queue.push(pack(start));
            }
        }
        let mut settled = 0;
        while let Some(Reverse(key)) = queue.pop() {
            let mut here =
                Reached { time: (key >> 64) as i64, node: NodeId((key >> 32) as u32), tag: key as u32 };
            if here.time >= limit {
                break;
            }
            if here.time > labels.time(here.node) {
                continue;
            }
            for level in above.iter_mut() {
                level.lower(here.node, here.time);
            }
            settle(&mut here, &mut limit);
            terrain.follow(here.node, here.time, |node, time| {
                if time < limit && labels.lower(node, time) {
                    queue.push(pack(Reached { node, time, tag: here.tag }));
                }
            });
            settled += 1;
            if settled % 4096 == 0 {
                terrain.options().check_cancelled()?;
            }
        }
        Ok(settled)
    }
}

//! Nodes that wait their turn in a sweep. A bit set with a summary: far quicker than a heap, and its cost
//! follows the nodes that it holds.

use hullway_network::Id;

use crate::graph::NodeId;

pub struct Worklist {
    words: Vec<u64>,
    /// One bit for each word that is not empty.
    summary: Vec<u64>,
}

impl Worklist {
    pub fn new(node_count: usize) -> Self {
        Self { words: vec![0; node_count.div_ceil(64)], summary: vec![0; node_count.div_ceil(64 * 64)] }
    }

    #[inline(always)]
    pub fn add(&mut self, node: NodeId) {
        self.add_if(node, true);
    }

    /// Takes no branch.
    #[inline(always)]
    pub fn add_if(&mut self, node: NodeId, is_wanted: bool) {
        let word = node.index() / 64;
        self.words[word] |= u64::from(is_wanted) << (node.0 % 64);
        self.summary[word / 64] |= u64::from(is_wanted) << (word % 64);
    }

    /// Empties the list from its highest node. `visit` may add lower ones.
    #[inline(always)]
    pub fn descend(&mut self, mut visit: impl FnMut(&mut Self, NodeId)) {
        for line in (0..self.summary.len()).rev() {
            while let Some(slot) = self.summary[line].checked_ilog2() {
                let word = 64 * line + slot as usize;
                while let Some(bit) = self.words[word].checked_ilog2() {
                    self.words[word] ^= 1 << bit;
                    visit(self, NodeId(64 * word as u32 + bit));
                }
                self.summary[line] ^= 1 << slot;
            }
        }
    }

    /// Empties the list from its lowest node. `visit` may add higher ones.
    #[inline(always)]
    pub fn ascend(&mut self, mut visit: impl FnMut(&mut Self, NodeId)) {
        for line in 0..self.summary.len() {
            while self.summary[line] != 0 {
                let slot = self.summary[line].trailing_zeros();
                let word = 64 * line + slot as usize;
                while self.words[word] != 0 {
                    let bit = self.words[word].trailing_zeros();
                    self.words[word] ^= 1 << bit;
                    visit(self, NodeId(64 * word as u32 + bit));
                }
                self.summary[line] ^= 1 << slot;
            }
        }
    }
}

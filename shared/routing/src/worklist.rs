//! Nodes that wait their turn in a sweep. A bit set with a summary: far quicker than a heap, and its cost
//! follows the nodes that it holds. Unlike the queries' `BitSet`, it takes new nodes while it is being emptied.

use hullway_network::Id;

use crate::graph::NodeId;

/// Words in a cache line.
const LINE: usize = 8;

pub struct Worklist {
    words: Vec<u64>,
    /// Whether each line of words may hold a node.
    is_used: Vec<bool>,
}

impl Worklist {
    pub fn new(node_count: usize) -> Self {
        let lines = node_count.div_ceil(64 * LINE);
        Self { words: vec![0; lines * LINE], is_used: vec![false; lines] }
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
        self.is_used[word / LINE] = true;
    }

    /// Empties the list from its highest node. `visit` may add lower ones.
    #[inline(always)]
    pub fn descend(&mut self, mut visit: impl FnMut(&mut Self, NodeId)) {
        let mut end = self.is_used.len();
        while let Some(line) = self.is_used[..end].iter().rposition(|&is_used| is_used) {
            for word in (line * LINE..(line + 1) * LINE).rev() {
                while let Some(bit) = self.words[word].checked_ilog2() {
                    self.words[word] ^= 1 << bit;
                    visit(self, NodeId(64 * word as u32 + bit));
                }
            }
            self.is_used[line] = false;
            end = line;
        }
    }

    /// Empties the list from its lowest node. `visit` may add higher ones.
    #[inline(always)]
    pub fn ascend(&mut self, mut visit: impl FnMut(&mut Self, NodeId)) {
        let mut line = 0;
        while let Some(skipped) = self.is_used[line..].iter().position(|&is_used| is_used) {
            line += skipped;
            for word in line * LINE..(line + 1) * LINE {
                while self.words[word] != 0 {
                    let bit = self.words[word].trailing_zeros();
                    self.words[word] ^= 1 << bit;
                    visit(self, NodeId(64 * word as u32 + bit));
                }
            }
            self.is_used[line] = false;
        }
    }
}

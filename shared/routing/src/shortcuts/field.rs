//! Labels on a hierarchy, computed only where they are asked for.

use super::network::{Step, Steps};
use crate::graph::NodeId;
use crate::lanes::{Kernels, Labels, Vector};
use crate::worklist::Worklist;

/// Labels are offered, then spread upwards, then pulled down to each node that is asked for.
pub struct Field<const BLOCKS: usize = 2> {
    labels: Vec<Labels<BLOCKS>>,
    unreached: Labels<BLOCKS>,
    /// Longer links are ignored.
    pub cap: u32,
    /// The nodes that are yet to spread their labels.
    rising: Worklist,
    is_pulled: Vec<bool>,
    touched: Vec<NodeId>,
    /// Nodes that wait for an ancestor, with the position of the link to it.
    waiting: Vec<(NodeId, usize)>,
}

impl<const BLOCKS: usize> Field<BLOCKS> {
    pub fn new(node_count: usize, unreached: u32) -> Self {
        Self {
            labels: vec![Labels::all(unreached); node_count],
            unreached: Labels::all(unreached),
            cap: 0,
            rising: Worklist::new(node_count),
            is_pulled: vec![false; node_count],
            touched: Vec::new(),
            waiting: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn reset<S: Kernels>(&mut self, simd: S, cap: u32) {
        let unreached = self.unreached.load(simd);
        for node in self.touched.drain(..) {
            self.labels[node].store(unreached);
            self.is_pulled[node] = false;
        }
        self.cap = cap;
    }

    /// What is known so far: real journeys, but not always the best.
    #[inline(always)]
    pub fn stored(&self, node: NodeId) -> &Labels<BLOCKS> {
        &self.labels[node]
    }

    /// Lowers one lane's label, to be spread.
    #[inline(always)]
    pub fn seed(&mut self, node: NodeId, lane: usize, label: u32) {
        self.labels[node][lane] = label;
        self.rising.add(node);
    }

    /// Lowers a node's labels, to be spread.
    #[inline(always)]
    pub fn offer<S: Kernels>(&mut self, simd: S, node: NodeId, labels: Vector<S, BLOCKS>) {
        let has_improved = self.lower(simd, node, labels);
        self.rising.add_if(node, has_improved);
    }

    /// Lowers a node's labels for itself alone.
    #[inline(always)]
    pub fn note<S: Kernels>(&mut self, simd: S, node: NodeId, labels: Vector<S, BLOCKS>) {
        if self.lower(simd, node, labels) {
            self.touched.push(node);
        }
    }

    #[inline(always)]
    fn lower<S: Kernels>(&mut self, simd: S, node: NodeId, labels: Vector<S, BLOCKS>) -> bool {
        let stored = self.labels[node].load(simd);
        self.labels[node].store(stored.min(labels));
        labels.below(stored) != 0
    }

    /// Spreads what was offered to all ancestors. Returns the nodes passed, whose labels are now final
    /// as far as they come from below.
    #[inline(always)]
    pub fn spread<S: Kernels>(&mut self, simd: S, up: &Steps) -> std::ops::Range<usize> {
        let first = self.touched.len();
        let (labels, cap, touched) = (&mut self.labels[..], self.cap, &mut self.touched);
        self.rising.descend(
            #[inline(always)]
            |rising, node| {
                touched.push(node);
                let from = labels[node].load(simd);
                for &Step { node: ancestor, length } in &up[node] {
                    if length > cap {
                        break;
                    }
                    let to = &mut labels[ancestor];
                    to.store(to.load(simd).min(from + length));
                    rising.add(ancestor);
                }
            },
        );
        first..self.touched.len()
    }

    /// A node of the range that [`Self::spread`] returned.
    #[inline(always)]
    pub fn passed(&self, index: usize) -> NodeId {
        self.touched[index]
    }

    /// The final labels of a node, once all that was offered is spread.
    #[inline(always)]
    pub fn get<S: Kernels>(&mut self, simd: S, down: &Steps, node: NodeId) -> &Labels<BLOCKS> {
        if !self.is_pulled[node] {
            self.pull(simd, down, node);
        }
        &self.labels[node]
    }

    #[inline(always)]
    fn pull<S: Kernels>(&mut self, simd: S, down: &Steps, node: NodeId) {
        let (labels, cap) = (&mut self.labels[..], self.cap);
        let is_pulled = &mut self.is_pulled[..labels.len()];
        let (mut node, mut first) = (node, 0);
        'nodes: loop {
            let mut best = labels[node].load(simd);
            for (offset, step) in down[node][first..].iter().enumerate() {
                if step.length > cap {
                    break;
                }
                if !is_pulled[step.node] {
                    labels[node].store(best);
                    self.waiting.push((node, first + offset));
                    (node, first) = (step.node, 0);
                    continue 'nodes;
                }
                best = best.min(labels[step.node].load(simd) + step.length);
            }
            labels[node].store(best);
            is_pulled[node] = true;
            self.touched.push(node);
            match self.waiting.pop() {
                Some(waiting) => (node, first) = waiting,
                None => return,
            }
        }
    }
}

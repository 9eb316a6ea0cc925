//! Finds the shortcuts that contracting one node needs.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use hullway_network::Seconds;

use super::contraction::{Neighbour, Status};
use super::summit::Summit;
use crate::graph::NodeId;

#[derive(Clone, Copy, Debug)]
pub struct Shortcut {
    pub tail: NodeId,
    pub head: NodeId,
    pub time: Seconds,
    pub hops: u32,
}

/// Twice a path's time, plus one if the path may be gone by the time its node is contracted.
///
/// The nodes of a round count as contracted by rising number. A path over an earlier one is a witness
/// only if it is strictly shorter: two nodes must not each rely on an equal path over the other.
type Key = u32;

const UNREACHED: Key = Key::MAX;

/// One search may scan this share of the graph's edges, within these bounds. That is generous because, in an
/// expansion, the witness against a walk is often a long detour by bike, and each missed one breeds more links.
/// A small graph reaches its summit before they have bred much.
const EDGES_PER_SCAN: usize = 32;
const FEWEST_SCANS: usize = 2_000;
const MOST_SCANS: usize = 20_000;

pub struct WitnessSearch {
    keys: Vec<Key>,
    reached: Vec<NodeId>,
    /// Key and node in one word, which sifts faster than a pair.
    queue: BinaryHeap<Reverse<u64>>,
    /// Heads that have no witness yet, with the key to meet, by rising key.
    open: Vec<(Key, Neighbour)>,
    shortcuts: Vec<Shortcut>,
    is_symmetric: bool,
    budget: usize,
}

impl WitnessSearch {
    pub fn new(node_count: usize, edge_count: usize, is_symmetric: bool) -> Self {
        Self {
            keys: vec![UNREACHED; node_count],
            reached: Vec::new(),
            queue: BinaryHeap::new(),
            open: Vec::new(),
            shortcuts: Vec::new(),
            is_symmetric,
            budget: (edge_count / EDGES_PER_SCAN).clamp(FEWEST_SCANS, MOST_SCANS),
        }
    }

    pub fn shortcuts(
        &mut self,
        node: NodeId,
        neighbours: &[Vec<Neighbour>],
        status: &[Status],
        summit: Option<&Summit>,
    ) -> &[Shortcut] {
        // Against a shortest path there is seldom a witness but a link that exists already.
        let budget = if summit.is_some() { 1 } else { self.budget };
        self.shortcuts.clear();
        let around = &neighbours[node];
        for (index, tail) in around.iter().enumerate() {
            let heads = if self.is_symmetric { &around[index + 1..] } else { around };
            self.open.clear();
            for head in heads.iter().filter(|head| head.node != tail.node) {
                let time = tail.from.time + head.to.time;
                if time.is_finite() && summit.is_none_or(|summit| time == summit.time(tail.node, head.node)) {
                    self.open.push((2 * time.0, *head));
                }
            }
            if self.open.is_empty() {
                continue;
            }
            self.open.sort_unstable_by_key(|&(key, _)| key);
            self.search([tail.node, node], budget, neighbours, status);
            for &(key, head) in self.open.iter().filter(|(key, head)| self.keys[head.node] > *key) {
                let hops = tail.hops.saturating_add(head.hops);
                let shortcut = Shortcut { tail: tail.node, head: head.node, time: Seconds(key / 2), hops };
                self.shortcuts.push(shortcut);
                if self.is_symmetric {
                    self.shortcuts.push(Shortcut { tail: shortcut.head, head: shortcut.tail, ..shortcut });
                }
            }
            self.reached.drain(..).for_each(|node| self.keys[node] = UNREACHED);
        }
        &self.shortcuts
    }

    fn search(
        &mut self,
        [source, avoided]: [NodeId; 2],
        mut budget: usize,
        neighbours: &[Vec<Neighbour>],
        status: &[Status],
    ) {
        let keys = &mut self.keys[..];
        keys[source] = 0;
        keys[avoided] = 0;
        self.reached.extend([source, avoided]);
        self.queue.clear();
        self.queue.push(Reverse(source.0.into()));
        while let Some(Reverse(entry)) = self.queue.pop() {
            let (mut key, node) = ((entry >> 32) as Key, NodeId(entry as u32));
            if key > keys[node] {
                continue;
            }
            while self.open.pop_if(|(wanted, head)| keys[head.node] <= *wanted).is_some() {}
            let Some(&(limit, _)) = self.open.last() else { break };
            if key > limit || budget == 0 {
                break;
            }
            budget = budget.saturating_sub(neighbours[node].len());
            key |= Key::from(node < avoided && status[node] == Status::Chosen);
            for next in &neighbours[node] {
                let next_key = key.saturating_add(2 * next.to.time.0);
                if next_key <= limit && next_key < keys[next.node] {
                    if keys[next.node] == UNREACHED {
                        self.reached.push(next.node);
                    }
                    keys[next.node] = next_key;
                    self.queue.push(Reverse(u64::from(next_key) << 32 | u64::from(next.node.0)));
                }
            }
        }
    }
}

//! The part of a hierarchy that paths between some of its nodes need.

use hullway_network::{Id, Seconds};

use super::Hierarchy;
use crate::graph::{Graph, Link, NodeId};

/// Some nodes of a graph, numbered anew in the same order.
#[derive(Clone, Debug)]
pub struct Subset {
    members: Vec<NodeId>,
    /// One bit per node of the whole graph, and the number of members before each word.
    words: Vec<(u64, u32)>,
}

impl Subset {
    /// `members` must be rising.
    pub fn new(members: Vec<NodeId>) -> Self {
        let mut words = vec![(0, 0); members.last().map_or(0, |last| last.index() / 64 + 1)];
        for (inner, outer) in members.iter().enumerate().rev() {
            let (bits, before) = &mut words[outer.index() / 64];
            *bits |= 1 << (outer.0 % 64);
            *before = NodeId::new(inner).0;
        }
        Self { members, words }
    }

    /// The whole graph's id of each member.
    pub fn members(&self) -> &[NodeId] {
        &self.members
    }

    /// The subset's id of a node of the whole graph.
    #[inline]
    pub fn find(&self, node: NodeId) -> Option<NodeId> {
        let &(bits, before) = self.words.get(node.index() / 64)?;
        let bit = 1u64 << (node.0 % 64);
        (bits & bit != 0).then(|| NodeId(before + (bits & (bit - 1)).count_ones()))
    }

    /// The links of `graph` between members.
    pub fn restrict(&self, graph: &Graph) -> Graph {
        let inner = |link: &Link| Some(Link { node: self.find(link.node)?, time: link.time });
        self.members.iter().map(|&node| graph[node].iter().filter_map(inner)).collect()
    }
}

impl Hierarchy {
    /// The terminals and all their ancestors.
    pub fn closure(&self, terminals: impl IntoIterator<Item = NodeId>) -> Subset {
        let mut is_member = vec![false; self.node_count()];
        let mut members = Vec::new();
        let mut stack: Vec<NodeId> = terminals.into_iter().collect();
        while let Some(node) = stack.pop() {
            if !std::mem::replace(&mut is_member[node], true) {
                members.push(node);
                let ancestors = self.up[node].iter().chain(&self.down[node]).map(|link| link.node);
                stack.extend(ancestors.filter(|&ancestor| !is_member[ancestor]));
            }
        }
        members.sort_unstable();
        Subset::new(members)
    }

    /// The terminals, and enough of their ancestors for every path of at most `limit` between two of them.
    pub fn closure_within(&self, terminals: &[NodeId], limit: Seconds) -> Subset {
        let closure = self.closure(terminals.iter().copied());
        let (up, down) = (closure.restrict(&self.up), closure.restrict(&self.down));
        let mut from_terminal = vec![Seconds::INFINITE; up.len()];
        terminals
            .iter()
            .filter_map(|&node| closure.find(node))
            .for_each(|node| from_terminal[node] = Seconds::ZERO);
        let mut to_terminal = from_terminal.clone();
        sweep(&up, &down, &mut from_terminal);
        sweep(&down, &up, &mut to_terminal);
        let is_near = |&node: &NodeId| {
            let detour = from_terminal[node] + to_terminal[node];
            detour.is_finite() && detour <= limit
        };
        Subset::new(up.ids().filter(is_near).map(|node| closure.members[node]).collect())
    }

    /// The core graph on `subset`, in its numbering: the links between members that bypass no member.
    /// On a closure it keeps all times between members.
    pub fn overlay(&self, subset: &Subset) -> Graph {
        let mut edges = Vec::new();
        for (links, vias, is_up) in [(&self.up, &self.up_vias, true), (&self.down, &self.down_vias, false)] {
            for (lower, &node) in NodeId::range(subset.members.len()).zip(&subset.members) {
                for (link, position) in links[node].iter().zip(links.range(node)) {
                    let (Some(upper), None) = (subset.find(link.node), subset.find(vias[position])) else {
                        continue;
                    };
                    let (tail, head) = if is_up { (lower, upper) } else { (upper, lower) };
                    edges.push((tail, Link { node: head, time: link.time }));
                }
            }
        }
        Graph::group(subset.members.len(), edges.iter().copied())
    }
}

/// Lowers each of `times` to the least over all nodes of their time plus the path from them.
/// With `up` and `down` exchanged, it is the path to them.
pub fn sweep(up: &Graph, down: &Graph, times: &mut [Seconds]) {
    for node in up.ids().rev() {
        let time = times[node];
        if time.is_finite() {
            up[node].iter().for_each(|link| times[link.node] = times[link.node].min(time + link.time));
        }
    }
    for node in down.ids() {
        times[node] = down[node].iter().map(|link| times[link.node] + link.time).fold(times[node], Ord::min);
    }
}

//! Numbers a contracted graph depth-first, ancestors first, so that a search touches nearby memory.

use hullway_network::Id;
use hullway_network::flat::{Column, ListsBuilder};

use super::Hierarchy;
use super::contraction::{Neighbour, Way};
use crate::graph::{Graph, Link, NodeId};

/// Returns the hierarchy, and the old id of each of its nodes.
pub fn number(ancestors: Vec<Vec<Neighbour>>, first: &[NodeId]) -> (Hierarchy, Vec<NodeId>) {
    let mut new_ids = vec![NodeId::NONE; ancestors.len()];
    let mut old_ids = Vec::with_capacity(ancestors.len());
    let mut stack = Vec::new();
    for root in first.iter().copied().chain(NodeId::range(ancestors.len())) {
        if new_ids[root] == NodeId::NONE {
            stack.push((root, ancestors[root].iter()));
        }
        while let Some((node, rest)) = stack.last_mut() {
            if let Some(next) = rest.find(|next| new_ids[next.node] == NodeId::NONE) {
                stack.push((next.node, ancestors[next.node].iter()));
            } else {
                new_ids[*node] = NodeId::new(old_ids.len());
                old_ids.push(*node);
                stack.pop();
            }
        }
    }
    let lists = || old_ids.iter().map(|&node| &ancestors[node][..]);
    let ((up, up_vias), (down, down_vias)) = rayon::join(
        || links(lists(), &new_ids, |ancestor| ancestor.to),
        || links(lists(), &new_ids, |ancestor| ancestor.from),
    );
    (Hierarchy { up, down, up_vias, down_vias }, old_ids)
}

fn links<'a>(
    lists: impl Iterator<Item = &'a [Neighbour]>,
    new_ids: &[NodeId],
    way: impl Fn(&Neighbour) -> Way,
) -> (Graph, Column<usize, NodeId>) {
    let mut graph = ListsBuilder::default();
    let mut vias = Vec::new();
    let mut open = Vec::new();
    for ancestors in lists {
        open.clear();
        open.extend(ancestors.iter().map(|ancestor| (way(ancestor), new_ids[ancestor.node])));
        open.retain(|(way, _)| way.time.is_finite());
        open.sort_unstable_by_key(|&(way, node)| (way.time, node));
        graph.push(open.iter().map(|&(way, node)| Link { node, time: way.time }));
        vias.extend(open.iter().map(|(way, _)| way.via.some().map_or(NodeId::NONE, |via| new_ids[via])));
    }
    (graph.finish(), vias.into())
}

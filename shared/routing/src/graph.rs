//! Weighted directed graphs as flat arrays.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use bytemuck::{Pod, Zeroable};
use hullway_network::flat::Lists;
use hullway_network::{Id, Seconds, id_types};

id_types! {
    /// A node of a graph that routing made, such as a hierarchy. Each has its own numbering.
    pub NodeId;
}

/// One end of an edge, and its time. The other end is the node in whose list it stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Link {
    pub node: NodeId,
    pub time: Seconds,
}

pub type Graph = Lists<NodeId, Link>;

/// The same edges, listed at their other ends.
pub fn reversed(graph: &Graph) -> Graph {
    Graph::group(graph.len(), graph.entries().map(|(node, link)| (link.node, Link { node, time: link.time })))
}

/// Whether every link has a finite time and ends at a node of the graph.
pub fn is_sound(graph: &Graph) -> bool {
    graph.items().iter().all(|link| link.node.index() < graph.len() && link.time.is_finite())
}

/// The least time to each node from any of `starts`, or [`Seconds::INFINITE`] if that exceeds `limit`.
pub fn least_times(
    graph: &Graph,
    starts: impl IntoIterator<Item = (NodeId, Seconds)>,
    limit: Seconds,
) -> Vec<Seconds> {
    let mut times = vec![Seconds::INFINITE; graph.len()];
    let mut queue = BinaryHeap::new();
    for (node, time) in starts {
        times[node] = times[node].min(time);
        queue.push(Reverse((time, node)));
    }
    while let Some(Reverse((time, node))) = queue.pop() {
        if time > times[node] {
            continue;
        }
        for link in &graph[node] {
            let next = time + link.time;
            if next < times[link.node] && next <= limit {
                times[link.node] = next;
                queue.push(Reverse((next, link.node)));
            }
        }
    }
    times
}

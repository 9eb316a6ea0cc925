//! Lower bounds on travel time with a bike: cycling, and trips that never wait.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use hullway_network::Seconds;

use crate::graph::{Graph, NodeId};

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

//! The least time from each stop to the goal, if every connection were there at once.
//!
//! Finding them costs about as much as they save a single departure, so only windows use them. Other
//! searches make do with `cell_bounds`.

use hullway_network::{Id, Seconds};

use super::clock::Clock;
use super::route_table::{RouteTable, RouteView};
use super::scratch::Scratch;
use crate::graph::{Graph, Link, NodeId};

/// The shortcuts, and the fastest ride between each two stops that a route serves in a row.
pub fn fastest_links(routes: &RouteTable, shortcuts: &Graph) -> Graph {
    let mut links: Vec<(NodeId, Link)> = shortcuts.entries().collect();
    for route in routes.nodes.ids().map(|route| routes.route(route)) {
        let hops = route.nodes.windows(2).zip(fastest_hops(&route));
        links.extend(hops.map(|(ends, time)| (ends[0], Link { node: ends[1], time })));
    }
    links.sort_unstable_by_key(|&(tail, link)| (tail, link.node, link.time));
    links.dedup_by_key(|&mut (tail, link)| (tail, link.node));
    Graph::group(shortcuts.len(), links.iter().copied())
}

/// Times from each call to the next whose sum is no more than any ride takes, whichever doors are closed.
fn fastest_hops(route: &RouteView<'_>) -> Vec<Seconds> {
    let mut hops = vec![Seconds::INFINITE; route.nodes.len()];
    for run in 0..route.runs.len() {
        let mut left = -Clock::NEVER;
        for (position, hop) in hops.iter_mut().enumerate() {
            let departure = route.departure(run, position).unwrap_or(left);
            let arrival = route.arrival(run, position).unwrap_or(departure).max(left);
            *hop = (*hop).min(arrival - left);
            left = arrival.max(departure);
        }
    }
    hops.into_iter().skip(1).collect()
}

/// Dial's form of Dijkstra's search: stops wait in buckets of a minute or more, and may be taken more than once.
#[derive(Debug, Default)]
pub struct LowerBounds {
    pub times: Scratch<Seconds>,
    buckets: Vec<Vec<(NodeId, Seconds)>>,
}

const MOST_BUCKETS: u32 = 1024;

impl LowerBounds {
    /// Follows `links` away from the goal, starting with the `last` transfers. What is no nearer than `limit`
    /// stays infinite.
    pub fn run(&mut self, links: &Graph, last: &Scratch<Seconds>, limit: Seconds) {
        let Self { times, buckets } = self;
        let width = (limit.0 / MOST_BUCKETS + 1).clamp(64, 1024).next_power_of_two().ilog2();
        let bucket_of = |time: Seconds| (time.0 >> width).min(MOST_BUCKETS) as usize;
        times.reset(links.len());
        buckets.resize_with(MOST_BUCKETS as usize + 1, Vec::new);
        for (node, time) in last.written().filter(|&(node, time)| time < limit && node < links.len()) {
            *times.get_mut(node) = time;
            buckets[bucket_of(time)].push((NodeId::new(node), time));
        }
        let mut taken = Vec::new();
        for bucket in 0..=bucket_of(limit) {
            while !buckets[bucket].is_empty() {
                taken.append(&mut buckets[bucket]);
                for (node, time) in taken.drain(..) {
                    if time > times.get(node.index()) {
                        continue;
                    }
                    for link in &links[node] {
                        let time = time + link.time;
                        if time < times.get(link.node.index()).min(limit) {
                            *times.get_mut(link.node.index()) = time;
                            buckets[bucket_of(time)].push((link.node, time));
                        }
                    }
                }
            }
        }
    }
}

//! The shortest times between the last nodes to be contracted.
//!
//! At the top of an expansion, the witness against a walk is a detour by bike across half the graph. A search
//! gives up on it, and each link that is kept in vain breeds more. Contraction never changes the times between
//! the nodes that are left, so from here on one table answers in place of the searches.

use std::ops::Range;

use hullway_network::{Seconds, narrow};
use rayon::prelude::*;

use super::contraction::Neighbour;
use crate::graph::{Graph, Link, NodeId};

/// The table then takes 400 bytes for each node of the whole graph, but from 25 MB to a gibibyte.
const SIZE_FACTOR: usize = 10;
const FEWEST_NODES: usize = 2_500;
const MOST_NODES: usize = 16_384;

/// Sources that are searched together. Members with close numbers lie close, and so improve the same nodes.
const BLOCK: usize = 16;

pub struct Summit {
    /// Each member's row and column.
    places: Vec<u32>,
    /// For each block of sources, their times to each member.
    blocks: Vec<Vec<[Seconds; BLOCK]>>,
}

impl Summit {
    /// The number of nodes from which on it serves a graph of `node_count`.
    pub fn size(node_count: usize) -> usize {
        (SIZE_FACTOR * node_count.isqrt()).clamp(FEWEST_NODES, MOST_NODES)
    }

    pub fn new(neighbours: &[Vec<Neighbour>], members: &[NodeId]) -> Self {
        let mut places = vec![0; neighbours.len()];
        members.iter().enumerate().for_each(|(place, &node)| places[node] = narrow(place));
        let link = |next: &Neighbour| Link { node: NodeId(places[next.node]), time: next.to.time };
        let links = |&node: &NodeId| neighbours[node].iter().map(link).filter(|link| link.time.is_finite());
        let graph: Graph = members.iter().map(links).collect();
        let block = |first: usize| times_from(&graph, first..members.len().min(first + BLOCK));
        Self { blocks: (0..members.len()).into_par_iter().step_by(BLOCK).map(block).collect(), places }
    }

    #[inline]
    pub fn time(&self, from: NodeId, to: NodeId) -> Seconds {
        let from = self.places[from] as usize;
        self.blocks[from / BLOCK][self.places[to] as usize][from % BLOCK]
    }
}

/// Sweeps to and fro until nothing improves. That is soon, as the numbers follow the streets' hierarchies.
fn times_from(graph: &Graph, sources: Range<usize>) -> Vec<[Seconds; BLOCK]> {
    let mut times = vec![[Seconds::INFINITE; BLOCK]; graph.len()];
    let mut has_improved = vec![false; graph.len()];
    for (lane, source) in sources.enumerate() {
        (times[source][lane], has_improved[source]) = (Seconds::ZERO, true);
    }
    while has_improved.contains(&true) {
        for node in graph.ids().rev().chain(graph.ids()) {
            if std::mem::take(&mut has_improved[node]) {
                let from = times[node];
                for link in &graph[node] {
                    has_improved[link.node] |= lower(&mut times[link.node], &from, link.time);
                }
            }
        }
    }
    times
}

/// Returns whether any time has improved. It has no branch, so that it becomes vector instructions.
#[inline]
fn lower(times: &mut [Seconds; BLOCK], from: &[Seconds; BLOCK], length: Seconds) -> bool {
    let mut gains = 0;
    for (time, from) in times.iter_mut().zip(from) {
        let gain = time.0.saturating_sub(from.0 + length.0);
        time.0 -= gain;
        gains |= gain;
    }
    gains != 0
}

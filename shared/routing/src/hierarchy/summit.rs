//! The shortest times between the last nodes to be contracted.
//!
//! At the top of an expansion, the witness against a walk is a detour by bike across half the graph. A search
//! gives up on it, and each link that is kept in vain breeds more. Contraction never changes the times between
//! the nodes that are left, so from here on one table answers in place of the searches.

use hullway_network::{Id, Seconds, narrow};
use rayon::prelude::*;

use super::contraction::Neighbour;
use crate::graph::{Graph, Link, NodeId, least_times};

/// The table then takes 400 bytes for each node of the whole graph, and at most a gibibyte.
const SIZE_FACTOR: usize = 10;
const MOST_NODES: usize = 16_384;

pub struct Summit {
    /// Each member's row and column.
    places: Vec<u32>,
    rows: Vec<Vec<Seconds>>,
}

impl Summit {
    /// The number of nodes from which on it serves a graph of `node_count`.
    pub fn size(node_count: usize) -> usize {
        (SIZE_FACTOR * node_count.isqrt()).min(MOST_NODES)
    }

    pub fn new(neighbours: &[Vec<Neighbour>], members: &[NodeId]) -> Self {
        let mut places = vec![0; neighbours.len()];
        members.iter().enumerate().for_each(|(place, &node)| places[node] = narrow(place));
        let link = |next: &Neighbour| Link { node: NodeId(places[next.node]), time: next.to.time };
        let links = |&node: &NodeId| neighbours[node].iter().map(link).filter(|link| link.time.is_finite());
        let graph: Graph = members.iter().map(links).collect();
        let row = |place| least_times(&graph, [(NodeId::new(place), Seconds::ZERO)], Seconds::INFINITE);
        Self { rows: (0..members.len()).into_par_iter().map(row).collect(), places }
    }

    #[inline]
    pub fn time(&self, from: NodeId, to: NodeId) -> Seconds {
        self.rows[self.places[from] as usize][self.places[to] as usize]
    }
}

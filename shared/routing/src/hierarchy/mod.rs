//! Contraction hierarchies: the one speed-up for every graph here.
//!
//! Nodes are numbered ancestors first, so each link leads to a lower number, and a sweep in descending
//! order followed by one in ascending order finds all shortest paths.

mod buckets;
mod contraction;
mod numbering;
mod overlay;
mod summit;
#[cfg(test)]
mod tests;
mod witness;

pub use buckets::{BucketEntry, Buckets, Climb};
use hullway_network::flat::{Column, FormatError, ensure};
use hullway_network::{Id, flat_struct};
pub use overlay::{Subset, sweep};

use crate::graph::{Graph, Link, NodeId};

flat_struct! {
    /// Every shortest path has an equal that follows `up` links and then `down` links.
    #[derive(Clone, Debug, PartialEq)]
    pub struct Hierarchy {
        /// At each node, the links from it to its ancestors, by rising time.
        pub up: Graph,
        /// At each node, the links to it from its ancestors, by rising time.
        pub down: Graph,
        /// The node that each link bypasses, or `NONE` for an edge of the input.
        up_vias: Column<usize, NodeId>,
        down_vias: Column<usize, NodeId>,
    }
}

impl Hierarchy {
    /// Contracts `graph`, the `late` nodes after most others. They and their ancestors get the lowest
    /// numbers, in an order that follows theirs. Also returns the input's node for each new number.
    pub fn contract(graph: &Graph, late: &[NodeId]) -> (Self, Vec<NodeId>) {
        numbering::number(contraction::contract(graph, late, 0), late)
    }

    /// The same for a graph in which, unlike in streets, the shortest path between neighbours may lead far away.
    pub fn contract_layered(graph: &Graph, late: &[NodeId]) -> (Self, Vec<NodeId>) {
        numbering::number(contraction::contract(graph, late, summit::Summit::size(graph.len())), late)
    }

    pub fn node_count(&self) -> usize {
        self.up.len()
    }

    /// The node that the link from `tail` to `head` bypasses, if there is such a link and it bypasses one.
    fn via(&self, tail: NodeId, head: NodeId) -> Option<NodeId> {
        let (links, vias, lower, upper) = if tail > head {
            (&self.up, &self.up_vias, tail, head)
        } else {
            (&self.down, &self.down_vias, head, tail)
        };
        let position = links[lower].iter().position(|link| link.node == upper)?;
        vias[links.range(lower).start + position].some()
    }

    /// Calls `visit` with both ends of each edge of the input on the link from `tail` to `head`, in order.
    pub fn unpack(&self, mut tail: NodeId, head: NodeId, mut visit: impl FnMut(NodeId, NodeId)) {
        let mut ahead = vec![head];
        while let Some(&next) = ahead.last() {
            if let Some(via) = self.via(tail, next) {
                ahead.push(via);
            } else {
                visit(tail, next);
                tail = next;
                ahead.pop();
            }
        }
    }

    fn check(&self) -> Result<(), FormatError> {
        ensure(self.up.len() == self.down.len(), "each node has links up and down")?;
        for (links, vias) in [(&self.up, &self.up_vias), (&self.down, &self.down_vias)] {
            ensure(vias.len() == links.items().len(), "each link has a via")?;
            for node in links.ids() {
                let leads_up = |link: &Link| link.node < node && link.time.is_finite();
                let lies_below =
                    |&via: &NodeId| via == NodeId::NONE || (via > node && via.index() < links.len());
                ensure(links[node].iter().all(leads_up), "links lead to ancestors")?;
                ensure((**vias)[links.range(node)].iter().all(lies_below), "links bypass lower nodes")?;
            }
        }
        Ok(())
    }
}

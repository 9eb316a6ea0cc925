//! Runs the search over groups of sources.

use hullway_network::{Id, Seconds};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::bundle::Bundle;
use super::first_round::FirstRound;
use super::network::{GroupId, SearchNetwork};
use super::second_round::SecondRound;
use super::{Shortcut, Shortcuts};
use crate::Batch;
use crate::graph::NodeId;
use crate::lanes::{InstructionSet, Kernels, Vectorised};
use crate::pool::Pool;

/// The least transfer time found for each pair of nodes.
pub type Found = FxHashMap<(NodeId, NodeId), Seconds>;

/// A departure's search covers all of a network up to about this many links. In a larger one it also
/// climbs to the top of the hierarchy, which grows with the root of the network's size.
const REGION_LINKS: usize = 150_000;
const LINKS_PER_MICROSECOND: usize = 4_000;

impl SearchNetwork {
    pub fn batches(&self) -> Vec<Batch> {
        let links = self.up.items().len() + self.down.items().len();
        let region = links.min((links * REGION_LINKS).isqrt());
        let cost = |sources: &[NodeId]| {
            let departures: usize = sources.iter().map(|&source| self.trips_leaving(source).count()).sum();
            (departures * region / LINKS_PER_MICROSECOND) as u64
        };
        Batch::divide(&self.groups.iter().map(cost).collect::<Vec<_>>())
    }
}

/// A network with the memory that its batches hand on.
pub struct ShortcutSearch {
    network: SearchNetwork,
    workspaces: Pool<(FirstRound, SecondRound)>,
}

impl From<SearchNetwork> for ShortcutSearch {
    fn from(network: SearchNetwork) -> Self {
        Self { network, workspaces: Pool::default() }
    }
}

impl ShortcutSearch {
    /// `batch` is one of [`SearchNetwork::batches`].
    pub fn run(&self, batch: &Batch, instructions: InstructionSet) -> Shortcuts {
        let Self { network, workspaces } = self;
        let search_group = |group: usize| {
            let mut rounds = workspaces.take(|| (FirstRound::new(network), SecondRound::new(network)));
            let (first, second) = &mut *rounds;
            let mut found = Found::default();
            instructions.run(GroupSearch {
                network,
                group: GroupId::new(group),
                first,
                second,
                found: &mut found,
            });
            found.into_iter().map(|((tail, head), time)| Shortcut {
                tail: network.expanded_nodes[tail],
                head: network.expanded_nodes[head],
                time,
            })
        };
        let groups = batch.units(network.groups.len()).into_par_iter().with_max_len(1);
        groups.flat_map_iter(search_group).collect::<Vec<_>>().into()
    }
}

struct GroupSearch<'a> {
    network: &'a SearchNetwork,
    group: GroupId,
    first: &'a mut FirstRound,
    second: &'a mut SecondRound,
    found: &'a mut Found,
}

impl Vectorised for GroupSearch<'_> {
    #[inline(always)]
    fn run<S: Kernels>(self, simd: S) {
        let Self { network, group, first, second, found } = self;
        first.start_group(simd, network, &network.groups[group]);
        for bundle in Bundle::deal(&network.departures(group)) {
            first.run(simd, network, &network.groups[group], &bundle);
            second.run(simd, network, first);
            second.collect(simd, network, first, &bundle, found);
        }
    }
}

//! The part of the cycling network that lower bounds leave to one operator.

use std::collections::BTreeSet;

use hullway_network::flat::{Column, FormatError, Lists, ensure};
use hullway_network::{Id, OperatorId, Seconds, Station, Stations, VertexId, flat_struct};
use rayon::prelude::*;

use super::groups::{self, Member};
use super::rides::Rides;
use super::{CyclingNetwork, Hull};
use crate::Batch;
use crate::graph::{self, Graph, Link, NodeId, least_times};
use crate::hierarchy::{Hierarchy, Subset, sweep};
use crate::streets::StreetHierarchy;

/// How fast the search from one site gets through its region.
const DEPARTURES_PER_MICROSECOND: usize = 2;

/// Finding a corridor takes as long as a search without one. One in it takes a share of that, which grows with
/// the groups that it leads to, up to all of it with this many.
const GROUPS_FILLING_REGION: usize = 50;

/// Lower bounds leave out all waiting, so they prune little in a region that takes longer than this to cycle
/// across. A corridor is as loose as its slices, so it prunes little in any other.
const WIDE: Seconds = Seconds(2 * 3600);

/// Each departure left in a hull costs later stages several hundred microseconds. So with more pickups than
/// this it is cheaper not to search, and the region itself is the hull.
const MOST_SEARCHED_PICKUPS: usize = 2000;

flat_struct! {
    /// Where an operator's bikes can be left, and where they can also be picked up: rising, and each once.
    #[derive(Clone, Debug, PartialEq)]
    pub struct Sites {
        pub all: Column<usize, VertexId>,
        pub pickups: Column<usize, VertexId>,
    }
}

impl Sites {
    fn check(&self) -> Result<(), FormatError> {
        ensure(self.pickups.iter().all(|site| self.all.binary_search(site).is_ok()), "pickups are at sites")
    }
}

pub fn sites(stations: &Stations, operator: OperatorId) -> Sites {
    let vertices = |is_wanted: fn(&Station) -> bool| {
        let own = stations.of(operator).map(|(_, station)| station).filter(is_wanted);
        own.map(|station| station.vertex).collect::<BTreeSet<_>>().into_iter().collect()
    };
    Sites { all: vertices(|_| true), pickups: vertices(|station| station.pickup.is_finite()) }
}

flat_struct! {
    /// It depends on no other operator's stations, and has its own numbering of nodes.
    #[derive(Clone, Debug, PartialEq)]
    pub struct Region {
        pub(super) up: Graph,
        pub(super) down: Graph,
        /// Every link and every hop of a trip, at its tail and at its head.
        pub(super) forward: Graph,
        pub(super) backward: Graph,
        pub(super) windows: Vec<Rides>,
        /// Where the operator has stations.
        pub(super) sites: Column<usize, NodeId>,
        /// Of the pickups. There are none if the region is not to be searched.
        pub(super) groups: Lists<usize, Member>,
        pub(super) longest_ride: Seconds,
    }
}

impl Region {
    pub fn new(network: &CyclingNetwork, bike: &StreetHierarchy, sites: &Sites) -> Self {
        let hierarchy = &bike.hierarchy;
        let [sites, pickups] = [&sites.all, &sites.pickups]
            .map(|own| own.iter().map(|&vertex| bike.nodes[vertex]).collect::<Vec<_>>());
        let stops = network.hops.iter().flat_map(|hop| [hop.tail, hop.head]);
        let all = hierarchy.closure(stops.chain(sites.iter().copied()));
        let forward = lower_bound_graph(network, hierarchy, &all);
        let backward = graph::reversed(&forward);
        let longest_ride = longest_ride(hierarchy, [&pickups, &sites], &all, &forward);

        let start = |&site: &NodeId| Some((all.find(site)?, Seconds::ZERO));
        let from_sites = least_times(&forward, pickups.iter().filter_map(start), longest_ride);
        let to_sites = least_times(&backward, sites.iter().filter_map(start), longest_ride);
        let is_near = |&node: &NodeId| {
            let detour = from_sites[node] + to_sites[node];
            detour.is_finite() && detour <= longest_ride
        };
        let near = Subset::new(forward.ids().filter(is_near).collect());
        let in_hierarchy = Subset::new(near.members().iter().map(|&node| all.members()[node]).collect());
        let searched = if pickups.len() <= MOST_SEARCHED_PICKUPS { &pickups[..] } else { &[] };
        let inside = |member: Member| Some(Member { node: in_hierarchy.find(member.node)?, ..member });
        Self {
            up: in_hierarchy.restrict(&hierarchy.up),
            down: in_hierarchy.restrict(&hierarchy.down),
            forward: near.restrict(&forward),
            backward: near.restrict(&backward),
            windows: network
                .windows
                .iter()
                .map(|rides| rides.restrict(|node| in_hierarchy.find(node)))
                .collect(),
            sites: sites.iter().filter_map(|&site| in_hierarchy.find(site)).collect(),
            groups: groups::divide(hierarchy, searched)
                .into_iter()
                .map(|own| own.into_iter().filter_map(inside))
                .collect(),
            longest_ride,
        }
    }

    pub(super) fn is_searched(&self) -> bool {
        !self.groups.is_empty()
    }

    pub(super) fn is_wide(&self) -> bool {
        self.longest_ride > WIDE
    }

    pub fn batches(&self) -> Vec<Batch> {
        let departures: usize = self.windows.iter().map(Rides::departure_count).sum();
        let (search, reached) =
            (departures / DEPARTURES_PER_MICROSECOND, self.groups.len().min(GROUPS_FILLING_REGION));
        let cost = |group: &[Member]| match self.is_wide() {
            true => search + search * group.len() * reached / GROUPS_FILLING_REGION,
            false => search * group.len(),
        };
        Batch::divide(&self.groups.iter().map(|group| cost(group) as u64).collect::<Vec<_>>())
    }

    pub(super) fn cycling_from(&self, source: NodeId) -> Vec<Seconds> {
        let mut times = vec![Seconds::INFINITE; self.up.len()];
        times[source] = Seconds::ZERO;
        sweep(&self.up, &self.down, &mut times);
        times
    }

    pub(super) fn whole(&self) -> Hull {
        Hull::new(self.windows.iter().flat_map(Rides::all_doors).collect(), self.longest_ride)
    }

    fn check(&self) -> Result<(), FormatError> {
        let count = self.up.len();
        let graphs = [&self.up, &self.down, &self.forward, &self.backward];
        ensure(
            graphs.iter().all(|graph| graph.len() == count && graph::is_sound(graph)),
            "links join nodes",
        )?;
        ensure(self.windows.iter().all(|rides| rides.routes.fits(count)), "routes call at nodes")?;
        let is_sound = |member: &Member| member.node.index() < count && member.lead.is_finite();
        let is_group = |group: &[Member]| !group.is_empty() && group.iter().all(is_sound);
        ensure(self.groups.iter().all(is_group), "groups hold nodes")?;
        ensure(self.sites.iter().all(|site| site.index() < count), "sites are nodes")
    }
}

fn lower_bound_graph(network: &CyclingNetwork, hierarchy: &Hierarchy, nodes: &Subset) -> Graph {
    let streets = hierarchy.overlay(nodes);
    let hops = network.hops.iter().filter_map(|hop| {
        Some((nodes.find(hop.tail)?, Link { node: nodes.find(hop.head)?, time: hop.time }))
    });
    Graph::group(streets.len(), streets.entries().chain(hops))
}

/// The longest time that cycling from a pickup to a site takes. No journey that is worth taking is longer.
/// It is infinite if trips join two sites that cycling does not.
fn longest_ride(
    hierarchy: &Hierarchy,
    [pickups, sites]: [&[NodeId]; 2],
    all: &Subset,
    forward: &Graph,
) -> Seconds {
    let closure = hierarchy.closure(sites.iter().copied());
    let (up, down) = (closure.restrict(&hierarchy.up), closure.restrict(&hierarchy.down));
    let inner: Vec<NodeId> = sites.iter().filter_map(|&site| closure.find(site)).collect();
    let from_site = |source: NodeId| {
        let mut times = vec![Seconds::INFINITE; up.len()];
        times[source] = Seconds::ZERO;
        sweep(&up, &down, &mut times);
        let longest = inner.iter().map(|&site| times[site]).filter(|time| time.is_finite()).max();
        let cut_off: Vec<NodeId> = inner.iter().copied().filter(|&site| !times[site].is_finite()).collect();
        (longest.unwrap_or_default(), (cut_off, source))
    };
    let (longest, mut cuts): (Vec<Seconds>, Vec<_>) =
        pickups.par_iter().filter_map(|&site| closure.find(site)).map(from_site).unzip();
    cuts.retain(|(cut_off, _)| !cut_off.is_empty());
    cuts.sort_unstable();
    let in_all = |site: NodeId| all.find(closure.members()[site]);
    let is_bridged = cuts.chunk_by(|a, b| a.0 == b.0).any(|alike| {
        let starts = alike.iter().filter_map(|&(_, source)| Some((in_all(source)?, Seconds::ZERO)));
        let times = least_times(forward, starts, Seconds::INFINITE);
        alike[0].0.iter().filter_map(|&site| in_all(site)).any(|site| times[site].is_finite())
    });
    if is_bridged { Seconds::INFINITE } else { longest.into_iter().max().unwrap_or_default() }
}

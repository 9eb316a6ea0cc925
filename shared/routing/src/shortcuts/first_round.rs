//! The first trip and the transfer after it: finds the stops that candidates *own*, by reaching them first.

use hullway_network::Seconds;

use super::bundle::Bundle;
use super::field::Field;
use super::label::{self, TOO_LONG, WITNESS};
use super::network::SearchNetwork;
use crate::graph::NodeId;
use crate::id_set::IdSet;
use crate::lanes::{Kernels, Mask, RouteId, UNREACHED, Vector};
use crate::plane::Area;

/// Witnesses ride within this many metres of the sources, the exits and the owned stops.
const WITNESS_MARGIN: i32 = 30_000;

/// The owned region is explored in slices of time since departure, so that a lack of witnesses shows early.
const SLICE: u32 = label::step(Seconds(2048));
const SLICES: usize = 64;

/// Routes that may turn up unscanned, beyond half of those scanned, before the round is repeated with them.
const SPARE_ROUTES: usize = 20;

pub struct FirstRound {
    /// Transfer times, with a lane for each source of the group.
    from_sources: Field<1>,
    pub arrivals: Field,
    /// Scanned for witnesses.
    routes: IdSet<RouteId>,
    /// The nodes that a candidate may own. Their labels are final.
    pub explored: IdSet<NodeId>,
    /// Holds the owned stops.
    pub owned_area: Area,
    /// Can be boarded at an owned stop.
    pub owned_routes: IdSet<RouteId>,
    slices: Vec<Vec<NodeId>>,
}

impl FirstRound {
    pub fn new(network: &SearchNetwork) -> Self {
        Self {
            from_sources: Field::new(network.node_count(), TOO_LONG),
            arrivals: Field::new(network.node_count(), UNREACHED),
            routes: IdSet::new(network.route_deadlines.len()),
            explored: IdSet::new(network.node_count()),
            owned_area: Area::EMPTY,
            owned_routes: IdSet::new(network.route_deadlines.len()),
            slices: vec![Vec::new(); SLICES],
        }
    }

    #[inline(always)]
    pub fn start_group<S: Kernels>(&mut self, simd: S, network: &SearchNetwork, sources: &[NodeId]) {
        self.from_sources.reset(simd, network.horizon);
        for (member, &source) in sources.iter().enumerate() {
            self.from_sources.seed(source, member, 0);
        }
        self.from_sources.spread(simd, &network.up);
        self.owned_routes.clear();
        self.owned_area = Area::EMPTY;
    }

    /// What the group's previous bundle owned is the first guess at where witnesses are needed.
    #[inline(always)]
    pub fn run<S: Kernels>(&mut self, simd: S, network: &SearchNetwork, sources: &[NodeId], bundle: &Bundle) {
        let at_sources = sources.iter().flat_map(|&source| &network.boardings[source]).map(|at| at.route);
        let guessed = at_sources.chain(self.owned_routes.members().iter().copied());
        self.routes.clear();
        self.routes.extend(guessed.filter(|&route| network.route_deadlines[route] >= bundle.earliest));
        let mut area = self.owned_area;
        let exits = bundle.departures.iter().flat_map(|departure| &departure.exits).map(|exit| &exit.node);
        sources.iter().chain(exits).for_each(|&node| area.include(network.positions[node]));
        loop {
            self.ride(simd, network, bundle, area.widened(WITNESS_MARGIN));
            self.tag_candidates(bundle);
            let is_complete = simd.vectorize(
                #[inline(always)]
                || self.explore(simd, network, bundle),
            );
            if is_complete {
                return;
            }
            area.merge(self.owned_area);
        }
    }

    #[inline(always)]
    fn ride<S: Kernels>(&mut self, simd: S, network: &SearchNetwork, bundle: &Bundle, area: Area) {
        self.arrivals.reset(simd, network.horizon - bundle.earliest);
        let (times, members) = (bundle.times.load(simd), bundle.members.load(simd));
        for &route in self.routes.members() {
            let mut scan = network.routes.scan(simd, route, 0);
            for &node in &network.routes.nodes[route] {
                if area.holds(network.positions[node]) {
                    let transfers = self.from_sources.get(simd, &network.down, node).load(simd);
                    let ready = simd.pick(transfers, members) + times;
                    let arrival = scan.next_call(ready).arrival;
                    if arrival.below(ready) != 0 {
                        self.arrivals.offer(simd, node, arrival.kept_below(ready));
                    }
                } else {
                    scan.skip_call();
                }
            }
        }
    }

    fn tag_candidates(&mut self, bundle: &Bundle) {
        for (lane, departure) in bundle.departures.iter().enumerate() {
            self.arrivals.seed(departure.source, lane, departure.time - WITNESS);
            for (index, exit) in departure.exits.iter().enumerate() {
                if self.arrivals.stored(exit.node)[lane] == exit.arrival {
                    self.arrivals.seed(exit.node, lane, label::candidate(exit.arrival, index));
                }
            }
        }
    }

    /// Finds the owned region from the top down: each node on the way to an owned stop is owned too.
    /// Gives up if the region meets so many new routes that it pays to ride them first.
    #[inline(always)]
    fn explore<S: Kernels>(&mut self, simd: S, network: &SearchNetwork, bundle: &Bundle) -> bool {
        let start = bundle.times.load(simd) - WITNESS;
        self.slices.iter_mut().for_each(Vec::clear);
        self.explored.clear();
        self.owned_routes.clear();
        self.owned_area = Area::EMPTY;
        for index in self.arrivals.spread(simd, &network.up) {
            let node = self.arrivals.passed(index);
            let labels = self.arrivals.stored(node).load(simd);
            let owners = owners(simd, labels, network.deadlines[node].reach);
            if owners != 0 {
                self.queue(node, (labels - start).masked(owners, UNREACHED).least(), 0);
            }
        }
        let most_routes = self.routes.members().len() * 3 / 2 + SPARE_ROUTES;
        for slice in 0..SLICES {
            if self.routes.members().len() > most_routes {
                return false;
            }
            let mut next = 0;
            while let Some(&node) = self.slices[slice].get(next) {
                next += 1;
                let labels = self.arrivals.get(simd, &network.down, node).load(simd);
                let owners = owners(simd, labels, network.deadlines[node].reach);
                if owners == 0 {
                    continue;
                }
                let elapsed = (labels - start).masked(owners, UNREACHED).least();
                for child in &network.children[node] {
                    if self.explored.contains(child.node) {
                        continue;
                    }
                    let reach = Vector::splat(simd, network.deadlines[child.node].reach);
                    let to_beat = self.arrivals.stored(child.node).load(simd).min(reach);
                    if owners & (labels + child.length).at_most(to_beat) != 0 {
                        self.queue(child.node, elapsed + child.length, slice);
                    }
                }
                if owners & labels.at_most(Vector::splat(simd, network.deadlines[node].departure)) != 0 {
                    self.own_stop(network, node, bundle.earliest);
                }
            }
        }
        true
    }

    #[inline(always)]
    fn queue(&mut self, node: NodeId, elapsed: u32, current_slice: usize) {
        self.explored.insert(node);
        self.slices[((elapsed / SLICE) as usize).clamp(current_slice, SLICES - 1)].push(node);
    }

    #[inline(always)]
    fn own_stop(&mut self, network: &SearchNetwork, node: NodeId, earliest: u32) {
        self.owned_area.include(network.positions[node]);
        for at in &network.boardings[node] {
            if !self.owned_routes.contains(at.route) && network.route_deadlines[at.route] >= earliest {
                self.owned_routes.insert(at.route);
                self.routes.insert(at.route);
            }
        }
    }
}

/// The lanes in which a candidate is first, and in time.
#[inline(always)]
fn owners<S: Kernels>(simd: S, labels: Vector<S>, deadline: u32) -> Mask {
    label::candidates(simd, labels) & labels.at_most(Vector::splat(simd, deadline))
}

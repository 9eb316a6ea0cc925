//! Steers the search for a journey without trips towards its goal, when cars stand anywhere.
//!
//! Cars move too often for a hierarchy that knows them. But if one stood at every vertex, no journey would
//! be slower, and few much faster. A hierarchy of that network lasts as long as the operating area does, and
//! its times are the lower bounds of an A* search (Strasser and Zeitz's CH-Potentials).

use std::cell::RefCell;
use std::sync::{Arc, OnceLock};

use bytemuck::{Pod, Zeroable};
use hullway_network::{Id, Mode, Network, Seconds, Stations, Streets, VertexId};

use super::clock::{Milliseconds, milliseconds};
use super::dijkstra::Terrain;
use super::model::{Model, Movement};
use super::scratch::{Blank, Scratch};
use super::{Direction, Options};
use crate::graph::{Graph, Link, NodeId};
use crate::hierarchy::{Climb, Hierarchy};

/// On larger maps the hierarchy would take many minutes and gigabytes.
const MOST_VERTICES: usize = 1_000_000;
const MODES: [Mode; 3] = [Mode::Walk, Mode::Car, Mode::Bike];

/// Its graph has one copy of the streets for each mode.
pub struct Guide {
    streets: Streets,
    switches: Switches,
    /// With the hierarchy's node for each node of the graph.
    hierarchy: OnceLock<(Hierarchy, Vec<NodeId>)>,
}

/// For each node of the graph, the least seconds to take a vehicle of its mode there, and to leave one.
struct Switches(Vec<[Seconds; 2]>);

fn slot(mode: Mode, vertex: VertexId, vertex_count: usize) -> usize {
    MODES.iter().position(|&own| own == mode).unwrap_or(0) * vertex_count + vertex.index()
}

impl Switches {
    fn new(vertex_count: usize, all: [&Stations; 2]) -> Self {
        let has_bikes = all.iter().any(|stations| stations.bike_operator_count() > 0);
        let mut switches = vec![[Seconds::INFINITE; 2]; (2 + usize::from(has_bikes)) * vertex_count];
        let mut anywhere = [Seconds::INFINITE; MODES.len()];
        for stations in all {
            for (id, station) in stations.stations.entries() {
                let slot = slot(stations.mode(station.operator), station.vertex, vertex_count);
                let [pickup, dropoff] = &mut switches[slot];
                *dropoff = station.dropoff.min(*dropoff);
                let pickup = if stations.is_spot(id) { &mut anywhere[slot / vertex_count] } else { pickup };
                *pickup = station.pickup.min(*pickup);
            }
        }
        for (slot, [pickup, _]) in switches.iter_mut().enumerate() {
            *pickup = anywhere[slot / vertex_count].min(*pickup);
        }
        Self(switches)
    }

    fn bound(&self, other: &Self) -> bool {
        let mut pairs = self.0.as_flattened().iter().zip(other.0.as_flattened());
        self.0.len() >= other.0.len() && pairs.all(|(own, other)| own <= other)
    }
}

impl Guide {
    /// The `known` one if its times are still lower bounds. `planned` has the stations that may open again.
    pub(super) fn for_network(
        network: &Network,
        planned: &Stations,
        known: Option<&Arc<Self>>,
    ) -> Option<Arc<Self>> {
        let vertex_count = Some(network.streets.vertex_count()).filter(|&count| count <= MOST_VERTICES)?;
        let switches = Switches::new(vertex_count, [&network.stations, planned]);
        let known = known.filter(|known| known.switches.bound(&switches)).cloned();
        known.or_else(|| {
            Some(Arc::new(Self { streets: network.streets.clone(), switches, hierarchy: OnceLock::new() }))
        })
    }

    pub fn is_prepared(&self) -> bool {
        self.hierarchy.get().is_some()
    }

    /// Takes seconds for a city, on the current rayon pool. Queries go on meanwhile.
    pub fn prepare(&self) {
        if !self.is_prepared() {
            let (hierarchy, order) = Hierarchy::contract(&self.graph(), &[]);
            let mut nodes = vec![NodeId::NONE; order.len()];
            NodeId::range(order.len()).for_each(|node| nodes[order[node]] = node);
            self.hierarchy.get_or_init(|| (hierarchy, nodes));
        }
    }

    fn graph(&self) -> Graph {
        let (streets, count) = (&self.streets, self.streets.vertex_count());
        let mut links = Vec::new();
        for (slot, &[pickup, dropoff]) in self.switches.0.iter().enumerate() {
            let (mode, vertex) = (MODES[slot / count], VertexId::new(slot % count));
            let mut add = |tail: usize, head: usize, time: Seconds| {
                links.extend(
                    time.is_finite().then(|| (NodeId::new(tail), Link { node: NodeId::new(head), time })),
                );
            };
            for edge in streets.edges_from(vertex) {
                add(slot, self::slot(mode, streets.head(edge), count), streets.times(mode)[edge]);
            }
            add(vertex.index(), slot, pickup);
            add(slot, vertex.index(), dropoff);
        }
        Graph::group(self.switches.0.len(), links.iter().copied())
    }
}

/// A lower bound in seconds, or not yet known.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
struct Bound(u32);

impl Blank for Bound {
    const BLANK: Self = Self(u32::MAX);
}

#[derive(Debug, Default)]
pub struct Memory {
    /// Up the hierarchy from the goal.
    climb: Climb,
    /// What it found.
    descents: Scratch<Bound>,
    bounds: Scratch<Bound>,
    /// Each node that waits for an ancestor, with its links so far and the least time by them.
    pending: Vec<(NodeId, usize, Seconds)>,
}

impl Memory {
    /// The least of a node's own way down to the goal, and of each way up to an ancestor and on from there.
    #[inline(never)]
    fn find_bound(&mut self, upward: &Graph, node: NodeId) -> Bound {
        let Self { descents, bounds, pending, .. } = self;
        let begin = |node: NodeId| (node, 0, Seconds(descents.get(node.index()).0).min(Seconds::INFINITE));
        pending.push(begin(node));
        'nodes: while let Some((next, done, mut least)) = pending.pop() {
            for (position, link) in upward[next].iter().enumerate().skip(done) {
                match bounds.get(link.node.index()) {
                    // The links are by rising time.
                    _ if link.time >= least => break,
                    Bound::BLANK => {
                        pending.extend([(next, position, least), begin(link.node)]);
                        continue 'nodes;
                    }
                    Bound(above) => least = least.min(Seconds(above) + link.time),
                }
            }
            *bounds.get_mut(next.index()) = Bound(least.0);
        }
        bounds.get(node.index())
    }
}

/// The bounds for one goal, each found when it is first needed.
pub(super) struct Potential<'a> {
    upward: &'a Graph,
    nodes: &'a [NodeId],
    stations: &'a Stations,
    vertex_count: usize,
    model: Model<'a>,
    memory: RefCell<&'a mut Memory>,
}

impl<'a> Potential<'a> {
    /// `None` until the guide is prepared.
    pub fn new(
        guide: &'a Guide,
        stations: &'a Stations,
        (model, how): (Model<'a>, Movement<'_>),
        goals: impl Iterator<Item = (NodeId, Milliseconds)>,
        memory: &'a mut Memory,
    ) -> Option<Self> {
        let is_usual = [how.options.walk_pace, how.options.bike_pace] == [Default::default(); 2];
        let (hierarchy, nodes) = guide.hierarchy.get().filter(|_| is_usual)?;
        let direction: Direction = how.direction;
        let (upward, from_goal) = direction.links(hierarchy);
        let goals = goals.map(|(node, rest)| (nodes[model.place(node).vertex.index()], rest / 1000));
        memory.climb.run(from_goal, goals, 1, Seconds::INFINITE.0.into(), |_, _| true);
        memory.bounds.reset(nodes.len());
        memory.descents.reset(nodes.len());
        for (node, cost) in memory.climb.reached() {
            *memory.descents.get_mut(node.index()) = Bound(cost as u32);
        }
        let vertex_count = guide.streets.vertex_count();
        Some(Self { upward, nodes, stations, vertex_count, model, memory: RefCell::new(memory) })
    }

    /// For a node of the model.
    #[inline]
    pub fn at(&self, node: NodeId) -> Milliseconds {
        let place = self.model.place(node);
        let node = self.nodes[slot(self.stations.mode(place.bike), place.vertex, self.vertex_count)];
        let mut memory = self.memory.borrow_mut();
        let known = Some(memory.bounds.get(node.index())).filter(|&bound| bound != Bound::BLANK);
        milliseconds(Seconds(known.unwrap_or_else(|| memory.find_bound(self.upward, node)).0))
    }
}

/// A terrain in which each time includes the bound on the rest of the way.
#[derive(Clone, Copy)]
pub(super) struct Guided<'a, T> {
    pub terrain: T,
    pub potential: Option<&'a Potential<'a>>,
}

impl<T> Guided<'_, T> {
    #[inline]
    pub fn rest(&self, node: NodeId) -> Milliseconds {
        self.potential.map_or(0, |potential| potential.at(node))
    }
}

impl<T: Terrain> Terrain for Guided<'_, T> {
    #[inline]
    fn follow(self, node: NodeId, time: Milliseconds, mut visit: impl FnMut(NodeId, Milliseconds)) {
        self.terrain.follow(node, time - self.rest(node), |next, time| visit(next, time + self.rest(next)));
    }

    fn options(&self) -> &Options {
        self.terrain.options()
    }
}

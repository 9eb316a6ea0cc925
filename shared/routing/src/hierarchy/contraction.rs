//! Contracts a graph in parallel, with a result that does not depend on the number of threads.
//!
//! A threshold rises step by step, and nodes whose priority is under it are contracted. Each round tries
//! a set of nodes of which no two are neighbours, against the graph as the round found it.

use hullway_network::{Id, Seconds};
use rayon::prelude::*;

use super::summit::Summit;
use super::witness::{Shortcut, WitnessSearch};
use crate::graph::{Graph, NodeId};
use crate::pool::Pool;

/// Priorities are fixed-point numbers, as floats might round differently elsewhere.
const ONE: u32 = 256;
const FIRST_THRESHOLD: u32 = 2 * ONE;
const THRESHOLD_STEP: u32 = ONE / 4;
const PER_LEVEL: u32 = ONE / 4;
const LATE_PENALTY: u32 = 4 * ONE;

/// How far a node's priority is assumed to fall, at most, when a neighbour is contracted.
const STALE_MARGIN: u32 = ONE / 2;

/// Nodes that one thread tries in a row, and nodes whose lists one thread updates.
const TRIAL_CHUNK: usize = 256;
const UPDATE_CHUNK: usize = 1 << 14;

/// One direction between two neighbours.
#[derive(Clone, Copy, Debug)]
pub struct Way {
    pub time: Seconds,
    pub via: NodeId,
}

impl Way {
    const CLOSED: Self = Self { time: Seconds::INFINITE, via: NodeId::NONE };
}

#[derive(Clone, Copy, Debug)]
pub struct Neighbour {
    pub node: NodeId,
    pub to: Way,
    pub from: Way,
    /// The number of input edges that the connection stands for.
    pub hops: u32,
}

/// What is known of a node that is not yet contracted.
#[derive(Clone, Copy, Default)]
struct Standing {
    /// From its level, and from being late.
    base: u32,
    level: u32,
    /// From its last trial.
    growth: u32,
    is_stale: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Status {
    Waiting,
    /// Is being tried in this round.
    Chosen,
    Contracted,
}

/// Returns, for each node, its neighbours at the time it was contracted. At most `summit_size` nodes get a [`Summit`].
pub fn contract(graph: &Graph, late: &[NodeId], summit_size: usize) -> Vec<Vec<Neighbour>> {
    let mut contraction = Contraction::new(graph, late);
    let mut remaining: Vec<NodeId> = graph.ids().collect();
    let mut threshold = FIRST_THRESHOLD;
    while !remaining.is_empty() {
        if remaining.len() <= summit_size && contraction.summit.is_none() {
            contraction.reach_summit(&remaining);
        }
        let mut pending = remaining.clone();
        while !pending.is_empty() {
            let chosen = contraction.choose(&mut pending, threshold);
            let trials = contraction.try_all(&chosen, threshold);
            contraction.apply(&chosen, &trials, threshold);
        }
        remaining.retain(|&node| contraction.status[node] != Status::Contracted);
        threshold += THRESHOLD_STEP;
    }
    contraction.neighbours
}

struct Contraction {
    neighbours: Vec<Vec<Neighbour>>,
    standings: Vec<Standing>,
    status: Vec<Status>,
    /// Every edge has an equal twin, so one witness serves both directions.
    is_symmetric: bool,
    edge_count: usize,
    searches: Pool<WitnessSearch>,
    summit: Option<Summit>,
}

/// The outcome of trying a chunk of nodes.
#[derive(Default)]
struct Trials {
    growths: Vec<u32>,
    /// For the nodes that passed, sorted by the node whose list changes.
    changes: Vec<(NodeId, Change)>,
}

#[derive(Clone, Copy)]
enum Change {
    Lose { node: NodeId, level: u32 },
    Gain(Neighbour),
}

impl Contraction {
    fn new(graph: &Graph, late: &[NodeId]) -> Self {
        let reversed = crate::graph::reversed(graph);
        let neighbours: Vec<Vec<Neighbour>> = (0..graph.len())
            .into_par_iter()
            .map(|index| {
                let node = NodeId::new(index);
                input_neighbours(node, graph, &reversed)
            })
            .collect();
        let mut standings = vec![Standing::default(); graph.len()];
        late.iter().for_each(|&node| standings[node].base = LATE_PENALTY);
        Self {
            is_symmetric: neighbours.par_iter().flatten_iter().all(|other| other.to.time == other.from.time),
            edge_count: graph.items().len(),
            neighbours,
            standings,
            status: vec![Status::Waiting; graph.len()],
            searches: Pool::default(),
            summit: None,
        }
    }

    /// Also drops the links that are no shortest paths.
    fn reach_summit(&mut self, remaining: &[NodeId]) {
        let summit = Summit::new(&self.neighbours, remaining);
        for &node in remaining {
            self.neighbours[node].retain_mut(|other| {
                let times = [summit.time(node, other.node), summit.time(other.node, node)];
                for (way, time) in [&mut other.to, &mut other.from].into_iter().zip(times) {
                    *way = if way.time > time { Way::CLOSED } else { *way };
                }
                other.to.time.is_finite() || other.from.time.is_finite()
            });
            self.standings[node].growth = 0;
        }
        self.summit = Some(summit);
    }

    /// Takes from `pending` nodes that may pass and are not neighbours. Leaves those that must wait for them.
    fn choose(&mut self, pending: &mut Vec<NodeId>, threshold: u32) -> Vec<NodeId> {
        let mut chosen = Vec::new();
        pending.retain(|&node| {
            let Standing { base, growth, is_stale, .. } = self.standings[node];
            if base + growth.saturating_sub(if is_stale { STALE_MARGIN } else { 0 }) > threshold {
                return false;
            }
            // Trying a hub takes the square of its degree, so hubs wait.
            let neighbours = &self.neighbours[node];
            if neighbours.len() > (threshold / 16) as usize {
                return false;
            }
            let must_wait = neighbours.iter().any(|other| self.status[other.node] == Status::Chosen);
            if !must_wait {
                self.status[node] = Status::Chosen;
                chosen.push(node);
            }
            must_wait
        });
        chosen
    }

    fn try_all(&self, chosen: &[NodeId], threshold: u32) -> Vec<Trials> {
        let chunk = (chosen.len() / 32).clamp(1, TRIAL_CHUNK);
        let try_chunk = |nodes: &[NodeId]| {
            let mut search = self
                .searches
                .take(|| WitnessSearch::new(self.neighbours.len(), self.edge_count, self.is_symmetric));
            let mut trials = Trials::default();
            for &node in nodes {
                let shortcuts = search.shortcuts(node, &self.neighbours, &self.status, self.summit.as_ref());
                let growth = self.growth(node, shortcuts);
                trials.growths.push(growth);
                if self.standings[node].base + growth <= threshold {
                    self.list_changes(node, shortcuts, &mut trials.changes);
                }
            }
            trials.changes.sort_by_key(|&(node, _)| node);
            trials
        };
        chosen.par_chunks(chunk).map(try_chunk).collect()
    }

    /// Weighs the links and the hops that contracting `node` adds against those that it removes.
    fn growth(&self, node: NodeId, shortcuts: &[Shortcut]) -> u32 {
        let (mut links, mut hops) = (1, 1);
        for other in &self.neighbours[node] {
            let ways = u64::from(other.to.time.is_finite()) + u64::from(other.from.time.is_finite());
            links += ways;
            hops += ways * u64::from(other.hops);
        }
        let added_links = 1 + shortcuts.len() as u64;
        let added_hops = 1 + shortcuts.iter().map(|shortcut| u64::from(shortcut.hops)).sum::<u64>();
        let one = u64::from(ONE);
        (2 * one * added_links / links + one * added_hops / hops).min(1 << 24) as u32
    }

    fn list_changes(&self, node: NodeId, shortcuts: &[Shortcut], changes: &mut Vec<(NodeId, Change)>) {
        let level = self.standings[node].level + 1;
        changes.extend(self.neighbours[node].iter().map(|other| (other.node, Change::Lose { node, level })));
        for &Shortcut { tail, head, time, hops } in shortcuts {
            let way = Way { time, via: node };
            changes.push((tail, Change::Gain(Neighbour { node: head, to: way, from: Way::CLOSED, hops })));
            changes.push((head, Change::Gain(Neighbour { node: tail, to: Way::CLOSED, from: way, hops })));
        }
    }

    fn apply(&mut self, chosen: &[NodeId], trials: &[Trials], threshold: u32) {
        for (&node, &growth) in chosen.iter().zip(trials.iter().flat_map(|trials| &trials.growths)) {
            let standing = &mut self.standings[node];
            (standing.growth, standing.is_stale) = (growth, false);
            let has_passed = standing.base + growth <= threshold;
            self.status[node] = if has_passed { Status::Contracted } else { Status::Waiting };
        }
        let mut shares = vec![Vec::new(); self.neighbours.len().div_ceil(UPDATE_CHUNK)];
        let share_of = |(node, _): &(NodeId, Change)| node.index() / UPDATE_CHUNK;
        for run in trials.iter().flat_map(|trials| trials.changes.chunk_by(|a, b| share_of(a) == share_of(b)))
        {
            shares[share_of(&run[0])].push(run);
        }
        let lists = self.neighbours.par_chunks_mut(UPDATE_CHUNK);
        let standings = self.standings.par_chunks_mut(UPDATE_CHUNK);
        lists.zip(standings).zip(shares).for_each(|((lists, standings), share)| {
            for &(node, change) in share.into_iter().flatten() {
                let index = node.index() % UPDATE_CHUNK;
                change.apply(&mut lists[index], &mut standings[index]);
            }
        });
    }
}

impl Change {
    fn apply(self, neighbours: &mut Vec<Neighbour>, standing: &mut Standing) {
        match self {
            Self::Lose { node, level } => {
                if let Some(position) = neighbours.iter().position(|other| other.node == node) {
                    neighbours.swap_remove(position);
                }
                standing.base += PER_LEVEL * level.saturating_sub(standing.level);
                standing.level = standing.level.max(level);
                standing.is_stale = true;
            }
            Self::Gain(new) => match neighbours.iter_mut().find(|other| other.node == new.node) {
                Some(old) => old.improve(new),
                None => neighbours.push(new),
            },
        }
    }
}

impl Neighbour {
    fn improve(&mut self, other: Self) {
        for (way, other_way) in [(&mut self.to, other.to), (&mut self.from, other.from)] {
            if other_way.time < way.time {
                (*way, self.hops) = (other_way, other.hops);
            }
        }
    }
}

/// Merges parallel edges and drops loops.
fn input_neighbours(node: NodeId, graph: &Graph, reversed: &Graph) -> Vec<Neighbour> {
    let way = |time| Way { time, via: NodeId::NONE };
    let outgoing = graph[node].iter().map(|link| (link.node, way(link.time), Way::CLOSED));
    let incoming = reversed[node].iter().map(|link| (link.node, Way::CLOSED, way(link.time)));
    let mut neighbours: Vec<Neighbour> = outgoing
        .chain(incoming)
        .filter(|&(other, ..)| other != node)
        .map(|(node, to, from)| Neighbour { node, to, from, hops: 1 })
        .collect();
    neighbours.sort_unstable_by_key(|other| other.node);
    neighbours.dedup_by(|next, kept| {
        let is_parallel = next.node == kept.node;
        if is_parallel {
            kept.improve(*next);
        }
        is_parallel
    });
    neighbours.to_vec()
}

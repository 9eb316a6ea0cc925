//! Where a journey from one site can still be the best one to another, for each slice of the day.
//!
//! A search forwards, with a lane for the beginning of each slice, finds the arrivals that the starts in
//! the slice before have to beat. A search backwards from those finds how late a rider may be at each
//! node. It runs on mirrored labels, which are times taken from [`UNREACHED`].

use hullway_network::Seconds;

use super::course::{Course, Rounds};
use crate::graph::NodeId;
use crate::id_set::IdSet;
use crate::lanes::{Kernels, LANES, Labels, RouteId, UNREACHED, Vector, Vectorised, lanes_in};

/// The last lane is only the witness against the slice before it.
pub const SLICES: usize = LANES - 1;

/// Journeys of this many trips or more share one set of limits. More sets cost more than they prune.
const MOST_LIMITS: usize = 5;

/// Only a label below this one is of use at the node.
#[derive(Clone, Copy)]
pub struct Limit {
    pub node: NodeId,
    pub label: u32,
}

/// For riders who have taken some number of trips, by slice. A node that is not listed is of no use.
#[derive(Default)]
pub struct Limits {
    pub any_way: [Vec<Limit>; SLICES],
    /// For a label on its way down the hierarchy, which is of use only there or further down.
    pub way_down: [Vec<Limit>; SLICES],
}

#[derive(Default)]
pub struct Corridor {
    /// From one trip on. The last is for all further trips too, and has no limits for the way down.
    pub limits: Vec<Limits>,
    /// From the site, by cycling alone.
    pub cycling: Vec<Seconds>,
    /// The routes with which a useful journey can begin.
    pub first_routes: Vec<RouteId>,
}

/// Reusable memory for one region.
pub struct Workspace {
    rounds: Rounds,
    /// The labels of the search forwards after the current number of trips.
    earliest: Vec<Labels>,
    /// What each round changed in `earliest`, so that the search backwards can undo it.
    replaced: Vec<(NodeId, Labels)>,
    touched: IdSet<NodeId>,
    pub corridor: Corridor,
}

impl Workspace {
    pub fn new(node_count: usize) -> Self {
        Self {
            rounds: Rounds::new(node_count),
            earliest: Vec::new(),
            replaced: Vec::new(),
            touched: IdSet::new(node_count),
            corridor: Corridor::default(),
        }
    }
}

/// Finds the workspace's corridor.
pub struct Survey<'a> {
    pub workspace: &'a mut Workspace,
    pub forward: &'a Course,
    pub backward: &'a Course,
    pub source: NodeId,
    pub targets: &'a [NodeId],
    /// Never falling.
    pub slice_starts: &'a Labels,
}

/// What is kept of a round of the search forwards.
struct Milestone {
    first_replaced: usize,
    /// The mirror of the last useful arrival at each target.
    deadlines: Vec<(NodeId, Labels)>,
}

impl Vectorised for Survey<'_> {
    #[inline(always)]
    fn run<S: Kernels>(mut self, simd: S) {
        let milestones = self.search_forwards(simd);
        self.search_backwards(simd, milestones);
    }
}

impl Survey<'_> {
    #[inline(always)]
    fn search_forwards<S: Kernels>(&mut self, simd: S) -> Vec<Milestone> {
        let Workspace { rounds, earliest, replaced, corridor, .. } = self.workspace;
        rounds.labels.fill(Labels::all(UNREACHED));
        rounds.offers.push((self.source, *self.slice_starts));
        rounds.rise(simd, self.forward);
        rounds.fall(simd, self.forward);
        earliest.clone_from(&rounds.labels);
        let cycled = |labels: &Labels| match labels[0] {
            UNREACHED => Seconds::INFINITE,
            label => Seconds(label - self.slice_starts[0]),
        };
        corridor.cycling = earliest.iter().map(cycled).collect();

        let mut milestones = Vec::new();
        while !rounds.improved.is_empty() {
            rounds.ride(simd, self.forward);
            rounds.rise(simd, self.forward);
            rounds.fall(simd, self.forward);
            let first_replaced = replaced.len();
            let replace =
                |&node: &NodeId| (node, std::mem::replace(&mut earliest[node], rounds.labels[node]));
            replaced.extend(rounds.improved.iter().map(replace));
            if milestones.is_empty() || (milestones.len() < MOST_LIMITS && !rounds.improved.is_empty()) {
                let deadlines = self.targets.iter().map(|&node| (node, deadlines(&earliest[node]))).collect();
                milestones.push(Milestone { first_replaced, deadlines });
            }
        }
        milestones
    }

    /// A node's labels begin at its [`too_early`], so that only the useful ones count as improvements.
    #[inline(always)]
    fn search_backwards<S: Kernels>(&mut self, simd: S, milestones: Vec<Milestone>) {
        let Workspace { rounds, earliest, replaced, touched, corridor } = self.workspace;
        for (labels, earliest) in rounds.labels.iter_mut().zip(earliest.iter()) {
            labels.store(too_early(simd, earliest));
        }
        let last = milestones.len() - 1;
        corridor.limits.resize_with(milestones.len(), Limits::default);
        for (round, Milestone { first_replaced, deadlines }) in milestones.into_iter().enumerate().rev() {
            let Limits { any_way, way_down } = &mut corridor.limits[round];
            rounds.offers.extend(deadlines);
            rounds.rise(simd, self.backward);
            let risen = if round < last { &rounds.improved[..] } else { &[] };
            list_limits(simd, risen, &rounds.labels, earliest, way_down);
            rounds.fall(simd, self.backward);
            touched.extend(rounds.improved.iter().copied());
            while round == last && !rounds.improved.is_empty() {
                rounds.ride(simd, self.backward);
                rounds.rise(simd, self.backward);
                rounds.fall(simd, self.backward);
                touched.extend(rounds.improved.iter().copied());
            }
            list_limits(simd, touched.members(), &rounds.labels, earliest, any_way);

            // Back by one trip.
            rounds.improved.clear();
            rounds.improved.extend(touched.members());
            for (node, before) in replaced.drain(first_replaced..).rev() {
                earliest[node] = before;
                touched.insert(node);
            }
            rounds.ride_below(
                simd,
                self.backward,
                #[inline(always)]
                |node, _| too_early(simd, &earliest[node]),
            );
            for &node in touched.members() {
                rounds.labels[node].store(too_early(simd, &earliest[node]));
            }
            touched.clear();
        }
        let first_boardings = rounds.offers.drain(..).flat_map(|(node, _)| &self.forward.boardings[node]);
        corridor.first_routes = first_boardings.map(|at| at.route).collect();
        corridor.first_routes.sort_unstable();
        corridor.first_routes.dedup();
    }
}

#[inline(always)]
fn list_limits<S: Kernels>(
    simd: S,
    nodes: &[NodeId],
    latest: &[Labels],
    earliest: &[Labels],
    limits: &mut [Vec<Limit>; SLICES],
) {
    limits.iter_mut().for_each(Vec::clear);
    for &node in nodes {
        let useful = latest[node].load(simd).below(too_early(simd, &earliest[node]));
        for slice in lanes_in(useful & !(1 << SLICES)) {
            limits[slice].push(Limit { node, label: UNREACHED - latest[node][slice] + 1 });
        }
    }
}

/// In each lane, the mirror of the second before the next lane arrives.
fn deadlines(arrivals: &Labels) -> Labels {
    Labels::from_fn(|lane| if lane < SLICES { UNREACHED - (arrivals[lane + 1] - 1) } else { UNREACHED })
}

/// The mirror of the second before the earliest arrival.
#[inline(always)]
fn too_early<S: Kernels>(simd: S, earliest: &Labels) -> Vector<S> {
    Vector::splat(simd, UNREACHED) - earliest.load(simd) + 1
}

//! Where a journey from a group of pickups can still be the best one to a site, for each slice of the day.
//!
//! A rider can always cycle to the group's centre and set out from there as the next slice begins. A search
//! from the centre, with a lane for each slice, finds those arrivals, which any useful journey must beat. One
//! from all members finds how early a rider can be at each node, and one backwards from the arrivals how late
//! a rider may be there. That runs on mirrored labels, which are times taken from [`UNREACHED`].

use super::course::{Course, Rounds};
use super::groups::Member;
use crate::graph::NodeId;
use crate::id_set::IdSet;
use crate::lanes::{Kernels, LANES, Labels, RouteId, UNREACHED, Vector, Vectorised, lanes_in};

/// The last lane is only the witness against the slice before it.
pub const SLICES: usize = LANES - 1;

/// Journeys of this many trips or more share one set of limits. More sets cost more than they prune.
const MOST_LIMITS: usize = 5;

/// The labels at which they begin at the centre: evenly spaced, and the last after every member's last start.
pub struct Slices(Labels);

impl Slices {
    pub fn new(group: &[Member], last_start: u32) -> Self {
        let span = last_start + group.iter().map(|member| member.lead.0).max().unwrap_or(0);
        Self(Labels::from_fn(|lane| 1 + (u64::from(span) * lane as u64 / SLICES as u64) as u32))
    }

    /// A slice begins for a member when a rider must leave it to be at the centre in time.
    pub fn starts(&self, member: &Member) -> Labels {
        Labels::from_fn(|lane| self.0[lane].saturating_sub(member.lead.0).max(1))
    }
}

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
    pub group: &'a [Member],
    pub targets: &'a [NodeId],
    pub slices: &'a Slices,
}

/// For each target.
type Witnesses = Vec<Labels>;

fn latest(witnesses: &Witnesses) -> Labels {
    Labels::from_fn(|lane| witnesses.iter().map(|labels| labels[lane]).max().unwrap_or(UNREACHED))
}

/// For each slice, the label from which on a rider is too late for every target.
fn useless(witnesses: &Witnesses) -> Labels {
    let latest = latest(witnesses);
    Labels::from_fn(|lane| if lane < SLICES { latest[lane + 1] } else { 1 })
}

impl Vectorised for Survey<'_> {
    #[inline(always)]
    fn run<S: Kernels>(mut self, simd: S) {
        let witnesses = self.find_witnesses(simd);
        let milestones = self.search_forwards(simd, &witnesses);
        self.search_backwards(simd, &milestones, &witnesses);
    }
}

impl Survey<'_> {
    /// For one trip and each further one, up to [`MOST_LIMITS`], the arrivals at the targets from the centre.
    #[inline(always)]
    fn find_witnesses<S: Kernels>(&mut self, simd: S) -> Vec<Witnesses> {
        let rounds = &mut self.workspace.rounds;
        let centre = &self.group[0];
        rounds.start(simd, self.forward, [(centre.node, self.slices.starts(centre))]);
        let at_targets = |rounds: &Rounds| self.targets.iter().map(|&node| rounds.labels[node]).collect();
        let mut all: Vec<Witnesses> = vec![at_targets(rounds)];
        while all.len() <= MOST_LIMITS {
            rounds.cap(simd, &latest(&all[all.len() - 1]));
            rounds.ride(simd, self.forward);
            rounds.rise(simd, self.forward);
            rounds.fall(simd, self.forward);
            all.push(at_targets(rounds));
        }
        all.split_off(1)
    }

    /// Finds the earliest arrivals from any member. Returns where each milestone's round begins in `replaced`.
    #[inline(always)]
    fn search_forwards<S: Kernels>(&mut self, simd: S, witnesses: &[Witnesses]) -> Vec<usize> {
        let Workspace { rounds, earliest, replaced, .. } = self.workspace;
        rounds.start(simd, self.forward, self.group.iter().map(|own| (own.node, self.slices.starts(own))));
        earliest.clone_from(&rounds.labels);
        let mut milestones = Vec::new();
        while !rounds.improved.is_empty() {
            if let Some(witnesses) = witnesses.get(milestones.len()) {
                rounds.cap(simd, &useless(witnesses));
                milestones.push(replaced.len());
            }
            rounds.ride(simd, self.forward);
            rounds.rise(simd, self.forward);
            rounds.fall(simd, self.forward);
            let replace =
                |&node: &NodeId| (node, std::mem::replace(&mut earliest[node], rounds.labels[node]));
            replaced.extend(rounds.improved.iter().map(replace));
        }
        milestones
    }

    /// A node's labels begin at its [`too_early`], so that only the useful ones count as improvements.
    #[inline(always)]
    fn search_backwards<S: Kernels>(&mut self, simd: S, milestones: &[usize], witnesses: &[Witnesses]) {
        let Workspace { rounds, earliest, replaced, touched, corridor } = self.workspace;
        let last = milestones.len() - 1;
        corridor.limits.resize_with(milestones.len(), Limits::default);
        for (round, &first_replaced) in milestones.iter().enumerate().rev() {
            let cap = useless(&witnesses[round]).load(simd);
            for (labels, earliest) in rounds.labels.iter_mut().zip(earliest.iter()) {
                labels.store(too_early(earliest, cap));
            }
            let Limits { any_way, way_down } = &mut corridor.limits[round];
            rounds.offers.extend(self.targets.iter().copied().zip(witnesses[round].iter().map(deadlines)));
            rounds.rise(simd, self.backward);
            let risen = if round < last { &rounds.improved[..] } else { &[] };
            list_limits(risen, &rounds.labels, earliest, cap, way_down);
            rounds.fall(simd, self.backward);
            touched.extend(rounds.improved.iter().copied());
            while round == last && !rounds.improved.is_empty() {
                rounds.ride(simd, self.backward);
                rounds.rise(simd, self.backward);
                rounds.fall(simd, self.backward);
                touched.extend(rounds.improved.iter().copied());
            }
            list_limits(touched.members(), &rounds.labels, earliest, cap, any_way);

            // Back by one trip.
            rounds.improved.clear();
            rounds.improved.extend(touched.members());
            touched.clear();
            replaced.drain(first_replaced..).rev().for_each(|(node, before)| earliest[node] = before);
            let cap = useless(&witnesses[round.saturating_sub(1)]).load(simd);
            rounds.ride_below(
                simd,
                self.backward,
                #[inline(always)]
                |node, _| too_early(&earliest[node], cap),
            );
        }
        let first_boardings = rounds.offers.drain(..).flat_map(|(node, _)| &self.forward.boardings[node]);
        corridor.first_routes = first_boardings.map(|at| at.route).collect();
        corridor.first_routes.sort_unstable();
        corridor.first_routes.dedup();
    }
}

#[inline(always)]
fn list_limits<S: Kernels>(
    nodes: &[NodeId],
    latest: &[Labels],
    earliest: &[Labels],
    cap: Vector<S>,
    limits: &mut [Vec<Limit>; SLICES],
) {
    limits.iter_mut().for_each(Vec::clear);
    for &node in nodes {
        let useful = latest[node].load(cap.simd()).below(too_early(&earliest[node], cap));
        for slice in lanes_in(useful & !(1 << SLICES)) {
            limits[slice].push(Limit { node, label: UNREACHED - latest[node][slice] + 1 });
        }
    }
}

/// In each lane, the mirror of the second before the next lane arrives.
fn deadlines(arrivals: &Labels) -> Labels {
    Labels::from_fn(|lane| if lane < SLICES { UNREACHED - (arrivals[lane + 1] - 1) } else { UNREACHED })
}

/// The mirror of the second before the earliest arrival, of which nothing is known from `cap` on.
#[inline(always)]
fn too_early<S: Kernels>(earliest: &Labels, cap: Vector<S>) -> Vector<S> {
    Vector::splat(cap.simd(), UNREACHED) - earliest.load(cap.simd()).min(cap) + 1
}

//! The profile search from one site: 32 start times at once, for as many rounds as improve.

use super::Door;
use super::marking::Marking;
use super::rides::Rides;
use super::view::View;
use crate::lanes::{InstructionSet, Kernels, LANES, Labels, Mask, UNREACHED, Vector, Vectorised};

/// The best arrivals with at most some number of trips.
#[derive(Default)]
pub struct Round {
    pub labels: Vec<Labels>,
    pub gains: Vec<Gains>,
}

/// In which lanes a round improved a node.
#[derive(Clone, Copy, Default)]
pub struct Gains {
    /// Of all improvements, those within the node's allowance.
    pub useful: Mask,
    /// Those that came over a link, and of these, those whose last link led down.
    pub by_link: Mask,
    pub from_above: Mask,
}

#[derive(Default)]
pub struct ProfileSearch {
    rounds: Vec<Round>,
    marking: Marking,
}

impl ProfileSearch {
    /// The doors that the best journeys to the view's targets use.
    pub fn doors(&mut self, view: &View, instructions: InstructionSet) -> Vec<Door> {
        let mut doors = Vec::new();
        for rides in &view.windows {
            self.marking.start(view, rides);
            let starts = view.start_times(rides);
            // A journey counts only if it beats the next later start, so bundles overlap by that lane.
            for first in (0..starts.len()).step_by(LANES - 1) {
                let starts = Labels::from_fn(|lane| starts.get(first + lane).copied().unwrap_or(UNREACHED));
                instructions.run(BundleSearch { search: self, view, rides, starts });
            }
            doors.extend(self.marking.doors(rides));
        }
        doors
    }
}

struct BundleSearch<'a> {
    search: &'a mut ProfileSearch,
    view: &'a View,
    rides: &'a Rides,
    starts: Labels,
}

impl Vectorised for BundleSearch<'_> {
    #[inline(always)]
    fn run<S: Kernels>(self, simd: S) {
        let Self { search: ProfileSearch { rounds, marking }, view, rides, starts } = self;
        let starts = starts.load(simd);
        rounds.resize_with(rounds.len().max(1), Round::default);
        rounds[0].cycle(simd, view, starts);
        let mut count = 1;
        loop {
            rounds.resize_with(rounds.len().max(count + 1), Round::default);
            let (before, after) = rounds.split_at_mut(count);
            let (previous, round) = (&before[count - 1], &mut after[0]);
            if !round.ride(simd, view, rides, starts, previous) {
                break;
            }
            round.transfer(simd, view, starts, previous);
            count += 1;
        }
        marking.mark(simd, view, rides, &rounds[..count]);
    }
}

impl Round {
    #[inline(always)]
    fn cycle<S: Kernels>(&mut self, simd: S, view: &View, starts: Vector<S>) {
        self.labels.resize(view.cycling.len(), Labels::all(UNREACHED));
        for (labels, time) in self.labels.iter_mut().zip(&view.cycling) {
            labels.store((starts + time.0).min(Vector::splat(simd, UNREACHED)));
        }
        self.gains.clear();
        let is_useful = view.cycling.iter().zip(&view.allowance).map(|(time, allowance)| time < allowance);
        self.gains
            .extend(is_useful.map(|is| Gains { useful: if is { Mask::MAX } else { 0 }, ..Gains::default() }));
    }

    /// Returns whether any trip gains something.
    #[inline(always)]
    fn ride<S: Kernels>(
        &mut self,
        simd: S,
        view: &View,
        rides: &Rides,
        starts: Vector<S>,
        previous: &Self,
    ) -> bool {
        self.labels.clone_from(&previous.labels);
        self.gains.clear();
        self.gains.resize(previous.gains.len(), Gains::default());
        let mut any_gain = 0;
        for route in rides.routes.routes() {
            let nodes = &rides.routes.nodes[route];
            let Some(first) = nodes.iter().position(|&node| previous.gains[node].useful != 0) else {
                continue;
            };
            let mut scan = rides.routes.scan(simd, route, first);
            for &node in &nodes[first..] {
                let arrival = scan.next_call(previous.labels[node].load(simd)).arrival;
                let arrival = arrival.kept_below(starts + view.allowance[node].0);
                let known = self.labels[node].load(simd);
                let gain = arrival.below(known);
                self.labels[node].store(known.min(arrival));
                self.gains[node].useful |= gain;
                any_gain |= gain;
            }
        }
        any_gain != 0
    }

    #[inline(always)]
    fn transfer<S: Kernels>(&mut self, simd: S, view: &View, starts: Vector<S>, previous: &Self) {
        let labels = &mut self.labels[..];
        let gains = &mut self.gains[..labels.len()];
        for node in view.up.ids().rev() {
            if gains[node].useful | gains[node].by_link == 0 {
                continue;
            }
            let from = labels[node].load(simd);
            if from.below(previous.labels[node].load(simd).min(starts + view.allowance[node].0)) == 0 {
                continue;
            }
            for link in &view.up[node] {
                let (known, offered) = (labels[link.node].load(simd), from + link.time.0);
                gains[link.node].by_link |= offered.below(known);
                labels[link.node].store(known.min(offered));
            }
        }
        for node in view.down.ids() {
            let known = labels[node].load(simd);
            let mut best = known;
            for link in &view.down[node] {
                best = best.min(labels[link.node].load(simd) + link.time.0);
            }
            labels[node].store(best);
            let from_above = best.below(known);
            let useful = best.below(previous.labels[node].load(simd).min(starts + view.allowance[node].0));
            gains[node] = Gains { useful, by_link: gains[node].by_link | from_above, from_above };
        }
    }
}

//! Follows the best journeys of a bundle backwards, all lanes at once, and marks the doors that they use.

use super::Door;
use super::profile::Round;
use super::rides::Rides;
use super::view::View;
use crate::lanes::{Kernels, LANES, Labels, Mask, RouteId, UNREACHED};

#[derive(Default)]
pub struct Marking {
    /// For each call of the window's routes.
    is_boarded: Vec<bool>,
    is_left: Vec<bool>,
    /// For each node, the lanes whose label in this round, and in the one before, is on a best journey.
    needed: Vec<Mask>,
    needed_before: Vec<Mask>,
    /// For each call of one route, the lanes that board, and those whose trip gives the round's label.
    passages: Vec<(Mask, Mask)>,
}

impl Marking {
    pub fn start(&mut self, view: &View, rides: &Rides) {
        let (calls, nodes) = (rides.origins.len(), view.cycling.len());
        (self.is_boarded, self.is_left) = (vec![false; calls], vec![false; calls]);
        (self.needed, self.needed_before) = (vec![0; nodes], vec![0; nodes]);
    }

    pub fn doors<'a>(&'a self, rides: &'a Rides) -> impl Iterator<Item = Door> + 'a {
        rides.calls().enumerate().flat_map(|(index, (route, call))| {
            let board = self.is_boarded[index].then(|| rides.boarding_door(route, call));
            board.into_iter().chain(self.is_left[index].then(|| rides.alighting_door(route, call)))
        })
    }

    #[inline(always)]
    pub fn mark<S: Kernels>(&mut self, simd: S, view: &View, rides: &Rides, rounds: &[Round]) {
        self.needed.fill(0);
        for pair in rounds.windows(2).rev() {
            let (previous, round) = (&pair[0], &pair[1]);
            for &target in &view.targets {
                let labels = &round.labels[target];
                let mut next_start = Labels::<2>::all(UNREACHED);
                next_start.0.as_flattened_mut()[..LANES - 1].copy_from_slice(&labels.0.as_flattened()[1..]);
                let beats_later = labels.load(simd).below(next_start.load(simd)) & (Mask::MAX >> 1);
                self.needed[target] |= round.gains[target].useful & beats_later;
            }
            let mut any_needed = 0;
            for ((needed, before), gains) in
                self.needed.iter_mut().zip(&mut self.needed_before).zip(&round.gains)
            {
                *before = *needed & !gains.useful;
                *needed &= gains.useful;
                any_needed |= *needed;
            }
            if any_needed != 0 {
                self.follow_links(simd, view, round);
                for route in rides.routes.routes() {
                    if rides.routes.nodes[route].iter().any(|&node| self.needed[node] != 0) {
                        self.follow_trips(simd, rides, route, previous, round);
                    }
                }
                debug_assert!(self.needed.iter().all(|&lanes| lanes == 0), "each label has a cause");
            }
            std::mem::swap(&mut self.needed, &mut self.needed_before);
        }
    }

    /// Moves each need to the stop at which its journey left a trip.
    #[inline(always)]
    fn follow_links<S: Kernels>(&mut self, simd: S, view: &View, round: &Round) {
        let (needed, Round { labels, gains }) = (&mut self.needed[..], round);
        for node in view.down.ids().rev() {
            let mut open = needed[node] & gains[node].from_above;
            needed[node] &= !open;
            for link in &view.down[node] {
                if open == 0 {
                    break;
                }
                let lanes =
                    open & (labels[link.node].load(simd) + link.time.0).equals(labels[node].load(simd));
                needed[link.node] |= lanes;
                open &= !lanes;
            }
            debug_assert_eq!(open, 0, "a label from above has a link");
        }
        for node in view.up.ids() {
            let from_below = gains[node].useful & !gains[node].from_above;
            if from_below == 0 {
                continue;
            }
            for link in &view.up[node] {
                let open = needed[link.node] & gains[link.node].by_link & from_below;
                if open != 0 {
                    let lanes =
                        open & (labels[node].load(simd) + link.time.0).equals(labels[link.node].load(simd));
                    needed[link.node] &= !lanes;
                    needed[node] |= lanes;
                }
            }
        }
    }

    /// Moves the needs that this route explains to the round before, at the stops where it was boarded.
    #[inline(always)]
    fn follow_trips<S: Kernels>(
        &mut self,
        simd: S,
        rides: &Rides,
        route: RouteId,
        previous: &Round,
        round: &Round,
    ) {
        let nodes = &rides.routes.nodes[route];
        let mut scan = rides.routes.scan(simd, route, 0);
        self.passages.clear();
        for &node in nodes {
            let ride = scan.next_call(previous.labels[node].load(simd));
            self.passages.push((ride.boarded, ride.arrival.equals(round.labels[node].load(simd))));
        }
        let mut riding: Mask = 0;
        for ((&node, &(boarded, arrived)), call) in
            nodes.iter().zip(&self.passages).zip(rides.routes.nodes.range(route)).rev()
        {
            self.is_boarded[call] |= riding & boarded != 0;
            self.needed_before[node] |= riding & boarded;
            let leaving = self.needed[node] & arrived;
            self.is_left[call] |= leaving != 0;
            self.needed[node] &= !leaving;
            riding = riding & !boarded | leaving;
        }
    }
}

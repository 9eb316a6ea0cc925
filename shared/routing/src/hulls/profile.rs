//! The profile search from one site.
//!
//! Start times are taken from the latest to the earliest, and labels are kept from one to the next. So
//! each start costs only what it improves, and most improve nothing.

use hullway_network::flat::Lists;
use hullway_network::narrow;

use super::Door;
use super::rides::Rides;
use super::view::{Start, View};
use crate::graph::{Link, NodeId};
use crate::lanes::{Boarding, RouteId, UNREACHED};
use crate::worklist::Worklist;

/// The best that later starts achieve with at most some number of trips.
#[derive(Clone)]
struct Round {
    labels: Vec<u32>,
    /// For each call, the earliest trip that leaves it with the rider aboard, or the number of trips.
    trips: Vec<u8>,
}

/// A ride of a journey from the current start. Rides are named by their place in a list.
#[derive(Clone, Copy)]
struct Ride {
    boarding: Boarding,
    alighting: u32,
    previous: u32,
}

const NO_RIDE: u32 = u32::MAX;

/// The doors that the best journeys from a view's site to its targets use.
pub fn doors(view: &View, rides: &Rides) -> Vec<Door> {
    let mut search = ProfileSearch::new(view, rides);
    for together in view.starts(rides).chunk_by(|a, b| a.time == b.time) {
        search.run(together);
    }
    search.doors.sort_unstable();
    search.doors.dedup();
    search.doors
}

struct ProfileSearch<'a> {
    view: &'a View,
    rides: &'a Rides,
    boardings: Lists<NodeId, Boarding>,
    start: u32,
    /// From one trip on. The last has no improvement of its own yet.
    rounds: Vec<Round>,
    taken: Vec<Ride>,
    /// The last ride on the way to each node that this round improves.
    causes: Vec<u32>,
    rising: Worklist,
    falling: Worklist,
    /// The stops that the round before improved, with their labels and causes.
    ready: Vec<(NodeId, u32, u32)>,
    doors: Vec<Door>,
}

impl<'a> ProfileSearch<'a> {
    fn new(view: &'a View, rides: &'a Rides) -> Self {
        let count = view.up.len();
        let trips = rides.calls().map(|(route, _)| rides.routes.trip_count(route) as u8).collect();
        Self {
            view,
            rides,
            boardings: rides.routes.boardings(count),
            start: 0,
            rounds: vec![Round { labels: vec![UNREACHED; count], trips }],
            taken: Vec::new(),
            causes: vec![NO_RIDE; count],
            rising: Worklist::new(count),
            falling: Worklist::new(count),
            ready: Vec::new(),
            doors: Vec::new(),
        }
    }

    fn run(&mut self, together: &[Start]) {
        self.start = together[0].time;
        self.taken.clear();
        self.prepare(0);
        for start in together {
            self.ride(0, start.boarding, start.trip, NO_RIDE);
        }
        let (mut round, mut rides_before) = (0, 0);
        while self.taken.len() > rides_before {
            rides_before = self.taken.len();
            self.cycle(round);
            round += 1;
            self.prepare(round);
            self.board(round);
        }
    }

    fn prepare(&mut self, round: usize) {
        if round + 1 == self.rounds.len() {
            self.rounds.push(self.rounds[round].clone());
        }
    }

    fn board(&mut self, round: usize) {
        let routes = &self.rides.routes;
        for index in 0..self.ready.len() {
            let (node, label, cause) = self.ready[index];
            for position in self.boardings.range(node) {
                let at = self.boardings.items()[position];
                let held = self.rounds[round].trips[routes.nodes.range(at.route).start + at.call as usize];
                let departures = &routes.departures(at.route, at.call as usize)[..held.into()];
                if departures.last().is_some_and(|&departure| label <= departure) {
                    let missed = departures.iter().rposition(|&departure| departure < label);
                    self.ride(round, at, missed.map_or(0, |trip| trip as u8 + 1), cause);
                }
            }
        }
    }

    /// Follows a trip until it meets a stretch on which it, or an earlier one, has been ridden before.
    #[inline]
    fn ride(&mut self, round: usize, boarding: Boarding, trip: u8, previous: u32) {
        let routes = &self.rides.routes;
        let first_call = routes.nodes.range(boarding.route).start;
        let (current, later) = self.rounds[round..].split_first_mut().expect("the round is prepared");
        for (call, &node) in routes.nodes[boarding.route].iter().enumerate().skip(boarding.call as usize + 1)
        {
            let left = first_call + call - 1;
            if current.trips[left] <= trip {
                break;
            }
            current.trips[left] = trip;
            for held in later.iter_mut().map(|round| &mut round.trips[left]).take_while(|held| **held > trip)
            {
                *held = trip;
            }
            let arrival = routes.arrivals(boarding.route, call)[usize::from(trip)];
            if arrival < current.labels[node].min(self.start + self.view.to_beat[node].0) {
                current.labels[node] = arrival;
                self.causes[node] = narrow(self.taken.len());
                self.taken.push(Ride { boarding, alighting: call as u32, previous });
                self.rising.add(node);
            }
        }
    }

    /// Spreads the round's improvements up the hierarchy and down again, as far as they are improvements.
    fn cycle(&mut self, round: usize) {
        let Self { view, start, causes, rising, falling, ready, boardings, .. } = self;
        let (current, later) = self.rounds[round..].split_first_mut().expect("the round is prepared");
        let labels = &mut current.labels[..];
        let causes = &mut causes[..labels.len()];
        let mut spread = |list: &mut Worklist, node: NodeId, links: &[Link]| {
            let (label, cause) = (labels[node], causes[node]);
            if label >= *start + view.to_beat[node].0 {
                return None;
            }
            for link in links {
                let is_better = label + link.time.0 < labels[link.node];
                labels[link.node] = labels[link.node].min(label + link.time.0);
                causes[link.node] = std::hint::select_unpredictable(is_better, cause, causes[link.node]);
                list.add_if(link.node, is_better);
            }
            Some((label, cause))
        };
        rising.descend(|list, node| falling.add_if(node, spread(list, node, &view.up[node]).is_some()));
        ready.clear();
        let mut arrived = Vec::new();
        falling.ascend(|list, node| {
            let Some((label, cause)) = spread(list, node, &view.children[node]) else { return };
            for known in
                later.iter_mut().map(|round| &mut round.labels[node]).take_while(|known| **known > label)
            {
                *known = label;
            }
            if !boardings[node].is_empty() {
                ready.push((node, label, cause));
            }
            if view.is_target[node] {
                arrived.push(cause);
            }
        });
        arrived.into_iter().for_each(|ride| self.mark(ride));
    }

    /// Marks a journey's rides from its last, as far as they are not marked yet.
    fn mark(&mut self, mut last: u32) {
        while let Some(ride) =
            self.taken.get_mut(last as usize).filter(|ride| ride.boarding.route != RouteId::NONE)
        {
            let Boarding { route, call } = ride.boarding;
            self.doors.push(self.rides.boarding_door(route, call as usize));
            self.doors.push(self.rides.alighting_door(route, ride.alighting as usize));
            ride.boarding.route = RouteId::NONE;
            last = ride.previous;
        }
    }
}

//! The profile search from one site.
//!
//! Start times are taken from the latest to the earliest, and labels are kept from one to the next. So
//! each start costs only what it improves, and most improve nothing.

use std::hint::select_unpredictable;

use hullway_network::{Id, Seconds, id_types};

use super::Door;
use super::corridor::{Corridor, Limit, SLICES};
use super::course::Course;
use super::rides::Rides;
use super::starts::{self, Start};
use crate::graph::NodeId;
use crate::lanes::{Boarding, Labels, RouteId, UNREACHED};
use crate::worklist::Worklist;

id_types! {
    /// A ride of a journey from the current start.
    RideId;
}

#[derive(Clone, Copy)]
struct Ride {
    boarding: Boarding,
    alighting: u32,
    previous: RideId,
}

#[derive(Clone, Copy)]
struct Node {
    /// In a corridor, its limit until a journey beats it.
    label: u32,
    way_down_limit: u32,
}

/// The best that later starts achieve with at most some number of trips.
#[derive(Clone)]
struct Round {
    nodes: Vec<Node>,
    /// For each call, the earliest trip that leaves it with the rider aboard, or the number of trips.
    trips: Vec<u8>,
}

/// What the search from one site runs on.
pub struct Scope<'a> {
    pub course: &'a Course,
    pub rides: &'a Rides,
    pub is_target: &'a [bool],
    /// From the site, by cycling alone.
    pub cycling: &'a [Seconds],
    /// A journey with trips that takes this long to a node is of no use.
    pub to_beat: &'a [Seconds],
}

/// The doors that the best journeys from the site to the targets use.
pub fn doors(scope: &Scope) -> Vec<Door> {
    let mut search = ProfileSearch::new(scope, [Node { label: UNREACHED, way_down_limit: UNREACHED }]);
    search.run_all(&starts::list(scope, scope.rides.routes.routes()));
    search.doors
}

/// Like [`doors`], but no label leaves the site's corridor.
pub fn doors_in_corridor(scope: &Scope, corridor: &Corridor, slice_starts: &Labels) -> Vec<Door> {
    let way_down_limits = corridor.limits[1..].iter().map(|_| 0).chain([UNREACHED]);
    let mut search =
        ProfileSearch::new(scope, way_down_limits.map(|way_down_limit| Node { label: 0, way_down_limit }));
    let starts = starts::list(scope, corridor.first_routes.iter().copied());
    let mut earlier = &starts[..];
    for slice in (0..SLICES).rev() {
        let within;
        (within, earlier) =
            earlier.split_at(earlier.partition_point(|start| start.time >= slice_starts[slice]));
        if !within.is_empty() {
            search.set_limits(corridor, slice, |limit| limit.label);
            search.run_all(within);
            search.set_limits(corridor, slice, |_| 0);
        }
    }
    search.doors
}

struct ProfileSearch<'a> {
    scope: &'a Scope<'a>,
    start: u32,
    /// From one trip on. The last has no improvement of its own yet.
    rounds: Vec<Round>,
    taken: Vec<Ride>,
    /// The last ride on the way to each node that this round improves.
    causes: Vec<RideId>,
    rising: Worklist,
    falling: Worklist,
    /// The stops that the round before improved, with their labels and causes.
    ready: Vec<(NodeId, u32, RideId)>,
    doors: Vec<Door>,
}

impl<'a> ProfileSearch<'a> {
    /// `rounds` has what all nodes of each begin as.
    fn new(scope: &'a Scope, rounds: impl IntoIterator<Item = Node>) -> Self {
        let (count, rides) = (scope.course.up.len(), scope.rides);
        let trips: Vec<u8> = rides.calls().map(|(route, _)| rides.routes.trip_count(route) as u8).collect();
        let round = |node| Round { nodes: vec![node; count], trips: trips.clone() };
        Self {
            scope,
            start: 0,
            rounds: rounds.into_iter().map(round).collect(),
            taken: Vec::new(),
            causes: vec![RideId::NONE; count],
            rising: Worklist::new(count),
            falling: Worklist::new(count),
            ready: Vec::new(),
            doors: Vec::new(),
        }
    }

    fn set_limits(&mut self, corridor: &Corridor, slice: usize, label: impl Fn(&Limit) -> u32) {
        for (trips, Round { nodes, .. }) in self.rounds.iter_mut().enumerate() {
            let limits = &corridor.limits[trips.min(corridor.limits.len() - 1)];
            limits.any_way[slice].iter().for_each(|limit| nodes[limit.node].label = label(limit));
            limits.way_down[slice].iter().for_each(|limit| nodes[limit.node].way_down_limit = label(limit));
        }
    }

    fn run_all(&mut self, starts: &[Start]) {
        starts.chunk_by(|a, b| a.time == b.time).for_each(|together| self.run(together));
        self.doors.sort_unstable();
        self.doors.dedup();
    }

    fn run(&mut self, together: &[Start]) {
        self.start = together[0].time;
        self.taken.clear();
        self.prepare(0);
        for start in together {
            self.ride(0, start.boarding, start.trip, RideId::NONE);
        }
        let (mut round, mut rides_before) = (0, 0);
        while self.taken.len() > rides_before {
            rides_before = self.taken.len();
            self.rise(round);
            self.fall(round);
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
        let Course { routes, boardings, .. } = self.scope.course;
        for index in 0..self.ready.len() {
            let (node, label, cause) = self.ready[index];
            for &at in &boardings[node] {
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
    fn ride(&mut self, round: usize, boarding: Boarding, trip: u8, previous: RideId) {
        let routes = &self.scope.course.routes;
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
            if arrival < current.nodes[node].label && arrival < self.start + self.scope.to_beat[node].0 {
                current.nodes[node].label = arrival;
                self.causes[node] = RideId::new(self.taken.len());
                self.taken.push(Ride { boarding, alighting: call as u32, previous });
                self.rising.add(node);
            }
        }
    }

    /// Spreads the round's improvements up the hierarchy, as far as they are improvements.
    fn rise(&mut self, round: usize) {
        let Scope { course, to_beat, .. } = self.scope;
        let Self { start, causes, rising, falling, .. } = self;
        let nodes = &mut self.rounds[round].nodes[..];
        let causes = &mut causes[..nodes.len()];
        rising.descend(|rising, node| {
            let (Node { label, way_down_limit }, cause) = (nodes[node], causes[node]);
            if label >= *start + to_beat[node].0 {
                return;
            }
            falling.add_if(node, label < way_down_limit);
            for link in &course.up[node] {
                let is_better = nodes[link.node].offer(label + link.time.0);
                causes[link.node] = select_unpredictable(is_better, cause, causes[link.node]);
                rising.add_if(link.node, is_better);
            }
        });
    }

    /// Spreads them down again, and marks the journeys that reach a target.
    fn fall(&mut self, round: usize) {
        let Scope { course, to_beat, is_target, .. } = self.scope;
        let Self { start, causes, falling, ready, .. } = self;
        let (current, later) = self.rounds[round..].split_first_mut().expect("the round is prepared");
        let nodes = &mut current.nodes[..];
        let causes = &mut causes[..nodes.len()];
        let mut arrived = Vec::new();
        ready.clear();
        falling.ascend(|falling, node| {
            let (label, cause) = (nodes[node].label, causes[node]);
            if label >= *start + to_beat[node].0 {
                return;
            }
            for link in &course.children[node] {
                let child = &mut nodes[link.node];
                let is_better = child.offer(label + link.time.0);
                causes[link.node] = select_unpredictable(is_better, cause, causes[link.node]);
                falling.add_if(link.node, is_better & (child.label < child.way_down_limit));
            }
            for round in later.iter_mut() {
                if !round.nodes[node].offer(label) {
                    break;
                }
            }
            if !course.boardings[node].is_empty() {
                ready.push((node, label, cause));
            }
            if is_target[node] {
                arrived.push(cause);
            }
        });
        arrived.into_iter().for_each(|ride| self.mark(ride));
    }

    /// Marks a journey's rides from its last, as far as they are not marked yet.
    fn mark(&mut self, mut last: RideId) {
        while let Some(ride) =
            self.taken.get_mut(last.index()).filter(|ride| ride.boarding.route != RouteId::NONE)
        {
            let Boarding { route, call } = ride.boarding;
            self.doors.push(self.scope.rides.boarding_door(route, call as usize));
            self.doors.push(self.scope.rides.alighting_door(route, ride.alighting as usize));
            ride.boarding.route = RouteId::NONE;
            last = ride.previous;
        }
    }
}

impl Node {
    /// Returns whether the label is an improvement.
    #[inline]
    fn offer(&mut self, label: u32) -> bool {
        let is_better = label < self.label;
        self.label = self.label.min(label);
        is_better
    }
}

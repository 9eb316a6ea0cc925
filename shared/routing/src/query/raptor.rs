//! The rounds of RAPTOR. Round k finds the rides that end a journey's k-th trip.
//!
//! What happens between rides is the caller's business: it `offer`s the nodes that transfers reach.
//!
//! Shortcuts are not transitively closed, yet an arrival by transfer may prune a ride. While routes are
//! scanned, every such arrival has fewer trips or a later departure, so no best journey has that ride.

use bytemuck::{Pod, Zeroable};
use hullway_network::{Id, Seconds, TripId, id_types};

use super::clock::Clock;
use super::model::{Sheet, sheet_of};
use super::route_table::{CallId, RouteView};
use super::scan::Scan;
use super::scratch::{BitSet, Blank, Levels, Scratch};
use crate::graph::NodeId;

id_types! {
    pub RideId;
}

pub type TripFilter = dyn Fn(TripId) -> bool + Send + Sync;

/// A stretch on one run that gave the earliest arrival of its round.
#[derive(Clone, Copy, Debug)]
pub struct Ride {
    pub node: NodeId,
    pub arrival: Clock,
    /// Where it was boarded, in the table of the node's sheet.
    pub call: CallId,
    /// Among the runs of the call's route.
    pub run: u32,
    /// `NONE` for a journey's first.
    pub previous: RideId,
}

/// Two times, each with the bits of [`Clock::NEVER`] flipped so that a blank label is zero.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Label {
    ready: i32,
    best: i32,
}

impl Blank for Label {
    const BLANK: Self = Self { ready: 0, best: 0 };
}

impl Label {
    /// The earliest that a rider can be here, before this round's rides.
    #[inline(always)]
    pub fn ready(self) -> Clock {
        Clock(self.ready ^ Clock::NEVER.0)
    }

    /// What a ride to here must beat.
    #[inline(always)]
    pub fn best(self) -> Clock {
        Clock(self.best ^ Clock::NEVER.0)
    }

    #[inline(always)]
    fn lower_ready(&mut self, time: Clock) {
        self.ready = self.ready().min(time).0 ^ Clock::NEVER.0;
    }

    #[inline(always)]
    pub fn lower_best(&mut self, time: Clock) {
        self.best = self.best().min(time).0 ^ Clock::NEVER.0;
    }
}

#[derive(Debug, Default)]
pub struct Memory {
    labels: Levels<Label>,
    /// The last ride before each node's newest label.
    origins: Vec<RideId>,
    /// The nodes that were reached earlier since the last scan.
    improved: BitSet,
    /// The calls at which the next scan boards.
    marked: BitSet,
    rides: Vec<Ride>,
}

pub struct Raptor<'a> {
    memory: &'a mut Memory,
    sheets: Vec<Sheet<'a>>,
    allows: Option<&'a TripFilter>,
    /// False if the streets after the last trip are limited, as an arrival by transfer cannot then stand in
    /// for a ride.
    transfers_prune: bool,
    /// The rounds since the departure.
    pub round: usize,
    /// Where this round's rides start in the list of all.
    first_ride: usize,
    pub routes_scanned: u64,
}

/// Takes the arrivals of one round.
pub struct Arrivals<'a> {
    level: &'a mut Scratch<Label>,
    above: &'a mut [Scratch<Label>],
    origins: &'a mut [RideId],
    improved: &'a mut BitSet,
    transfers_prune: bool,
}

impl Arrivals<'_> {
    /// A rider can be at `node` at `time`, after the ride `origin`.
    #[inline(always)]
    pub fn offer(&mut self, node: NodeId, time: Clock, origin: RideId) {
        if time < self.level.get(node.index()).ready() {
            self.improved.insert(node.index());
            self.record(node, time, origin);
        }
    }

    #[inline(always)]
    fn record(&mut self, node: NodeId, time: Clock, origin: RideId) {
        let best = if self.transfers_prune { time } else { Clock::NEVER };
        let lower = |level: &mut Scratch<Label>| {
            let label = level.get_mut(node.index());
            label.lower_ready(time);
            label.lower_best(best);
        };
        lower(self.level);
        self.above.iter_mut().for_each(lower);
        self.origins[node] = origin;
    }
}

impl<'a> Raptor<'a> {
    pub fn new(
        memory: &'a mut Memory,
        sheets: Vec<Sheet<'a>>,
        allows: Option<&'a TripFilter>,
        transfers_prune: bool,
    ) -> Self {
        Self { memory, sheets, allows, transfers_prune, round: 0, first_ride: 0, routes_scanned: 0 }
    }

    /// Forgets all labels. Those of a `range` will hold for earlier departures too.
    pub fn reset(&mut self, range: bool) {
        let last = self.sheets.last().expect("there is a sheet for walking");
        let node_count = self.node_count();
        let Memory { labels, origins, improved, marked, .. } = self.memory;
        labels.reset(node_count, range);
        if origins.len() < node_count {
            *origins = bytemuck::zeroed_vec(node_count);
        }
        improved.reset(node_count);
        marked.reset(last.first_call + last.routes.call_count());
        self.depart();
    }

    /// Begins another departure.
    pub fn depart(&mut self) {
        self.memory.improved.clear();
        self.memory.marked.clear();
        self.memory.rides.clear();
        (self.round, self.first_ride) = (0, 0);
    }

    pub fn sheets(&self) -> &[Sheet<'a>] {
        &self.sheets
    }

    pub fn node_count(&self) -> usize {
        self.sheets.last().map_or(0, |last| last.first_node + last.routes.boardings.len())
    }

    pub fn allows(&self, route: &RouteView<'_>, run: usize) -> bool {
        self.allows.is_none_or(|allows| allows(route.runs[run].trip))
    }

    /// Since the departure.
    pub fn ride_count(&self) -> usize {
        self.memory.rides.len()
    }

    pub fn ride(&self, id: RideId) -> Ride {
        self.memory.rides[id]
    }

    /// This round's rides, and where to offer the transfers after them.
    pub fn rides(&mut self) -> (impl Iterator<Item = (RideId, Ride)> + Clone, Arrivals<'_>) {
        let Memory { labels, origins, improved, rides, .. } = self.memory;
        let (level, above) = labels.at(self.round);
        let newest = (self.first_ride..rides.len()).map(|id| RideId(id as u32));
        let arrivals = Arrivals { level, above, origins, improved, transfers_prune: self.transfers_prune };
        (newest.zip(rides[self.first_ride..].iter().copied()), arrivals)
    }

    /// Lets the first round board at one call only, of the sheet that holds `node`.
    pub fn seed(&mut self, node: NodeId, call: CallId, time: Clock) {
        self.rides().1.record(node, time, RideId::NONE);
        self.memory.marked.insert(sheet_of(&self.sheets, node).first_call + call.index());
    }

    /// The nodes from which the next round boards, each with its time and the ride before it.
    pub fn improved(&mut self) -> impl Iterator<Item = (NodeId, Clock, RideId)> {
        let Memory { labels, origins, improved, .. } = self.memory;
        let labels = labels.at(self.round).0;
        let nodes = std::iter::successors(improved.next(0), |node| improved.next(node + 1));
        nodes.map(|node| (NodeId::new(node), labels.get(node).ready(), origins[node]))
    }

    /// Adds to this round of a single departure the rides that improve anything. Returns whether any does.
    pub fn add_rides(&mut self, mut rides: Vec<Ride>, bound: Clock) -> bool {
        let labels = self.memory.labels.at(self.round).0;
        rides.retain(|ride| {
            let label = labels.get_mut(ride.node.index());
            let improves = ride.arrival < label.best().min(bound);
            label.lower_best(ride.arrival);
            improves
        });
        self.memory.rides.extend(&rides);
        !rides.is_empty()
    }

    /// Runs the next round, for arrivals before `bound`. Returns whether it found any.
    pub fn scan(&mut self, bound: Clock, to_goal: Option<&Scratch<Seconds>>) -> bool {
        let Memory { labels, origins, improved, marked, rides } = &mut *self.memory;
        let (labels, above) = labels.at(self.round);
        improved.drain(|node| {
            let sheet = sheet_of(&self.sheets, NodeId(node as u32));
            let ready = labels.get(node).ready();
            if !may_beat(bound, NodeId(node as u32), ready, to_goal) {
                return;
            }
            for boarding in &sheet.routes.boardings[NodeId((node - sheet.first_node) as u32)] {
                marked.insert_if(sheet.first_call + boarding.call.index(), ready <= boarding.last_departure);
            }
        });
        self.round += 1;
        self.first_ride = rides.len();
        for sheet in &self.sheets {
            let (labels, origins) = (&mut labels.parts().0[sheet.first_node..], &origins[sheet.first_node..]);
            let mut scan = Scan { sheet, labels, origins, marked, rides, allows: self.allows, bound };
            self.routes_scanned += scan.marked_routes();
        }
        marked.clear();
        keep_best(rides, self.first_ride, labels);
        for level in above {
            for ride in &rides[self.first_ride..] {
                level.get_mut(ride.node.index()).lower_best(ride.arrival);
            }
        }
        rides.len() > self.first_ride
    }
}

/// Whether a rider who is at `node` at `time` may reach the goal before `bound`, given any lower bounds.
#[inline]
pub fn may_beat(bound: Clock, node: NodeId, time: Clock, to_goal: Option<&Scratch<Seconds>>) -> bool {
    to_goal.map_or(time, |to_goal| time + to_goal.get(node.index())) < bound
}

/// Drops the rides from `first` on that a later one beat, and marks the labels of all as written.
fn keep_best(rides: &mut Vec<Ride>, first: usize, labels: &mut Scratch<Label>) {
    let mut kept = first;
    for index in first..rides.len() {
        let ride = rides[index];
        rides[kept] = ride;
        kept += usize::from(ride.arrival == labels.get_mut(ride.node.index()).best());
    }
    rides.truncate(kept);
}

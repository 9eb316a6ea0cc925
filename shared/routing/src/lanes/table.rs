//! Routes laid out for the searches of preprocessing, and for scanning in lanes.

use bytemuck::{Pod, Zeroable};
use hullway_network::flat::{Column, FormatError, Lists, ListsBuilder, ensure};
use hullway_network::{Id, Run, Timetable, flat_struct, id_types, narrow};

use super::{Kernels, Ride, UNREACHED, Vector};
use crate::graph::NodeId;
use crate::routes::{Route, RouteCall};

/// A lane holds a trip's index or this, and four registers of 16 hold all their times.
const MOST_TRIPS: usize = 63;

/// Kernels load whole registers, also at the table's end.
const PADDING: usize = 64;

/// The departure at a call where nobody boards. Every real label is above it.
pub const NO_BOARDING: u32 = 0;

id_types! {
    pub RouteId;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
struct Block {
    first_time: u32,
    trips: u32,
}

/// A call at which a route can be boarded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Boarding {
    pub route: RouteId,
    pub call: u32,
}

flat_struct! {
    /// Times are labels in the search's own encoding, and departures have their buffer taken off.
    #[derive(Clone, Debug, PartialEq)]
    pub struct RouteTable {
        pub nodes: Lists<RouteId, NodeId>,
        blocks: Column<RouteId, Block>,
        /// By route, then by call: its arrivals, then its departures.
        times: Column<usize, u32>,
    }
}

impl RouteTable {
    pub fn routes(&self) -> impl Iterator<Item = RouteId> + Clone + use<> {
        self.blocks.ids()
    }

    #[inline]
    pub fn trip_count(&self, route: RouteId) -> usize {
        self.blocks[route].trips as usize
    }

    #[inline]
    fn times_from(&self, route: RouteId, call: usize) -> &[u32] {
        &(*self.times)[self.blocks[route].first_time as usize + 2 * call * self.trip_count(route)..]
    }

    /// [`UNREACHED`] where nobody alights.
    #[inline]
    pub fn arrivals(&self, route: RouteId, call: usize) -> &[u32] {
        &self.times_from(route, call)[..self.trip_count(route)]
    }

    #[inline]
    pub fn departures(&self, route: RouteId, call: usize) -> &[u32] {
        let trips = self.trip_count(route);
        &self.times_from(route, call)[trips..2 * trips]
    }

    #[inline]
    pub fn last_departure(&self, route: RouteId, call: usize) -> u32 {
        self.departures(route, call)[self.trip_count(route) - 1]
    }

    /// Starts at the route's call of that number, with no lane on a trip.
    #[inline(always)]
    pub fn scan<S: Kernels>(&self, simd: S, route: RouteId, call: usize) -> Scan<'_, S> {
        let trips = self.trip_count(route);
        Scan { simd, times: self.times_from(route, call), trips, held: Vector::splat(simd, trips as u32) }
    }

    pub fn boardings(&self, node_count: usize) -> Lists<NodeId, Boarding> {
        let calls = self.routes().flat_map(|route| {
            let calls = self.nodes[route].iter().enumerate();
            let open = calls.filter(move |&(call, _)| self.last_departure(route, call) != NO_BOARDING);
            open.map(move |(call, &node)| (node, Boarding { route, call: narrow(call) }))
        });
        Lists::group(node_count, calls)
    }

    /// The same routes with time running backwards: each label is taken from [`UNREACHED`].
    pub fn mirrored(&self) -> Self {
        let mut table = RouteTableBuilder::default();
        for route in self.routes() {
            let (nodes, trips) = (&self.nodes[route], self.trip_count(route));
            table.start(nodes.iter().rev().copied(), trips);
            let times = &self.times_from(route, 0)[..2 * nodes.len() * trips];
            table.times.extend(times.iter().rev().map(|time| UNREACHED.saturating_sub(*time)));
        }
        table.finish()
    }

    pub fn fits(&self, node_count: usize) -> bool {
        self.nodes.items().iter().all(|node| node.index() < node_count)
    }

    fn check(&self) -> Result<(), FormatError> {
        ensure(self.blocks.len() == self.nodes.len(), "each route has times")?;
        self.blocks.entries().try_for_each(|(route, block)| {
            ensure((1..=MOST_TRIPS).contains(&self.trip_count(route)), "a route has 1 to 63 trips")?;
            let end = block.first_time as usize + 2 * self.nodes[route].len() * self.trip_count(route);
            ensure(end + PADDING <= self.times.len(), "a route's times are in the table")
        })
    }
}

/// A pass along one route.
pub struct Scan<'a, S: Kernels> {
    simd: S,
    times: &'a [u32],
    trips: usize,
    held: Vector<S>,
}

impl<S: Kernels> Scan<'_, S> {
    /// Passes the next call, at which each lane is `ready` to board.
    #[inline(always)]
    pub fn next_call(&mut self, ready: Vector<S>) -> Ride<S> {
        let ride = self.simd.ride(self.times, self.trips, &mut self.held, ready);
        self.skip_call();
        ride
    }

    /// Rides through the next call.
    #[inline(always)]
    pub fn skip_call(&mut self) {
        self.times = &self.times[2 * self.trips..];
    }
}

#[derive(Default)]
pub struct RouteTableBuilder {
    nodes: ListsBuilder<RouteId, NodeId>,
    blocks: Vec<Block>,
    times: Vec<u32>,
}

impl RouteTableBuilder {
    /// Adds a route in as many pieces as its trips need, and returns their number. `encode` turns seconds
    /// into a label, or into [`NO_BOARDING`] for a departure that no search can catch.
    pub fn add(
        &mut self,
        timetable: &Timetable,
        route: &Route,
        calls: &[RouteCall],
        encode: impl Fn(i64) -> u32,
    ) -> usize {
        let pieces = route.runs.chunks(MOST_TRIPS);
        for runs in pieces.clone() {
            self.start(calls.iter().map(|call| call.node), runs.len());
            for &call in calls {
                let buffer = i64::from(timetable.stops[call.stop(timetable, route.pattern)].buffer.0);
                let times = |run: Run| timetable.trip_times[run.trip][call.position as usize];
                self.times.extend(runs.iter().map(|&run| match call.can_alight {
                    true => encode(run.shifted(times(run).arrival).max(0)),
                    false => UNREACHED,
                }));
                self.times.extend(runs.iter().map(|&run| match run.shifted(times(run).departure) {
                    departure @ 0.. if call.can_board => encode(departure - buffer),
                    _ => NO_BOARDING,
                }));
            }
        }
        pieces.len()
    }

    /// Adds some calls of another table's route, at new nodes.
    pub fn copy(&mut self, table: &RouteTable, route: RouteId, calls: &[(usize, NodeId)]) {
        let trips = table.trip_count(route);
        self.start(calls.iter().map(|&(_, node)| node), trips);
        for &(call, _) in calls {
            self.times.extend_from_slice(&table.times_from(route, call)[..2 * trips]);
        }
    }

    fn start(&mut self, nodes: impl Iterator<Item = NodeId>, trips: usize) {
        self.nodes.push(nodes);
        self.blocks.push(Block { first_time: narrow(self.times.len()), trips: narrow(trips) });
    }

    pub fn finish(mut self) -> RouteTable {
        self.times.extend([0; PADDING]);
        RouteTable { nodes: self.nodes.finish(), blocks: self.blocks.into(), times: self.times.into() }
    }
}

//! The routes of one window, laid out for scanning.
//!
//! Most runs of a route take the same times from their start on. They share one row of times, which makes
//! the table of a real timetable about ten times smaller and keeps a city's within the processor's cache.

use bytemuck::{Pod, Zeroable};
use hullway_network::flat::{Column, FormatError, Lists, ensure};
use hullway_network::{Id, Run, Timetable, flat_struct, id_types, narrow};
use rustc_hash::FxHashMap;

use super::clock::Clock;
use crate::expand::ExpandedRoute;
use crate::graph::NodeId;
use crate::routes::RouteCall;

id_types! {
    pub RouteId;
    /// A call of a route. Those of one route are numbered in a row.
    pub CallId;
}

/// An offset that puts an event beyond every search.
const CLOSED: i32 = i32::MAX;

/// The seconds from a run's start to one call. The stop's buffer and the rules of the doors are folded in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Pod, Zeroable)]
#[repr(C)]
pub struct Offsets {
    /// [`CLOSED`] where nobody may get off.
    pub arrival: i32,
    /// To the latest that a rider may reach the stop, or minus [`CLOSED`] where nobody may get on.
    pub departure: i32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
struct Timing {
    start: Clock,
    /// Where the run's row of offsets begins.
    row: u32,
}

/// A call at which riders may get on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Boarding {
    pub call: CallId,
    pub last_departure: Clock,
}

flat_struct! {
    #[derive(Clone, Debug, PartialEq)]
    pub struct RouteTable {
        pub nodes: Lists<RouteId, NodeId>,
        pub routes: Column<CallId, RouteId>,
        /// Among the calls of the route's pattern.
        pub positions: Column<CallId, u32>,
        /// One for each run. None overtakes the one before.
        timings: Lists<RouteId, Timing>,
        /// In the order of the timings.
        pub runs: Column<usize, Run>,
        offsets: Column<usize, Offsets>,
        pub boardings: Lists<NodeId, Boarding>,
    }
}

/// One route of a [`RouteTable`]. Its calls and runs are counted from zero.
#[derive(Clone, Copy)]
pub struct RouteView<'a> {
    pub first_call: usize,
    pub nodes: &'a [NodeId],
    pub runs: &'a [Run],
    timings: &'a [Timing],
    offsets: &'a [Offsets],
}

/// The times of one run. They are sums of 64 bits, as a closed door's may not fit a [`Clock`].
#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub start: i64,
    pub offsets: &'a [Offsets],
}

impl<'a> RouteView<'a> {
    #[inline]
    pub fn row(&self, run: usize) -> Row<'a> {
        let Timing { start, row } = self.timings[run];
        Row { start: start.0.into(), offsets: &self.offsets[row as usize..][..self.nodes.len()] }
    }

    /// `None` where nobody may get on.
    #[inline]
    pub fn departure(&self, run: usize, position: usize) -> Option<Clock> {
        self.event(run, self.row(run).offsets[position].departure)
    }

    /// `None` where nobody may get off.
    #[inline]
    pub fn arrival(&self, run: usize, position: usize) -> Option<Clock> {
        self.event(run, self.row(run).offsets[position].arrival)
    }

    #[inline]
    fn event(&self, run: usize, offset: i32) -> Option<Clock> {
        (offset.saturating_abs() != CLOSED).then(|| Clock(self.timings[run].start.0.saturating_add(offset)))
    }

    /// Whether a rider who is `ready` at `position` is in time for `run`.
    #[inline]
    pub fn catches(&self, run: usize, position: usize, ready: Clock) -> bool {
        let Timing { start, row } = self.timings[run];
        i64::from(ready.0) <= i64::from(start.0) + i64::from(self.offsets[row as usize + position].departure)
    }

    /// The first run that the rider catches, or else the number of runs.
    #[inline]
    pub fn first_run(&self, position: usize, ready: Clock) -> usize {
        let (mut low, mut count) = (0, self.timings.len());
        while count > 1 {
            let middle = low + count / 2;
            low = std::hint::select_unpredictable(self.catches(middle, position, ready), low, middle);
            count -= count / 2;
        }
        low + usize::from(!self.catches(low, position, ready))
    }
}

impl RouteTable {
    pub fn new(timetable: &Timetable, node_count: usize, mut routes: Vec<ExpandedRoute>) -> Self {
        // Nodes with near numbers are near on the map, so this keeps a region's routes together.
        routes.sort_by_cached_key(|route| route.calls.iter().map(|call| call.node).max());
        let mut offsets = Vec::new();
        let time_route = |ExpandedRoute { route, calls, .. }: &ExpandedRoute| {
            let mut known_rows = FxHashMap::default();
            let time_run = |&run: &Run| {
                let start = timetable.span(run).0.max(0);
                let row: Vec<Offsets> =
                    calls.iter().map(|&call| offsets_at(timetable, run, start, call)).collect();
                let row = *known_rows.entry(row).or_insert_with_key(|row| {
                    offsets.extend_from_slice(row);
                    narrow(offsets.len() - row.len())
                });
                Timing { start: Clock(start as i32), row }
            };
            route.runs.iter().map(time_run).collect::<Vec<_>>()
        };
        let table = Self {
            nodes: routes.iter().map(|route| route.calls.iter().map(|call| call.node)).collect(),
            positions: routes.iter().flat_map(|route| &route.calls).map(|call| call.position).collect(),
            timings: routes.iter().map(time_route).collect(),
            runs: routes.iter().flat_map(|route| route.route.runs.iter().copied()).collect(),
            offsets: offsets.into(),
            routes: Column::default(),
            boardings: Lists::default(),
        };
        table.with_lookups(node_count)
    }

    /// The same routes with time running backwards.
    pub fn mirrored(&self) -> Self {
        let calls = self.nodes.ids().flat_map(|route| self.nodes.range(route).rev());
        let runs = self.nodes.ids().flat_map(|route| self.timings.range(route).rev());
        let timings = |route| {
            let last_row = self.offsets.len() - self.nodes[route].len();
            let mirror =
                move |timing: &Timing| Timing { start: -timing.start, row: narrow(last_row) - timing.row };
            self.timings[route].iter().rev().map(mirror)
        };
        let mirror = |offsets: &Offsets| Offsets {
            arrival: offsets.departure.saturating_neg(),
            departure: offsets.arrival.saturating_neg(),
        };
        let table = Self {
            nodes: self.nodes.iter().map(|nodes| nodes.iter().rev().copied()).collect(),
            positions: calls.map(|call| self.positions[CallId::new(call)]).collect(),
            timings: self.nodes.ids().map(timings).collect(),
            runs: runs.map(|run| self.runs[run]).collect(),
            offsets: self.offsets.iter().rev().map(mirror).collect(),
            ..self.clone()
        };
        table.with_lookups(self.boardings.len())
    }

    /// Those of its routes whose first run `is_kept`, and all of `other`, which is on the same nodes.
    pub fn merged(&self, is_kept: impl Fn(&Run) -> bool, other: &Self) -> Self {
        let kept = self.nodes.ids().filter(|&route| is_kept(&self.route(route).runs[0]));
        let added = other.nodes.ids().map(|route| (other, route, narrow(self.offsets.len())));
        let routes: Vec<(&Self, RouteId, u32)> = kept.map(|route| (self, route, 0)).chain(added).collect();
        let (mut positions, mut runs) = (Vec::new(), Vec::new());
        for &(table, route, _) in &routes {
            positions.extend_from_slice(&(*table.positions)[table.nodes.range(route)]);
            runs.extend_from_slice(table.route(route).runs);
        }
        let timings = routes.iter().map(|&(table, route, first_row)| {
            table.timings[route].iter().map(move |timing| Timing { row: first_row + timing.row, ..*timing })
        });
        let table = Self {
            nodes: routes.iter().map(|&(table, route, _)| table.nodes[route].iter().copied()).collect(),
            timings: timings.collect(),
            positions: positions.into(),
            runs: runs.into(),
            offsets: [&*self.offsets, &*other.offsets].concat().into(),
            ..self.clone()
        };
        table.with_lookups(self.boardings.len())
    }

    fn with_lookups(self, node_count: usize) -> Self {
        let boardings = self.nodes.ids().map(|route| self.route(route)).flat_map(|route| {
            route.nodes.iter().enumerate().filter_map(move |(position, &node)| {
                let last_departure = route.departure(route.runs.len() - 1, position)?;
                Some((node, Boarding { call: CallId::new(route.first_call + position), last_departure }))
            })
        });
        let boardings = Lists::group(node_count, boardings);
        Self { routes: self.nodes.entries().map(|(route, _)| route).collect(), boardings, ..self }
    }

    pub fn call_count(&self) -> usize {
        self.routes.len()
    }

    #[inline(always)]
    pub fn route(&self, route: RouteId) -> RouteView<'_> {
        let (calls, runs) = (self.nodes.range(route), self.timings.range(route));
        RouteView {
            first_call: calls.start,
            nodes: &self.nodes.items()[calls],
            runs: &(*self.runs)[runs.clone()],
            timings: &self.timings.items()[runs],
            offsets: &self.offsets,
        }
    }

    fn check(&self) -> Result<(), FormatError> {
        let Self { nodes, routes, timings, offsets, boardings, .. } = self;
        ensure(
            timings.len() == nodes.len() && timings.iter().all(|runs| !runs.is_empty()),
            "routes have runs",
        )?;
        ensure(timings.items().len() == self.runs.len(), "each run has a timing")?;
        let has_row =
            |(route, timing): (RouteId, Timing)| timing.row as usize + nodes[route].len() <= offsets.len();
        ensure(timings.entries().all(has_row), "each run has a time at each call")?;
        ensure(
            nodes.entries().map(|(route, _)| route).eq(routes.iter().copied()),
            "each call names its route",
        )?;
        ensure(self.positions.len() == routes.len(), "each call has a position")?;
        ensure(nodes.items().iter().all(|node| node.index() < boardings.len()), "calls are at nodes")?;
        ensure(boardings.items().iter().all(|boarding| routes.has(boarding.call)), "boardings are calls")
    }
}

fn offsets_at(timetable: &Timetable, run: Run, start: i64, call: RouteCall) -> Offsets {
    let times = timetable.trip_times[run.trip][call.position as usize];
    let buffer = timetable.stops[timetable.calls(run.trip)[call.position as usize].stop].buffer;
    // No search reaches a time before zero, so all of them may be the same.
    let offset = |time: i64| (time.max(-1) - start) as i32;
    let departure = run.shifted(times.departure) - i64::from(buffer.0);
    Offsets {
        arrival: if call.can_alight { offset(run.shifted(times.arrival)) } else { CLOSED },
        departure: if call.can_board { offset(departure) } else { -CLOSED },
    }
}

//! The routes of one window, laid out for scanning.

use bytemuck::{Pod, Zeroable};
use hullway_network::flat::{Column, FormatError, Lists, ListsBuilder, ensure};
use hullway_network::{Id, Run, Timetable, flat_struct, id_types};

use super::clock::Clock;
use crate::expand::ExpandedRoute;
use crate::graph::NodeId;
use crate::routes::RouteCall;

id_types! {
    pub RouteId;
    /// A call of a route. Those of one route are numbered in a row.
    pub CallId;
}

/// A run at one call. The stop's buffer and the rules of the doors are folded into the times.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Event {
    /// [`Clock::NEVER`] where nobody may get off.
    pub arrival: Clock,
    /// The latest that a rider may reach the stop: the negative of [`Clock::NEVER`] where nobody may get on.
    pub departure: Clock,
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
        /// None overtakes the one before.
        pub runs: Lists<RouteId, Run>,
        /// One row for each run, with an event for each call.
        pub events: Lists<RouteId, Event>,
        pub boardings: Lists<NodeId, Boarding>,
    }
}

/// One route of a [`RouteTable`]. Its calls and runs are counted from zero.
#[derive(Clone, Copy)]
pub struct RouteView<'a> {
    pub first_call: usize,
    pub nodes: &'a [NodeId],
    pub runs: &'a [Run],
    events: &'a [Event],
}

impl<'a> RouteView<'a> {
    #[inline]
    pub fn row(&self, run: usize) -> &'a [Event] {
        &self.events[run * self.nodes.len()..][..self.nodes.len()]
    }

    #[inline]
    pub fn event(&self, run: usize, position: usize) -> Event {
        self.events[run * self.nodes.len() + position]
    }

    /// The first run that a rider who is `ready` at `position` catches, or else the number of runs.
    #[inline]
    pub fn first_run(&self, position: usize, ready: Clock) -> usize {
        let (mut low, mut count) = (0, self.runs.len());
        while count > 1 {
            let middle = low + count / 2;
            low =
                std::hint::select_unpredictable(self.event(middle, position).departure < ready, middle, low);
            count -= count / 2;
        }
        low + usize::from(self.event(low, position).departure < ready)
    }
}

impl RouteTable {
    pub fn new(timetable: &Timetable, node_count: usize, mut routes: Vec<ExpandedRoute>) -> Self {
        // Nodes with near numbers are near on the map, so this keeps a region's routes together.
        routes.sort_by_key(|route| route.calls.iter().map(|call| call.node).max());
        let mut events = ListsBuilder::default();
        for ExpandedRoute { route, calls, .. } in &routes {
            events.push(
                route.runs.iter().flat_map(|&run| calls.iter().map(move |&call| event(timetable, run, call))),
            );
        }
        Self::assemble(
            node_count,
            routes.iter().map(|route| route.calls.iter().map(|call| call.node)).collect(),
            routes.iter().flat_map(|route| &route.calls).map(|call| call.position).collect(),
            routes.iter().map(|route| route.route.runs.iter().copied()).collect(),
            events.finish(),
        )
    }

    /// The same routes with time running backwards.
    pub fn mirrored(&self) -> Self {
        let mirror = |event: &Event| Event { arrival: -event.departure, departure: -event.arrival };
        let positions = |route| self.nodes.range(route).rev().map(|call| self.positions[CallId::new(call)]);
        Self::assemble(
            self.boardings.len(),
            self.nodes.iter().map(|nodes| nodes.iter().rev().copied()).collect(),
            self.nodes.ids().flat_map(positions).collect(),
            self.runs.iter().map(|runs| runs.iter().rev().copied()).collect(),
            self.events.iter().map(|events| events.iter().rev().map(mirror)).collect(),
        )
    }

    fn assemble(
        node_count: usize,
        nodes: Lists<RouteId, NodeId>,
        positions: Column<CallId, u32>,
        runs: Lists<RouteId, Run>,
        events: Lists<RouteId, Event>,
    ) -> Self {
        let boardings = nodes.ids().flat_map(|route| {
            let last_row = &events[route][events[route].len() - nodes[route].len()..];
            let calls = nodes.range(route).zip(last_row).filter(|(_, event)| event.departure > -Clock::NEVER);
            calls.map(|(call, event)| {
                (nodes.items()[call], Boarding { call: CallId::new(call), last_departure: event.departure })
            })
        });
        let boardings = Lists::group(node_count, boardings);
        let routes = nodes.entries().map(|(route, _)| route).collect();
        Self { nodes, routes, positions, runs, events, boardings }
    }

    pub fn call_count(&self) -> usize {
        self.routes.len()
    }

    #[inline]
    pub fn route(&self, route: RouteId) -> RouteView<'_> {
        RouteView {
            first_call: self.nodes.range(route).start,
            nodes: &self.nodes[route],
            runs: &self.runs[route],
            events: &self.events[route],
        }
    }

    fn check(&self) -> Result<(), FormatError> {
        let count = self.nodes.len();
        ensure(self.runs.len() == count && self.events.len() == count, "each route has runs and times")?;
        let is_full = |route: RouteView<'_>| {
            !route.runs.is_empty() && route.events.len() == route.runs.len() * route.nodes.len()
        };
        ensure(self.nodes.ids().all(|route| is_full(self.route(route))), "each run has a time at each call")?;
        let owners = self.nodes.entries().map(|(route, _)| route);
        ensure(owners.eq(self.routes.iter().copied()), "each call names its route")?;
        ensure(self.positions.len() == self.call_count(), "each call has a position")?;
        ensure(
            self.nodes.items().iter().all(|node| node.index() < self.boardings.len()),
            "calls are at nodes",
        )?;
        ensure(
            self.boardings.items().iter().all(|boarding| self.routes.has(boarding.call)),
            "boardings are calls",
        )
    }
}

fn event(timetable: &Timetable, run: Run, call: RouteCall) -> Event {
    let times = timetable.trip_times[run.trip][call.position as usize];
    let buffer = timetable.stops[timetable.calls(run.trip)[call.position as usize].stop].buffer;
    // No search reaches a time before zero, so all of them may be the same.
    let clock = |time: i64| Clock(time.clamp(-1, i32::MAX.into()) as i32);
    let departure = run.shifted(times.departure) - i64::from(buffer.0);
    Event {
        arrival: if call.can_alight { clock(run.shifted(times.arrival)) } else { Clock::NEVER },
        departure: if call.can_board { clock(departure) } else { -Clock::NEVER },
    }
}

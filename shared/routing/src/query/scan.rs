//! The heart of a round: riding along the marked routes of one sheet.

use std::ops::Range;

use hullway_network::Id;

use super::clock::Clock;
use super::model::Sheet;
use super::raptor::{Label, Ride, RideId, TripFilter};
use super::route_table::{CallId, RouteView, Row};
use super::scratch::BitSet;
use crate::graph::NodeId;

/// The start of a run that never comes. Its negative is that of a run that nobody catches.
const NO_START: i64 = 1 << 40;

pub struct Scan<'a> {
    pub sheet: &'a Sheet<'a>,
    /// From the sheet's first node on, as are `origins`.
    pub labels: &'a mut [Label],
    pub origins: &'a [RideId],
    pub marked: &'a BitSet,
    pub rides: &'a mut Vec<Ride>,
    pub allows: Option<&'a TripFilter>,
    pub bound: Clock,
}

/// A rider on a run.
#[derive(Clone, Copy)]
struct Aboard<'a> {
    run: usize,
    row: Row<'a>,
    since: usize,
}

impl Scan<'_> {
    /// Returns how many it scanned.
    pub fn marked_routes(&mut self) -> u64 {
        let Sheet { routes: table, first_call, .. } = *self.sheet;
        let (mut count, mut done) = (0, first_call);
        while let Some(first) = self.marked.next(done).filter(|&call| call < first_call + table.call_count())
        {
            let route = table.route(table.routes[CallId((first - first_call) as u32)]);
            let offset = first_call + route.first_call;
            done = offset + route.nodes.len();
            if self.sheet.has_route(&route) {
                count += 1;
                let last = self.marked.previous(done - 1).unwrap_or(first);
                self.route(&route, first - offset, last - offset);
            }
        }
        count
    }

    /// Scans a route from its first marked call on.
    #[inline(always)]
    fn route(&mut self, route: &RouteView<'_>, mut position: usize, last_mark: usize) {
        let offset = self.sheet.first_call + route.first_call;
        let mut caught = route.first_run(position, self.ready(route, position));
        loop {
            let aboard = self.board(route, caught, position);
            let earlier = match caught.checked_sub(1) {
                Some(run) => route.row(run),
                None => Row { start: -NO_START, ..aboard.row },
            };
            let Some(change) = self.ride::<false>(route, aboard, earlier, position + 1..last_mark + 1) else {
                // Beyond the marks, a label that catches this same run has explored the rest already.
                self.ride::<true>(route, aboard, aboard.row, last_mark + 1..route.nodes.len());
                return;
            };
            position = self.marked.next(offset + change).map_or(last_mark, |mark| mark - offset);
            let ready = self.ready(route, position);
            if position > change {
                caught = route.first_run(position, ready);
                continue;
            }
            caught -= 1;
            while caught > 0 && route.catches(caught - 1, position, ready) {
                caught -= 1;
            }
        }
    }

    #[inline(always)]
    fn ready(&self, route: &RouteView<'_>, position: usize) -> Clock {
        self.labels[route.nodes[position]].ready()
    }

    /// Takes the first allowed run from `caught` on.
    #[inline(always)]
    fn board<'r>(&self, route: &RouteView<'r>, caught: usize, since: usize) -> Aboard<'r> {
        let refused =
            |allows: &TripFilter| route.runs[caught..].iter().take_while(|run| !allows(run.trip)).count();
        let run = caught + self.allows.map_or(0, refused);
        let row =
            if run < route.runs.len() { route.row(run) } else { Row { start: NO_START, ..route.row(0) } };
        Aboard { run, row, since }
    }

    /// Rides through `positions`, as far as the first where a label catches the run of `watched`, or where
    /// that is too late if it is `BOUNDED`.
    #[inline(always)]
    fn ride<const BOUNDED: bool>(
        &mut self,
        route: &RouteView<'_>,
        aboard: Aboard<'_>,
        watched: Row<'_>,
        positions: Range<usize>,
    ) -> Option<usize> {
        let end = positions.end;
        let (nodes, held, others) =
            (&route.nodes[..end], &aboard.row.offsets[..end], &watched.offsets[..end]);
        for position in positions {
            let label = self.labels[nodes[position]];
            let arrival = aboard.row.start + i64::from(held[position].arrival);
            if arrival < label.best().min(self.bound).0.into() {
                self.alight(route, aboard, nodes[position], Clock(arrival.max(i32::MIN.into()) as i32));
            }
            let ready = if BOUNDED { label.ready().min(self.bound) } else { label.ready() };
            if watched.start + i64::from(others[position].departure) >= ready.0.into() {
                return Some(position);
            }
        }
        None
    }

    #[inline(always)]
    fn alight(&mut self, route: &RouteView<'_>, aboard: Aboard<'_>, node: NodeId, arrival: Clock) {
        if self.sheet.has_node(node) {
            self.labels[node].lower_best(arrival);
            self.rides.push(Ride {
                node: NodeId((self.sheet.first_node + node.index()) as u32),
                arrival,
                call: CallId((route.first_call + aboard.since) as u32),
                run: aboard.run as u32,
                previous: self.origins[route.nodes[aboard.since]],
            });
        }
    }
}

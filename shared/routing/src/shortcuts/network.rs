//! One window of the expanded network, laid out for the shortcut search.

use bytemuck::{Pod, Zeroable};
use hullway_network::flat::{Column, FormatError, Lists, ensure};
use hullway_network::{Id, OperatorId, Seconds, Time, Timetable, WindowId, flat_struct, id_types};

use super::label::{self, WITNESS};
use crate::expand::{Expanded, ExpandedRoute};
use crate::graph::{Graph, NodeId};
use crate::hierarchy::Subset;
use crate::lanes::{Boarding, NO_BOARDING, RouteId, RouteTable, RouteTableBuilder};
use crate::plane::{Position, sort_by_nearness};

/// Sources whose transfers fit in one block of lanes.
pub const GROUP_SIZE: usize = 16;

id_types! {
    /// Nearby sources, searched in a row. Nothing carries over from one group to another.
    pub GroupId;
}

/// A link whose time is a [`label::step`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Step {
    pub node: NodeId,
    pub length: u32,
}

pub type Steps = Lists<NodeId, Step>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Deadlines {
    /// The node's own last departure.
    pub departure: u32,
    /// The last label at the node that catches a departure at it or below it.
    pub reach: u32,
}

flat_struct! {
    /// The stops that the window serves and their ancestors, numbered anew.
    #[derive(Clone, Debug, PartialEq)]
    pub struct SearchNetwork {
        pub(super) expanded_nodes: Column<NodeId, NodeId>,
        pub(super) up: Steps,
        pub(super) down: Steps,
        /// The `down` links at their upper ends, as far as they lead to a departure.
        pub(super) children: Steps,
        pub(super) positions: Column<NodeId, Position>,
        pub(super) deadlines: Column<NodeId, Deadlines>,
        pub(super) boardings: Lists<NodeId, Boarding>,
        pub(super) routes: RouteTable,
        pub(super) route_deadlines: Column<RouteId, u32>,
        pub(super) groups: Lists<GroupId, NodeId>,
        /// The last departure of all.
        pub(super) horizon: u32,
        /// Departures from this label on are sources in the next day's window instead.
        pub(super) sources_end: u32,
    }
}

impl SearchNetwork {
    pub fn new(expanded: &Expanded, timetable: &Timetable, window: WindowId) -> Self {
        let mut routes = expanded.expansion.routes(timetable, window);
        let subset =
            expanded.hierarchy.closure(routes.iter().flat_map(|route| &route.calls).map(|call| call.node));
        let node_count = subset.members().len();
        let mut positions = vec![Position::zeroed(); node_count];
        for ExpandedRoute { route, calls, .. } in &mut routes {
            for call in calls {
                call.node = subset.find(call.node).expect("a closure holds its terminals");
                positions[call.node] = expanded.stop_positions[call.stop(timetable, route.pattern)];
            }
        }
        // Routes that are scanned together should lie together.
        routes.sort_by_key(|route| route.calls[0].node);

        let encode = encoding(timetable, window);
        let mut table = RouteTableBuilder::default();
        for ExpandedRoute { route, calls, .. } in routes {
            table.add(timetable, &route, &calls, &encode);
        }
        let routes = table.finish();
        let boardings = routes.boardings(node_count);
        let last_departure =
            |boarding: &Boarding| routes.last_departure(boarding.route, boarding.call as usize);
        let mut route_deadlines = vec![NO_BOARDING; routes.nodes.len()];
        for boarding in boardings.items() {
            route_deadlines[boarding.route] = route_deadlines[boarding.route].max(last_departure(boarding));
        }
        let down = steps(&subset, &expanded.hierarchy.down);
        let departures =
            boardings.iter().map(|at| at.iter().map(last_departure).max().unwrap_or(NO_BOARDING));
        let deadlines = deadlines(departures, &down);
        let children = down.entries().filter(|&(node, step)| deadlines[node].reach > step.length);
        let sources = boardings.ids().filter(|&node| !boardings[node].is_empty());
        let copy = |node: NodeId| expanded.expansion.places[subset.members()[node]].bike;
        let own_end: Time = timetable.calendar.own_departures_end(window);
        Self {
            up: steps(&subset, &expanded.hierarchy.up),
            children: Lists::group(
                node_count,
                children.map(|(node, step)| (step.node, Step { node, ..step })),
            ),
            groups: groups(sources.map(|node| (copy(node), (positions[node], node))).collect()),
            horizon: route_deadlines.iter().copied().max().unwrap_or(NO_BOARDING),
            sources_end: encode(own_end.0.into()),
            expanded_nodes: subset.members().to_vec().into(),
            positions: positions.into(),
            deadlines: deadlines.into(),
            route_deadlines: route_deadlines.into(),
            down,
            boardings,
            routes,
        }
    }

    pub(super) fn node_count(&self) -> usize {
        self.expanded_nodes.len()
    }

    fn check(&self) -> Result<(), FormatError> {
        let count = self.node_count();
        let lengths = [self.positions.len(), self.deadlines.len(), self.boardings.len(), self.children.len()];
        ensure(lengths == [count; 4] && self.routes.fits(count), "nodes are described")?;
        for steps in [&self.up, &self.down] {
            let leads_up = |(node, step): (NodeId, Step)| step.node < node && step.length <= label::TOO_LONG;
            ensure(steps.len() == count && steps.entries().all(leads_up), "links lead to ancestors")?;
        }
        ensure(self.children.items().iter().all(|step| step.node.index() < count), "children are nodes")?;
        ensure(self.route_deadlines.len() == self.routes.nodes.len(), "each route has a deadline")?;
        let is_call = |at: &Boarding| {
            self.route_deadlines.has(at.route) && (at.call as usize) < self.routes.nodes[at.route].len()
        };
        ensure(self.boardings.items().iter().all(is_call), "boardings are at calls")?;
        let is_group =
            |nodes: &[NodeId]| nodes.len() <= GROUP_SIZE && nodes.iter().all(|node| node.index() < count);
        ensure(self.groups.iter().all(is_group), "groups are up to 16 nodes")
    }
}

/// Counts from just before the window's first departure less the longest buffer, so that times fit a label.
fn encoding(timetable: &Timetable, window: WindowId) -> impl Fn(i64) -> u32 {
    let first = timetable.calendar.windows[window].iter().map(|&run| timetable.span(run).0.max(0)).min();
    let buffer = timetable.stops.iter().map(|stop| stop.buffer).max().unwrap_or_default();
    let origin = first.unwrap_or(0) - i64::from(buffer.0) - 1;
    move |time| label::step(Seconds((time - origin).clamp(0, u32::MAX.into()) as u32)) | WITNESS
}

fn steps(subset: &Subset, links: &Graph) -> Steps {
    let links = subset.restrict(links);
    links
        .iter()
        .map(|at| at.iter().map(|link| Step { node: link.node, length: label::step(link.time) }))
        .collect()
}

fn deadlines(departures: impl Iterator<Item = u32>, down: &Steps) -> Vec<Deadlines> {
    let mut deadlines: Vec<Deadlines> =
        departures.map(|departure| Deadlines { departure, reach: departure }).collect();
    for node in down.ids().rev() {
        for step in &down[node] {
            let reach = deadlines[node].reach.saturating_sub(step.length);
            deadlines[step.node].reach = deadlines[step.node].reach.max(reach);
        }
    }
    deadlines
}

/// No group spans two copies, as their journeys have little in common. Any run of groups is spread evenly over
/// the copies and the map, whose costs differ widely, so that batches take alike and a few foretell the rest.
fn groups(mut sources: Vec<(OperatorId, (Position, NodeId))>) -> Lists<GroupId, NodeId> {
    sources.sort_by_key(|&(copy, _)| copy);
    let mut groups: Vec<(usize, Vec<NodeId>)> = Vec::new();
    for copy in sources.chunk_by(|a, b| a.0 == b.0) {
        let mut nodes: Vec<(Position, NodeId)> = copy.iter().map(|&(_, source)| source).collect();
        sort_by_nearness(&mut nodes, GROUP_SIZE);
        for group in nodes.chunks(GROUP_SIZE) {
            groups.push((groups.len().reverse_bits(), group.iter().map(|&(_, node)| node).collect()));
        }
    }
    groups.sort_unstable();
    groups.into_iter().map(|(_, nodes)| nodes).collect()
}

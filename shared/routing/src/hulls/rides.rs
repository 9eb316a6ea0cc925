//! The routes of one window that a rider with a bike may want, and the doors that their calls stand for.

use bytemuck::{Pod, Zeroable};
use hullway_network::flat::{Column, FormatError, ensure};
use hullway_network::{PatternId, flat_struct};

use super::Door;
use crate::graph::NodeId;
use crate::lanes::{NO_BOARDING, RouteId, RouteTable, RouteTableBuilder, UNREACHED};

/// A label is a second of the window plus one, so that each is above [`NO_BOARDING`].
pub fn label(time: i64) -> u32 {
    (time + 1).clamp(NO_BOARDING.into(), UNREACHED.into()) as u32
}

/// A call of a pattern.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Origin {
    pub pattern: PatternId,
    pub position: u32,
}

flat_struct! {
    #[derive(Clone, Debug, PartialEq)]
    pub struct Rides {
        pub routes: RouteTable,
        /// For each of `routes.nodes.items()`.
        pub origins: Column<usize, Origin>,
        /// Journeys that start at this label or later are searched in the next day's window instead.
        pub starts_end: u32,
    }
}

impl Rides {
    /// The calls at nodes that are kept, under their new ids.
    pub fn restrict(&self, kept: impl Fn(NodeId) -> Option<NodeId>) -> Self {
        let (mut table, mut origins, mut calls) = (RouteTableBuilder::default(), Vec::new(), Vec::new());
        for route in self.routes.routes() {
            calls.clear();
            let nodes = self.routes.nodes[route].iter().enumerate();
            let inside = nodes.filter_map(|(call, &node)| Some((call, kept(node)?)));
            calls.extend(inside.skip_while(|&(call, _)| !self.can_board(route, call)));
            while calls.pop_if(|&mut (call, _)| !self.can_alight(route, call)).is_some() {}
            if calls.len() >= 2 {
                table.copy(&self.routes, route, &calls);
                origins.extend(calls.iter().map(|&(call, _)| self.origin(route, call)));
            }
        }
        Self { routes: table.finish(), origins: origins.into(), starts_end: self.starts_end }
    }

    fn can_board(&self, route: RouteId, call: usize) -> bool {
        self.routes.last_departure(route, call) != NO_BOARDING
    }

    fn can_alight(&self, route: RouteId, call: usize) -> bool {
        self.routes.arrivals(route, call)[0] != UNREACHED
    }

    fn origin(&self, route: RouteId, call: usize) -> Origin {
        self.origins[self.routes.nodes.range(route).start + call]
    }

    pub fn boarding_door(&self, route: RouteId, call: usize) -> Door {
        let Origin { pattern, position } = self.origin(route, call);
        Door::board(pattern, position)
    }

    pub fn alighting_door(&self, route: RouteId, call: usize) -> Door {
        let Origin { pattern, position } = self.origin(route, call);
        Door::alight(pattern, position)
    }

    pub fn calls(&self) -> impl Iterator<Item = (RouteId, usize)> {
        self.routes
            .routes()
            .flat_map(|route| (0..self.routes.nodes[route].len()).map(move |call| (route, call)))
    }

    pub fn all_doors(&self) -> impl Iterator<Item = Door> {
        self.calls().flat_map(|(route, call)| {
            let board = self.can_board(route, call).then(|| self.boarding_door(route, call));
            board.into_iter().chain(self.can_alight(route, call).then(|| self.alighting_door(route, call)))
        })
    }

    pub fn departure_count(&self) -> usize {
        let boardings = self.calls().filter(|&(route, call)| self.can_board(route, call));
        boardings.map(|(route, _)| self.routes.trip_count(route)).sum()
    }

    fn check(&self) -> Result<(), FormatError> {
        ensure(self.origins.len() == self.routes.nodes.items().len(), "each call has an origin")
    }
}

//! What ULTRA queries need beyond the expanded network, laid out for reading.

use hullway_network::flat::{Column, FormatError, ensure};
use hullway_network::{Id, Timetable, WindowId, flat_struct};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::Direction;
use super::cell_bounds::CellBounds;
use super::lower_bounds::fastest_links;
use super::route_table::RouteTable;
use super::stop_buckets::StopBuckets;
use crate::graph::{self, Graph, Link, NodeId};
use crate::hierarchy::Subset;
use crate::plane::Position;
use crate::{Expanded, Shortcuts};

flat_struct! {
    /// Its nodes are the stops of every copy, numbered without gaps.
    #[derive(Clone, Debug, PartialEq)]
    pub struct Index {
        /// The node of the expanded network for each of them.
        pub(super) stops: Column<NodeId, NodeId>,
        pub(super) to_stops: StopBuckets,
        pub(super) from_stops: StopBuckets,
        pub(super) windows: Vec<WindowIndex>,
    }
}

flat_struct! {
    #[derive(Clone, Debug, PartialEq)]
    pub(super) struct WindowIndex {
        pub routes: RouteTable,
        /// By rising time.
        pub shortcuts: Graph,
        pub bounds: CellBounds,
    }
}

impl Index {
    /// `shortcuts` has those of each window's own departures.
    pub fn new(expanded: &Expanded, timetable: &Timetable, shortcuts: &[Shortcuts]) -> Self {
        let index = Self::without_windows(expanded, timetable);
        let stops = Subset::new(index.stops.to_vec());
        let windows = (0..timetable.calendar.windows.len()).into_par_iter().map(WindowId::new);
        let windows = windows.map(|window| WindowIndex::new(expanded, timetable, shortcuts, &stops, window));
        Self { windows: windows.collect(), ..index }
    }

    pub(super) fn without_windows(expanded: &Expanded, timetable: &Timetable) -> Self {
        let stops = expanded.expansion.stop_nodes(timetable);
        Self {
            to_stops: StopBuckets::new(&expanded.hierarchy, Direction::DepartAt, &stops),
            from_stops: StopBuckets::new(&expanded.hierarchy, Direction::ArriveBy, &stops),
            windows: Vec::new(),
            stops: stops.into(),
        }
    }

    fn check(&self) -> Result<(), FormatError> {
        let in_buckets = [&self.to_stops, &self.from_stops].map(|buckets| buckets.stop_count as usize);
        let mut counts = self.windows.iter().map(|window| window.shortcuts.len()).chain(in_buckets);
        ensure(counts.all(|count| count == self.stops.len()), "each part has the same stops")
    }
}

impl WindowIndex {
    fn new(
        expanded: &Expanded,
        timetable: &Timetable,
        shortcuts: &[Shortcuts],
        stops: &Subset,
        window: WindowId,
    ) -> Self {
        let stop = |node| stops.find(node).expect("shortcuts join stops");
        let covering = timetable.calendar.windows_covering(window);
        let all = Shortcuts::union(covering.into_iter().map(|window| shortcuts[window].clone()));
        let links = all
            .iter()
            .map(|shortcut| (stop(shortcut.tail), Link { node: stop(shortcut.head), time: shortcut.time }));
        let routes = routes(expanded, timetable, stops, window);
        let shortcuts = by_time(&Graph::group(stops.members().len(), links));
        let bounds =
            CellBounds::new(&fastest_links(&routes, &shortcuts), &positions(expanded, timetable, stops));
        Self { routes, shortcuts, bounds }
    }

    fn check(&self) -> Result<(), FormatError> {
        let has_all_nodes =
            [self.routes.boardings.len(), self.bounds.stop_count()] == [self.shortcuts.len(); 2];
        ensure(has_all_nodes && graph::is_sound(&self.shortcuts), "shortcuts join stops")
    }
}

fn positions(expanded: &Expanded, timetable: &Timetable, stops: &Subset) -> Vec<Position> {
    let vertices = timetable.stops.iter().map(|stop| stop.vertex);
    let by_vertex: FxHashMap<_, _> = vertices.zip(expanded.stop_positions.iter().copied()).collect();
    stops.members().iter().map(|&node| by_vertex[&expanded.expansion.places[node].vertex]).collect()
}

/// The routes of every copy, on the numbers of `stops`.
pub(super) fn routes(
    expanded: &Expanded,
    timetable: &Timetable,
    stops: &Subset,
    window: WindowId,
) -> RouteTable {
    let mut routes = expanded.expansion.routes(timetable, window);
    for call in routes.iter_mut().flat_map(|route| &mut route.calls) {
        call.node = stops.find(call.node).expect("routes join stops");
    }
    RouteTable::new(timetable, stops.members().len(), routes)
}

/// The same graph with each node's links by rising time.
pub(super) fn by_time(graph: &Graph) -> Graph {
    let sorted = |links: &[Link]| {
        let mut links = links.to_vec();
        links.sort_unstable_by_key(|link| (link.time, link.node));
        links
    };
    graph.iter().map(sorted).collect()
}

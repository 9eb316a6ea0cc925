//! What ULTRA queries need beyond the expanded network, laid out for reading.

use hullway_network::flat::{FormatError, ensure};
use hullway_network::{Id, Timetable, WindowId, flat_struct};
use rayon::prelude::*;

use super::route_table::RouteTable;
use crate::graph::{self, Graph, Link, NodeId};
use crate::{Expanded, Shortcuts};

flat_struct! {
    /// Its nodes are the first of the expanded hierarchy: the stops and their ancestors.
    #[derive(Clone, Debug, PartialEq)]
    pub struct Index {
        /// At each node, the links from it to its descendants, by rising time.
        pub(super) to_descendants: Graph,
        /// At each node, the links to it from its descendants, by rising time.
        pub(super) from_descendants: Graph,
        pub(super) windows: Vec<WindowIndex>,
    }
}

flat_struct! {
    #[derive(Clone, Debug, PartialEq)]
    pub(super) struct WindowIndex {
        pub routes: RouteTable,
        /// By rising time.
        pub shortcuts: Graph,
    }
}

impl Index {
    /// `shortcuts` has those of each window's own departures.
    pub fn new(expanded: &Expanded, timetable: &Timetable, shortcuts: &[Shortcuts]) -> Self {
        let Expanded { expansion, hierarchy, .. } = expanded;
        let stops = expansion.stop_nodes(timetable);
        let node_count = stops.last().map_or(0, |last| last.index() + 1);
        let index_window = |window| {
            let window = WindowId::new(window);
            let covering = timetable.calendar.windows_covering(window);
            let all = Shortcuts::union(covering.into_iter().map(|window| shortcuts[window].clone()));
            let links =
                all.iter().map(|shortcut| (shortcut.tail, Link { node: shortcut.head, time: shortcut.time }));
            WindowIndex {
                routes: RouteTable::new(timetable, node_count, expansion.routes(timetable, window)),
                shortcuts: by_time(node_count, links),
            }
        };
        Self {
            to_descendants: reversed_by_time(&hierarchy.down, node_count),
            from_descendants: reversed_by_time(&hierarchy.up, node_count),
            windows: (0..timetable.calendar.windows.len()).into_par_iter().map(index_window).collect(),
        }
    }

    pub(super) fn node_count(&self) -> usize {
        self.to_descendants.len()
    }

    fn check(&self) -> Result<(), FormatError> {
        for links in [&self.to_descendants, &self.from_descendants] {
            ensure(links.len() == self.node_count() && graph::is_sound(links), "links join nodes")?;
        }
        let has_all_nodes = |window: &WindowIndex| window.shortcuts.len() == self.node_count();
        ensure(self.windows.iter().all(has_all_nodes), "each window has the same nodes")
    }
}

impl WindowIndex {
    fn check(&self) -> Result<(), FormatError> {
        let has_all_nodes = self.shortcuts.len() == self.routes.boardings.len();
        ensure(has_all_nodes && graph::is_sound(&self.shortcuts), "shortcuts join nodes")
    }
}

/// The links of the first `node_count` nodes, which must stay among them, listed at their other ends.
pub(super) fn reversed_by_time(graph: &Graph, node_count: usize) -> Graph {
    let links = graph.entries().take_while(|(node, _)| node.index() < node_count);
    by_time(node_count, links.map(|(node, link)| (link.node, Link { node, time: link.time })))
}

fn by_time(node_count: usize, links: impl Iterator<Item = (NodeId, Link)> + Clone) -> Graph {
    let sorted = |links: &[Link]| {
        let mut links = links.to_vec();
        links.sort_unstable_by_key(|link| (link.time, link.node));
        links
    };
    Graph::group(node_count, links).iter().map(sorted).collect()
}

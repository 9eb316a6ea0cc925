//! MR-∞ on the expanded network's hierarchy, for a timetable or stations that the shortcuts were not built for.
//!
//! Times on the streets do not depend on the trips. So the first and last transfers are found as for ULTRA,
//! and those of a round by one sweep up and down the hierarchy, in place of the shortcuts.

use std::sync::{Arc, OnceLock};

use hullway_network::{Id, Network, StopId, Timetable};

use super::clock::{Clock, Frame};
use super::index::by_time;
use super::live::{Live, StationChange, are_same_runs};
use super::raptor::{Arrivals, Ride, RideId};
use super::route_table::RouteTable;
use super::route_tables::RouteTables;
use super::{Direction, Index, Parts, Router};
use crate::graph::{self, Graph, NodeId};
use crate::hierarchy::Subset;
use crate::{Expanded, Hull};

/// With more stops and stations in all copies together, contracting them anew would hold up an update for seconds.
const MOST_CONTRACTED: usize = 20_000;

pub(super) struct Sweeper {
    layout: Arc<Layout>,
    routes: Arc<RouteTables>,
}

/// It lasts as long as the hierarchy does.
struct Layout {
    /// Where the hulls have doors, unless they are the planned ones.
    hull_stops: Option<Vec<StopId>>,
    stops: Subset,
    /// For each direction, the links down to the stops at their upper ends, by rising time.
    children: [OnceLock<Graph>; 2],
}

impl Sweeper {
    /// With the hierarchy and the index that it runs on: those of `previous` or the planned ones if they
    /// still hold, or else new ones. `None` if that would take too long.
    pub fn new(network: &Network, live: &Live, previous: Option<&Router>) -> Option<(Self, Expanded, Index)> {
        let (Network { timetable, stations, .. }, planned) = (network, &live.planned.parts);
        if live.stations == StationChange::Other
            || (live.has_same_runs && live.stations == StationChange::None)
        {
            return None;
        }
        let operator_count = stations.operators.len();
        let everything = (!live.has_same_runs && operator_count > 0).then(|| Hull::everything(timetable));
        let everything = everything.filter(|hull| !hull.doors.is_empty());
        let hull_stops = everything.as_ref().map(|hull| stops_of(hull, timetable));
        let hulls = everything
            .map_or_else(|| planned.expanded.expansion.hulls.clone(), |hull| vec![hull; operator_count]);

        let known = previous.and_then(|router| {
            let sweeper @ Self { layout, .. } = router.sweeper()?;
            let is_same =
                layout.hull_stops == hull_stops && router.network().stations.stations == stations.stations;
            is_same.then_some((sweeper, &router.parts))
        });
        let size = timetable.stops.len()
            + stations.stations.len()
            + operator_count * hull_stops.as_ref().map_or(0, Vec::len);
        let (mut expanded, index) = match known {
            Some((_, parts)) => (parts.expanded.clone(), parts.index.clone()),
            None if live.stations == StationChange::None && hull_stops.is_none() => {
                (planned.expanded.clone(), planned.index.clone())
            }
            None if size > MOST_CONTRACTED => return None,
            None => {
                let expanded =
                    Expanded::new(timetable, stations, &planned.walk, &planned.bike, hulls.clone());
                let index = Index::without_windows(&expanded, timetable);
                (expanded, index)
            }
        };
        expanded.expansion.hulls = hulls;
        let new_layout = || {
            Arc::new(Layout {
                hull_stops,
                stops: Subset::new(index.stops.to_vec()),
                children: Default::default(),
            })
        };
        let layout = known.map_or_else(new_layout, |(known, _)| known.layout.clone());
        let new_routes = || RouteTables::new(&planned.network.timetable);
        let routes = known.map_or_else(new_routes, |(known, _)| known.routes.clone()).following(timetable);
        Some((Self { layout, routes }, expanded, index))
    }

    pub fn routes(
        &self,
        Parts { expanded, index, .. }: &Parts,
        planned: &Timetable,
        frame: Frame,
    ) -> &RouteTable {
        self.routes.get(frame, |timetable, window| match index.windows.get(window.index()) {
            // Only the planned index has windows.
            Some(stored) if are_same_runs(timetable, planned) => stored.routes.clone(),
            _ => super::index::routes(expanded, timetable, &self.layout.stops, window),
        })
    }

    /// Offers each stop that `rides` reach before `bound`, and earlier than the rounds since [`Memory::reset`].
    /// Returns the number of nodes that it improved.
    pub fn change(
        &self,
        (expanded, direction): (&Expanded, Direction),
        Memory { labels, is_improved }: &mut Memory,
        rides: impl Iterator<Item = (RideId, Ride)>,
        arrivals: &mut Arrivals<'_>,
        bound: Clock,
    ) -> u64 {
        let stops = &self.layout.stops;
        // The stops and their ancestors come first.
        let count = stops.members().last().map_or(0, |last| last.index() + 1);
        let (upward, downward) = direction.links(&expanded.hierarchy);
        let children = self.layout.children[direction.pick(0, 1)].get_or_init(|| {
            by_time(&graph::reversed(
                &downward.iter().take(count).map(|links| links.iter().copied()).collect(),
            ))
        });
        labels.resize(count, (Clock::NEVER, RideId::NONE));
        is_improved.resize(count, false);
        let mut sweep = Sweep { labels, is_improved, bound };
        rides.for_each(|(id, ride)| sweep.reach(stops.members()[ride.node], ride.arrival, id));
        for node in NodeId::range(count).rev() {
            if sweep.is_improved[node] {
                sweep.follow(upward, node);
            }
        }
        let mut improved = 0;
        for node in NodeId::range(count) {
            if std::mem::take(&mut sweep.is_improved[node]) {
                sweep.follow(children, node);
                let (time, origin) = sweep.labels[node];
                stops.find(node).into_iter().for_each(|stop| arrivals.offer(stop, time, origin));
                improved += 1;
            }
        }
        improved
    }
}

fn stops_of(hull: &Hull, timetable: &Timetable) -> Vec<StopId> {
    let mut stops: Vec<StopId> = crate::expand::hull_stops(hull, timetable).collect();
    stops.sort_unstable();
    stops.dedup();
    stops
}

/// By node of the hierarchy.
#[derive(Debug, Default)]
pub struct Memory {
    /// The earliest arrival, and the ride before it.
    labels: Vec<(Clock, RideId)>,
    is_improved: Vec<bool>,
}

impl Memory {
    pub fn reset(&mut self) {
        self.labels.clear();
    }
}

struct Sweep<'a> {
    labels: &'a mut [(Clock, RideId)],
    is_improved: &'a mut [bool],
    bound: Clock,
}

impl Sweep<'_> {
    #[inline]
    fn reach(&mut self, node: NodeId, time: Clock, origin: RideId) {
        if time < self.labels[node].0 {
            (self.labels[node], self.is_improved[node]) = ((time, origin), true);
        }
    }

    #[inline]
    fn follow(&mut self, links: &Graph, node: NodeId) {
        let (time, origin) = self.labels[node];
        let room = self.bound - time;
        for link in links[node].iter().take_while(|link| link.time < room) {
            self.reach(link.node, time + link.time, origin);
        }
    }
}

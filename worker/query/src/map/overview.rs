//! What the map shows from afar, in the order of its importance.

use std::cmp::Reverse;

use hullway_network::{Bounds, LineId, Point};
use rustc_hash::FxHashSet;

use crate::planner::Planner;
use crate::planner::modes::Modes;

pub(crate) struct Overview {
    pub(super) bounds: Bounds,
    /// Railways first.
    pub(super) hops: Vec<Hop>,
    /// Positions in the directory's groups, the busiest first.
    pub(super) stops: Vec<usize>,
}

/// A line between two stops that follow each other.
pub(super) struct Hop {
    pub ends: [Point; 2],
    pub line: LineId,
    pub is_rail: bool,
}

impl Overview {
    pub(super) fn of(planner: &Planner) -> &Self {
        planner.overview.get_or_init(|| {
            let groups = &planner.directory.groups;
            let mut stops: Vec<_> = (0..groups.len()).collect();
            stops.sort_by_key(|&index| Reverse(importance(planner, index)));
            Self { bounds: bounds(planner), hops: hops(planner), stops }
        })
    }
}

/// A train counts for more than a bus.
pub(super) fn importance(planner: &Planner, group: usize) -> u64 {
    let group = &planner.directory.groups[group];
    group.importance * if group.modes.overlaps(Modes::RAIL) { 10 } else { 1 }
}

/// Leaves out the farthest hundredth on each side, as a feed may hold a stop on another continent.
fn bounds(planner: &Planner) -> Bounds {
    let points = &planner.network().streets.points;
    let extremes = |axis: fn(&Point) -> i32| {
        let mut values: Vec<_> = points.iter().step_by(points.len() / 10_000 + 1).map(axis).collect();
        values.sort_unstable();
        let margin = values.len() / 100;
        values.get(margin).map_or((0, 0), |&low| (low, values[values.len() - 1 - margin]))
    };
    let (lat, lon) = (extremes(|point| point.lat), extremes(|point| point.lon));
    Bounds { low: Point { lat: lat.0, lon: lon.0 }, high: Point { lat: lat.1, lon: lon.1 } }
}

fn hops(planner: &Planner) -> Vec<Hop> {
    let (timetable, trips) = (&planner.network().timetable, &planner.network().labels.trips);
    let (mut patterns, mut known) = (FxHashSet::default(), FxHashSet::default());
    let mut hops = Vec::new();
    for (trip, pattern) in timetable.trip_patterns.entries().filter(|&(_, pattern)| patterns.insert(pattern))
    {
        let (line, is_rail) =
            (trips.lines[trips.first_parts[trip]], planner.trip_modes[trip.0 as usize].overlaps(Modes::RAIL));
        for calls in timetable.patterns[pattern].windows(2) {
            let mut ends = [calls[0], calls[1]].map(|call| planner.directory.group_of(call.stop).point);
            ends.sort_unstable();
            hops.extend(known.insert((ends, is_rail)).then_some(Hop { ends, line, is_rail }));
        }
    }
    hops.sort_by_key(|hop| !hop.is_rail);
    hops
}

//! Routes: the runs of a pattern, divided so that none overtakes another.

use hullway_network::flat::Lists;
use hullway_network::{PatternId, Run, StopId, StopTime, Timetable, TripId, WindowId};

use crate::graph::NodeId;

/// Runs that make the same calls. At every call, each arrives and departs no earlier than the one before.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Route {
    pub pattern: PatternId,
    pub runs: Vec<Run>,
}

/// Divides the runs of `window` whose trips are `wanted` into routes, by rising pattern.
pub fn divide(timetable: &Timetable, window: WindowId, wanted: impl Fn(TripId) -> bool) -> Vec<Route> {
    let runs = timetable.calendar.windows[window].iter().filter(|run| wanted(run.trip));
    let runs: Vec<(PatternId, Run)> = runs.map(|&run| (timetable.trip_patterns[run.trip], run)).collect();
    let by_pattern = Lists::group(timetable.patterns.len(), runs.iter().copied());
    let mut routes: Vec<Route> = Vec::new();
    for pattern in by_pattern.ids() {
        let mut runs = by_pattern[pattern].to_vec();
        // This order is the same in every window, which the shortcuts of consecutive days rely on.
        runs.sort_unstable_by(|&a, &b| events(timetable, a).cmp(events(timetable, b)).then(a.cmp(&b)));
        let first_route = routes.len();
        for run in runs {
            let stays_ahead =
                |&last: &Run| events(timetable, last).zip(events(timetable, run)).all(|(a, b)| a <= b);
            match routes[first_route..].iter_mut().find(|route| route.runs.last().is_some_and(stays_ahead)) {
                Some(route) => route.runs.push(run),
                None => routes.push(Route { pattern, runs: vec![run] }),
            }
        }
    }
    routes
}

/// A run's arrivals and departures, in order.
fn events(timetable: &Timetable, run: Run) -> impl Iterator<Item = i64> {
    let times = timetable.trip_times[run.trip].iter();
    times.flat_map(move |&StopTime { arrival, departure }| [run.shifted(arrival), run.shifted(departure)])
}

/// A call of a route as some network offers it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RouteCall {
    pub node: NodeId,
    /// Among the calls of the pattern.
    pub position: u32,
    pub can_board: bool,
    pub can_alight: bool,
}

/// Drops the calls that no ride can begin or end at. None or at least two are left.
pub(crate) fn trim(calls: &mut Vec<RouteCall>) {
    let first = calls.iter().position(|call| call.can_board).unwrap_or(calls.len());
    let last = calls.iter().rposition(|call| call.can_alight).unwrap_or(0);
    for (index, call) in calls.iter_mut().enumerate() {
        call.can_board &= index < last;
        call.can_alight &= index > first;
    }
    calls.retain(|call| call.can_board || call.can_alight);
}

impl RouteCall {
    pub fn stop(self, timetable: &Timetable, pattern: PatternId) -> StopId {
        timetable.patterns[pattern][self.position as usize].stop
    }
}

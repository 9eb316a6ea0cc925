//! A route table for each window, made when it is first needed.
//!
//! Live data leaves most patterns alone. So a revised timetable takes their routes from the planned one's
//! tables, and lays out only the others anew.

use std::sync::{Arc, OnceLock};

use hullway_network::{Id, Run, Timetable, WindowId};

use super::clock::Frame;
use super::live::are_same_runs;
use super::model::Mirrored;
use super::route_table::RouteTable;

pub struct RouteTables {
    timetable: Timetable,
    tables: Vec<OnceLock<Mirrored<RouteTable>>>,
    /// Those of the timetable that this one revises.
    planned: Option<Arc<Self>>,
}

impl RouteTables {
    pub fn new(timetable: &Timetable) -> Arc<Self> {
        Self::revising(timetable, None)
    }

    fn revising(timetable: &Timetable, planned: Option<Arc<Self>>) -> Arc<Self> {
        let tables = timetable.calendar.windows.ids().map(|_| OnceLock::new()).collect();
        Arc::new(Self { timetable: timetable.clone(), tables, planned })
    }

    /// The tables on the same nodes for `timetable`, which is the planned one or a revision of it.
    pub fn following(self: &Arc<Self>, timetable: &Timetable) -> Arc<Self> {
        let planned = self.planned.as_ref().unwrap_or(self);
        let same = [self, planned].into_iter().find(|own| are_same_runs(&own.timetable, timetable));
        same.cloned().unwrap_or_else(|| Self::revising(timetable, Some(planned.clone())))
    }

    /// `make` lays out the runs of a window.
    pub fn get(&self, frame: Frame, make: impl Fn(&Timetable, WindowId) -> RouteTable) -> &RouteTable {
        let window = frame.day.window;
        let Some(planned) = &self.planned else { return self.own(window, &make).get(frame.direction) };
        let before = planned.timetable.calendar.day_at(frame.day.start).map_or(window, |day| day.window);
        let base = planned.own(before, &make);
        if before == window {
            return base.get(frame.direction);
        }
        let revise = |timetable: &Timetable, window| {
            let runs = &timetable.calendar.windows[window];
            let is_changed = changed_patterns(timetable, &planned.timetable.calendar.windows[before], runs);
            let is_changed = |run: &Run| is_changed[timetable.trip_patterns[run.trip]];
            let mut changed = timetable.clone();
            changed.calendar.windows = [runs.iter().copied().filter(is_changed)].into_iter().collect();
            base.get(Default::default()).merged(|run| !is_changed(run), &make(&changed, WindowId::new(0)))
        };
        self.own(window, revise).get(frame.direction)
    }

    fn own(
        &self,
        window: WindowId,
        make: impl Fn(&Timetable, WindowId) -> RouteTable,
    ) -> &Mirrored<RouteTable> {
        self.tables[window].get_or_init(|| Mirrored::new(make(&self.timetable, window), RouteTable::mirrored))
    }
}

/// By pattern, whether a run of it was withdrawn or added. `after` has the added ones last.
fn changed_patterns(timetable: &Timetable, before: &[Run], after: &[Run]) -> Vec<bool> {
    let mut is_changed = vec![false; timetable.patterns.len()];
    let mut after = after.iter().peekable();
    let withdrawn: Vec<&Run> = before.iter().filter(|run| after.next_if_eq(run).is_none()).collect();
    withdrawn.into_iter().chain(after).for_each(|run| is_changed[timetable.trip_patterns[run.trip]] = true);
    is_changed
}

//! The timetable as it really runs: a copy in which some runs are withdrawn and others are added.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::flat::{Column, Texts};
use crate::{
    Calendar, Call, Day, Id, Labels, LineId, LineLabels, Network, PatternId, Run, Seconds, StopTime, Time,
    Timetable, TripId, TripLabels, TripPartId, WindowId, narrow,
};

/// A delayed run is withdrawn, and added again with its new times. Shifts count from [`Time::ZERO`].
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Revision {
    pub withdrawn: Vec<Run>,
    pub added: Vec<LiveRun>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct LiveRun {
    /// At least two.
    pub calls: Vec<Call>,
    /// One per call, never running backwards.
    pub times: Vec<StopTime>,
    pub shift: i32,
    pub takes_bikes: bool,
    pub origin: Origin,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Origin {
    /// The calls of a planned run from `first_call` on.
    Planned { run: Run, first_call: usize },
    /// A trip that the timetable lacks, on the line with this feed's tag and id.
    Extra { feed: String, line: String, id: String, headsign: String },
}

impl Revision {
    pub fn is_empty(&self) -> bool {
        self.withdrawn.is_empty() && self.added.is_empty()
    }

    /// What a trip of the revised network was made from, if `planned` lacks it.
    pub fn live_run(&self, planned: &Timetable, trip: TripId) -> Option<&LiveRun> {
        self.added.get(trip.index().checked_sub(planned.trip_count())?)
    }

    /// The instants from the first event of any run concerned to the last.
    pub fn span(&self, planned: &Timetable) -> Range<i64> {
        let spans =
            self.withdrawn.iter().map(|&run| planned.span(run)).chain(self.added.iter().map(LiveRun::span));
        let none = Range { start: i64::MAX, end: i64::MIN };
        spans.fold(none, |all, (first, last)| all.start.min(first)..all.end.max(last + 1))
    }
}

impl LiveRun {
    fn shifted(&self, time: Time) -> i64 {
        i64::from(self.shift) + i64::from(time.0)
    }

    fn span(&self) -> (i64, i64) {
        (self.shifted(self.times[0].departure), self.shifted(self.times[self.times.len() - 1].arrival))
    }

    fn departs_within(&self, span: &Range<i64>) -> bool {
        self.span().0 < span.end && self.shifted(self.times[self.times.len() - 2].departure) >= span.start
    }
}

impl Network {
    /// Every id keeps its meaning. The added runs' trips follow the planned ones, in order.
    pub fn revised(&self, revision: &Revision) -> Self {
        if revision.is_empty() {
            return self.clone();
        }
        Self {
            timetable: self.timetable.revised(revision),
            labels: self.labels.revised(revision),
            ..self.clone()
        }
    }
}

impl Timetable {
    fn revised(&self, revision: &Revision) -> Self {
        let mut new_patterns: Vec<&[Call]> = Vec::new();
        let mut known = FxHashMap::default();
        let mut trip_patterns = self.trip_patterns.to_vec();
        for live in &revision.added {
            trip_patterns.push(match live.origin {
                Origin::Planned { run, .. } if self.calls(run.trip) == live.calls => {
                    self.trip_patterns[run.trip]
                }
                _ => *known.entry(&live.calls).or_insert_with(|| {
                    new_patterns.push(&live.calls);
                    PatternId::new(self.patterns.len() + new_patterns.len() - 1)
                }),
            });
        }
        let added = revision.added.iter();
        Self {
            stops: self.stops.clone(),
            patterns: self.patterns.followed_by(new_patterns),
            trip_patterns: trip_patterns.into(),
            trip_times: self.trip_times.followed_by(added.clone().map(|live| &live.times[..])),
            trip_bikes: appended(&self.trip_bikes, added.map(|live| live.takes_bikes.into())),
            calendar: self.revised_calendar(revision),
        }
    }

    /// Gives each day that the revision touches a window of its own.
    fn revised_calendar(&self, revision: &Revision) -> Calendar {
        let withdrawn: FxHashSet<(TripId, i64)> =
            revision.withdrawn.iter().map(|run| (run.trip, run.shift.into())).collect();
        let touched = revision.span(self);
        let mut windows: Vec<Vec<Run>> = Vec::new();
        let revise = |&day: &Day| {
            let start = i64::from(day.start.0);
            let span = start..i64::from(day.end.0) + i64::from(Seconds::DAY.0);
            if touched.end <= span.start || span.end <= touched.start {
                return day;
            }
            let planned = self.calendar.windows[day.window].iter().copied();
            let kept = planned.filter(|run| !withdrawn.contains(&(run.trip, i64::from(run.shift) + start)));
            let trips = (self.trip_count()..).map(TripId::new).zip(&revision.added);
            let added = trips
                .filter(|(_, live)| live.departs_within(&span))
                .map(|(trip, live)| Run { trip, shift: live.shift.saturating_sub_unsigned(day.start.0) });
            windows.push(kept.chain(added).collect());
            Day { window: WindowId::new(self.calendar.windows.len() + windows.len() - 1), ..day }
        };
        let days = self.calendar.days.iter().map(revise).collect();
        Calendar { days, windows: self.calendar.windows.followed_by(windows.iter().map(Vec::as_slice)) }
    }
}

/// A part of an added trip.
struct Part<'a> {
    first_call: u32,
    line: LineId,
    id: &'a str,
    headsign: &'a str,
}

impl Labels {
    fn revised(&self, revision: &Revision) -> Self {
        let (trips, lines) = (&self.trips, &self.lines);
        let mut line_ids: FxHashMap<(&str, &str), LineId> = FxHashMap::default();
        if revision.added.iter().any(|live| matches!(live.origin, Origin::Extra { .. })) {
            line_ids.extend(lines.feeds.iter().zip(lines.ids.iter()).zip(lines.route_types.ids()));
        }
        let mut new_lines = Vec::new();
        let mut parts = Vec::new();
        let mut first_parts = trips.first_parts.to_vec();
        for live in &revision.added {
            first_parts.push(TripPartId::new(trips.lines.len() + parts.len()));
            match &live.origin {
                &Origin::Planned { run, first_call } => {
                    parts.extend(trips.parts_within(run, first_call..first_call + live.calls.len() - 1));
                }
                Origin::Extra { feed, line, id, headsign } => {
                    let line = *line_ids.entry((feed, line)).or_insert_with(|| {
                        new_lines.push((feed.as_str(), line.as_str()));
                        LineId::new(lines.ids.len() + new_lines.len() - 1)
                    });
                    parts.push(Part { first_call: 0, line, id, headsign });
                }
            }
        }
        let trips = TripLabels {
            first_parts: first_parts.into(),
            first_calls: appended(&trips.first_calls, parts.iter().map(|part| part.first_call)),
            lines: appended(&trips.lines, parts.iter().map(|part| part.line)),
            ids: trips.ids.followed_by(parts.iter().map(|part| part.id)),
            headsigns: trips.headsigns.followed_by(parts.iter().map(|part| part.headsign)),
            ..trips.clone()
        };
        Self { trips, lines: lines.followed_by(&new_lines), ..self.clone() }
    }
}

impl TripLabels {
    /// The parts of a run that leave any of `calls`, counted from the first of these.
    fn parts_within(&self, run: Run, calls: Range<usize>) -> impl Iterator<Item = Part<'_>> {
        let (first, last) = (self.part_at(run.trip, calls.start), self.part_at(run.trip, calls.end - 1));
        (first.0..=last.0).map(TripPartId).map(move |part| Part {
            first_call: self.first_calls[part].saturating_sub(narrow(calls.start)),
            line: self.lines[part],
            id: self.id(part, run),
            headsign: &self.headsigns[part],
        })
    }
}

impl LineLabels {
    /// Adds lines of which only the feed and the id are known.
    fn followed_by(&self, lines: &[(&str, &str)]) -> Self {
        let blank = |texts: &Texts<LineId>| texts.followed_by(lines.iter().map(|_| ""));
        Self {
            feeds: self.feeds.followed_by(lines.iter().map(|line| line.0)),
            ids: self.ids.followed_by(lines.iter().map(|line| line.1)),
            short_names: self.short_names.followed_by(lines.iter().map(|line| line.1)),
            long_names: blank(&self.long_names),
            agencies: blank(&self.agencies),
            colours: blank(&self.colours),
            route_types: appended(&self.route_types, lines.iter().map(|_| Self::UNKNOWN_TYPE)),
        }
    }
}

fn appended<I, T: bytemuck::Pod + Send>(
    column: &Column<I, T>,
    more: impl Iterator<Item = T>,
) -> Column<I, T> {
    column.iter().copied().chain(more).collect()
}

//! Stops and trips: the numbers that routing needs. Their names are in [`crate::Labels`].

use bytemuck::{Pod, Zeroable};
use rustc_hash::FxHashMap;

use crate::flat::{Column, FormatError, Lists, ListsBuilder, ensure};
use crate::{Calendar, Id, PatternId, Run, Seconds, StopId, Time, TripId, VertexId, flat_struct};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Stop {
    /// No two stops share a vertex.
    pub vertex: VertexId,
    /// Boarding here needs `arrival + buffer <= departure`.
    pub buffer: Seconds,
}

impl Stop {
    pub const MAX_BUFFER: Seconds = Seconds::DAY;
}

/// A stop on a pattern, and whether riders may get on and off there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable)]
#[repr(C)]
pub struct Call {
    pub stop: StopId,
    board: u16,
    alight: u16,
}

impl Call {
    pub fn new(stop: StopId, can_board: bool, can_alight: bool) -> Self {
        Self { stop, board: can_board.into(), alight: can_alight.into() }
    }

    #[inline]
    pub fn can_board(self) -> bool {
        self.board != 0
    }

    #[inline]
    pub fn can_alight(self) -> bool {
        self.alight != 0
    }
}

/// A trip's times at one call, before its [`Run`]'s shift is added.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable)]
#[repr(C)]
pub struct StopTime {
    pub arrival: Time,
    pub departure: Time,
}

flat_struct! {
    #[derive(Clone, Debug, PartialEq)]
    pub struct Timetable {
        pub stops: Column<StopId, Stop>,
        /// At least two calls each. A stop may come twice.
        pub patterns: Lists<PatternId, Call>,
        pub trip_patterns: Column<TripId, PatternId>,
        /// One per call, never running backwards. Trips of a pattern may overtake each other.
        pub trip_times: Lists<TripId, StopTime>,
        pub(crate) trip_bikes: Column<TripId, u8>,
        pub calendar: Calendar,
    }
}

impl Timetable {
    pub fn trip_count(&self) -> usize {
        self.trip_patterns.len()
    }

    pub fn calls(&self, trip: TripId) -> &[Call] {
        &self.patterns[self.trip_patterns[trip]]
    }

    pub fn takes_bikes(&self, trip: TripId) -> bool {
        self.trip_bikes[trip] != 0
    }

    /// The first departure and the last arrival of a run, counted like its shift.
    pub fn span(&self, run: Run) -> (i64, i64) {
        let times = &self.trip_times[run.trip];
        (run.shifted(times[0].departure), run.shifted(times[times.len() - 1].arrival))
    }

    fn check(&self) -> Result<(), FormatError> {
        ensure(self.stops.iter().all(|stop| stop.buffer <= Stop::MAX_BUFFER), "buffers are at most a day")?;
        ensure(self.patterns.iter().all(|calls| calls.len() >= 2), "patterns have two calls")?;
        ensure(self.patterns.items().iter().all(|call| self.stops.has(call.stop)), "calls are at stops")?;
        ensure(self.trip_times.len() == self.trip_count(), "each trip has times")?;
        ensure(self.trip_bikes.len() == self.trip_count(), "each trip has a bike rule")?;
        for (trip, pattern) in self.trip_patterns.entries() {
            let times = &self.trip_times[trip];
            ensure(pattern.index() < self.patterns.len(), "each trip has a pattern")?;
            ensure(times.len() == self.patterns[pattern].len(), "each call has a time")?;
            let events: &[Time] = bytemuck::cast_slice(times);
            ensure(events.is_sorted() && events[events.len() - 1] < Time::NEVER, "times run forwards")?;
        }
        for runs in self.calendar.windows.iter() {
            ensure(runs.iter().all(|run| self.trip_patterns.has(run.trip)), "runs are of trips")?;
            let first = runs.iter().map(|&run| self.span(run).0.max(0)).min().unwrap_or(0);
            let last = runs.iter().map(|&run| self.span(run).1).max().unwrap_or(0);
            ensure(last < i64::from(Time::NEVER.0), "runs end in range")?;
            ensure(
                last - first <= i64::from(Calendar::MAX_WINDOW_SPAN.0),
                "a window spans at most ten days",
            )?;
        }
        Ok(())
    }
}

/// Collects stops and trips, and finds the trips' patterns.
#[derive(Debug, Default)]
pub struct TimetableBuilder {
    stops: Vec<Stop>,
    patterns: ListsBuilder<PatternId, Call>,
    known_patterns: FxHashMap<Box<[Call]>, PatternId>,
    trip_patterns: Vec<PatternId>,
    trip_times: ListsBuilder<TripId, StopTime>,
    trip_bikes: Vec<u8>,
}

impl TimetableBuilder {
    pub fn add_stop(&mut self, stop: Stop) -> StopId {
        self.stops.push(stop);
        StopId::new(self.stops.len() - 1)
    }

    pub fn add_trip(&mut self, calls: &[Call], times: &[StopTime], takes_bikes: bool) -> TripId {
        let pattern = self.known_patterns.get(calls).copied().unwrap_or_else(|| {
            let pattern = self.patterns.push(calls.iter().copied());
            self.known_patterns.insert(calls.into(), pattern);
            pattern
        });
        self.trip_patterns.push(pattern);
        self.trip_bikes.push(takes_bikes.into());
        self.trip_times.push(times.iter().copied())
    }

    /// Whether `trip` was added with just these values.
    pub fn is_trip(&self, trip: TripId, calls: &[Call], times: &[StopTime], takes_bikes: bool) -> bool {
        self.trip_times[trip] == *times
            && self.patterns[self.trip_patterns[trip]] == *calls
            && self.trip_bikes[trip] == u8::from(takes_bikes)
    }

    pub fn finish(self, calendar: Calendar) -> Timetable {
        Timetable {
            stops: self.stops.into(),
            patterns: self.patterns.finish(),
            trip_patterns: self.trip_patterns.into(),
            trip_times: self.trip_times.finish(),
            trip_bikes: self.trip_bikes.into(),
            calendar,
        }
    }
}

//! Which trips run when.
//!
//! A query is answered on the *window* of the day in which it starts: every run with a departure between
//! that day's start and 24 hours after its end. Times in a window count from the day's start, so days
//! with the same service share one window, and with it their preprocessing.

use bytemuck::{Pod, Zeroable};

use crate::flat::{Column, FormatError, Lists, ensure};
use crate::{Id, Seconds, Time, TripId, WindowId, flat_struct};

/// A trip on one occasion.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable)]
#[repr(C)]
pub struct Run {
    pub trip: TripId,
    /// Seconds to add to the trip's times. A run that began earlier has calls before time zero.
    pub shift: i32,
}

impl Run {
    #[inline]
    pub fn shifted(self, time: Time) -> i64 {
        i64::from(time.0) + i64::from(self.shift)
    }
}

/// The queries from `start` up to but not including `end`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Day {
    pub start: Time,
    pub end: Time,
    pub window: WindowId,
}

flat_struct! {
    #[derive(Clone, Debug, PartialEq)]
    pub struct Calendar {
        /// At least one. Each starts where the one before ends, and the first at zero.
        pub days: Column<usize, Day>,
        /// Sorted, and shifted to count from the start of a day that has this window.
        pub windows: Lists<WindowId, Run>,
    }
}

impl Calendar {
    /// The longest time from a window's first departure to its last arrival. The shortcut search packs
    /// times into 20 bits.
    pub const MAX_WINDOW_SPAN: Seconds = Seconds(10 * Seconds::DAY.0);

    /// One endless day on which each trip runs once, at its own times.
    pub fn once(trip_count: usize) -> Self {
        Self {
            days: vec![Day { start: Time::ZERO, end: Time::NEVER, window: WindowId(0) }].into(),
            windows: [TripId::range(trip_count).map(|trip| Run { trip, shift: 0 })].into_iter().collect(),
        }
    }

    /// `None` after the last day.
    pub fn day_at(&self, time: Time) -> Option<Day> {
        self.days.get(self.days.partition_point(|day| day.end <= time)).copied()
    }

    /// Preprocessing covers the departures of a window before this time. The later ones are the next day's.
    pub fn own_departures_end(&self, window: WindowId) -> Time {
        if self.days.last().is_some_and(|day| day.window == window) {
            return Time::NEVER;
        }
        let lengths = self.days.iter().filter(|day| day.window == window).map(|day| day.end - day.start);
        Time::ZERO + lengths.max().unwrap_or_default()
    }

    /// The windows whose own departures together cover those of `window`, in rising order.
    pub fn windows_covering(&self, window: WindowId) -> Vec<WindowId> {
        let mut covering = vec![window];
        for (index, day) in self.days.iter().enumerate().filter(|(_, day)| day.window == window) {
            let later = self.days.iter().skip(index + 1);
            covering
                .extend(later.take_while(|next| next.start < day.end + Seconds::DAY).map(|next| next.window));
        }
        covering.sort_unstable();
        covering.dedup();
        covering
    }

    fn check(&self) -> Result<(), FormatError> {
        ensure(self.days.first().is_some_and(|day| day.start == Time::ZERO), "the first day starts at zero")?;
        ensure(self.days.windows(2).all(|pair| pair[0].end == pair[1].start), "days follow each other")?;
        ensure(
            self.days.iter().all(|day| day.start < day.end && day.end <= Time::NEVER),
            "days have a length",
        )?;
        ensure(self.days.iter().all(|day| day.window.index() < self.windows.len()), "each day has a window")
    }
}

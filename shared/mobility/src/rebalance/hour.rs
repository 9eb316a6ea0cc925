//! Hours and days as local clocks show them. Times here are Unix times.

use jiff::civil::{DateTime, Weekday};
use jiff::tz::TimeZone;
use jiff::{Span, Timestamp};

pub(super) const HOUR: i64 = 3600;
pub(super) const DAY: i64 = 24 * HOUR;

/// An hour on the clock. One that a clock change repeats is two hours with the same slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Hour {
    pub start: i64,
    pub(super) of_day: usize,
    pub(super) is_weekend: bool,
}

impl Hour {
    /// The hours of a working day, and then those of a weekend's day.
    pub(super) const SLOTS: usize = 48;

    pub fn at(zone: &TimeZone, time: i64) -> Self {
        let local = local(zone, time);
        Self {
            start: time - i64::from(local.minute()) * 60 - i64::from(local.second()),
            of_day: local.hour().unsigned_abs().into(),
            is_weekend: matches!(local.weekday(), Weekday::Saturday | Weekday::Sunday),
        }
    }

    pub fn end(self) -> i64 {
        self.start + HOUR
    }

    pub(super) fn slot(self) -> usize {
        24 * usize::from(self.is_weekend) + self.of_day
    }
}

fn local(zone: &TimeZone, time: i64) -> DateTime {
    zone.to_datetime(Timestamp::from_second(time).unwrap_or_default())
}

/// The seconds that the clocks show since midnight.
pub(super) fn time_of_day(zone: &TimeZone, time: i64) -> i64 {
    let hour = Hour::at(zone, time);
    hour.of_day as i64 * HOUR + time - hour.start
}

/// When the clocks showed the same, so many days before.
pub(super) fn days_before(zone: &TimeZone, time: i64, days: i64) -> i64 {
    let earlier = local(zone, time).checked_sub(Span::new().days(days));
    earlier.and_then(|earlier| zone.to_timestamp(earlier)).map_or(time - days * DAY, Timestamp::as_second)
}

pub(super) fn in_hours(seconds: i64) -> f32 {
    seconds as f32 / HOUR as f32
}

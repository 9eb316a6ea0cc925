//! The days to build, on the network's clock.

use hullway_network::{Seconds, Time};
use jiff::SignedDuration;
use jiff::civil::{Date, date};
use jiff::tz::TimeZone;

use crate::{Error, Result};

const DAY: i64 = Seconds::DAY.0 as i64;
/// A Monday.
const DAY_ZERO: Date = date(2001, 1, 1);

/// A date as a count of days, which is quicker to step through and compare.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct DayNumber(pub i32);

impl DayNumber {
    pub fn of(date: Date) -> Self {
        Self((date.duration_since(DAY_ZERO).as_secs() / DAY) as i32)
    }

    pub fn date(self) -> Date {
        DAY_ZERO.saturating_add(SignedDuration::from_secs(i64::from(self.0) * DAY))
    }

    pub fn plus(self, days: i32) -> Self {
        Self(self.0 + days)
    }

    /// From 0 for Monday.
    pub fn weekday(self) -> usize {
        self.0.rem_euclid(7) as usize
    }

    pub fn through(self, last: Self) -> impl DoubleEndedIterator<Item = Self> + Clone {
        (self.0..=last.0).map(Self)
    }

    fn unix_time(self, hour: i8, zone: &TimeZone) -> Result<i64> {
        let instant = zone.to_timestamp(self.date().at(hour, 0, 0, 0));
        instant.map(|instant| instant.as_second()).map_err(|cause| Error::new("--date", cause))
    }
}

pub(crate) struct Period {
    pub zone: TimeZone,
    pub first: DayNumber,
    pub last: DayNumber,
    /// The Unix time of time zero: the first day's midnight.
    pub epoch: i64,
    /// Each day's start, and the last one's end.
    pub bounds: Vec<Time>,
}

impl Period {
    pub fn new(first: Date, days: u16, zone: TimeZone) -> Result<Self> {
        if !(1900..=9000).contains(&first.year()) {
            return Err(Error::new("--date", "the year must be from 1900 to 9000"));
        }
        let first = DayNumber::of(first);
        let end = first.plus(days.into());
        let epoch = first.unix_time(0, &zone)?;
        let bounds = first.through(end).map(|day| Ok(Time((day.unix_time(0, &zone)? - epoch) as u32)));
        let mut bounds = bounds.collect::<Result<Vec<_>>>()?;
        // A zone that moves across the date line skips a day.
        bounds.dedup();
        if bounds.len() < 2 {
            return Err(Error::new("--date", "the feed's time zone skipped that day"));
        }
        Ok(Self { zone, first, last: end.plus(-1), epoch, bounds })
    }

    /// What the times of a service day count from: noon minus twelve hours, which is not midnight on
    /// the days when clocks change.
    pub fn origin(&self, day: DayNumber, zone: &TimeZone) -> Result<i32> {
        Ok((day.unix_time(12, zone)? - DAY / 2 - self.epoch) as i32)
    }

    /// Whether a query in the period may board a run with these first and last departures.
    pub fn needs(&self, (first, last): (i64, i64), shift: i32) -> bool {
        let horizon = i64::from(self.bounds[self.bounds.len() - 1].0) + DAY;
        first + i64::from(shift) < horizon && last + i64::from(shift) >= 0
    }
}

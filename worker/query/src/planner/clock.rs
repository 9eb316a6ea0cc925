//! Between the network's seconds and the times that people write.

use hullway_network::Time;
use jiff::tz::TimeZone;
use jiff::{Timestamp, civil};

use crate::error::quoted;
use crate::{Field, Result};

#[derive(Clone)]
pub(crate) struct Clock {
    pub zone: TimeZone,
    epoch: i64,
    /// The first time that cannot be asked for.
    pub end: Time,
}

impl Clock {
    pub fn new(zone: &str, epoch: i64, end: Time) -> std::result::Result<Self, jiff::Error> {
        // Every time of the network can then be written as a date.
        Timestamp::from_second(epoch)?;
        Timestamp::from_second(epoch + i64::from(Time::NEVER.0))?;
        Ok(Self { zone: TimeZone::get(zone)?, epoch, end })
    }

    pub fn unix(&self, time: Time) -> i64 {
        self.epoch + i64::from(time.0)
    }

    /// `None` outside the network's period.
    pub fn time_at(&self, unix: i64) -> Option<Time> {
        u32::try_from(unix.checked_sub(self.epoch)?).ok().map(Time).filter(|&time| time < self.end)
    }

    /// Reads any time, as Unix time. Empty is now.
    pub fn parse_unix(&self, text: &str) -> Result<i64> {
        self.instant(text.trim()).map(Timestamp::as_second).ok_or_else(|| {
            Field::Time.error(format!(
                "{} is not a time; write it like 2016-11-04T08:00 or 2016-11-04T08:00+01:00",
                quoted(text)
            ))
        })
    }

    /// Reads the time of a query.
    pub fn parse(&self, text: &str) -> Result<Time> {
        let instant = self.parse_unix(text)?;
        self.time_at(instant).ok_or_else(|| {
            let written = |unix| local(unix, &self.zone).strftime("%Y-%m-%dT%H:%M");
            Field::Time.error(format!(
                "{} is outside the timetable, which runs from {} until {} ({})",
                written(instant),
                written(self.epoch),
                written(self.unix(self.end)),
                self.zone.iana_name().unwrap_or("UTC"),
            ))
        })
    }

    /// A local time that a clock change repeats is its first occurrence, and one that it skips is moved on
    /// by the change.
    fn instant(&self, text: &str) -> Option<Timestamp> {
        if text.is_empty() {
            return Some(Timestamp::now());
        }
        if let Ok(unix) = text.parse() {
            return Timestamp::from_second(unix).ok();
        }
        text.parse().ok().or_else(|| self.zone.to_timestamp(text.parse::<civil::DateTime>().ok()?).ok())
    }
}

/// What the clocks of `zone` show at a Unix time.
pub(crate) fn local(unix: i64, zone: &TimeZone) -> civil::DateTime {
    zone.to_datetime(Timestamp::from_second(unix).unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rome(midnight: &str) -> Clock {
        Clock::new("Europe/Rome", midnight.parse::<Timestamp>().unwrap().as_second(), Time(86_400)).unwrap()
    }

    #[test]
    fn local_times_offsets_and_unix_times_agree() {
        let clock = rome("2014-10-20T00:00+02:00");
        for text in [
            "2014-10-20T08:00",
            " 2014-10-20 08:00:00",
            "2014-10-20T06:00:00.000Z",
            "2014-10-20T01:00-05:00",
            "1413784800",
        ] {
            assert_eq!(clock.parse(text).unwrap(), Time(8 * 3600), "{text}");
        }
    }

    #[test]
    fn clock_changes_skip_and_repeat_local_times() {
        let spring = rome("2026-03-29T00:00+01:00");
        assert_eq!(spring.parse("2026-03-29T02:30").unwrap(), spring.parse("2026-03-29T03:30").unwrap());
        assert_eq!(spring.parse("2026-03-29T08:00").unwrap(), Time(7 * 3600));
        let autumn = rome("2026-10-25T00:00+02:00");
        assert_eq!(autumn.parse("2026-10-25T02:30").unwrap(), Time(9000));
        assert_eq!(autumn.parse("2026-10-25T02:30+01:00").unwrap(), Time(12_600));
    }

    #[test]
    fn a_time_outside_the_period_gets_the_period() {
        let clock = rome("2014-10-20T00:00+02:00");
        for text in ["2014-10-19T23:59:59", "2014-10-21T00:00", "9999-01-01T00:00", ""] {
            let message = clock.parse(text).unwrap_err().to_string();
            assert!(
                message.ends_with("from 2014-10-20T00:00 until 2014-10-21T00:00 (Europe/Rome)"),
                "{message}"
            );
        }
        assert!(clock.parse("20.10.2014 8h").unwrap_err().to_string().contains("is not a time"));
    }
}

//! A history's times, as Unix times.

use std::ops::Range;

use jiff::SignedDuration;
use jiff::civil::Time;
use jiff::tz::TimeZone;

use crate::Result;
use crate::table::{Column, Row, parse_decimal};

/// From 1990 to 2200.
pub(super) const RANGE: Range<i64> = 631_152_000..7_258_118_400;
static UTC: TimeZone = TimeZone::UTC;
const ADVICE: &str = "Write times like 2024-04-05 21:04:48, or as whole seconds since 1970";

/// A time's first and last occurrence. They differ where clocks were put back.
pub(super) type Instant = [i64; 2];

/// Reads one column, in which neighbouring rows often have the same text.
pub(super) struct Instants {
    column: Column,
    last: Option<(String, Instant)>,
}

impl Instants {
    pub fn new(column: Column) -> Self {
        Self { column, last: None }
    }

    pub fn read(&mut self, row: &Row<'_>, zone: &TimeZone) -> Result<Instant> {
        let text = row.id(self.column)?;
        if let Some((_, instant)) = self.last.as_ref().filter(|last| last.0 == text) {
            return Ok(*instant);
        }
        let instant = match parse_decimal(text) {
            Some(number) => [self.counted(row, number)?; 2],
            None => self.written(row, zone)?,
        };
        if !RANGE.contains(&instant[0]) {
            return Err(row.invalid(self.column, "is not a time from 1990 to 2200").with_advice(ADVICE));
        }
        self.last = Some((text.to_owned(), instant));
        Ok(instant)
    }

    /// Seconds, or their thousandths, millionths or billionths.
    fn counted(&self, row: &Row<'_>, mut number: f64) -> Result<i64> {
        let text = row.text(self.column);
        let is_rounded = text
            .split_once(['e', 'E'])
            .is_some_and(|(digits, _)| digits.bytes().filter(u8::is_ascii_digit).count() < 9);
        let loss = match number {
            _ if is_rounded => "has lost its last digits, as in a spreadsheet's narrow column",
            30_000.0..110_000.0 => "looks like a spreadsheet's number for a day",
            _ => "",
        };
        if !loss.is_empty() {
            return Err(row.invalid(self.column, loss).with_advice(ADVICE).spoiling_file());
        }
        while number > 1e11 {
            number /= 1000.0;
        }
        Ok(number as i64)
    }

    /// A time that the clocks skipped is moved on by the change.
    fn written(&self, row: &Row<'_>, zone: &TimeZone) -> Result<Instant> {
        let (date, seconds, offset) = row.moment(self.column)?;
        let occurrences = || {
            let since_midnight =
                SignedDuration::from_secs(i64::from(seconds) - i64::from(offset.unwrap_or(0)));
            let time = date.to_datetime(Time::MIN).checked_add(since_midnight).ok()?;
            let time = offset.map_or(zone, |_| &UTC).to_ambiguous_timestamp(time);
            Some([time.compatible().ok()?.as_second(), time.later().ok()?.as_second()])
        };
        occurrences().ok_or_else(|| row.invalid(self.column, "is not a time from 1990 to 2200"))
    }
}

/// Tells from the order of one station's rows which occurrence of a repeated time is meant.
#[derive(Clone, Copy, Default)]
pub(super) struct Sequence {
    last: i64,
    is_newest_first: bool,
}

impl Sequence {
    pub fn settle(&mut self, [first, second]: Instant) -> i64 {
        self.last = match self.is_newest_first {
            _ if first == second => {
                self.is_newest_first = first < self.last;
                first
            }
            false if first <= self.last && self.last < second => second,
            true if second < self.last => second,
            _ => first,
        };
        self.last
    }
}

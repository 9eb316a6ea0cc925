//! The fields that the files of ride pooling and of carpooling have in common.

use hullway_network::Time;
use rustc_hash::FxHashMap;

use crate::Result;
use crate::table::{Column, Row};

/// The line on which each id stands.
#[derive(Default)]
pub(crate) struct Ids(FxHashMap<String, u64>);

impl Ids {
    /// Refuses an id that is empty, or that an earlier row has.
    pub fn read(&mut self, row: &Row<'_>, column: Column) -> Result<String> {
        row.id(column)?;
        let id = row.label(column).into_owned();
        match self.0.insert(id.clone(), row.line()) {
            Some(line) => Err(row
                .invalid(column, format_args!("is also on line {line}"))
                .with_advice("Give each row its own id")),
            None => Ok(id),
        }
    }
}

/// Seconds, or a time of day such as `08:30`.
pub(crate) fn time(row: &Row<'_>, column: Column, latest: Time) -> Result<Time> {
    let is_clock = row.text(column).contains(':');
    if is_clock { row.clock(column) } else { row.whole_up_to(column, latest.0) }.map(Time)
}

/// What a rider asks for: 1 if it is empty.
pub(crate) fn seats_wanted(row: &Row<'_>, column: Column, most: u32) -> Result<u32> {
    match row.optional(column, |row, column| row.whole_up_to(column, most))? {
        Some(0) => Err(row.invalid(column, "must be at least 1")),
        seats => Ok(seats.unwrap_or(1)),
    }
}

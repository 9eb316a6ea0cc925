//! GTFS feeds.

mod agencies;

use std::path::PathBuf;

use jiff::tz::TimeZone;

use crate::files::Bundle;
use crate::{Input, Result};

pub const FILES: &[&str] = &[
    "agency.txt",
    "stops.txt",
    "routes.txt",
    "trips.txt",
    "stop_times.txt",
    "calendar.txt",
    "calendar_dates.txt",
    "frequencies.txt",
    "transfers.txt",
    "pathways.txt",
];

/// The zone of a feed's first agency.
pub fn time_zone(feed: &Input, resolve: impl Fn(&str) -> Option<PathBuf>) -> Result<TimeZone> {
    Ok(agencies::read(&mut Bundle::open(feed, FILES, &resolve)?)?.zones.swap_remove(0))
}

//! What an import refuses. docs/inputs.md and docs/live.md list the same figures.

use hullway_network::Seconds;

const MIB: u64 = 1 << 20;
const GIB: u64 = 1 << 30;

/// Of any input file. The planet's map has about a tenth of this.
pub const FILE_BYTES: u64 = 1024 * GIB;
/// Of one table, after inflating.
pub const TABLE_BYTES: u64 = 64 * GIB;
/// How many times its size a zip's member, a gzip file or a PBF file may inflate, once it is large.
pub const INFLATION: u64 = 200;
const ALWAYS_INFLATED_BYTES: u64 = 64 * MIB;
/// Of one row of a table, and so of any field, and of one tag of an XML map.
pub const ROW_BYTES: usize = MIB as usize;
/// Names are cut here, as each may be stored many times.
pub const LABEL_CHARACTERS: usize = 500;
/// Of the rows in one table.
pub const ROWS: u64 = 1_000_000_000;
/// Of a GBFS file or a job file, which are read whole.
pub const DOCUMENT_BYTES: u64 = 256 * MIB;
/// In one JSON file. Each comma and opening bracket counts as a value.
pub const JSON_OBJECTS: usize = 1_000_000;
pub const JSON_VALUES: usize = 10_000_000;
/// Of one sharing system.
pub const ZONES: usize = 20_000;
/// Of the points along all usable ways of a map.
pub const WAY_POINTS: usize = 4_000_000_000;
pub const DAYS: u16 = 400;
/// Of all departures of trips in the period.
pub const RUNS: usize = 250_000_000;
/// Of straight-line walks, and of the links that a feed's rules make.
pub const LINKS: usize = 50_000_000;
/// From a trip's first departure to its last arrival.
pub const TRIP_DURATION: Seconds = Seconds(7 * Seconds::DAY.0);
/// Their table of driving times then takes 1.6 GB.
pub const MEETING_POINTS: usize = 20_000;
/// Of a live file, which is read whole.
pub const LIVE_BYTES: u64 = 128 * MIB;
/// Of one trip's update in GTFS Realtime.
pub const ENTITY_BYTES: usize = MIB as usize;
/// Of the entities and the stop time updates in one message of GTFS Realtime, together.
pub const UPDATES: usize = 5_000_000;
/// A prediction that is farther from the timetable is ignored.
pub const DELAY: Seconds = Seconds::DAY;

/// The most that so many packed bytes may inflate to.
pub(crate) fn inflated(packed_bytes: u64) -> u64 {
    packed_bytes.saturating_mul(INFLATION).max(ALWAYS_INFLATED_BYTES)
}

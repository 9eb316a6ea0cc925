//! The past of a bike-sharing system: tables of snapshots or of rentals, and GBFS snapshots.

mod instants;
mod recording;
mod tables;

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use flate2::read::MultiGzDecoder;
use hullway_network::narrow;
use jiff::tz::TimeZone;
use rustc_hash::FxHashMap;

pub use self::recording::Recording;
use crate::files::first_bytes;
use crate::live::{Member, System};
use crate::{Error, FileReport, Outcome, Result, limits};

/// How deep snapshots may lie in a folder, as in year/month/day/hour/minute.
const DEEPEST: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Level {
    pub bikes: u16,
    /// The free ones.
    pub docks: Option<u16>,
    pub is_renting: bool,
    pub is_returning: bool,
}

impl Level {
    pub const MOST: u16 = 60_000;
}

/// Each entry has a Unix time and a position in `stations`. Just one of the two lists has any.
#[derive(Debug, Default)]
pub struct Records {
    pub stations: Vec<String>,
    pub readings: Vec<(i64, u32, Level)>,
    /// A pickup is -1, and a drop-off 1.
    pub rentals: Vec<(i64, u32, i8)>,
    pub reports: Vec<FileReport>,
}

struct Reader<'a> {
    zone: &'a TimeZone,
    numbers: FxHashMap<String, u32>,
    records: Records,
}

/// Reads a table, or a folder of tables and GBFS files. Any may be gzipped. Times without an offset are in `zone`.
pub fn read(path: &Path, zone: &TimeZone) -> Result<Records> {
    let mut reader = Reader { zone, numbers: FxHashMap::default(), records: Records::default() };
    let name = path.display().to_string();
    if path.is_dir() { reader.folder(path, &name) } else { reader.table(open(path, &name)?, &name) }?;
    if !reader.records.readings.is_empty() && !reader.records.rentals.is_empty() {
        return Err(Error::new(&name, "it holds both snapshots and rentals").with_advice("Give one kind"));
    }
    Ok(reader.records)
}

impl Reader<'_> {
    fn number(&mut self, station: &str) -> u32 {
        self.numbers.get(station).copied().unwrap_or_else(|| {
            let number = narrow(self.records.stations.len());
            self.records.stations.push(station.to_owned());
            self.numbers.insert(station.to_owned(), number);
            number
        })
    }

    fn entry_count(&self) -> usize {
        self.records.readings.len() + self.records.rentals.len()
    }

    /// A flawed file costs only itself.
    fn folder(&mut self, folder: &Path, name: &str) -> Result<()> {
        let mut paths = Vec::new();
        list(folder, DEEPEST, &mut paths).map_err(|cause| Error::unreadable(name, cause))?;
        paths.sort();
        let mut report = FileReport::new(name, "files");
        for path in paths {
            let file = path.display().to_string();
            let outcome = match file.to_lowercase().trim_end_matches(".gz").rsplit_once('.') {
                Some((_, "json")) => open(&path, &file).and_then(|source| self.snapshot(source, &file)),
                Some((_, "csv" | "tsv")) => open(&path, &file).and_then(|source| self.table(source, &file)),
                _ => continue,
            };
            report.read += 1;
            match outcome {
                Err(error) if error.0.spoils_file => return Err(error),
                Err(error) => {
                    let inner = path.strip_prefix(folder).unwrap_or(&path).to_string_lossy();
                    report.note(Outcome::Dropped, &error.0.cause, None, &inner);
                }
                Ok(()) => {}
            }
        }
        report.require_any(self.entry_count(), "station_status file or table")?;
        self.records.reports.push(report);
        Ok(())
    }

    /// A system's other files, which archives often keep too, add nothing.
    fn snapshot(&mut self, source: impl Read, name: &str) -> Result<()> {
        let file = name.rsplit(['/', '\\']).next().unwrap_or(name).to_lowercase();
        let others =
            Member::ALL.into_iter().filter(|&member| member != Member::Status).flat_map(Member::names);
        if others.chain(&["gbfs.json", "system_"]).any(|other| file.contains(other.trim_end_matches(".json")))
            && !file.contains("station_status")
        {
            return Ok(());
        }
        let mut system = System::new(name);
        let time =
            system.read(Member::Status, source, name)?.updated.filter(|time| instants::RANGE.contains(time));
        let time = time.ok_or_else(|| Error::new(name, "it has no valid last_updated"))?;
        for (station, level) in system.levels() {
            let station = self.number(station);
            self.records.readings.push((time, station, level));
        }
        Ok(())
    }
}

fn list(folder: &Path, depth: usize, files: &mut Vec<PathBuf>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        if entry.file_name().to_string_lossy().starts_with('.') {
            continue;
        }
        match entry.file_type()?.is_dir() {
            true if depth > 0 => list(&entry.path(), depth - 1, files)?,
            true => {}
            false => files.push(entry.path()),
        }
    }
    Ok(())
}

fn open(path: &Path, name: &str) -> Result<Box<dyn Read>> {
    let unreadable = |cause| Error::unreadable(name, cause);
    let mut file = File::open(path).map_err(unreadable)?;
    let metadata = file.metadata().map_err(unreadable)?;
    // A pipe cannot be read twice.
    if !metadata.is_file() || !first_bytes(&mut file, name)?.starts_with(&[0x1f, 0x8b]) {
        return Ok(Box::new(file));
    }
    Ok(Box::new(Inflating { source: MultiGzDecoder::new(file), room: limits::inflated(metadata.len()) }))
}

struct Inflating {
    source: MultiGzDecoder<File>,
    room: u64,
}

impl Read for Inflating {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.source.read(buffer)?;
        self.room = self.room.checked_sub(count as u64).ok_or_else(|| {
            io::Error::other(format!(
                "it inflates over {} times; if it is sound, unpack it",
                limits::INFLATION
            ))
        })?;
        Ok(count)
    }
}

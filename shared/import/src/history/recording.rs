//! A history file that grows by one snapshot at a time.

use std::fs::{File, TryLockError};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

use jiff::Timestamp;

use super::Level;
use crate::table::TableWriter;
use crate::{Error, Result};

const COLUMNS: [&str; 6] = ["timestamp", "station_id", "bikes", "docks", "is_renting", "is_returning"];
/// No row is longer.
const TAIL_BYTES: u64 = 64 << 10;

pub struct Recording {
    file: File,
    name: String,
}

impl Recording {
    /// Makes the file, or goes on with an earlier recording. It stays locked.
    pub fn open(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let unwritable = |cause| unwritable(&name, cause);
        let file = File::options().read(true).append(true).create(true).open(path).map_err(unwritable)?;
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(Error::new(&name, "another process is recording into it").with_advice("Stop one"));
        }
        let (header, mut first) = (COLUMNS.join(",") + "\n", Vec::new());
        (&file).take(header.len() as u64).read_to_end(&mut first).map_err(unwritable)?;
        let Some(missing) = header.as_bytes().strip_prefix(&first[..]) else {
            let error = Error::new(&name, "it is not as `rebalance record` left it");
            return Err(error.with_advice("Record into a new file. A folder of files is read as one history"));
        };
        (&file).write_all(missing).map_err(unwritable)?;
        Ok(Self { file, name })
    }

    /// Returns the number of stations.
    pub fn add<'a>(
        &mut self,
        time: Timestamp,
        levels: impl Iterator<Item = (&'a str, Level)>,
    ) -> Result<usize> {
        let write = || {
            self.finish_last_row()?;
            let (mut table, mut count) = (TableWriter::without_header(&self.file), 0);
            for (station, level) in levels {
                table.number(time)?.text(station)?.number(level.bikes)?.optional(level.docks)?;
                table.number(u8::from(level.is_renting))?.number(u8::from(level.is_returning))?.end_row()?;
                count += 1;
            }
            table.finish()?;
            self.file.sync_data().map(|()| count)
        };
        write().map_err(|cause| unwritable(&self.name, cause))
    }

    /// A row that a crash has cut short could be misread, so it goes. One that lacks only its line end stays.
    fn finish_last_row(&self) -> io::Result<()> {
        let (mut file, mut tail) = (&self.file, Vec::new());
        let length = file.metadata()?.len();
        file.seek(SeekFrom::Start(length.saturating_sub(TAIL_BYTES)))?;
        file.read_to_end(&mut tail)?;
        let row = tail.rsplit(|&byte| byte == b'\n').next().unwrap_or_default();
        let fields = row.split(|&byte| byte == b',').count();
        match row {
            [] => Ok(()),
            [.., b'0' | b'1'] if fields >= COLUMNS.len() => file.write_all(b"\n"),
            _ => file.set_len(length - row.len() as u64),
        }
    }
}

fn unwritable(name: &str, cause: io::Error) -> Error {
    Error::new(name, format_args!("it cannot be written: {cause}"))
}

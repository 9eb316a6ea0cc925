//! A temporary folder. One that a killed process has left is removed by the next.

use std::fs::{self, File};
use std::io;
use std::path::Path;
use std::time::Duration;

use tempfile::TempDir;

use crate::{Error, Result};

const PREFIX: &str = "hullway-scratch-";
/// A folder is locked just after it is made, so a new one may be in use without a lock.
const UNLOCKED_AT_MOST: Duration = Duration::from_secs(60);

pub struct Scratch {
    folder: TempDir,
    _lock: File,
}

impl Scratch {
    pub fn new() -> Result<Self> {
        let parent = std::env::temp_dir();
        Self::inside(&parent).map_err(|cause| {
            let parent = parent.display();
            Error::Unavailable(format!("cannot make a folder in {parent} ({cause}); set TMPDIR to another"))
        })
    }

    fn inside(parent: &Path) -> io::Result<Self> {
        for entry in fs::read_dir(parent).into_iter().flatten().flatten() {
            if entry.file_name().to_string_lossy().starts_with(PREFIX) && is_abandoned(&entry) {
                // It may be another user's.
                fs::remove_dir_all(entry.path()).ok();
            }
        }
        let folder = TempDir::with_prefix_in(PREFIX, parent)?;
        let lock = File::open(&folder)?;
        // Where a file system has no locks, no folder ever looks abandoned either.
        lock.try_lock().ok();
        Ok(Self { folder, _lock: lock })
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }
}

fn is_abandoned(entry: &fs::DirEntry) -> bool {
    let Ok(metadata) = entry.metadata() else { return false };
    let age = metadata.modified().ok().and_then(|time| time.elapsed().ok());
    metadata.is_dir()
        && age > Some(UNLOCKED_AT_MOST)
        && File::open(entry.path()).is_ok_and(|folder| folder.try_lock().is_ok())
}

#[cfg(test)]
mod tests {
    use std::time::SystemTime;

    use super::*;

    #[test]
    fn only_old_folders_of_ours_that_nobody_holds_are_removed() {
        let parent = TempDir::new().unwrap();
        let in_use = Scratch::inside(parent.path()).unwrap();
        let [left, new, foreign] =
            ["hullway-scratch-left", "hullway-scratch-new", "other"].map(|name| parent.path().join(name));
        [&left, &new, &foreign].map(fs::create_dir).into_iter().for_each(Result::unwrap);
        for old in [in_use.path(), &left, &foreign] {
            File::open(old).unwrap().set_modified(SystemTime::UNIX_EPOCH).unwrap();
        }
        drop(Scratch::inside(parent.path()).unwrap());
        assert_eq!([in_use.path(), &left, &new, &foreign].map(Path::exists), [true, false, true, true]);
    }
}

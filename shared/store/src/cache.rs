//! A folder of unpacked blobs, which any number of processes may share.
//!
//! A file gets its name only when it is complete, and is hashed each time it is opened. So a crash or a
//! bad disk costs a download and never an answer, and nothing needs syncing.
//!
//! Mapping a file is `unsafe` because its bytes could change under the map. These files are read-only and
//! never written again: they are only replaced or unlinked, and neither affects an existing map.
#![allow(unsafe_code)]

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use bytes::Bytes;
use tempfile::NamedTempFile;

use crate::packing::Unpacker;
use crate::{BlobId, Depot, Error, Result, blocking};

const PARTIAL_PREFIX: &str = ".hullway-partial-";

/// A partial file that has not grown for this long was left by a killed process.
const ABANDONED_AFTER: Duration = Duration::from_secs(3600);

#[derive(Clone, Debug)]
pub struct Cache {
    folder: PathBuf,
    capacity: u64,
}

impl Cache {
    /// Keeps up to `capacity` bytes in `folder`, and drops the blobs that were opened longest ago.
    pub fn open(folder: &Path, capacity: u64) -> Result<Self> {
        fs::create_dir_all(folder).map_err(Error::file(folder))?;
        let cache = Self { folder: folder.to_owned(), capacity };
        // A folder that cannot be written should fail now, and not in the first task.
        cache.partial_file()?;
        Ok(cache)
    }

    pub(crate) async fn get(&self, blob: BlobId, depot: &dyn Depot) -> Result<Bytes> {
        let cache = self.clone();
        if let Some(bytes) = blocking(move || Ok(cache.find(blob))).await? {
            return Ok(bytes);
        }
        let packed = depot.download(blob).await?;
        let (file, _) =
            Unpacker::new(blob, self.partial_file()?, self.folder.clone())?.unpack(packed).await?;
        let cache = self.clone();
        blocking(move || cache.admit(blob, file).map_err(Error::file(&cache.folder))).await
    }

    fn path(&self, blob: BlobId) -> PathBuf {
        self.folder.join(blob.to_string())
    }

    fn partial_file(&self) -> Result<NamedTempFile> {
        NamedTempFile::with_prefix_in(PARTIAL_PREFIX, &self.folder).map_err(Error::file(&self.folder))
    }

    fn find(&self, blob: BlobId) -> Option<Bytes> {
        let file = File::open(self.path(blob)).ok()?;
        let bytes = map(&file).ok()?;
        if BlobId::of(&[&bytes]) != blob {
            tracing::warn!(%blob, "the cached copy is damaged; fetching the blob again");
            return None;
        }
        // If this fails, the blob is merely dropped sooner.
        file.set_modified(SystemTime::now()).ok();
        Some(bytes)
    }

    fn admit(&self, blob: BlobId, file: NamedTempFile) -> std::io::Result<Bytes> {
        let mut permissions = file.as_file().metadata()?.permissions();
        permissions.set_readonly(true);
        file.as_file().set_permissions(permissions)?;
        let bytes = map(file.as_file())?;
        // A blob that could never fit lives on only in its map, and displaces nothing.
        if bytes.len() as u64 <= self.capacity {
            file.as_file().set_modified(SystemTime::now())?;
            file.persist(self.path(blob))?;
            self.trim()?;
        }
        Ok(bytes)
    }

    /// Touches only files that a cache made. Another process may be removing the same ones.
    fn trim(&self) -> std::io::Result<()> {
        let mut blobs = Vec::new();
        for entry in fs::read_dir(&self.folder)?.flatten() {
            let Ok(metadata) = entry.metadata() else { continue };
            let (name, used) = (entry.file_name().to_string_lossy().into_owned(), metadata.modified()?);
            if name.parse::<BlobId>().is_ok() {
                blobs.push((used, metadata.len(), entry.path()));
            } else if name.starts_with(PARTIAL_PREFIX) && used + ABANDONED_AFTER < SystemTime::now() {
                fs::remove_file(entry.path()).ok();
            }
        }
        blobs.sort_unstable();
        let mut total = 0;
        for (_, size, path) in blobs.into_iter().rev() {
            total += size;
            if total > self.capacity {
                fs::remove_file(path).ok();
            }
        }
        Ok(())
    }
}

fn map(file: &File) -> std::io::Result<Bytes> {
    // SAFETY: the file is never written again, as the module's comment explains.
    let map = unsafe { memmap2::MmapOptions::new().populate().map(file)? };
    Ok(Bytes::from_owner(map))
}

//! The description of one published version.

use std::collections::BTreeMap;
use std::fmt::Display;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::names::to_json;
use crate::{BlobId, Digest, Error, Name, Result};

/// The format that this program writes, and the newest that it reads.
pub const FORMAT: u64 = 1;

/// The names of an artifact's blobs.
pub mod part {
    pub const STREETS: &str = "streets";
    pub const TIMETABLE: &str = "timetable";
    pub const STATIONS: &str = "stations";
    pub const LABELS: &str = "labels";
    pub const REPORT: &str = "report";
    pub const WALK: &str = "walk";
    pub const BIKE: &str = "bike";
    /// Absent if no street is open to cars.
    pub const CAR: &str = "car";
    pub const EXPANDED: &str = "expanded";
    pub const INDEX: &str = "index";
    /// Absent if there are none.
    pub const MEETING_POINTS: &str = "meeting_points";
    /// The blocks of their table are `distances.0`, `distances.1` and so on.
    pub const DISTANCES: &str = "distances";
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct StageStats {
    pub name: String,
    pub tasks: u64,
    pub reused_tasks: u64,
    pub cpu_seconds: f64,
    pub wall_seconds: f64,
    /// The most that any of its tasks' processes held.
    pub peak_memory_bytes: u64,
}

/// What a build hands over for publishing.
#[derive(Clone, Debug, Default)]
pub struct Contents {
    pub blobs: BTreeMap<String, BlobId>,
    pub counts: BTreeMap<String, u64>,
    pub stages: Vec<StageStats>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Manifest {
    pub format: u64,
    pub name: Name,
    pub version: u64,
    pub digest: Digest,
    pub published: Timestamp,
    /// The job that built the content.
    pub job: Name,
    /// The version that a rollback copied.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub restored_from: Option<u64>,
    pub blobs: BTreeMap<String, BlobId>,
    /// A blob that lists the keys of the job's tasks, whose results `gc` keeps for later builds.
    pub work: BlobId,
    pub counts: BTreeMap<String, u64>,
    pub stages: Vec<StageStats>,
}

/// What every format has.
#[derive(Deserialize)]
struct Header {
    format: u64,
    version: Option<u64>,
}

impl Manifest {
    /// A manifest that has no version number yet.
    pub(crate) fn draft(name: &Name, job: &Name, contents: Contents, work: BlobId) -> Self {
        let Contents { blobs, counts, stages } = contents;
        Self {
            format: FORMAT,
            name: name.clone(),
            version: 0,
            digest: digest(&blobs),
            published: Timestamp::UNIX_EPOCH,
            job: job.clone(),
            restored_from: None,
            blobs,
            work,
            counts,
            stages,
        }
    }

    pub fn blob(&self, part: &str) -> Result<BlobId> {
        self.blobs.get(part).copied().ok_or_else(|| {
            let Self { name, version, .. } = self;
            let message = format!("version {version} of '{name}' has no blob named {part}; build again");
            Error::UnreadableManifest { version: Some(*version), message }
        })
    }

    pub(crate) fn all_blobs(&self) -> impl Iterator<Item = BlobId> {
        self.blobs.values().copied().chain([self.work])
    }

    pub fn to_json(&self) -> Vec<u8> {
        to_json(self)
    }

    pub fn from_json(json: &[u8]) -> Result<Self> {
        Self::parse(json).map_err(|fault| {
            let version = serde_json::from_slice::<Header>(json).ok().and_then(|header| header.version);
            Error::UnreadableManifest { version, message: format!("the manifest {fault}") }
        })
    }

    /// The error completes the sentence "The manifest …".
    pub(crate) fn parse(json: &[u8]) -> Result<Self, String> {
        let damaged = |cause: &dyn Display| format!("is damaged ({cause}); roll back or build again");
        Self::check_format(json)?;
        let manifest: Self = serde_json::from_slice(json).map_err(|cause| damaged(&cause))?;
        if manifest.digest != digest(&manifest.blobs) {
            return Err(damaged(&"its blobs do not match its digest"));
        }
        Ok(manifest)
    }

    /// Like `parse`, but its only fault is a newer format.
    pub(crate) fn check_format(json: &[u8]) -> Result<(), String> {
        match serde_json::from_slice(json) {
            Ok(Header { format, .. }) if format > FORMAT => Err(format!(
                "has format {format}, and this hullway reads up to format {FORMAT}; upgrade hullway"
            )),
            _ => Ok(()),
        }
    }
}

/// Leaves out the report, whose file names and line numbers are no part of the network.
fn digest(blobs: &BTreeMap<String, BlobId>) -> Digest {
    let content = blobs.iter().filter(|(name, _)| *name != part::REPORT);
    let lines: Vec<_> = content.map(|(part, blob)| format!("{part} {blob}\n")).collect();
    Digest(BlobId::of(&lines).0)
}

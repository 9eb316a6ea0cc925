//! Tasks and their outcomes: the JSON inside the messages of `work.proto`.

use std::collections::BTreeMap;
use std::time::Duration;

use hullway_store::{BlobId, Name, TaskKey, TaskResult};
use serde::{Deserialize, Serialize};
use serde_json::Value;

/// What users see of a build, in order.
pub const STAGES: [&str; 7] = ["import", "core", "hulls", "expand", "shortcuts", "index", "distances"];

/// How many of them every build has. The others are shown only if they have tasks.
pub const USUAL_STAGES: usize = 6;

/// The largest message of `work.proto`. A report lists all batches of a search, at about 100 bytes each,
/// and a lease is longer than the submission that it carries.
pub const MAX_MESSAGE_BYTES: usize = 64 << 20;

macro_rules! steps {
    ($($(#[$doc:meta])* $step:ident: $stage:literal, version $version:literal;)+) => {
        /// A kind of task.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
        #[serde(rename_all = "snake_case")]
        pub enum Step {
            $($(#[$doc])* $step,)+
        }

        impl Step {
            pub const ALL: &[Self] = &[$(Self::$step,)+];

            /// One of [`STAGES`].
            pub fn stage(self) -> &'static str {
                match self {
                    $(Self::$step => $stage,)+
                }
            }

            fn version(self) -> u32 {
                match self {
                    $(Self::$step => $version,)+
                }
            }
        }
    };
}

// Raise a step's version whenever the same inputs would give other bytes. Stored results are then not reused.
steps! {
    Import: "import", version 1;
    /// The street hierarchy of one mode.
    Contract: "core", version 2;
    /// What the hull searches of all operators share.
    CyclingNetwork: "hulls", version 1;
    /// What the hull searches of one operator share.
    Region: "hulls", version 3;
    SearchHull: "hulls", version 3;
    Expand: "expand", version 3;
    /// What the shortcut searches of one window share.
    SearchNetwork: "expand", version 2;
    SearchShortcuts: "shortcuts", version 1;
    Index: "index", version 2;
    /// One block of the meeting points' table.
    Distances: "distances", version 1;
}

/// A coordinator and its workers must agree on this.
pub fn cluster_version() -> String {
    let steps: Vec<_> = Step::ALL.iter().map(|step| step.version().to_string()).collect();
    format!("{}+{}", env!("CARGO_PKG_VERSION"), steps.join("."))
}

/// Everything that decides an outcome, and nothing else, so that work is reused wherever it can be.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Task {
    pub step: Step,
    version: u32,
    pub parameters: Value,
    pub inputs: BTreeMap<String, BlobId>,
}

impl Task {
    pub fn new(step: Step, inputs: impl IntoIterator<Item = (impl Into<String>, BlobId)>) -> Self {
        let inputs = inputs.into_iter().map(|(name, blob)| (name.into(), blob)).collect();
        Self { step, version: step.version(), parameters: Value::Null, inputs }
    }

    pub fn with_parameters(self, parameters: impl Into<Value>) -> Self {
        Self { parameters: parameters.into(), ..self }
    }

    pub fn key(&self) -> TaskKey {
        TaskKey::of(self)
    }
}

/// The name of one of several like inputs or outputs.
pub fn numbered(name: &str, number: usize) -> String {
    format!("{name}.{number}")
}

/// A share of a search, as the step that prepared the search has cut it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Batch {
    pub parameters: Value,
    /// An estimate of CPU time.
    pub microseconds: u64,
}

impl Batch {
    pub fn cost(&self) -> Duration {
        Duration::from_micros(self.microseconds)
    }
}

/// What the coordinator must know of a task's blobs, which it does not read.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Facts {
    /// Sizes, for the manifest.
    pub counts: BTreeMap<String, u64>,
    pub batches: Vec<Batch>,
    pub operators: Vec<String>,
    pub windows: usize,
    pub distance_blocks: usize,
    pub report: Option<String>,
}

/// What a task took.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Usage {
    pub cpu_seconds: f64,
    pub wall_seconds: f64,
    /// Of the whole process, while the task ran.
    pub peak_memory_bytes: u64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Outcome {
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub blobs: BTreeMap<String, BlobId>,
    pub facts: Facts,
    /// One entry, or for a merged search one for each batch.
    pub usage: Vec<Usage>,
    /// The job for which it was computed.
    pub job: Option<Name>,
}

impl Outcome {
    pub fn cpu_seconds(&self) -> f64 {
        self.usage.iter().map(|usage| usage.cpu_seconds).sum()
    }

    pub fn to_record(&self) -> TaskResult {
        let detail = serde_json::json!(Self { blobs: BTreeMap::new(), ..self.clone() });
        TaskResult { blobs: self.blobs.clone(), detail }
    }

    /// `None` for a record that this version cannot read. Its work is then done again.
    pub fn from_record(record: TaskResult) -> Option<Self> {
        Some(Self { blobs: record.blobs, ..serde_json::from_value(record.detail).ok()? })
    }
}

//! What an import read, repaired and dropped.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::error::excerpt;
use crate::{Error, Result};

/// Kept of each finding, and printed of the places that joined no street.
const EXAMPLES: usize = 3;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Report {
    pub files: Vec<FileReport>,
    pub warnings: Vec<String>,
    /// One line on the resulting network.
    pub summary: String,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct FileReport {
    pub name: String,
    /// How many of `unit` were read, the dropped ones included.
    pub read: u64,
    pub unit: String,
    pub findings: Vec<Finding>,
}

/// All cases of one kind in one file.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Finding {
    pub outcome: Outcome,
    pub cause: String,
    pub count: u64,
    /// The first few, but all for [`Outcome::Unjoined`].
    pub examples: Vec<Example>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Outcome {
    /// Used, with a gap filled or a slip mended.
    Repaired,
    /// Flawed, and left out.
    Dropped,
    /// Sound, but of no use to the model.
    Ignored,
    /// A stop or a station that joined no street.
    Unjoined,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Example {
    /// Absent for files that have no lines.
    pub line: Option<u64>,
    pub value: String,
}

impl Report {
    pub fn findings(&self) -> impl Iterator<Item = (&FileReport, &Finding)> {
        self.files.iter().flat_map(|file| file.findings.iter().map(move |finding| (file, finding)))
    }

    /// Fails on the first drop.
    pub fn deny_drops(&self) -> Result<()> {
        let drops = || self.findings().filter(|(_, finding)| finding.outcome == Outcome::Dropped);
        let Some((file, first)) = drops().next() else { return Ok(()) };
        let count: u64 = drops().map(|(_, finding)| finding.count).sum();
        Err(first.error(&file.name).with_advice(format_args!(
            "--strict allows no drops, and there are {count} in all: `hullway check` lists them"
        )))
    }
}

impl FileReport {
    pub(crate) fn new(name: &str, unit: &str) -> Self {
        Self { name: name.to_owned(), unit: unit.to_owned(), ..Self::default() }
    }

    pub(crate) fn note(&mut self, outcome: Outcome, cause: &str, line: impl Into<Option<u64>>, value: &str) {
        let known = self.findings.iter().position(|found| found.outcome == outcome && found.cause == cause);
        let index = known.unwrap_or_else(|| {
            self.findings.push(Finding { outcome, cause: cause.to_owned(), count: 0, examples: Vec::new() });
            self.findings.len() - 1
        });
        let finding = &mut self.findings[index];
        finding.count += 1;
        if finding.examples.len() < EXAMPLES || outcome == Outcome::Unjoined {
            finding.examples.push(Example { line: line.into(), value: excerpt(value) });
        }
    }

    pub(crate) fn note_error(&mut self, outcome: Outcome, error: &Error) {
        self.note(outcome, &error.0.cause, error.0.line, &error.0.value);
    }

    /// The value of an optional field, or nothing if it is flawed.
    #[inline]
    pub(crate) fn or_nothing<T>(&mut self, value: Result<Option<T>>) -> Option<T> {
        value.unwrap_or_else(|mut error| {
            error.0.cause += ", and was left out";
            self.note_error(Outcome::Repaired, &error);
            None
        })
    }

    /// Fails if `count`, the number of usable things in the file, is zero.
    pub(crate) fn require_any(&self, count: usize, thing: &str) -> Result<()> {
        match (count, self.main_drop()) {
            (1.., _) => Ok(()),
            (0, Some(error)) => {
                Err(error.with_advice(format_args!("No usable {thing} is left: mend the rows like it")))
            }
            (0, None) => Err(Error::new(&self.name, format_args!("it lists no {thing}"))
                .with_advice("Check that the file is complete")),
        }
    }

    /// The most common reason for a drop, to explain why nothing is left.
    pub(crate) fn main_drop(&self) -> Option<Error> {
        let drops = self.findings.iter().filter(|finding| finding.outcome == Outcome::Dropped);
        drops.rev().max_by_key(|finding| finding.count).map(|finding| finding.error(&self.name))
    }
}

impl Finding {
    fn error(&self, file: &str) -> Error {
        let mut error = Error::new(file, &self.cause);
        if let Some(example) = self.examples.first() {
            error.0.line = example.line;
            error.0.value.clone_from(&example.value);
        }
        error
    }
}

impl fmt::Display for Report {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        for file in &self.files {
            writeln!(formatter, "{}: read {} {}", file.name, file.read, file.unit)?;
            file.findings.iter().try_for_each(|finding| writeln!(formatter, "  {finding}"))?;
        }
        self.warnings.iter().try_for_each(|warning| writeln!(formatter, "warning: {warning}"))?;
        formatter.write_str(&self.summary)
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let outcome = match self.outcome {
            Outcome::Repaired => "repaired",
            Outcome::Dropped => "dropped",
            Outcome::Ignored => "ignored",
            Outcome::Unjoined => "joined no street",
        };
        let examples: Vec<_> = self.examples.iter().take(EXAMPLES).map(Example::to_string).collect();
        let more = if self.count > examples.len() as u64 { ", …" } else { "" };
        write!(formatter, "{outcome} {}: {} ({}{more})", self.count, self.cause, examples.join(", "))
    }
}

impl fmt::Display for Example {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) if self.value.is_empty() => write!(formatter, "line {line}"),
            Some(line) => write!(formatter, "line {line} {:?}", self.value),
            None => write!(formatter, "{:?}", self.value),
        }
    }
}

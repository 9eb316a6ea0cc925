//! Finds a table's header, its separator, and the columns asked for.

use super::records::Records;
use crate::error::is_web_page;
use crate::{Error, Result, text};

const SEPARATORS: [u8; 4] = [b',', b';', b'\t', b'|'];
/// How far down the header may stand, below titles and notes.
const SEARCHED_RECORDS: usize = 50;

/// A column to look for. Letter case, spaces and punctuation do not matter in a header.
#[derive(Clone, Copy, Debug)]
pub struct Heading {
    name: &'static str,
    aliases: &'static [&'static str],
    required: bool,
}

impl Heading {
    pub const LAT: Self = Self::required("lat").or(&["latitude", "stop_lat", "station_lat"]);
    pub const LON: Self = Self::required("lon").or(&["longitude", "lng", "long", "stop_lon", "station_lon"]);

    pub const fn required(name: &'static str) -> Self {
        Self { name, aliases: &[], required: true }
    }

    pub const fn optional(name: &'static str) -> Self {
        Self::required(name).if_present()
    }

    /// Other names for it. Of several in one header, the earliest here counts.
    pub const fn or(self, aliases: &'static [&'static str]) -> Self {
        Self { aliases, ..self }
    }

    pub const fn if_present(self) -> Self {
        Self { required: false, ..self }
    }

    /// The positions of the columns that bear its best name.
    fn positions(&self, folded: &[String]) -> Vec<usize> {
        let names = std::iter::once(&self.name).chain(self.aliases).map(|name| text::fold(name));
        let mut matches = names.map(|name| (0..folded.len()).filter(|&at| folded[at] == name).collect());
        matches.find(|positions: &Vec<usize>| !positions.is_empty()).unwrap_or_default()
    }
}

/// Where a [`Heading`] was found. An absent column reads as empty in every row.
#[derive(Clone, Copy, Debug)]
pub struct Column {
    pub(super) name: &'static str,
    pub(super) position: usize,
}

impl Column {
    const ABSENT: usize = usize::MAX;

    pub fn name(self) -> &'static str {
        self.name
    }

    pub fn is_present(self) -> bool {
        self.position != Self::ABSENT
    }
}

pub(super) struct Header {
    pub separator: u8,
    pub line: u64,
    names: Vec<String>,
    /// For each heading.
    positions: Vec<Vec<usize>>,
}

impl Header {
    /// The record near the top that names most of `headings`.
    pub fn find(start: &[u8], file: &str, headings: &[Heading]) -> Result<Self> {
        refuse_other_formats(start, file)?;
        let mut best: Option<Self> = None;
        for separator in SEPARATORS {
            let mut records = Records::new(Box::new(start), separator);
            for _ in 0..SEARCHED_RECORDS {
                if !records.advance().unwrap_or(false) {
                    break;
                }
                let candidate = Self::new(&records, headings);
                let is_better = best.as_ref().is_none_or(|best| candidate.score() > best.score());
                if is_better && candidate.names.iter().any(|name| !name.is_empty()) {
                    best = Some(candidate);
                }
            }
        }
        best.ok_or_else(|| Error::new(file, "the file is empty").with_advice(expected(headings)))
    }

    fn new(records: &Records<'_>, headings: &[Heading]) -> Self {
        let names: Vec<_> = super::fields(records).map(|name| text::decode(name).trim().to_owned()).collect();
        let folded: Vec<_> = names.iter().map(|name| text::fold(name)).collect();
        let positions = headings.iter().map(|heading| heading.positions(&folded)).collect();
        Self { separator: records.separator, line: records.line, names, positions }
    }

    fn score(&self) -> usize {
        self.positions.iter().filter(|positions| !positions.is_empty()).count()
    }

    /// Without the unnamed columns of a trailing separator.
    pub fn width(&self) -> usize {
        self.names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1)
    }

    pub fn columns<const N: usize>(&self, file: &str, headings: &[Heading; N]) -> Result<[Column; N]> {
        let error =
            |cause: String| Error::new(file, cause).at_line(self.line).with_value(&self.names.join(","));
        let mut columns = headings.map(|heading| Column { name: heading.name, position: Column::ABSENT });
        for ((column, heading), positions) in columns.iter_mut().zip(headings).zip(&self.positions) {
            match positions[..] {
                [position] => column.position = position,
                [] if !heading.required && self.score() > 0 => {}
                [] => {
                    let cause = format!("the header has no column {}", heading.name);
                    return Err(error(cause).with_advice(expected(headings)));
                }
                _ => {
                    let cause = format!("the header has the column {} twice", heading.name);
                    return Err(error(cause).with_advice("Remove one"));
                }
            }
        }
        Ok(columns)
    }
}

fn expected(headings: &[Heading]) -> String {
    let names = |all: bool| -> Vec<_> {
        headings.iter().filter(|heading| all || heading.required).map(|heading| heading.name).collect()
    };
    match names(false) {
        required if required.is_empty() => {
            format!("It needs a header with some of {}", names(true).join(","))
        }
        required => format!("It needs a header with {}", required.join(",")),
    }
}

fn refuse_other_formats(start: &[u8], file: &str) -> Result<()> {
    let format = match start {
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => "a workbook or an archive",
        [0x1f, 0x8b, ..] => "a gzip file",
        _ if is_web_page(start) => "a web page",
        _ => return Ok(()),
    };
    Err(Error::new(file, format_args!("this is {format}, not a table")).with_advice("Save the table as CSV"))
}

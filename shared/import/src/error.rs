//! The one error of all readers: a file, a place in it, and a cause.

use std::fmt;

use crate::FileReport;

/// Longer values are cut in messages.
const SHOWN_CHARACTERS: usize = 80;

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an input, or one row of it, cannot be used.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(pub(crate) Box<Details>);

#[derive(Debug, Default)]
pub(crate) struct Details {
    file: String,
    pub line: Option<u64>,
    /// The same for all flaws of a kind, so that the report can count them together.
    pub cause: String,
    pub value: String,
    advice: String,
    /// Dropping the row would misread the file.
    pub spoils_file: bool,
}

impl Error {
    /// `file` is the name by which the user knows it.
    pub fn new(file: &str, cause: impl fmt::Display) -> Self {
        Self(Box::new(Details { file: file.to_owned(), cause: cause.to_string(), ..Details::default() }))
    }

    pub fn at_line(mut self, line: u64) -> Self {
        self.0.line = Some(line);
        self
    }

    /// Quotes the text at fault.
    pub fn with_value(mut self, value: &str) -> Self {
        self.0.value = excerpt(value);
        self
    }

    /// Says what to do next.
    pub fn with_advice(mut self, advice: impl fmt::Display) -> Self {
        self.0.advice = advice.to_string();
        self
    }

    /// Points to the drops in other files that may have led to this.
    pub(crate) fn after<'a>(mut self, earlier: impl IntoIterator<Item = &'a FileReport>) -> Self {
        for drop in earlier.into_iter().filter_map(FileReport::main_drop) {
            self.0.advice += &format!(". See also {drop}");
        }
        self
    }

    pub(crate) fn spoiling_file(mut self) -> Self {
        self.0.spoils_file = true;
        self
    }

    pub(crate) fn unreadable(file: &str, cause: impl fmt::Display) -> Self {
        Self::new(file, format_args!("cannot be read: {cause}"))
    }

    /// For a download that is not what its name says.
    pub(crate) fn damaged(file: &str, start: &[u8], cause: impl fmt::Display) -> Self {
        let error = match start {
            [] => Self::new(file, "the file is empty"),
            _ if is_web_page(start) => Self::new(file, "this is a web page, not the data"),
            _ => Self::new(file, cause),
        };
        error.with_advice("Check where it came from, and download it again")
    }
}

pub(crate) fn is_web_page(start: &[u8]) -> bool {
    let start = String::from_utf8_lossy(&start[..start.len().min(512)]).to_lowercase();
    start.trim_start_matches(['\u{feff}', ' ', '\t', '\r', '\n']).starts_with('<')
        && ["<html", "<!doctype html", "<head", "<body"].iter().any(|tag| start.contains(tag))
}

pub(crate) fn excerpt(value: &str) -> String {
    match value.char_indices().nth(SHOWN_CHARACTERS) {
        Some((end, _)) => format!("{}…", &value[..end]),
        None => value.to_owned(),
    }
}

impl fmt::Display for Details {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.file)?;
        if let Some(line) = self.line {
            write!(formatter, ", line {line}")?;
        }
        write!(formatter, ": {}", self.cause)?;
        if !self.value.is_empty() {
            write!(formatter, ": {:?}", self.value)?;
        }
        if !self.advice.is_empty() {
            write!(formatter, ". {}", self.advice)?;
        }
        Ok(())
    }
}

//! Writes CSV in which no text can act as a spreadsheet's formula.

use std::fmt::Display;
use std::io::{self, BufWriter, Write};

/// A spreadsheet computes a cell that starts with one of these, unless an apostrophe comes first.
const FORMULA_STARTS: [char; 7] = ['=', '+', '-', '@', '\t', '\r', '\n'];

/// Text that looks guarded already is guarded again, so that reading always undoes exactly one guard.
fn needs_guard(text: &str) -> bool {
    text.trim_start_matches('\'').starts_with(FORMULA_STARTS)
}

pub(super) fn unguarded(text: &str) -> &str {
    text.strip_prefix('\'').filter(|rest| needs_guard(rest)).unwrap_or(text)
}

/// `writer.number(7)?.text(name)?.end_row()?`, and [`Self::finish`] at the end.
pub struct TableWriter<W: Write> {
    sink: BufWriter<W>,
    is_row_begun: bool,
}

impl<W: Write> TableWriter<W> {
    pub fn new(sink: W, header: &[&str]) -> io::Result<Self> {
        let mut table = Self::without_header(sink);
        writeln!(table.sink, "{}", header.join(","))?;
        Ok(table)
    }

    /// For more rows of a table that has been begun.
    pub fn without_header(sink: W) -> Self {
        Self { sink: BufWriter::with_capacity(64 << 10, sink), is_row_begun: false }
    }

    /// A value of the program's own, which needs no quotes.
    pub fn number(&mut self, value: impl Display) -> io::Result<&mut Self> {
        if std::mem::replace(&mut self.is_row_begun, true) {
            self.sink.write_all(b",")?;
        }
        write!(self.sink, "{value}")?;
        Ok(self)
    }

    /// An empty field for `None`.
    pub fn optional(&mut self, value: Option<impl Display>) -> io::Result<&mut Self> {
        match value {
            Some(value) => self.number(value),
            None => self.number(""),
        }
    }

    /// A user's text. [`super::Row::label`] reads it back.
    pub fn text(&mut self, text: &str) -> io::Result<&mut Self> {
        let guard = if needs_guard(text) { "'" } else { "" };
        if text.contains([',', ';', '\t', '"', '\r', '\n']) {
            self.number(format_args!("\"{guard}{}\"", text.replace('"', "\"\"")))
        } else {
            self.number(format_args!("{guard}{text}"))
        }
    }

    pub fn end_row(&mut self) -> io::Result<()> {
        self.is_row_begun = false;
        self.sink.write_all(b"\n")
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.sink.flush()
    }
}

//! The one reader and writer of CSV-like files.
//!
//! The reader streams. It takes UTF-8, UTF-16 and Windows-1252, any line end, commas, semicolons, tabs or
//! bars, titles above the header, empty and short rows, unknown columns, and decimal commas.
//!
//! ```text
//! let (mut table, [name, lat, lon]) = Table::open(path, [Heading::optional("name"), Heading::LAT, Heading::LON])?;
//! while let Some(row) = table.next_row()? {
//!     places.push((row.label(name).into_owned(), row.point(lat, lon)?));
//! }
//! ```

mod header;
mod records;
mod row;
mod values;
mod writer;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use header::Header;
pub use header::{Column, Heading};
use records::Records;
pub use row::Row;
pub use values::{parse_clock, parse_date, parse_decimal};
pub use writer::TableWriter;

use crate::{Error, FileReport, Outcome, Result, text};

const OTHER_CODE_PAGE: &str = "the text is neither UTF-8 nor Windows-1252";

pub struct Table<'a> {
    records: Records<'a>,
    width: usize,
    /// The current record and its fields' ends, if it was not UTF-8.
    decoded: (String, Vec<usize>),
    report: FileReport,
}

impl<'a> Table<'a> {
    /// Errors name the file by `path`.
    pub fn open<const N: usize>(path: &Path, headings: [Heading; N]) -> Result<(Self, [Column; N])> {
        let name = path.display().to_string();
        Self::new(File::open(path).map_err(|cause| Error::unreadable(&name, cause))?, &name, headings)
    }

    /// Reads up to the header, and gives a column for each heading.
    pub fn new<const N: usize>(
        source: impl Read + 'a,
        name: &str,
        headings: [Heading; N],
    ) -> Result<(Self, [Column; N])> {
        let unreadable = |cause| Error::unreadable(name, cause);
        let mut records = Records::new(text::without_utf16(source).map_err(unreadable)?, b',');
        let header = Header::find(records.preview().map_err(unreadable)?, name, &headings)?;
        let columns = header.columns(name, &headings)?;
        records.separator = header.separator;
        while records.line < header.line && records.advance().map_err(unreadable)? {}
        let report = FileReport::new(name, "rows");
        Ok((Self { records, width: header.width(), decoded: Default::default(), report }, columns))
    }

    pub fn name(&self) -> &str {
        &self.report.name
    }

    /// The next row that is not empty. Any flaw in it is an error.
    pub fn next_row(&mut self) -> Result<Option<Row<'_>>> {
        if !self.advance()? {
            return Ok(None);
        }
        let row = Row::new(&self.records, &mut self.decoded, &self.report.name);
        if row.is_decoded() && text::is_other_code_page(self.records.bytes()) {
            return Err(row.error(OTHER_CODE_PAGE).with_advice("Save the file as UTF-8"));
        }
        row.check_width(self.width).map(|()| Some(row))
    }

    /// Reads every row. One for which `read` fails is dropped and reported. As there is a report to say so,
    /// it also guesses other code pages.
    pub(crate) fn read_all(
        mut self,
        mut read: impl FnMut(&Row<'_>, &mut FileReport) -> Result<()>,
    ) -> Result<FileReport> {
        let name = self.report.name.clone();
        let mut guess = None;
        while self.advance()? {
            let mut row = Row::new(&self.records, &mut self.decoded, &name);
            if row.is_decoded() {
                let (code_page, cause) = guess.get_or_insert_with(|| {
                    let code_page = text::code_page(self.records.surroundings());
                    (code_page, format!("the text is not UTF-8, and was read as {}", code_page.name()))
                });
                row.read_labels_as(code_page, &self.records);
                self.report.note(Outcome::Repaired, cause, row.line(), "");
            }
            match row.check_width(self.width).and_then(|()| read(&row, &mut self.report)) {
                Err(error) if error.0.spoils_file => return Err(error),
                Err(error) => self.report.note_error(Outcome::Dropped, &error),
                Ok(()) => {}
            }
        }
        Ok(self.report)
    }

    pub(crate) fn into_report(self) -> FileReport {
        self.report
    }

    #[inline]
    fn advance(&mut self) -> Result<bool> {
        loop {
            let found = self.records.advance();
            if !found.map_err(|cause| Error::unreadable(self.name(), cause).at_line(self.records.line))? {
                return Ok(false);
            }
            // Old editors end a file with 0x1a, exports pad it with zeros, and pasted text has a code fence.
            let is_blank = |&byte: &u8| byte == self.records.separator || byte <= b' ' || byte == b'`';
            if !self.records.bytes().iter().all(is_blank) {
                self.report.read += 1;
                return Ok(true);
            }
        }
    }
}

fn fields<'a>(records: &'a Records<'_>) -> impl Iterator<Item = &'a [u8]> {
    let starts = std::iter::once(0).chain(records.ends.iter().map(|end| end + 1));
    starts.zip(&records.ends).map(|(start, &end)| &records.bytes()[start..end])
}

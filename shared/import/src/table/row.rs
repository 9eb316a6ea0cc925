//! One row of a table, and its fields as values.

use std::borrow::Cow;
use std::fmt::Display;

use encoding_rs::{Encoding, WINDOWS_1252};
use hullway_network::Point;
use jiff::civil::Date;

use super::records::Records;
use super::values::{self, Unreadable};
use super::{Column, writer};
use crate::{Error, Result, text};

pub struct Row<'a> {
    text: &'a str,
    ends: &'a [usize],
    file: &'a str,
    line: u64,
    is_decoded: bool,
    /// The record's bytes and its fields' ends, with the code page of its labels.
    original: Option<(&'a [u8], &'a [usize], &'static Encoding)>,
}

impl<'a> Row<'a> {
    #[inline]
    pub(super) fn new(
        records: &'a Records<'_>,
        decoded: &'a mut (String, Vec<usize>),
        file: &'a str,
    ) -> Self {
        let line = records.line;
        if let Ok(text) = str::from_utf8(records.bytes()) {
            return Self { text, ends: &records.ends, file, line, is_decoded: false, original: None };
        }
        let (text, ends) = decoded;
        text.clear();
        ends.clear();
        for field in super::fields(records) {
            *text += &text::decode(field);
            ends.push(text.len());
            text.push(records.separator.into());
        }
        Self { text, ends, file, line, is_decoded: true, original: None }
    }

    /// Ids keep one reading in every file, so that they match whatever is guessed for each.
    pub(super) fn read_labels_as(&mut self, code_page: &'static Encoding, records: &'a Records<'_>) {
        self.original = Some((records.bytes(), &records.ends, code_page));
    }

    pub(super) fn is_decoded(&self) -> bool {
        self.is_decoded
    }

    /// A value beyond the header means that the row's fields have slipped.
    #[inline]
    pub(super) fn check_width(&self, width: usize) -> Result<()> {
        if (width..self.ends.len()).all(|position| self.field(position).is_empty()) {
            return Ok(());
        }
        let error = self.error("the row has more fields than the header").with_value(self.text);
        Err(error.with_advice("Put quotes around values that hold the separator, such as decimal commas"))
    }

    /// The line on which the row starts, from 1.
    pub fn line(&self) -> u64 {
        self.line
    }

    pub fn error(&self, cause: impl Display) -> Error {
        Error::new(self.file, cause).at_line(self.line)
    }

    /// An error that reads "`column` `fault`" and quotes the field.
    pub fn invalid(&self, column: Column, fault: impl Display) -> Error {
        match self.text(column) {
            "" => self.error(format_args!("{} is empty", column.name)),
            value => self.error(format_args!("{} {fault}", column.name)).with_value(value),
        }
    }

    #[inline]
    fn field(&self, position: usize) -> &'a str {
        let Some(&end) = self.ends.get(position) else { return "" };
        let field = &self.text[position.checked_sub(1).map_or(0, |before| self.ends[before] + 1)..end];
        match field.as_bytes() {
            [] | [b'!'..=b'~'] | [b'!'..=b'~', .., b'!'..=b'~'] => field,
            _ => field.trim_matches(|letter: char| letter.is_whitespace() || letter == '\0'),
        }
    }

    /// The field without the spaces around it.
    #[inline]
    pub fn text(&self, column: Column) -> &'a str {
        self.field(column.position)
    }

    /// Text that must not be empty.
    #[inline]
    pub fn id(&self, column: Column) -> Result<&'a str> {
        Some(self.text(column)).filter(|id| !id.is_empty()).ok_or_else(|| self.invalid(column, ""))
    }

    /// Text for people to read, as it was before [`super::TableWriter`] guarded it.
    pub fn label(&self, column: Column) -> Cow<'a, str> {
        if let Some((bytes, ends, code_page)) = self.original
            && let Some(&end) = ends.get(column.position)
            && let field = &bytes[column.position.checked_sub(1).map_or(0, |before| ends[before] + 1)..end]
            && code_page != WINDOWS_1252
            && str::from_utf8(field).is_err()
        {
            let (text, _) = code_page.decode_without_bom_handling(field);
            return text::tidy(writer::unguarded(text.trim())).into_owned().into();
        }
        text::tidy(writer::unguarded(self.text(column)))
    }

    /// `None` for an empty field, and otherwise what `read` makes of it.
    #[inline]
    pub fn optional<T>(
        &self,
        column: Column,
        read: impl FnOnce(&Self, Column) -> Result<T>,
    ) -> Result<Option<T>> {
        if self.text(column).is_empty() { Ok(None) } else { read(self, column).map(Some) }
    }

    /// Zero or more.
    #[inline]
    pub fn whole(&self, column: Column) -> Result<u32> {
        self.parse(column, values::whole)
    }

    #[inline]
    pub fn whole_up_to(&self, column: Column, most: u32) -> Result<u32> {
        match self.whole(column)? {
            value if value <= most => Ok(value),
            _ => Err(self.invalid(column, format_args!("is over {most}"))),
        }
    }

    pub fn decimal(&self, column: Column) -> Result<f64> {
        values::parse_decimal(self.text(column)).ok_or_else(|| self.invalid(column, "is not a number"))
    }

    /// 1 or 0, or a spreadsheet's words for them.
    #[inline]
    pub fn flag(&self, column: Column) -> Result<bool> {
        self.parse(column, values::flag)
    }

    pub fn date(&self, column: Column) -> Result<Date> {
        self.parse(column, values::date)
    }

    /// `8:05` or `25:10:30`, in seconds.
    #[inline]
    pub fn clock(&self, column: Column) -> Result<u32> {
        self.parse(column, values::clock)
    }

    /// A date, a time of day in seconds, and the offset from UTC if there is one.
    pub fn moment(&self, column: Column) -> Result<(Date, u32, Option<i32>)> {
        self.parse(column, values::moment)
    }

    pub fn point(&self, lat: Column, lon: Column) -> Result<Point> {
        let (north, east) = (self.decimal(lat)?, self.decimal(lon)?);
        Point::from_degrees(north, east).ok_or_else(|| match Point::from_degrees(east, north) {
            Some(_) => self.invalid(lat, "is beyond ±90, as if latitude and longitude were swapped"),
            None if north.abs() > 90.0 => self.invalid(lat, "is beyond ±90"),
            None => self.invalid(lon, "is beyond ±180"),
        })
    }

    /// Also refuses 0,0, which stands for a missing position.
    pub(crate) fn real_point(&self, lat: Column, lon: Column) -> Result<Point> {
        Some(self.point(lat, lon)?)
            .filter(|&point| point != Point::default())
            .ok_or_else(|| self.error("the position is 0,0"))
    }

    #[inline]
    fn parse<T>(&self, column: Column, parse: impl Fn(&str) -> Result<T, Unreadable>) -> Result<T> {
        parse(self.text(column)).map_err(|unreadable| match unreadable {
            Unreadable::Not(kind) => self.invalid(column, format_args!("is not {kind}")),
            Unreadable::Ambiguous(advice) => {
                self.invalid(column, "can be read in two ways").with_advice(advice).spoiling_file()
            }
        })
    }
}

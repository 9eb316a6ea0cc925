//! Cuts a stream of bytes into records and fields.
//!
//! Unlike a general CSV parser, it lets a stray quote cost nothing: a field whose quotes do not close
//! properly is taken as it stands, and does not swallow the rows after it.

use std::io::{self, Read};
use std::ops::Range;

use memchr::{memchr, memchr3};

use crate::limits;

const CHUNK_BYTES: u64 = 128 << 10;

pub(super) struct Records<'a> {
    source: Box<dyn Read + 'a>,
    buffer: Vec<u8>,
    /// Where the next record starts in `buffer`, and on which line.
    next: usize,
    next_line: u64,
    bytes_read: u64,
    exhausted: bool,
    pub separator: u8,
    /// Where the current record lies in `buffer`, unless it had quotes.
    plain: Option<Range<usize>>,
    unquoted: Vec<u8>,
    /// Where each field ends in [`Self::bytes`]. The next starts one byte later.
    pub ends: Vec<usize>,
    pub line: u64,
}

impl<'a> Records<'a> {
    pub fn new(source: Box<dyn Read + 'a>, separator: u8) -> Self {
        Self {
            source,
            buffer: Vec::new(),
            next: 0,
            next_line: 1,
            bytes_read: 0,
            exhausted: false,
            separator,
            plain: None,
            unquoted: Vec::new(),
            ends: Vec::new(),
            line: 0,
        }
    }

    /// The first bytes, before any record is read.
    pub fn preview(&mut self) -> io::Result<&[u8]> {
        self.refill()?;
        Ok(&self.buffer)
    }

    /// The bytes around the current record.
    pub fn surroundings(&self) -> &[u8] {
        &self.buffer
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        self.plain.clone().map_or(&self.unquoted, |range| &self.buffer[range])
    }

    /// Moves to the next record. False at the end.
    pub fn advance(&mut self) -> io::Result<bool> {
        self.line = self.next_line;
        loop {
            if self.exhausted && self.next == self.buffer.len() {
                return Ok(false);
            }
            let pending = self.buffer.len() - self.next;
            match self.split() {
                Some(length) if length <= limits::ROW_BYTES => {
                    self.next += length;
                    return Ok(true);
                }
                None if pending <= 2 * limits::ROW_BYTES => self.refill()?,
                _ => return Err(over_limit(format!("a row of {} MiB", limits::ROW_BYTES >> 20))),
            }
        }
    }

    fn refill(&mut self) -> io::Result<()> {
        self.buffer.drain(..self.next);
        self.next = 0;
        let count = self.source.by_ref().take(CHUNK_BYTES).read_to_end(&mut self.buffer)? as u64;
        self.exhausted = count < CHUNK_BYTES;
        self.bytes_read += count;
        if self.bytes_read > limits::TABLE_BYTES || self.next_line > limits::ROWS {
            return Err(over_limit(format!("{} GiB or {} rows", limits::TABLE_BYTES >> 30, limits::ROWS)));
        }
        Ok(())
    }

    /// Splits the next record and gives its length, or `None` if its end is not in the buffer yet.
    fn split(&mut self) -> Option<usize> {
        let rest = &self.buffer[self.next..];
        let end = memchr3(b'\n', b'\r', b'"', rest).unwrap_or(rest.len());
        if rest.get(end) == Some(&b'"') {
            return self.split_quoted();
        }
        let length = after_line_end(rest, end, self.exhausted)?;
        find_field_ends(&rest[..end], self.separator, &mut self.ends);
        self.plain = Some(self.next..self.next + end);
        self.next_line += 1;
        Some(length)
    }

    fn split_quoted(&mut self) -> Option<usize> {
        let rest = &self.buffer[self.next..];
        self.plain = None;
        self.unquoted.clear();
        self.ends.clear();
        let mut start = 0;
        loop {
            let end = match find_quoted(rest, start, self.separator, self.exhausted) {
                Quoted::Undecided => return None,
                Quoted::Yes { content, end } => {
                    let mut is_second = false;
                    self.unquoted.extend(rest[content].iter().filter(|&&byte| {
                        is_second = byte == b'"' && !is_second;
                        byte != b'"' || is_second
                    }));
                    end
                }
                Quoted::No => {
                    let end = memchr3(b'\n', b'\r', self.separator, &rest[start..]);
                    let end = end.map_or(rest.len(), |length| start + length);
                    self.unquoted.extend_from_slice(&rest[start..end]);
                    end
                }
            };
            self.ends.push(self.unquoted.len());
            if rest.get(end) != Some(&self.separator) {
                let length = after_line_end(rest, end, self.exhausted)?;
                self.next_line += 1 + memchr::memchr_iter(b'\n', &rest[..end]).count() as u64;
                return Some(length);
            }
            self.unquoted.push(self.separator);
            start = end + 1;
        }
    }
}

fn over_limit(limit: String) -> io::Error {
    io::Error::other(format!("it is over the limit of {limit}"))
}

/// Compares eight bytes at a time: fields are too short for a call to `memchr` to pay.
#[inline]
fn find_field_ends(line: &[u8], separator: u8, ends: &mut Vec<usize>) {
    const LOW_BITS: u64 = u64::from_le_bytes([0x7f; 8]);
    ends.clear();
    let (words, tail) = line.as_chunks::<8>();
    for (index, &word) in words.iter().enumerate() {
        let difference = u64::from_le_bytes(word) ^ u64::from_le_bytes([separator; 8]);
        let mut matches = !(((difference & LOW_BITS) + LOW_BITS) | difference | LOW_BITS);
        while matches != 0 {
            ends.push(8 * index + matches.trailing_zeros() as usize / 8);
            matches &= matches - 1;
        }
    }
    ends.extend((line.len() - tail.len()..line.len()).filter(|&position| line[position] == separator));
    ends.push(line.len());
}

/// Where the next line starts, if that can be told yet.
#[inline]
fn after_line_end(bytes: &[u8], end: usize, exhausted: bool) -> Option<usize> {
    match bytes[end..] {
        [] | [b'\r'] => exhausted.then_some(bytes.len()),
        [b'\r', b'\n', ..] => Some(end + 2),
        _ => Some(end + 1),
    }
}

enum Quoted {
    Yes { content: Range<usize>, end: usize },
    No,
    Undecided,
}

fn find_quoted(bytes: &[u8], start: usize, separator: u8, exhausted: bool) -> Quoted {
    let after_spaces = |from: usize| from + bytes[from..].iter().take_while(|&&byte| byte == b' ').count();
    let opening = after_spaces(start);
    if bytes.get(opening) != Some(&b'"') {
        return Quoted::No;
    }
    let mut searched = opening + 1;
    while let Some(closing) = memchr(b'"', &bytes[searched..]).map(|length| searched + length) {
        if closing >= limits::ROW_BYTES {
            break;
        }
        if bytes.get(closing + 1) == Some(&b'"') {
            searched = closing + 2;
            continue;
        }
        let end = after_spaces(closing + 1);
        let closes = bytes.get(end).is_none_or(|&byte| byte == separator || matches!(byte, b'\r' | b'\n'));
        return if closes { Quoted::Yes { content: opening + 1..closing, end } } else { Quoted::No };
    }
    if exhausted || bytes.len() > limits::ROW_BYTES { Quoted::No } else { Quoted::Undecided }
}

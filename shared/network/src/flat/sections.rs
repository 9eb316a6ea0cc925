//! The container: a directory of names and lengths, then each section on a 64-byte boundary.

use std::collections::BTreeMap;

use bytes::{Buf, BufMut, Bytes};

use super::{FormatError, ensure};
use crate::narrow;

const MAGIC: &[u8; 8] = b"hullflat";
const ALIGNMENT: usize = 64;

/// Named runs of bytes.
#[derive(Debug, Default)]
pub struct Sections(BTreeMap<String, Bytes>);

impl Sections {
    pub(super) fn insert(&mut self, name: &str, bytes: Bytes) {
        self.0.insert(name.to_owned(), bytes);
    }

    pub(super) fn get(&self, name: &str) -> Result<&Bytes, FormatError> {
        self.0.get(name).ok_or_else(|| FormatError(format!("section {name} is missing")))
    }

    pub(super) fn has_any_under(&self, name: &str) -> bool {
        // '/' follows '.' in ASCII, so this range holds the name and everything under it.
        self.0.range(name.to_owned()..format!("{name}/")).next().is_some()
    }

    pub(super) fn encode(self) -> Vec<Bytes> {
        let mut directory = MAGIC.to_vec();
        directory.put_u32_le(narrow(self.0.len()));
        for (name, bytes) in &self.0 {
            directory.put_u64_le(bytes.len() as u64);
            directory.put_u32_le(narrow(name.len()));
            directory.put_slice(name.as_bytes());
        }
        let mut end = directory.len();
        let mut pieces = vec![Bytes::from(directory)];
        for bytes in self.0.into_values() {
            let start = end.next_multiple_of(ALIGNMENT);
            pieces.push(Bytes::from_static(&[0; ALIGNMENT][..start - end]));
            end = start + bytes.len();
            pieces.push(bytes);
        }
        pieces
    }

    pub(super) fn decode(bytes: Bytes) -> Result<Self, FormatError> {
        let rest = bytes.strip_prefix(MAGIC);
        let mut rest = rest.ok_or_else(|| FormatError("the data is not in hullway's format".to_owned()))?;
        let truncated = || FormatError("the data is cut short".to_owned());
        let mut directory = Vec::new();
        for _ in 0..rest.try_get_u32_le().map_err(|_| truncated())? {
            let length = rest.try_get_u64_le().map_err(|_| truncated())?;
            let name_length = rest.try_get_u32_le().map_err(|_| truncated())?;
            let name = rest.split_off(..name_length as usize).ok_or_else(truncated)?;
            directory.push((String::from_utf8_lossy(name).into_owned(), length));
        }
        let mut end = bytes.len() - rest.len();
        let mut sections = Self::default();
        for (name, length) in directory {
            let start = end.next_multiple_of(ALIGNMENT);
            end = usize::try_from(length)
                .ok()
                .and_then(|length| start.checked_add(length))
                .filter(|&end| end <= bytes.len())
                .ok_or_else(truncated)?;
            sections.0.insert(name, bytes.slice(start..end));
        }
        ensure(end == bytes.len(), "nothing follows the last section")?;
        Ok(sections)
    }
}

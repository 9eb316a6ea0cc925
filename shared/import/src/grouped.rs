//! Small collections that the readers share.

use hullway_network::narrow;
use rustc_hash::FxHashMap;

use crate::Result;
use crate::table::{Column, Row, parse_decimal};

/// Rows that belong to trips. Most files keep a trip's rows together, so it stores stretches, not keys.
pub(crate) struct Grouped<T> {
    rows: Vec<T>,
    stretches: Vec<Stretch>,
}

struct Stretch {
    key: u32,
    start: u32,
    end: u32,
}

impl<T: Copy> Grouped<T> {
    pub fn new() -> Self {
        Self { rows: Vec::new(), stretches: Vec::new() }
    }

    #[inline]
    pub fn push(&mut self, key: u32, row: T) {
        let start = narrow(self.rows.len());
        self.rows.push(row);
        match self.stretches.last_mut() {
            Some(last) if last.key == key => last.end += 1,
            _ => self.stretches.push(Stretch { key, start, end: start + 1 }),
        }
    }

    /// Visits every key below `count` in order, with its rows in the order in which they came.
    pub fn drain<E>(
        mut self,
        count: usize,
        mut visit: impl FnMut(usize, &mut Vec<T>) -> Result<(), E>,
    ) -> Result<(), E> {
        self.stretches.sort_unstable_by_key(|stretch| (stretch.key, stretch.start));
        let mut stretches = self.stretches.iter().peekable();
        let mut rows = Vec::new();
        (0..count).try_for_each(|key| {
            rows.clear();
            while let Some(stretch) = stretches.next_if(|stretch| stretch.key as usize == key) {
                rows.extend_from_slice(&self.rows[stretch.start as usize..stretch.end as usize]);
            }
            visit(key, &mut rows)
        })
    }
}

/// Numbers names in the order of their first appearance.
#[derive(Default)]
pub(crate) struct Names {
    numbers: FxHashMap<Box<str>, u32>,
    /// All names end to end, and where each ends.
    text: String,
    ends: Vec<usize>,
}

impl Names {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub fn find(&self, name: &str) -> Option<u32> {
        self.numbers.get(name).copied()
    }

    /// Tries `likely` first, which spares the look-up when a name repeats.
    #[inline]
    pub fn find_again(&self, name: &str, likely: Option<u32>) -> Option<u32> {
        likely.filter(|&number| self.name(number) == name).or_else(|| self.find_reference(name))
    }

    /// Also finds `7` as `7.0` and the reverse: data tools add the point to the columns that have gaps.
    #[inline]
    pub fn find_reference(&self, name: &str) -> Option<u32> {
        self.find(name).or_else(|| {
            let is_respelled = name.ends_with(".0") || name.contains("E+");
            let number = parse_decimal(name).filter(|number| number.fract() == 0.0 && number.abs() < 1e15)?;
            self.find(&if is_respelled { number.to_string() } else { format!("{name}.0") })
        })
    }

    pub fn number(&mut self, name: &str) -> u32 {
        self.find(name).unwrap_or_else(|| {
            let number = narrow(self.len());
            self.numbers.insert(name.into(), number);
            self.text += name;
            self.ends.push(self.text.len());
            number
        })
    }

    /// Numbers the id in `column`, which must be new.
    pub fn add_new(&mut self, row: &Row<'_>, column: Column) -> Result<u32> {
        match self.find(row.text(column)) {
            Some(_) => Err(row.invalid(column, "is listed twice")),
            None => Ok(self.number(row.text(column))),
        }
    }

    /// The number of the id in `column`, which `file` must have given.
    #[inline]
    pub fn look_up(&self, row: &Row<'_>, column: Column, file: &str) -> Result<u32> {
        self.find_reference(row.text(column))
            .ok_or_else(|| row.invalid(column, format_args!("is not in {file}")))
    }

    #[inline]
    pub fn name(&self, number: u32) -> &str {
        let number = number as usize;
        &self.text[number.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[number]]
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> + Clone {
        (0..narrow(self.len())).map(|number| self.name(number))
    }
}

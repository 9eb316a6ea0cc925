//! Memory that a search resets in time proportional to what it touched.

use bytemuck::Pod;
use hullway_network::Seconds;

/// A value that stands for "not reached". If its bits are zero, an array takes memory only where it is written.
pub trait Blank: Pod {
    const BLANK: Self;
}

impl Blank for Seconds {
    const BLANK: Self = Self::INFINITE;
}

/// An array that remembers which of its blocks were written.
#[derive(Debug)]
pub struct Scratch<T> {
    values: Vec<T>,
    written: Vec<bool>,
}

pub const BLOCK: usize = 64;

impl<T> Default for Scratch<T> {
    fn default() -> Self {
        Self { values: Vec::new(), written: Vec::new() }
    }
}

impl<T: Blank> Scratch<T> {
    /// Makes it at least `len` blank values long.
    pub fn reset(&mut self, len: usize) {
        for block in written_blocks(&self.written) {
            self.values[block * BLOCK..][..BLOCK].fill(T::BLANK);
        }
        self.written.fill(false);
        if self.values.len() < len {
            self.values = bytemuck::zeroed_vec(len.next_multiple_of(BLOCK));
            if bytemuck::bytes_of(&T::BLANK).iter().any(|&byte| byte != 0) {
                self.values.fill(T::BLANK);
            }
            self.written.resize(len.div_ceil(BLOCK), false);
        }
    }

    /// The first `len` values, for a caller who sets them all.
    pub fn overwrite(&mut self, len: usize) -> &mut [T] {
        if self.values.len() < len {
            self.reset(len);
        }
        self.written[..len.div_ceil(BLOCK)].fill(true);
        &mut self.values[..len]
    }

    fn copy_from(&mut self, other: &Self, len: usize) {
        self.reset(len);
        for block in written_blocks(&other.written) {
            self.values[block * BLOCK..][..BLOCK].copy_from_slice(&other.values[block * BLOCK..][..BLOCK]);
            self.written[block] = true;
        }
    }

    #[inline]
    pub fn get(&self, index: usize) -> T {
        self.values[index]
    }

    #[inline]
    pub fn get_mut(&mut self, index: usize) -> &mut T {
        self.written[index / BLOCK] = true;
        &mut self.values[index]
    }

    /// The values, and for each block whether it was written, which the caller must keep true.
    #[inline]
    pub fn parts(&mut self) -> (&mut [T], &mut [bool]) {
        (&mut self.values, &mut self.written)
    }

    /// Each value of the written blocks, with its index.
    pub fn written(&self) -> impl Iterator<Item = (usize, T)> {
        let indices = written_blocks(&self.written).flat_map(|block| block * BLOCK..(block + 1) * BLOCK);
        indices.map(|index| (index, self.values[index]))
    }
}

fn written_blocks(written: &[bool]) -> impl Iterator<Item = usize> {
    written.iter().enumerate().filter_map(|(block, &written)| written.then_some(block))
}

/// Labels by the number of trips, each level at least as good as the one below.
///
/// A single departure needs only the newest level, so one array serves all its rounds. A range of
/// departures returns to the first round for each, and keeps the levels apart.
#[derive(Debug)]
pub struct Levels<T> {
    levels: Vec<Scratch<T>>,
    in_use: usize,
    len: usize,
    kept_apart: bool,
}

impl<T> Default for Levels<T> {
    fn default() -> Self {
        Self { levels: vec![Scratch::default()], in_use: 1, len: 0, kept_apart: false }
    }
}

impl<T: Blank> Levels<T> {
    /// The most labels that a workspace holds on to for later ranges.
    const MOST_IDLE: usize = 1 << 24;

    pub fn reset(&mut self, len: usize, kept_apart: bool) {
        self.levels.truncate(1 + Self::MOST_IDLE / len.max(1));
        self.levels[0].reset(len);
        (self.in_use, self.len, self.kept_apart) = (1, len, kept_apart);
    }

    /// The level for `trips`, and the levels above it, which must take over its improvements.
    pub fn at(&mut self, trips: usize) -> (&mut Scratch<T>, &mut [Scratch<T>]) {
        let level = if self.kept_apart { trips } else { 0 };
        while self.in_use <= level {
            if self.levels.len() == self.in_use {
                self.levels.push(Scratch::default());
            }
            let (below, above) = self.levels.split_at_mut(self.in_use);
            above[0].copy_from(&below[self.in_use - 1], self.len);
            self.in_use += 1;
        }
        self.levels[level..self.in_use].split_first_mut().expect("the level was just made")
    }
}

/// A set of indices that is walked in order. A second tier of bits skips its empty stretches.
#[derive(Debug, Default)]
pub struct BitSet {
    words: Vec<u64>,
    summary: Vec<u64>,
}

impl BitSet {
    /// Empties the set, and makes room for the indices up to and including `len`.
    pub fn reset(&mut self, len: usize) {
        self.clear();
        self.summary.resize(len / 4096 + 2, 0);
        self.words.resize(self.summary.len() * 64, 0);
    }

    #[inline]
    pub fn insert(&mut self, index: usize) {
        self.insert_if(index, true);
    }

    /// Takes no branch.
    #[inline]
    pub fn insert_if(&mut self, index: usize, wanted: bool) {
        self.words[index / 64] |= u64::from(wanted) << (index % 64);
        self.summary[index / 4096] |= u64::from(wanted) << (index / 64 % 64);
    }

    /// The least member that is at least `from`.
    #[inline]
    pub fn next(&self, from: usize) -> Option<usize> {
        let rest = self.words[from / 64] >> (from % 64);
        if rest != 0 {
            return Some(from + rest.trailing_zeros() as usize);
        }
        let word = from / 64 + 1;
        let (mut group, mut bits) = (word / 64, self.summary[word / 64] & (!0 << (word % 64)));
        while bits == 0 {
            group += 1;
            bits = *self.summary.get(group)?;
        }
        let word = group * 64 + bits.trailing_zeros() as usize;
        Some(word * 64 + self.words[word].trailing_zeros() as usize)
    }

    /// The greatest member that is at most `from`.
    #[inline]
    pub fn previous(&self, from: usize) -> Option<usize> {
        let rest = self.words[from / 64] << (63 - from % 64);
        if rest != 0 {
            return Some(from - rest.leading_zeros() as usize);
        }
        let word = from / 64;
        let (mut group, mut bits) = (word / 64, self.summary[word / 64] & !(!0 << (word % 64)));
        while bits == 0 {
            group = group.checked_sub(1)?;
            bits = self.summary[group];
        }
        let word = group * 64 + bits.ilog2() as usize;
        Some(word * 64 + self.words[word].ilog2() as usize)
    }

    /// Removes each member and passes it to `visit`, in rising order.
    #[inline]
    pub fn drain(&mut self, mut visit: impl FnMut(usize)) {
        for (group, bits) in self.summary.iter_mut().enumerate().filter(|(_, bits)| **bits != 0) {
            for word in ones(std::mem::take(bits)).map(|word| group * 64 + word) {
                ones(std::mem::take(&mut self.words[word])).for_each(|bit| visit(word * 64 + bit));
            }
        }
    }

    pub fn clear(&mut self) {
        for (group, bits) in self.summary.iter_mut().enumerate().filter(|(_, bits)| **bits != 0) {
            ones(std::mem::take(bits)).for_each(|word| self.words[group * 64 + word] = 0);
        }
    }
}

fn ones(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lowest
    })
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn a_bit_set_acts_like_an_ordered_set() {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let mut set = BitSet::default();
        for (len, count) in [(0, 0), (4095, 3), (4096, 900), (50_000, 4), (8191, 0), (50_000, 700)] {
            set.reset(len);
            let members: BTreeSet<usize> = (0..count).map(|_| random.random_range(0..=len)).collect();
            members.iter().for_each(|&member| set.insert(member));
            for from in 0..=len {
                assert_eq!(set.next(from), members.range(from..).next().copied());
                assert_eq!(set.previous(from), members.range(..=from).next_back().copied());
            }
        }
    }
}

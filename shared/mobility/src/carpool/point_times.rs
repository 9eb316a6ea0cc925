//! Sets of meeting points as words of 64 bits, and a compact time for each member.

use hullway_network::{Id, Seconds, narrow};

use super::PointId;

/// The positions of a word's set bits, counted from 64 times `word`.
#[inline]
pub(super) fn members<I: Id>(word: usize, mut bits: u64) -> impl Iterator<Item = I> {
    std::iter::from_fn(move || {
        let lowest = bits.trailing_zeros() as usize;
        bits &= bits.checked_sub(1)?;
        Some(I::new(word * 64 + lowest))
    })
}

/// Packs up to 64 answers. They go through bytes, so that the compiler can work on many at once.
#[inline]
pub(super) fn word_of(answers: impl Iterator<Item = bool>) -> u64 {
    let mut bytes = [0; 64];
    bytes.iter_mut().zip(answers).for_each(|(byte, answer)| *byte = u8::from(answer));
    // The product gathers the low bits of eight bytes in its top byte.
    let gather = |&eight: &[u8; 8]| u64::from_le_bytes(eight).wrapping_mul(0x0102_0408_1020_4080) >> 56;
    bytes.as_chunks().0.iter().rev().fold(0, |word, eight| word << 8 | gather(eight))
}

/// A time for some of the meeting points, in little more than two bytes each.
#[derive(Clone, Debug)]
pub(super) struct PointTimes {
    /// The words before this one, and those after the last stored one, are empty.
    first_word: usize,
    words: Box<[Word]>,
    times: Times,
}

#[derive(Clone, Copy, Debug)]
struct Word {
    bits: u64,
    members_before: u32,
    least: Seconds,
}

#[derive(Clone, Debug)]
enum Times {
    /// Up to 18 hours.
    Short(Box<[u16]>),
    Long(Box<[u32]>),
}

impl PointTimes {
    /// Takes from `all` the times of the members of `set`.
    pub fn new(set: &[u64], all: &[Seconds]) -> Self {
        let first_word = set.iter().position(|&bits| bits != 0).unwrap_or(0);
        let end = set.iter().rposition(|&bits| bits != 0).map_or(0, |last| last + 1);
        let mut times = Vec::with_capacity(set.iter().map(|bits| bits.count_ones() as usize).sum());
        let words = (first_word..end).map(|word| {
            let members_before = narrow(times.len());
            times.extend(members::<usize>(word, set[word]).map(|point| all[point].0));
            let least = times[members_before as usize..]
                .iter()
                .min()
                .map_or(Seconds::INFINITE, |&time| Seconds(time));
            Word { bits: set[word], members_before, least }
        });
        let words = words.collect();
        let times = match times.iter().max() <= Some(&u16::MAX.into()) {
            true => Times::Short(times.iter().map(|&time| time as u16).collect()),
            false => Times::Long(times.into()),
        };
        Self { first_word, words, times }
    }

    /// The members in one word, and the least of their times.
    #[inline]
    pub fn word(&self, word: usize) -> Option<(u64, Seconds)> {
        self.words.get(word.wrapping_sub(self.first_word)).map(|word| (word.bits, word.least))
    }

    #[inline]
    pub fn get(&self, point: PointId) -> Option<Seconds> {
        let Word { bits, members_before, .. } =
            *self.words.get((point.index() / 64).wrapping_sub(self.first_word))?;
        let bit = 1 << (point.0 % 64);
        let rank = (members_before + (bits & (bit - 1)).count_ones()) as usize;
        (bits & bit != 0).then(|| match &self.times {
            Times::Short(times) => Seconds(times[rank].into()),
            Times::Long(times) => Seconds(times[rank]),
        })
    }

    pub fn points(&self) -> impl Iterator<Item = PointId> {
        self.words.iter().zip(self.first_word..).flat_map(|(word, index)| members(index, word.bits))
    }
}

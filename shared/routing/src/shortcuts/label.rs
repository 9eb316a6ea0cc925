//! A label is `time << 10 | tag`, so that one minimum settles both the arrival and who wins a tie.
//!
//! A transfer from the source has tag 0, candidates have 1 to 1022 by where they left their first trip,
//! and other witnesses have 1023. So a candidate loses a tie to fewer trips, and wins it against as many.

use hullway_network::Seconds;

use crate::lanes::{Kernels, Mask, Vector};

const TAG_BITS: u32 = 10;

/// Also the mask of all tags. Stored times carry it, so any label of the same second catches a departure.
pub const WITNESS: u32 = (1 << TAG_BITS) - 1;

pub const MOST_EXITS: usize = WITNESS as usize - 1;

/// Longer than any window's span, and small enough to add to any label.
pub const TOO_LONG: u32 = 1 << 30;

/// A duration, to add to a label.
pub const fn step(time: Seconds) -> u32 {
    if time.0 < TOO_LONG >> TAG_BITS { time.0 << TAG_BITS } else { TOO_LONG }
}

pub fn seconds_between(earlier: u32, later: u32) -> Seconds {
    Seconds((later >> TAG_BITS) - (earlier >> TAG_BITS))
}

/// The label of the candidate that leaves at the `exit`-th of its lane's exits, at a stored time.
pub fn candidate(arrival: u32, exit: usize) -> u32 {
    arrival - WITNESS + exit as u32 + 1
}

pub fn exit_of(candidate: u32) -> usize {
    (candidate & WITNESS) as usize - 1
}

#[inline(always)]
pub fn candidates<S: Kernels>(simd: S, labels: Vector<S>) -> Mask {
    !((labels + 1) & (WITNESS - 1)).equals(Vector::splat(simd, 0))
}

/// Only an earlier second is below these.
#[inline(always)]
pub fn untagged<S: Kernels>(labels: Vector<S>) -> Vector<S> {
    labels & !WITNESS
}

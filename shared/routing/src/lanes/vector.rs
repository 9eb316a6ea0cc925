//! Labels in memory and in registers, in blocks of 16 lanes.

use std::ops::{Add, BitAnd, Index, IndexMut, Sub};

use fearless_simd::prelude::*;
use fearless_simd::{mask32x16, u32x16};

pub const LANES: usize = 32;

/// Above every real label. Labels at rest never exceed it, so they compare the same when signed.
pub const UNREACHED: u32 = u32::MAX / 2;

/// One bit for each lane.
pub type Mask = u32;

pub fn lanes_in(mut mask: Mask) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        lane
    })
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C, align(64))]
pub struct Labels<const BLOCKS: usize = 2>(pub [[u32; 16]; BLOCKS]);

impl<const BLOCKS: usize> Labels<BLOCKS> {
    #[inline(always)]
    pub const fn all(label: u32) -> Self {
        Self([[label; 16]; BLOCKS])
    }

    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> Vector<S, BLOCKS> {
        let mut vector = Vector::splat(simd, 0);
        for block in 0..BLOCKS {
            vector.0[block] = u32x16::load_array_ref(simd, &self.0[block]);
        }
        vector
    }

    #[inline(always)]
    pub fn store<S: Simd>(&mut self, vector: Vector<S, BLOCKS>) {
        for block in 0..BLOCKS {
            vector.0[block].store_array(&mut self.0[block]);
        }
    }
}

impl Labels {
    pub fn from_fn(mut label: impl FnMut(usize) -> u32) -> Self {
        Self(std::array::from_fn(|block| std::array::from_fn(|lane| label(16 * block + lane))))
    }
}

impl<const BLOCKS: usize> Index<usize> for Labels<BLOCKS> {
    type Output = u32;

    #[inline(always)]
    fn index(&self, lane: usize) -> &u32 {
        &self.0.as_flattened()[lane]
    }
}

impl<const BLOCKS: usize> IndexMut<usize> for Labels<BLOCKS> {
    #[inline(always)]
    fn index_mut(&mut self, lane: usize) -> &mut u32 {
        &mut self.0.as_flattened_mut()[lane]
    }
}

#[derive(Clone, Copy)]
pub struct Vector<S: Simd, const BLOCKS: usize = 2>(pub [u32x16<S>; BLOCKS]);

// These are macros, not closures, as a closure need not be compiled for the instruction set.
macro_rules! blockwise {
    ($left:ident, $right:ident => $result:expr) => {{
        let mut result = $left;
        for block in 0..BLOCKS {
            let ($left, $right) = ($left.0[block], $right.0[block]);
            result.0[block] = $result;
        }
        result
    }};
}

macro_rules! mask_where {
    ($left:ident, $right:ident => $holds:expr) => {{
        let mut mask = 0;
        for block in 0..BLOCKS {
            let ($left, $right) = ($left.0[block], $right.0[block]);
            mask |= ($holds.to_bitmask() as Mask) << (16 * block);
        }
        mask
    }};
}

impl<S: Simd, const BLOCKS: usize> Vector<S, BLOCKS> {
    #[inline(always)]
    pub fn splat(simd: S, value: u32) -> Self {
        Self([u32x16::splat(simd, value); BLOCKS])
    }

    #[inline(always)]
    pub fn simd(self) -> S {
        self.0[0].simd
    }

    #[inline(always)]
    fn like(self, value: u32) -> Self {
        Self::splat(self.simd(), value)
    }

    #[inline(always)]
    pub fn labels(self) -> Labels<BLOCKS> {
        let mut labels = Labels::all(0);
        labels.store(self);
        labels
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        let this = self;
        blockwise!(this, other => this.min(other))
    }

    #[inline(always)]
    pub fn at_most(self, other: Self) -> Mask {
        let this = self;
        mask_where!(this, other => this.simd_le(other))
    }

    #[inline(always)]
    pub fn below(self, other: Self) -> Mask {
        let this = self;
        mask_where!(this, other => this.simd_lt(other))
    }

    #[inline(always)]
    pub fn equals(self, other: Self) -> Mask {
        let this = self;
        mask_where!(this, other => this.simd_eq(other))
    }

    /// [`UNREACHED`] in the lanes that are not below `bound`.
    #[inline(always)]
    pub fn kept_below(self, bound: Self) -> Self {
        let (this, unreached) = (self, self.like(UNREACHED).0[0]);
        blockwise!(this, bound => bound.simd_le(this).select(unreached, this))
    }

    /// `other` in the lanes outside `mask`.
    #[inline(always)]
    pub fn masked(mut self, mask: Mask, other: u32) -> Self {
        let other = self.like(other).0[0];
        for block in 0..BLOCKS {
            let chosen = mask32x16::from_bitmask(other.simd, u64::from(mask >> (16 * block)));
            self.0[block] = chosen.select(self.0[block], other);
        }
        self
    }

    #[inline(always)]
    pub fn least(self) -> u32 {
        let mut least = self.0[0];
        for block in 1..BLOCKS {
            least = least.min(self.0[block]);
        }
        least.reduce_min()
    }
}

macro_rules! operators {
    ($($trait:ident $method:ident),+) => {$(
        impl<S: Simd, const BLOCKS: usize> $trait for Vector<S, BLOCKS> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                let this = self;
                blockwise!(this, other => this.$method(other))
            }
        }

        impl<S: Simd, const BLOCKS: usize> $trait<u32> for Vector<S, BLOCKS> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: u32) -> Self {
                self.$method(self.like(other))
            }
        }
    )+};
}

operators!(Add add, Sub sub, BitAnd bitand);

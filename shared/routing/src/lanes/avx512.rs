//! The kernels for AVX-512: a call's times fit in four registers, and are searched by permutes.

use std::arch::x86_64::*;

use fearless_simd::prelude::*;
use fearless_simd::{Avx512, kernel, mask32x16, u32x16};

use super::{Kernels, Mask, Ride, UNREACHED, Vector};

type Block = u32x16<Avx512>;

kernel!(
    #[inline(always)]
    fn pick_of_16(simd: Avx512, table: Block, indices: Block) -> Block {
        _mm512_permutexvar_epi32(indices.into(), table.into()).simd_into(simd)
    }
);

kernel!(
    #[inline(always)]
    fn pick_of_32(simd: Avx512, low: Block, high: Block, indices: Block) -> Block {
        _mm512_permutex2var_epi32(low.into(), indices.into(), high.into()).simd_into(simd)
    }
);

/// Up to 16, 32 or 64 values in registers.
struct Table<const BLOCKS: usize>([Block; BLOCKS]);

impl<const BLOCKS: usize> Table<BLOCKS> {
    /// The first `count` of `values`, then [`UNREACHED`].
    #[inline(always)]
    fn load(simd: Avx512, values: &[u32], count: usize) -> Self {
        let (values, is_real) = (&values[..16 * BLOCKS], (1u64 << count) - 1);
        let mut blocks = [Block::splat(simd, UNREACHED); BLOCKS];
        for (index, block) in blocks.iter_mut().enumerate() {
            let loaded = Block::from_slice(simd, &values[16 * index..][..16]);
            *block = mask32x16::from_bitmask(simd, is_real >> (16 * index)).select(loaded, *block);
        }
        Self(blocks)
    }

    #[inline(always)]
    fn pick(&self, simd: Avx512, indices: Block) -> Block {
        let blocks = &self.0[..];
        match BLOCKS {
            1 => pick_of_16(simd, blocks[0], indices),
            2 => pick_of_32(simd, blocks[0], blocks[1], indices),
            _ => indices.simd_lt(32).select(
                pick_of_32(simd, blocks[0], blocks[1], indices),
                pick_of_32(simd, blocks[2], blocks[3], indices),
            ),
        }
    }

    /// How many of the fewer than `LIMIT` rising values are below each label: a binary search without branches.
    #[inline(always)]
    fn count_below<const LIMIT: u32>(&self, simd: Avx512, labels: Block) -> Block {
        let mut probe = Block::splat(simd, LIMIT / 2 - 1);
        let mut step = LIMIT / 4;
        while step > 0 {
            probe = self.pick(simd, probe).simd_lt(labels).select(probe + step, probe - step);
            step /= 2;
        }
        self.pick(simd, probe).simd_lt(labels).select(probe + 1, probe)
    }
}

#[inline(always)]
fn ride<const BLOCKS: usize, const LIMIT: u32>(
    simd: Avx512,
    times: &[u32],
    trips: usize,
    held: &mut Vector<Avx512>,
    ready: Vector<Avx512>,
) -> Ride<Avx512> {
    let arrivals = Table::<BLOCKS>::load(simd, times, trips);
    let departures = Table::<BLOCKS>::load(simd, &times[trips..], trips);
    let arrival = Vector([arrivals.pick(simd, held.0[0]), arrivals.pick(simd, held.0[1])]);
    let first = Vector([
        departures.count_below::<LIMIT>(simd, ready.0[0]),
        departures.count_below::<LIMIT>(simd, ready.0[1]),
    ]);
    let boarded: Mask = first.below(*held);
    *held = held.min(first);
    Ride { arrival, boarded }
}

impl Kernels for Avx512 {
    #[inline(always)]
    fn pick(self, table: Vector<Self, 1>, indices: Vector<Self>) -> Vector<Self> {
        Vector([pick_of_16(self, table.0[0], indices.0[0]), pick_of_16(self, table.0[0], indices.0[1])])
    }

    #[inline(always)]
    fn ride(self, times: &[u32], trips: usize, held: &mut Vector<Self>, ready: Vector<Self>) -> Ride<Self> {
        match trips {
            ..4 => ride::<1, 4>(self, times, trips, held, ready),
            4..16 => ride::<1, 16>(self, times, trips, held, ready),
            16..32 => ride::<2, 32>(self, times, trips, held, ready),
            _ => ride::<4, 64>(self, times, trips, held, ready),
        }
    }
}

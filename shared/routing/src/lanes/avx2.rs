//! The kernels for AVX2. Its permutes reach only eight values, which makes a binary search dear. So each
//! lane first looks at the one trip before its own, and few go on to count the departures they miss.

use std::arch::x86_64::*;

use fearless_simd::prelude::*;
use fearless_simd::{Avx2, i32x8, kernel, u32x8};

use super::{Kernels, Mask, Ride, UNREACHED, Vector};

/// Signed, as AVX2 has no other comparison.
type Quarter = i32x8<Avx2>;

kernel!(
    #[inline(always)]
    fn pick_of_8(simd: Avx2, table: Quarter, indices: Quarter) -> Quarter {
        _mm256_permutevar8x32_epi32(table.into(), indices.into()).simd_into(simd)
    }
);

#[inline(always)]
fn load(simd: Avx2, values: &[u32]) -> Quarter {
    u32x8::from_slice(simd, &values[..8]).bitcast()
}

#[inline(always)]
fn split(simd: Avx2, vector: Vector<Avx2>) -> [Quarter; 4] {
    let ((a, b), (c, d)) = (simd.split_u32x16(vector.0[0]), simd.split_u32x16(vector.0[1]));
    [a.bitcast(), b.bitcast(), c.bitcast(), d.bitcast()]
}

#[inline(always)]
fn join(simd: Avx2, [a, b, c, d]: [Quarter; 4]) -> Vector<Avx2> {
    Vector([simd.combine_u32x8(a.bitcast(), b.bitcast()), simd.combine_u32x8(c.bitcast(), d.bitcast())])
}

/// `values[index]` for indices up to `last`. `values` goes on for eight more.
#[inline(always)]
fn look_up(simd: Avx2, values: &[u32], last: usize, indices: [Quarter; 4]) -> [Quarter; 4] {
    let mut found = indices;
    for quarter in &mut found {
        *quarter = pick_of_8(simd, load(simd, values), *quarter);
    }
    let mut start = 8;
    while start <= last {
        let (table, before) = (load(simd, &values[start..]), Quarter::splat(simd, start as i32 - 1));
        for (found, indices) in found.iter_mut().zip(indices) {
            *found = indices.simd_gt(before).select(pick_of_8(simd, table, indices), *found);
        }
        start += 8;
    }
    found
}

impl Kernels for Avx2 {
    #[inline(always)]
    fn pick(self, table: Vector<Self, 1>, indices: Vector<Self>) -> Vector<Self> {
        join(self, look_up(self, &table.labels().0[0], 15, split(self, indices)))
    }

    #[inline(always)]
    fn ride(self, times: &[u32], trips: usize, held: &mut Vector<Self>, ready: Vector<Self>) -> Ride<Self> {
        let (mut trip, ready) = (split(self, *held), split(self, ready));
        let mut arrival = look_up(self, times, trips - 1, trip);
        let earlier_departure = look_up(self, &times[trips - 1..], trips, trip);
        let mut boarded = 0;
        for quarter in 0..4 {
            let unreached = Quarter::splat(self, UNREACHED as i32);
            arrival[quarter] = trip[quarter].simd_eq(trips as i32).select(unreached, arrival[quarter]);
            let stays = ready[quarter].simd_gt(earlier_departure[quarter]) | trip[quarter].simd_eq(0);
            boarded |= Mask::from(!(stays.to_bitmask() as u8)) << (8 * quarter);
        }
        if boarded != 0 {
            let mut missed = [Quarter::splat(self, 0); 4];
            for &departure in &times[trips..2 * trips] {
                for (missed, ready) in missed.iter_mut().zip(ready) {
                    *missed -= ready.simd_gt(departure as i32).to_vector();
                }
            }
            for (trip, missed) in trip.iter_mut().zip(missed) {
                *trip = trip.min(missed);
            }
            *held = join(self, trip);
        }
        Ride { arrival: join(self, arrival), boarded }
    }
}

//! The two operations that look values up by lane, and so gain from a form for each instruction set.

use fearless_simd::prelude::*;
use fearless_simd::u32x16;

use super::{Labels, Mask, UNREACHED, Vector};

/// What happens at one call of a route.
pub struct Ride<S: Simd> {
    /// Of the trip that each lane came in on.
    pub arrival: Vector<S>,
    /// The lanes that catch an earlier trip here.
    pub boarded: Mask,
}

pub trait Kernels: Simd {
    /// `table[index]` in each lane. Indices are under 16.
    #[inline(always)]
    fn pick(self, table: Vector<Self, 1>, indices: Vector<Self>) -> Vector<Self> {
        let (table, mut picked) = (table.labels(), indices.labels());
        for lane in picked.0.as_flattened_mut() {
            *lane = table[*lane as usize % 16];
        }
        picked.load(self)
    }

    /// Passes one call of a route of 1 to 63 `trips`. `times` holds their arrivals, their rising
    /// departures, and 64 more values of no meaning. `held` is each lane's trip, or `trips` for none.
    /// A lane catches the departures that are at least its `ready` label.
    #[inline(always)]
    fn ride(self, times: &[u32], trips: usize, held: &mut Vector<Self>, ready: Vector<Self>) -> Ride<Self> {
        let (arrivals, before) = (&times[..64], &times[trips - 1..][..64]);
        let (mut arrival, mut earlier_departure) = (Labels::all(0), Labels::all(0));
        for (lane, &trip) in held.labels().0.as_flattened().iter().enumerate() {
            arrival[lane] = arrivals[trip as usize % 64];
            earlier_departure[lane] = before[trip as usize % 64];
        }
        let is_riding = held.below(Vector::splat(self, trips as u32));
        let arrival = arrival.load(self).masked(is_riding, UNREACHED);
        let boarded = ready.at_most(earlier_departure.load(self)) & Vector::splat(self, 0).below(*held);
        for block in (0..2).filter(|block| (boarded >> (16 * block)) as u16 != 0) {
            let mut missed = u32x16::splat(self, 0);
            for &departure in &times[trips..2 * trips] {
                missed = u32x16::splat(self, departure).simd_lt(ready.0[block]).select(missed + 1, missed);
            }
            held.0[block] = held.0[block].min(missed);
        }
        Ride { arrival, boarded }
    }
}

impl Kernels for fearless_simd::Fallback {}

#[cfg(target_arch = "aarch64")]
impl Kernels for fearless_simd::Neon {}

#[cfg(test)]
mod tests {
    use rand::prelude::*;
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::lanes::{InstructionSet, LANES, Vectorised};

    struct CompareWithScalar;

    impl Vectorised for CompareWithScalar {
        fn run<S: Kernels>(self, simd: S) {
            let mut random = ChaCha8Rng::seed_from_u64(1);
            for trips in (1..64).cycle().take(2000) {
                let mut times: Vec<u32> = (0..2 * trips + 64).map(|_| random.random_range(0..40)).collect();
                times[trips..2 * trips].sort_unstable();
                let held = Labels::from_fn(|_| random.random_range(0..=trips as u32));
                let ready = Labels::from_fn(|_| {
                    [random.random_range(0..42), UNREACHED][random.random_range(0..9) / 8]
                });
                let mut now_held = held.load(simd);
                let ride = simd.ride(&times, trips, &mut now_held, ready.load(simd));
                let table = Labels([ready.0[0]]);
                let picked = simd.pick(table.load(simd), held.load(simd) & 15).labels();
                for lane in 0..LANES {
                    let first = times[trips..2 * trips].partition_point(|&time| time < ready[lane]) as u32;
                    let arrival = times[..trips].get(held[lane] as usize).copied().unwrap_or(UNREACHED);
                    assert_eq!(ride.arrival.labels()[lane], arrival);
                    assert_eq!(ride.boarded >> lane & 1 == 1, first < held[lane]);
                    assert_eq!(now_held.labels()[lane], first.min(held[lane]));
                    assert_eq!(picked[lane], table[held[lane] as usize % 16]);
                }
            }
        }
    }

    #[test]
    fn every_instruction_set_rides_and_picks_like_scalar_code() {
        InstructionSet::available().into_iter().for_each(|set| set.run(CompareWithScalar));
    }
}

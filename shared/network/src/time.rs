//! Instants and durations, in whole seconds.

use std::fmt;
use std::ops::{Add, AddAssign, Sub};

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

/// Small enough that adding it to itself fits in 32 bits.
const INFINITY: u32 = u32::MAX / 2;

/// An instant: seconds since the first day's midnight, or as given in network tables.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable, Serialize, Deserialize,
)]
#[repr(transparent)]
pub struct Time(pub u32);

/// A duration.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable, Serialize, Deserialize,
)]
#[repr(transparent)]
pub struct Seconds(pub u32);

impl Time {
    pub const ZERO: Self = Self(0);
    /// Later than every real time. Sums stop here.
    pub const NEVER: Self = Self(INFINITY);
}

impl Seconds {
    pub const ZERO: Self = Self(0);
    pub const DAY: Self = Self(86_400);
    /// The time of a closed edge or a missing path. Sums stop here.
    pub const INFINITE: Self = Self(INFINITY);

    #[inline]
    pub fn is_finite(self) -> bool {
        self < Self::INFINITE
    }

    /// The time to cover `metres`, to the nearest second.
    pub fn to_cover(metres: f64, kilometres_per_hour: f64) -> Self {
        Self(((metres * 3.6 / kilometres_per_hour).round() as u32).min(INFINITY))
    }

    /// A part from 0 to 1 of it, to the nearest second.
    pub fn share(self, share: f64) -> Self {
        Self((f64::from(self.0) * share).round() as u32)
    }
}

impl Add<Seconds> for Time {
    type Output = Self;

    #[inline]
    fn add(self, duration: Seconds) -> Self {
        Self((self.0 + duration.0).min(INFINITY))
    }
}

/// Zero if `earlier` is not earlier.
impl Sub for Time {
    type Output = Seconds;

    #[inline]
    fn sub(self, earlier: Self) -> Seconds {
        Seconds(self.0.saturating_sub(earlier.0))
    }
}

impl Add for Seconds {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self((self.0 + other.0).min(INFINITY))
    }
}

impl AddAssign for Seconds {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl fmt::Display for Time {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

impl fmt::Display for Seconds {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

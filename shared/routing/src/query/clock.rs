//! Time as a search sees it: counted from its day's start, and negated for an arrive-by query.

use std::ops::{Add, Neg, Sub};

use bytemuck::{Pod, Zeroable};
use hullway_network::{Calendar, Day, Seconds, Time};

use super::{Direction, QueryError};

/// An instant of a search. Lower is better in either direction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub struct Clock(pub i32);

impl Clock {
    pub const NEVER: Self = Self(i32::MAX);

    pub fn milliseconds(self) -> Milliseconds {
        i64::from(self.0) * 1000
    }

    /// Rounds up.
    pub fn from_milliseconds(time: Milliseconds) -> Self {
        Self((time + 999).div_euclid(1000).min(i32::MAX.into()) as i32)
    }
}

/// Stops at [`Clock::NEVER`].
impl Add<Seconds> for Clock {
    type Output = Self;

    #[inline]
    fn add(self, duration: Seconds) -> Self {
        Self(self.0.saturating_add_unsigned(duration.0))
    }
}

/// Zero if `earlier` is not earlier.
impl Sub for Clock {
    type Output = Seconds;

    #[inline]
    fn sub(self, earlier: Self) -> Seconds {
        Seconds(self.0.saturating_sub(earlier.0).max(0).unsigned_abs())
    }
}

impl Neg for Clock {
    type Output = Self;

    fn neg(self) -> Self {
        Self(self.0.saturating_neg())
    }
}

/// An instant or a duration on the streets, where a rider's pace gives fractions of a second.
pub type Milliseconds = i64;

pub fn milliseconds(duration: Seconds) -> Milliseconds {
    i64::from(duration.0) * 1000
}

/// Rounds up.
pub fn seconds(duration: Milliseconds) -> Seconds {
    Clock::from_milliseconds(duration) - Clock(0)
}

/// The least time that rounds up to `bound`, and so is no better.
pub fn cutoff(bound: Milliseconds) -> Milliseconds {
    bound - 999
}

/// The day whose window a search runs on, and the way that it runs.
#[derive(Clone, Copy, Debug)]
pub struct Frame {
    pub day: Day,
    pub direction: Direction,
}

impl Frame {
    /// The window that holds the 24 hours after `time`, or before it for an arrive-by query.
    pub fn at(calendar: &Calendar, time: Time, direction: Direction) -> Result<Self, QueryError> {
        let earliest = match direction {
            Direction::DepartAt => time,
            Direction::ArriveBy => Time(time.0.saturating_sub(Seconds::DAY.0)),
        };
        let day = calendar.day_at(earliest).filter(|_| time < Time::NEVER);
        Ok(Self { day: day.ok_or(QueryError::OutsideCalendar)?, direction })
    }

    pub fn clock(self, time: Time) -> Clock {
        let elapsed = Clock(0) + (time - self.day.start);
        self.direction.pick(elapsed, -elapsed)
    }

    /// `clock` must be before [`Self::end`].
    pub fn time(self, clock: Clock) -> Time {
        self.day.start + Seconds(clock.0.unsigned_abs())
    }

    /// The first instant that no journey may reach.
    pub fn end(self) -> Clock {
        self.direction.pick(self.clock(Time::NEVER), Clock(1))
    }
}

impl Direction {
    pub(super) fn pick<T>(self, depart_at: T, arrive_by: T) -> T {
        match self {
            Self::DepartAt => depart_at,
            Self::ArriveBy => arrive_by,
        }
    }

    /// Turns a pair in travel order into the order of the search, or back.
    pub(super) fn order<T>(self, first: T, last: T) -> (T, T) {
        match self {
            Self::DepartAt => (first, last),
            Self::ArriveBy => (last, first),
        }
    }

    pub(super) fn reversed(self) -> Self {
        self.pick(Self::ArriveBy, Self::DepartAt)
    }
}

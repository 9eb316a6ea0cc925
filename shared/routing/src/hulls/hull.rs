//! What a rider with one operator's bike may need of the network.

use bytemuck::{Pod, Zeroable};
use hullway_network::flat::{Column, FormatError, ensure};
use hullway_network::{PatternId, Seconds, Timetable, flat_struct, narrow};

/// Getting on or off at one call of a pattern.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub struct Door {
    pub pattern: PatternId,
    /// Twice the call's position, plus one for boarding.
    code: u32,
}

impl Door {
    pub fn board(pattern: PatternId, position: u32) -> Self {
        Self { pattern, code: 2 * position + 1 }
    }

    pub fn alight(pattern: PatternId, position: u32) -> Self {
        Self { pattern, code: 2 * position }
    }

    pub fn position(self) -> u32 {
        self.code / 2
    }

    pub fn is_boarding(self) -> bool {
        self.code % 2 == 1
    }
}

flat_struct! {
    /// Every journey with a bike between two stations of the operator is matched by one that uses only
    /// these doors, and cycles no longer than `longest_ride` at a time.
    #[derive(Clone, Debug, Default, PartialEq)]
    pub struct Hull {
        /// Rising.
        pub doors: Column<usize, Door>,
        pub longest_ride: Seconds,
    }
}

impl Hull {
    pub fn new(mut doors: Vec<Door>, longest_ride: Seconds) -> Self {
        doors.sort_unstable();
        doors.dedup();
        Self { doors: doors.into(), longest_ride }
    }

    /// The hull that prunes nothing.
    pub fn everything(timetable: &Timetable) -> Self {
        let mut takes_bikes = vec![false; timetable.patterns.len()];
        for (trip, pattern) in timetable.trip_patterns.entries() {
            takes_bikes[pattern] |= timetable.takes_bikes(trip);
        }
        let mut doors = Vec::new();
        for pattern in timetable.patterns.ids().filter(|&pattern| takes_bikes[pattern]) {
            for (position, call) in timetable.patterns[pattern].iter().enumerate() {
                doors.extend(call.can_alight().then(|| Door::alight(pattern, narrow(position))));
                doors.extend(call.can_board().then(|| Door::board(pattern, narrow(position))));
            }
        }
        Self::new(doors, Seconds::INFINITE)
    }

    pub fn union(parts: impl IntoIterator<Item = Self>) -> Self {
        let (mut doors, mut longest_ride) = (Vec::new(), Seconds::ZERO);
        for part in parts {
            doors.extend_from_slice(&part.doors);
            longest_ride = longest_ride.max(part.longest_ride);
        }
        Self::new(doors, longest_ride)
    }

    pub fn doors_of(&self, pattern: PatternId) -> &[Door] {
        let doors: &[Door] = &self.doors;
        let from_pattern = &doors[doors.partition_point(|door| door.pattern < pattern)..];
        &from_pattern[..from_pattern.partition_point(|door| door.pattern == pattern)]
    }

    /// Whether each door is at a call of `timetable`.
    pub fn fits(&self, timetable: &Timetable) -> bool {
        self.doors.iter().all(|door| {
            timetable.patterns.len() > door.pattern.0 as usize
                && timetable.patterns[door.pattern].len() > door.position() as usize
        })
    }

    fn check(&self) -> Result<(), FormatError> {
        ensure(self.doors.is_sorted_by(|a, b| a < b), "doors are rising")?;
        ensure(self.longest_ride <= Seconds::INFINITE, "the longest ride is in range")
    }
}

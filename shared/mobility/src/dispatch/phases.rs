//! Where the time for a request goes, as in the paper's Table 4.

use std::time::Duration;

/// Reads a running time, such as the thread's CPU time.
pub type Clock = fn() -> Duration;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    MeetingPoints,
    /// Also the direct drive and the direct walk.
    PickupToDropoff,
    EllipticSearches,
    /// Also paired insertions, and pickups before the next stop.
    OrdinaryInsertions,
    PickupAfterLastStop,
    DropoffAfterLastStop,
    /// Of routes and buckets.
    Update,
}

impl Phase {
    /// With their names.
    pub const ALL: [(Self, &str); 7] = [
        (Self::MeetingPoints, "meeting_points"),
        (Self::PickupToDropoff, "pickup_to_dropoff"),
        (Self::EllipticSearches, "elliptic_searches"),
        (Self::OrdinaryInsertions, "ordinary_insertions"),
        (Self::PickupAfterLastStop, "pickup_after_last_stop"),
        (Self::DropoffAfterLastStop, "dropoff_after_last_stop"),
        (Self::Update, "update"),
    ];
}

pub(super) struct Stopwatch {
    pub clock: Clock,
    last: Duration,
    totals: [Duration; Phase::ALL.len()],
}

impl Stopwatch {
    pub fn new(clock: Clock) -> Self {
        Self { clock, last: clock(), totals: Default::default() }
    }

    /// Counts the time since the last lap towards `phase`.
    pub fn lap(&mut self, phase: Phase) {
        let last = std::mem::replace(&mut self.last, (self.clock)());
        self.totals[phase as usize] += self.last.saturating_sub(last);
    }

    pub fn total(&self, phase: Phase) -> Duration {
        self.totals[phase as usize]
    }
}

//! The runs that go straight from one stop to another, on which a journey can be made earlier or later.

use std::ops::RangeInclusive;
use std::sync::OnceLock;

use hullway_network::flat::Lists;
use hullway_network::{Day, Leg, LegKind, OperatorId, PatternId, Run, StopId, Time, Timetable};

pub(super) struct Connections {
    patterns: Lists<StopId, PatternId>,
    /// For each window, once it is needed.
    runs: Vec<OnceLock<Lists<PatternId, Run>>>,
}

/// One trip of a journey, without its time.
#[derive(Clone, Copy)]
pub(super) struct Hop {
    pub from: StopId,
    pub to: StopId,
    pub bike: Option<OperatorId>,
}

impl Hop {
    pub fn of(timetable: &Timetable, leg: &Leg) -> Option<Self> {
        let LegKind::Transit { run, board, alight, bike } = leg.kind else { return None };
        let calls = timetable.calls(run.trip);
        Some(Self { from: calls[board].stop, to: calls[alight].stop, bike })
    }
}

impl Connections {
    pub fn new(timetable: &Timetable) -> Self {
        let calls = timetable.patterns.entries().map(|(pattern, call)| (call.stop, pattern));
        Self {
            patterns: Lists::group(timetable.stops.len(), calls),
            runs: timetable.calendar.windows.ids().map(|_| OnceLock::new()).collect(),
        }
    }

    /// A leg for each run of `day` that makes `hop` within `period`, by rising arrival.
    pub fn of(&self, timetable: &Timetable, day: Day, hop: Hop, period: &RangeInclusive<Time>) -> Vec<Leg> {
        let runs = self.runs[day.window].get_or_init(|| {
            let runs = timetable.calendar.windows[day.window].iter();
            Lists::group(timetable.patterns.len(), runs.map(|&run| (timetable.trip_patterns[run.trip], run)))
        });
        let mut legs = Vec::new();
        for (pattern, board, alight) in self.passages(timetable, hop) {
            for &Run { trip, shift } in &runs[pattern] {
                let run = Run { trip, shift: shift.saturating_add_unsigned(day.start.0) };
                let within =
                    |time| u32::try_from(run.shifted(time)).ok().map(Time).filter(|own| period.contains(own));
                let times = &timetable.trip_times[trip];
                if let Some(departure) = within(times[board].departure)
                    && let Some(arrival) = within(times[alight].arrival)
                    && (hop.bike.is_none() || timetable.takes_bikes(trip))
                {
                    let kind = LegKind::Transit { run, board, alight, bike: hop.bike };
                    legs.push(Leg { departure, arrival, kind });
                }
            }
        }
        legs.sort_by_key(|leg| (leg.arrival, std::cmp::Reverse(leg.departure)));
        legs
    }

    /// The patterns that make `hop`, with the positions of its calls.
    fn passages(&self, timetable: &Timetable, hop: Hop) -> impl Iterator<Item = (PatternId, usize, usize)> {
        // A loop lists its pattern once for each call.
        self.patterns[hop.from].chunk_by(|one, next| one == next).flat_map(move |same| {
            let calls = &timetable.patterns[same[0]];
            let boardings =
                (0..calls.len()).filter(move |&at| calls[at].stop == hop.from && calls[at].can_board());
            boardings.filter_map(move |board| {
                let alight =
                    (board + 1..calls.len()).find(|&at| calls[at].stop == hop.to && calls[at].can_alight());
                Some((same[0], board, alight?))
            })
        })
    }
}

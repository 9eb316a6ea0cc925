//! The times and doors of one run, as updates change them.

use std::ops::RangeInclusive;

use hullway_network::{Call, LiveRun, Origin, Run, StopId, StopTime, Time, Timetable};

use super::wire::{StopStatus, StopUpdate};
use crate::limits;

#[derive(Clone, Copy, PartialEq)]
struct Moment {
    planned: i64,
    expected: i64,
    /// Whether an update gave it, and it did not just inherit a delay.
    is_given: bool,
}

#[derive(Clone, PartialEq)]
pub struct Forecast {
    calls: Vec<Call>,
    /// The arrival and the departure of each call, in seconds from time zero.
    moments: Vec<[Moment; 2]>,
    /// Whether the vehicle goes on from each call to the next.
    goes_on: Vec<bool>,
    takes_bikes: bool,
}

impl Forecast {
    pub fn new(calls: Vec<Call>, times: impl Iterator<Item = [i64; 2]>, takes_bikes: bool) -> Self {
        let moment = |planned| Moment { planned, expected: planned, is_given: false };
        let moments = times.map(|times| times.map(moment)).collect();
        Self { goes_on: vec![true; calls.len()], calls, moments, takes_bikes }
    }

    pub fn of_run(timetable: &Timetable, run: Run) -> Self {
        let times = timetable.trip_times[run.trip].iter();
        let times = times.map(|time| [run.shifted(time.arrival), run.shifted(time.departure)]);
        Self::new(timetable.calls(run.trip).to_vec(), times, timetable.takes_bikes(run.trip))
    }

    pub fn cancel(&mut self, calls: RangeInclusive<usize>) {
        self.goes_on[*calls.start()..*calls.end()].fill(false);
    }

    /// Takes the update's doors, and its other stop if it has `assigned` one.
    pub fn change_call(&mut self, position: usize, update: &StopUpdate, assigned: Option<StopId>) {
        let call = &mut self.calls[position];
        call.stop = assigned.unwrap_or(call.stop);
        *call = update.doors(*call);
    }

    /// Applies `updates`, by rising position. Each delay holds until the next, or to the end of `calls`.
    pub fn delay(
        &mut self,
        calls: RangeInclusive<usize>,
        mut delay: Option<i64>,
        updates: &[(usize, &StopUpdate)],
        epoch: i64,
    ) {
        let mut updates = updates.iter().peekable();
        // Where one trip of a feed goes on as the next, each has its half of the call between them.
        let (first, last) = (2 * calls.start() + usize::from(*calls.start() > 0), 2 * calls.end());
        let own = first..=last + usize::from(calls.end() + 1 == self.calls.len());
        for position in calls {
            let update = updates.next_if(|update| update.0 == position).map(|update| update.1);
            let [arrival, departure] = &mut self.moments[position];
            let mut given = [None; 2];
            match update.map(|update| (update, update.status())) {
                Some((_, StopStatus::Skipped)) => {
                    self.calls[position] = Call::new(self.calls[position].stop, false, false)
                }
                Some((_, StopStatus::NoData)) => delay = None,
                Some((update, _)) => {
                    given = [(update.arrival, &arrival), (update.departure, &departure)].map(
                        |(event, moment)| {
                            let absolute = event.instant(epoch).map(|instant| instant - moment.planned);
                            let delay = absolute.or(event.delay.map(i64::from));
                            delay.filter(|delay| delay.abs() <= limits::DELAY.0.into())
                        },
                    );
                }
                None => {}
            }
            // A late departure is all that is known of the first arrival.
            delay = delay.or(given[1]);
            for ((moment, given), event) in [arrival, departure].into_iter().zip(given).zip(2 * position..) {
                delay = given.or(delay);
                if let Some(delay) = delay.filter(|_| own.contains(&event)) {
                    *moment =
                        Moment { expected: moment.planned + delay, is_given: given.is_some(), ..*moment };
                }
            }
        }
    }

    /// Lets no time run backwards. A given time overrules the inherited ones before it.
    fn straighten(&mut self) {
        let moments = self.moments.as_flattened_mut();
        let mut next_given = i64::MAX;
        for moment in moments.iter_mut().rev() {
            if moment.is_given {
                next_given = moment.expected;
            }
            moment.expected = moment.expected.min(next_given);
        }
        let mut latest = i64::MIN;
        for moment in moments {
            latest = latest.max(moment.expected);
            moment.expected = latest;
        }
    }

    pub fn keep(&mut self, calls: RangeInclusive<usize>) {
        self.cancel(0..=*calls.start());
        self.cancel(*calls.end()..=self.calls.len());
    }

    /// A run for each stretch that is not cancelled. `origin` is given the stretch's first position.
    pub fn into_runs(mut self, origin: impl Fn(usize) -> Origin) -> Vec<LiveRun> {
        self.straighten();
        let mut runs = Vec::new();
        let mut first = 0;
        for hops in self.goes_on[..self.calls.len().saturating_sub(1)].chunk_by(bool::eq) {
            if hops[0] {
                runs.extend(self.run(first..=first + hops.len(), origin(first)));
            }
            first += hops.len();
        }
        runs
    }

    /// `None` if its times are beyond any timetable.
    fn run(&self, calls: RangeInclusive<usize>, origin: Origin) -> Option<LiveRun> {
        let moments = &self.moments[calls.clone()];
        let (start, end) = (moments[0][0].expected, moments[moments.len() - 1][1].expected);
        let longest = limits::TRIP_DURATION + limits::DELAY + limits::DELAY;
        if end - start > longest.0.into() || end >= Time::NEVER.0.into() {
            return None;
        }
        let time = |moment: Moment| Time((moment.expected - start) as u32);
        let times = moments
            .iter()
            .map(|&[arrival, departure]| StopTime { arrival: time(arrival), departure: time(departure) });
        Some(LiveRun {
            shift: start.try_into().ok()?,
            times: times.collect(),
            calls: self.calls[calls].to_vec(),
            takes_bikes: self.takes_bikes,
            origin,
        })
    }
}

//! Finds the run, the calls and the stops that an update speaks of.

use std::hash::{BuildHasher, Hash};
use std::ops::RangeInclusive;
use std::sync::OnceLock;

use hullway_network::{Id, Network, Run, Seconds, StopId, Time, TripId, TripLabels, TripPartId};
use jiff::civil::Date;
use jiff::tz::TimeZone;
use rustc_hash::FxBuildHasher;

use super::wire::{StopUpdate, Trip, TripUpdate, text};
use crate::table::{parse_clock, parse_date};

const DAY: i64 = Seconds::DAY.0 as i64;

/// A network's trips and stops by their feeds' ids.
pub struct TripIndex {
    pub(super) network: Network,
    zone: TimeZone,
    parts: ByName<TripPartId>,
    /// By line and by the time of day at which they start, for updates without a trip id.
    departures: OnceLock<ByName<TripPartId>>,
    stops: ByName<StopId>,
    pub(super) has_several_feeds: bool,
}

/// Sorted by the hash of a name, so a match must be checked.
struct ByName<T>(Vec<(u64, T)>);

impl<T: Copy + Ord> ByName<T> {
    fn new(entries: impl Iterator<Item = (impl Hash, T)>) -> Self {
        let mut entries: Vec<_> = entries.map(|(name, item)| (FxBuildHasher.hash_one(name), item)).collect();
        entries.sort_unstable();
        entries.dedup();
        Self(entries)
    }

    fn get<Name: Hash>(&self, name: Name) -> &[(u64, T)] {
        let hash = FxBuildHasher.hash_one(name);
        let from = &self.0[self.0.partition_point(|entry| entry.0 < hash)..];
        &from[..from.iter().take_while(|entry| entry.0 == hash).count()]
    }
}

/// One trip of a feed on one occasion. The run's shift counts from time zero.
#[derive(Clone, Copy, Debug)]
pub struct Occasion {
    pub run: Run,
    pub part: TripPartId,
}

/// What an update says of when its trip runs, in seconds from time zero.
struct Hints {
    service_day: Option<i64>,
    start_time: Option<i64>,
    /// An instant at which the trip is under way, or soon will be.
    around: i64,
}

impl TripIndex {
    pub fn new(network: &Network) -> Self {
        let (trips, stops) = (&network.labels.trips, &network.labels.stops);
        let renamed = trips.new_ids.iter().zip(trips.renames.iter().map(|rename| rename.part));
        Self {
            zone: TimeZone::get(&network.labels.time_zone).unwrap_or(TimeZone::UTC),
            parts: ByName::new(trips.ids.iter().zip(trips.lines.ids()).chain(renamed)),
            stops: ByName::new(stops.ids.iter().zip(network.timetable.stops.ids())),
            departures: OnceLock::new(),
            has_several_feeds: stops.feeds.iter().any(|feed| Some(feed) != stops.feeds.iter().next()),
            network: network.clone(),
        }
    }

    pub(super) fn feed_of(&self, part: TripPartId) -> &str {
        &self.network.labels.lines.feeds[self.network.labels.trips.lines[part]]
    }

    /// The parts that the update may mean on some day, and that have some stop that it names.
    pub(super) fn parts(&self, update: &TripUpdate) -> impl Iterator<Item = TripPartId> + Clone {
        let found = match text(&update.trip.id) {
            "" => self.departing(&update.trip),
            id => self.parts.get(id),
        };
        found.iter().map(|entry| entry.1).filter(|&part| {
            let calls = self.network.timetable.calls(self.trip_of(part));
            let is_called = |id| calls.iter().any(|call| self.is_stop(call.stop, id));
            let mut named =
                update.stops.iter().map(|stop| text(&stop.stop)).filter(|id| !id.is_empty()).peekable();
            // A stop of the same feed may be another platform.
            let is_of_feed = |id| self.stops_named(id).any(|stop| self.stop_feed(stop) == self.feed_of(part));
            named.peek().is_none() || named.any(|id| is_called(id) || is_of_feed(id))
        })
    }

    /// The parts of its line that start at its time.
    fn departing(&self, trip: &Trip) -> &[(u64, TripPartId)] {
        let Network { timetable, labels, .. } = &self.network;
        let key = |part: TripPartId| {
            let times = &timetable.trip_times[self.trip_of(part)];
            let start = times[labels.trips.first_calls[part] as usize].departure;
            ((&labels.lines.ids[labels.trips.lines[part]], start.0 % Seconds::DAY.0), part)
        };
        let Some(start) = parse_clock(text(&trip.start_time)) else { return &[] };
        let all = self.departures.get_or_init(|| ByName::new(labels.trips.lines.ids().map(key)));
        all.get((text(&trip.route), start % Seconds::DAY.0))
    }

    /// By its id, or without one by its line and direction.
    fn is_meant(&self, trip: &Trip, Occasion { run, part }: Occasion) -> bool {
        let (trips, lines) = (&self.network.labels.trips, &self.network.labels.lines);
        let direction =
            trips.directions.get(part.index()).filter(|&&own| own != TripLabels::UNKNOWN_DIRECTION);
        match text(&trip.id) {
            "" => {
                lines.ids[trips.lines[part]] == *text(&trip.route)
                    && direction.zip(trip.direction).is_none_or(|(&own, given)| u32::from(own) == given)
            }
            id => trips.id(part, run) == id,
        }
    }

    pub(super) fn trip_of(&self, part: TripPartId) -> TripId {
        TripId::new(self.network.labels.trips.first_parts.partition_point(|&first| first <= part) - 1)
    }

    /// The positions of a part's calls. The last is also the next part's first.
    pub(super) fn calls_of(&self, trip: TripId, part: TripPartId) -> RangeInclusive<usize> {
        let trips = &self.network.labels.trips;
        let next = trips.parts(trip).find(|&other| other > part).map(|next| trips.first_calls[next] as usize);
        trips.first_calls[part] as usize..=next.unwrap_or(self.network.timetable.calls(trip).len() - 1)
    }

    pub(super) fn stops_named(&self, id: &str) -> impl Iterator<Item = StopId> + Clone {
        self.stops.get(id).iter().map(|entry| entry.1).filter(move |&stop| self.is_stop(stop, id))
    }

    pub(super) fn stop_feed(&self, stop: StopId) -> &str {
        &self.network.labels.stops.feeds[stop]
    }

    fn is_stop(&self, stop: StopId, id: &str) -> bool {
        self.network.labels.stops.ids[stop] == *id
    }

    /// The instant from which a service day's times count: noon less twelve hours.
    pub(super) fn service_day(&self, date: Date) -> Option<i64> {
        let noon = self.zone.to_timestamp(date.at(12, 0, 0, 0)).ok()?;
        Some(noon.as_second() - DAY / 2 - self.network.labels.epoch)
    }

    fn service_day_around(&self, instant: i64) -> Option<i64> {
        let instant = jiff::Timestamp::from_second(instant + self.network.labels.epoch).ok()?;
        self.service_day(self.zone.to_datetime(instant).date())
    }

    /// The run that an update means. If it does not say, that is the one nearest to `now`.
    pub(super) fn occasion(&self, update: &TripUpdate, feed: &str, now: i64) -> Option<Occasion> {
        let Network { timetable, labels, .. } = &self.network;
        let mut events = update.stops.iter().flat_map(|stop| [stop.arrival, stop.departure]);
        let service_day = parse_date(text(&update.trip.start_date)).and_then(|date| self.service_day(date));
        let predicted = events.find_map(|event| event.instant(labels.epoch));
        let hints = Hints {
            service_day,
            start_time: parse_clock(text(&update.trip.start_time)).map(i64::from),
            around: service_day.map(|day| day + DAY / 2).or(predicted).unwrap_or(now),
        };
        let candidates = self.parts(update).flat_map(|part| {
            self.runs_around(self.trip_of(part), hints.around).map(move |run| Occasion { run, part })
        });
        let is_endless = timetable.calendar.days[0].end == Time::NEVER;
        let scored = candidates.filter(|&at| self.is_meant(&update.trip, at)).filter_map(|at| {
            let misfit = if is_endless { (0, 0) } else { self.misfit(at, &hints)? };
            Some(((self.feed_of(at.part) != feed, misfit), at))
        });
        let (best, at) = scored.clone().min_by_key(|&(score, _)| score)?;
        // Without a trip id, the update must fit one trip alone.
        let has_rival = || scored.clone().any(|(score, other)| score == best && other.part != at.part);
        (!text(&update.trip.id).is_empty() || !has_rival()).then_some(at)
    }

    /// With repeats.
    fn runs_around(&self, trip: TripId, instant: i64) -> impl Iterator<Item = Run> + Clone {
        let calendar = &self.network.timetable.calendar;
        let first = calendar.days.partition_point(|day| i64::from(day.end.0) + 2 * DAY <= instant);
        let days = calendar.days.iter().skip(first.min(calendar.days.len() - 1));
        days.take_while(move |day| i64::from(day.start.0) <= instant.max(0) + DAY).flat_map(move |day| {
            let runs = &calendar.windows[day.window];
            let own = runs[runs.partition_point(|run| run.trip < trip)..].iter();
            let from_zero = |run: &Run| Run { shift: run.shift.saturating_add_unsigned(day.start.0), ..*run };
            own.take_while(move |run| run.trip == trip).map(from_zero)
        })
    }

    /// How far a run is from the start time and from the instant in question. `None` if it is another day's.
    fn misfit(&self, Occasion { run, part }: Occasion, hints: &Hints) -> Option<(i64, i64)> {
        let (times, calls) = (&self.network.timetable.trip_times[run.trip], self.calls_of(run.trip, part));
        let start = run.shifted(times[*calls.start()].departure);
        let end = run.shifted(times[*calls.end()].arrival);
        let from_around = (start - hints.around).max(hints.around - end).max(0);
        let (day, start_time) = match (hints.service_day, hints.start_time) {
            (Some(day), Some(start_time)) => (day, start_time),
            // A feed's own times count from its service day, so the shift tells the day.
            (Some(day), None) => (day, times[*calls.start()].departure.0.into()),
            (None, Some(start_time)) => {
                let off = (start - self.service_day_around(start)? - start_time).rem_euclid(DAY);
                return (from_around < DAY / 2).then_some((off.min(DAY - off), from_around));
            }
            (None, None) => return (from_around < DAY / 2).then_some((0, from_around)),
        };
        Some(((start - day - start_time).abs(), 0)).filter(|misfit| misfit.0 < DAY / 2)
    }

    /// The position of the call that `stop` updates, if it is `from` or a later one.
    pub(super) fn position(&self, at: Occasion, from: usize, stop: &StopUpdate) -> Option<usize> {
        let Network { timetable, labels, .. } = &self.network;
        let (calls, own) = (timetable.calls(at.run.trip), self.calls_of(at.run.trip, at.part));
        let mut ahead = from.max(*own.start())..=*own.end();
        let id = text(&stop.stop);
        let is_numbered =
            |&position: &usize| labels.trips.sequence(at.part, position - own.start()) == stop.sequence;
        let numbered = stop.sequence.and_then(|_| ahead.clone().find(is_numbered));
        let is_named = |&position: &usize| self.is_stop(calls[position].stop, id);
        // Some feeds number the calls anew, so a stop's id overrules a number that names another stop.
        numbered
            .filter(|position| id.is_empty() || is_named(position))
            .or_else(|| ahead.find(is_named))
            .or(numbered)
    }
}

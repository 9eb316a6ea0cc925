//! Turns trip updates into a revision of the timetable.

use std::collections::BTreeMap;

use hullway_network::{Call, Network, Origin, Revision, Run, StopId};

use super::TripUpdates;
use super::forecast::Forecast;
use super::index::{Occasion, TripIndex};
use super::wire::{StopStatus, StopUpdate, TripProperties, TripStatus, TripUpdate, text};
use crate::table::{parse_clock, parse_date};
use crate::text::tidy;

/// How many of a feed's items were used, and how many fit nothing in the network.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    pub used: usize,
    pub unmatched: usize,
}

impl Tally {
    pub(crate) fn count(&mut self, is_used: bool) {
        *if is_used { &mut self.used } else { &mut self.unmatched } += 1;
    }
}

impl TripIndex {
    /// Of two updates of one run, the later prevails. `now` is the Unix time that stands in for a
    /// feed's timestamp where that is missing or outside the timetable.
    pub fn revise(&self, feeds: &[&TripUpdates], now: i64) -> (Revision, Vec<Tally>) {
        let Network { timetable, labels, .. } = &self.network;
        let days = &timetable.calendar.days;
        let calendar = 0..i64::from(days[days.len() - 1].end.0) + 86_400;
        let mut reviser =
            Reviser { index: self, feed: "", now: 0, planned: BTreeMap::new(), extra: BTreeMap::new() };
        let tallies = feeds.iter().map(|feed| {
            let made = feed.timestamp.map(|time| time.saturating_sub(labels.epoch));
            reviser.now = made.filter(|made| calendar.contains(made)).unwrap_or(now - labels.epoch);
            reviser.feed = self.likeliest_feed(feed);
            let mut tally = Tally::default();
            feed.updates.iter().for_each(|update| tally.count(reviser.apply(update).is_some()));
            tally
        });
        let tallies = tallies.collect();
        (reviser.finish(), tallies)
    }

    /// The tag of the timetable that has most of the trips, which decides where timetables share ids.
    fn likeliest_feed(&self, feed: &TripUpdates) -> &str {
        if !self.has_several_feeds {
            return "";
        }
        let mut votes: BTreeMap<&str, usize> = BTreeMap::new();
        for update in &feed.updates {
            let mut feeds: Vec<&str> = self.parts(update).map(|part| self.feed_of(part)).collect();
            feeds.dedup();
            feeds.into_iter().for_each(|feed| *votes.entry(feed).or_default() += 1);
        }
        votes.into_iter().rev().max_by_key(|&(_, count)| count).map_or("", |(feed, _)| feed)
    }
}

struct Reviser<'a> {
    index: &'a TripIndex,
    feed: &'a str,
    /// In seconds from time zero.
    now: i64,
    planned: BTreeMap<Run, Forecast>,
    /// By the trip's timetable, id, date and start time.
    extra: BTreeMap<[&'a [u8]; 4], (Forecast, Origin)>,
}

impl<'a> Reviser<'a> {
    /// `None` if the update fits nothing.
    fn apply(&mut self, update: &'a TripUpdate) -> Option<()> {
        let occasion = || self.index.occasion(update, self.feed, self.now);
        match update.trip.status() {
            TripStatus::Scheduled | TripStatus::Unscheduled => self.delay(update, occasion()?),
            TripStatus::Cancelled | TripStatus::Deleted => self.cancel(occasion()?),
            TripStatus::Added | TripStatus::New => return self.add(update, None),
            TripStatus::Duplicated => return self.duplicate(update, update.properties.as_ref()?),
            TripStatus::Replacement => {
                let at = occasion()?;
                self.add(update, Some(at))?;
                self.cancel(at);
            }
        }
        Some(())
    }

    fn forecast(&mut self, run: Run) -> &mut Forecast {
        self.planned.entry(run).or_insert_with(|| Forecast::of_run(&self.index.network.timetable, run))
    }

    fn cancel(&mut self, at: Occasion) {
        let calls = self.index.calls_of(at.run.trip, at.part);
        self.forecast(at.run).cancel(calls);
    }

    fn delay(&mut self, update: &TripUpdate, at: Occasion) {
        let index = self.index;
        index.update(self.forecast(at.run), update, at);
    }

    /// A copy of a planned trip at another time.
    fn duplicate(&mut self, update: &'a TripUpdate, copy: &'a TripProperties) -> Option<()> {
        let index = self.index;
        let timetable = &index.network.timetable;
        let part = index.parts(update).min_by_key(|&part| index.feed_of(part) != self.feed)?;
        let trip = index.trip_of(part);
        let calls = index.calls_of(trip, part);
        let day = index.service_day(parse_date(text(&copy.start_date))?)?;
        let start = day + i64::from(parse_clock(text(&copy.start_time))?);
        let shift = start - i64::from(timetable.trip_times[trip][*calls.start()].departure.0);
        let at = Occasion { run: Run { trip, shift: shift.try_into().ok()? }, part };
        let mut forecast = Forecast::of_run(timetable, at.run);
        forecast.keep(calls);
        index.update(&mut forecast, update, at);
        let origin = self.origin(update, &copy.id, Some(at), "");
        self.extra.insert(
            [index.feed_of(part).as_bytes(), &copy.id, &copy.start_date, &copy.start_time],
            (forecast, origin),
        );
        Some(())
    }

    /// A trip that the update spells out, stop by stop.
    fn add(&mut self, update: &'a TripUpdate, replaced: Option<Occasion>) -> Option<()> {
        let Network { timetable, labels, .. } = &self.index.network;
        let made =
            update.stops.iter().filter(|stop| stop.status() != StopStatus::Skipped).filter_map(|stop| {
                let [arrival, departure] =
                    [stop.arrival, stop.departure].map(|event| event.extra_instant(labels.epoch));
                let call = stop.doors(Call::new(self.index.stop(text(&stop.stop), self.feed)?, true, true));
                Some((call, [arrival.or(departure)?, departure.or(arrival)?]))
            });
        let (calls, times): (Vec<Call>, Vec<[i64; 2]>) = made.unzip();
        let feed = self.index.stop_feed(calls.get(1)?.stop);
        let takes_bikes = replaced.is_some_and(|at| timetable.takes_bikes(at.run.trip));
        let (trip, forecast) = (&update.trip, Forecast::new(calls, times.into_iter(), takes_bikes));
        let origin = self.origin(update, &trip.id, replaced, feed);
        self.extra
            .insert([feed.as_bytes(), &trip.id, &trip.start_date, &trip.start_time], (forecast, origin));
        Some(())
    }

    /// The labels of an extra trip, which it takes from `model` where the update has none.
    fn origin(&self, update: &TripUpdate, id: &[u8], model: Option<Occasion>, feed: &str) -> Origin {
        let labels = &self.index.network.labels;
        let part = model.map(|at| at.part);
        let headsign =
            update.properties.as_ref().map(|own| text(&own.headsign)).filter(|own| !own.is_empty());
        Origin::Extra {
            feed: part.map_or(feed, |part| self.index.feed_of(part)).to_owned(),
            line: part
                .map_or(tidy(text(&update.trip.route)), |part| {
                    labels.lines.ids[labels.trips.lines[part]].into()
                })
                .into(),
            id: tidy(text(id)).into(),
            headsign: tidy(headsign.or(part.map(|part| &labels.trips.headsigns[part])).unwrap_or_default())
                .into(),
        }
    }

    fn finish(self) -> Revision {
        let mut revision = Revision::default();
        for (run, forecast) in self.planned {
            revision.withdrawn.push(run);
            revision.added.extend(forecast.into_runs(|first_call| Origin::Planned { run, first_call }));
        }
        for (forecast, origin) in self.extra.into_values() {
            revision.added.extend(forecast.into_runs(|_| origin.clone()));
        }
        revision
    }
}

impl TripIndex {
    fn stop(&self, id: &str, feed: &str) -> Option<StopId> {
        self.stops_named(id).min_by_key(|&stop| self.stop_feed(stop) != feed)
    }

    fn update(&self, forecast: &mut Forecast, update: &TripUpdate, at: Occasion) {
        let mut placed: Vec<(usize, &StopUpdate)> = Vec::new();
        for stop in &update.stops {
            let next = placed.last().map_or(0, |last| last.0 + 1);
            let Some(position) = self.position(at, next, stop).or_else(|| self.position(at, 0, stop)) else {
                continue;
            };
            placed.push((position, stop));
            let assigned = stop.properties.as_ref().map(|own| text(&own.assigned_stop));
            forecast.change_call(
                position,
                stop,
                assigned.and_then(|id| self.stop(id, self.feed_of(at.part))),
            );
        }
        placed.sort_by_key(|&(position, _)| position);
        placed.dedup_by_key(|&mut (position, _)| position);
        let delay = update.delay.map(i64::from).filter(|delay| delay.abs() <= crate::limits::DELAY.0.into());
        forecast.delay(self.calls_of(at.run.trip, at.part), delay, &placed, self.network.labels.epoch);
    }
}

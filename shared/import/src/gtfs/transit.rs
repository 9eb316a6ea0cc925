//! Gathers the stops, lines and trips of all feeds.

use hullway_network::{
    Call, Id, LineId, LineLabels, Seconds, Stop, StopId, StopLabels, StopTime, Time, VertexId,
};

use super::Feed;
use super::clock::Clock;
use super::seated::Vehicles;
use super::stops::Kind;
use crate::period::Period;
use crate::schedule::{Part, Schedule, Trip, departures};
use crate::streets::{Access, Link, Site};
use crate::{Error, Outcome, Result, limits};

#[derive(Default)]
pub(crate) struct Transit {
    pub schedule: Schedule,
    /// The network's first vertices.
    pub sites: Vec<Site>,
    pub links: Vec<Link>,
    stop_labels: Vec<[String; 5]>,
    line_labels: Vec<([String; 6], u16)>,
}

/// What a feed's rows have become.
struct Numbering {
    stops: Vec<StopId>,
    first_line: u32,
}

impl Transit {
    /// `stops_file` is where the report of the feed's stops.txt will stand.
    pub(super) fn add(
        &mut self,
        feed: &mut Feed,
        period: &Period,
        buffer: Seconds,
        stops_file: usize,
    ) -> Result<()> {
        let numbering = Numbering {
            stops: self.add_stops(feed, period, buffer, stops_file),
            first_line: LineId::new(self.line_labels.len()).0,
        };
        self.add_lines(feed);
        for trip in self.add_trips(feed, period, &numbering)? {
            let (line, id) = (feed.trip(trip).line, feed.trips.ids.name(trip));
            feed.trips.report.note(Outcome::Dropped, "the trip repeats another on the same day", line, id);
        }
        Ok(())
    }

    fn add_stops(&mut self, feed: &Feed, period: &Period, buffer: Seconds, file: usize) -> Vec<StopId> {
        let is_indoors = feed.pathways.reach(&feed.stops);
        let mut has_pathway = vec![false; feed.stops.list.len()];
        for &(from, to, _) in &feed.pathways.ways {
            (has_pathway[from as usize], has_pathway[to as usize]) = (true, true);
        }
        let mut vertices = vec![VertexId::NONE; feed.stops.list.len()];
        let mut stops = vec![StopId::NONE; feed.stops.list.len()];
        for (index, location) in feed.stops.list.iter().enumerate() {
            let access = match (location.kind, location.point) {
                (kind, _) if kind != Kind::Stop && !has_pathway[index] => continue,
                (Kind::Stop, _) if is_indoors[index] && location.is_on_street != Some(true) => {
                    Access::Indoors
                }
                (Kind::Stop | Kind::Entrance | Kind::Station, Some(_)) => Access::Outdoors,
                (Kind::Stop | Kind::Entrance, None) => Access::Unknown,
                _ => Access::Indoors,
            };
            let (row, vertex) = (index as u32, VertexId::new(self.sites.len()));
            let point = location.point.or_else(|| feed.stops.get(location.parent?).point).unwrap_or_default();
            let name = format!("{} {}", feed.stops.ids.name(row), location.name);
            self.sites.push(Site { point, access, file, line: location.line, name });
            vertices[index] = vertex;
            if location.kind == Kind::Stop {
                let buffer = feed.transfers.times.get(&(row, row)).map_or(buffer, |change| change.time);
                stops[index] = self.schedule.add_stop(Stop { vertex, buffer });
                self.stop_labels.push(stop_labels(feed, row, period));
            }
        }
        let changes = feed.transfers.times.iter().map(|(&(from, to), change)| (from, to, change.time));
        let ways = changes.chain(feed.pathways.ways.iter().copied()).filter(|(from, to, _)| from != to);
        self.links.extend(ways.map(|(from, to, time)| Link {
            from: vertices[from as usize],
            to: vertices[to as usize],
            time,
        }));
        stops
    }

    fn add_lines(&mut self, feed: &Feed) {
        for (route, id) in feed.routes.list.iter().zip(feed.routes.ids.iter()) {
            let agency = &feed.agencies.list[route.agency].name;
            let texts = [&feed.tag, id, &route.short_name, &route.long_name, agency, &route.colour];
            self.line_labels.push((texts.map(str::to_owned), route.route_type));
        }
    }

    /// Gives the trips that repeat others.
    fn add_trips(&mut self, feed: &Feed, period: &Period, numbering: &Numbering) -> Result<Vec<u32>> {
        let clock = Clock::new(feed, period)?;
        let vehicles = Vehicles::new(feed, &clock);
        let alone =
            feed.usable_trips().filter(|&trip| !vehicles.covers(trip) && clock.days(trip).next().is_some());
        let alone = alone.map(|trip| Ok((vec![(trip, 0)], own_shifts(feed, &clock, trip)?)));
        let first_added = self.schedule.added_count();
        let mut added = Vec::new();
        for entry in alone.chain(vehicles.chains().into_iter().map(Ok)) {
            let (chain, mut shifts) = entry?;
            let trip = join(feed, numbering, &chain);
            shifts.retain(|&shift| period.needs(departures(&trip.times), shift));
            shifts.sort_unstable();
            shifts.dedup();
            if !shifts.is_empty() {
                self.schedule.add(&trip, &shifts);
                added.push(chain[0].0);
            }
            if self.schedule.is_over_limit() {
                return Err(too_many_runs(feed));
            }
        }
        let mut repeats: Vec<u32> =
            self.schedule.repeats(first_added).map(|twin| added[twin - first_added]).collect();
        repeats.sort_unstable();
        repeats.dedup();
        Ok(repeats)
    }

    pub fn labels(&self) -> (StopLabels, LineLabels) {
        let [feeds, ids, names, parents, time_zones] =
            std::array::from_fn(|field| self.stop_labels.iter().map(|texts| &texts[field]).collect());
        let stops = StopLabels { feeds, ids, names, parents, time_zones };
        let [feeds, ids, short_names, long_names, agencies, colours] =
            std::array::from_fn(|field| self.line_labels.iter().map(|(texts, _)| &texts[field]).collect());
        let route_types = self.line_labels.iter().map(|&(_, route_type)| route_type).collect();
        (stops, LineLabels { feeds, ids, short_names, long_names, agencies, colours, route_types })
    }
}

fn stop_labels(feed: &Feed, row: u32, period: &Period) -> [String; 5] {
    let stop = feed.stops.get(row);
    let own_zone = Some(stop.zone.as_str()).filter(|zone| !zone.is_empty());
    let zone =
        own_zone.or(feed.agencies.zones[0].iana_name()).filter(|&zone| Some(zone) != period.zone.iana_name());
    let parent = stop.parent.map_or("", |parent| feed.stops.ids.name(parent));
    [&feed.tag, feed.stops.ids.name(row), &stop.name, parent, zone.unwrap_or_default()].map(str::to_owned)
}

fn too_many_runs(feed: &Feed) -> Error {
    let cause =
        format!("the period is over the limit of {} departures or {} calls", limits::RUNS, limits::ROWS);
    Error::new(&feed.label, cause).with_advice("Build fewer --days, or check frequencies.txt")
}

/// One for each of the trip's days, or for each departure that frequencies.txt gives it on them.
fn own_shifts(feed: &Feed, clock: &Clock<'_>, trip: u32) -> Result<Vec<i32>> {
    let days = clock.days(trip).map(|day| clock.shift(trip, day));
    let Some(frequencies) = feed.trips.frequencies.get(&trip) else { return Ok(days.collect()) };
    let each_day: usize = frequencies.iter().map(|frequency| frequency.departures().len()).sum();
    if each_day.saturating_mul(days.clone().count()) > limits::RUNS {
        return Err(too_many_runs(feed));
    }
    let template = feed.times(trip)[0].departure.0.cast_signed();
    let starts = frequencies.iter().flat_map(|frequency| frequency.departures());
    Ok(starts.flat_map(|start| days.clone().map(move |day| day + start.cast_signed() - template)).collect())
}

/// Makes one trip of a chain. Where a part starts at the stop at which the one before ends, they share a call.
fn join<'a>(feed: &'a Feed, numbering: &Numbering, chain: &[(u32, i32)]) -> Trip<'a> {
    let takes_bikes = chain.iter().all(|&(part, _)| feed.trip(part).takes_bikes);
    let mut trip = Trip { takes_bikes, ..Trip::default() };
    for &(part, offset) in chain {
        let start = trip.calls.len();
        let renumbered =
            |call: &Call| Call::new(numbering.stops[call.stop], call.can_board(), call.can_alight());
        let moved = |time: Time| Time(time.0.saturating_add_signed(offset));
        trip.calls.extend(feed.calls(part).iter().map(renumbered));
        trip.times.extend(
            feed.times(part)
                .iter()
                .map(|time| StopTime { arrival: moved(time.arrival), departure: moved(time.departure) }),
        );
        let first_call = if start == 0 { 0 } else { mend_joint(&mut trip, start) };
        trip.parts.push(Part {
            first_call: hullway_network::narrow(first_call),
            line: LineId(numbering.first_line + feed.trip(part).route),
            id: feed.trips.ids.name(part),
            headsign: feed.trips.headsigns.name(feed.trip(part).headsign),
            direction: feed.trip(part).direction,
            sequences: &feed.stop_times.sequences[part as usize],
        });
    }
    trip
}

/// Reconciles the call at `start` with the one before, and gives the position at which the new part leaves.
fn mend_joint(trip: &mut Trip<'_>, start: usize) -> usize {
    let (last, first) = (trip.calls[start - 1], trip.calls[start]);
    let arrival = trip.times[start - 1].arrival;
    if last.stop == first.stop {
        trip.calls[start - 1] = Call::new(last.stop, trip.calls.remove(start).can_board(), last.can_alight());
        trip.times[start - 1].departure = trip.times.remove(start).departure;
        return start - 1;
    }
    trip.calls[start - 1] = Call::new(last.stop, false, last.can_alight());
    trip.times[start - 1].departure = arrival;
    trip.times[start].arrival = trip.times[start].arrival.max(arrival);
    start
}

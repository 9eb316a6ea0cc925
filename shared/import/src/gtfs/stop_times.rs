//! stop_times.txt: each trip's calls, in order and with every time filled in.

use std::convert::Infallible;

use hullway_network::flat::{Lists, ListsBuilder};
use hullway_network::{Call, StopId, StopTime, Time};

use super::stops::{Kind, Stops};
use super::trips::Trips;
use crate::files::Bundle;
use crate::grouped::Grouped;
use crate::table::{Heading, Row};
use crate::{FileReport, Outcome, Result, limits};

/// By row of trips.txt, and empty for a dropped trip. A call's stop is a row of stops.txt.
pub(super) struct StopTimes {
    pub calls: Lists<usize, Call>,
    pub times: Lists<usize, StopTime>,
    /// Empty where they are 1, 2, 3 and so on.
    pub sequences: Lists<usize, u32>,
    pub report: FileReport,
}

#[derive(Clone, Copy)]
struct Event {
    sequence: u32,
    call: Call,
    times: StopTime,
    /// Not a number where the feed gives none.
    distance: f32,
    line: u32,
}

const UNTIMED: StopTime = StopTime { arrival: Time::NEVER, departure: Time::NEVER };

impl Event {
    fn is_timed(&self) -> bool {
        self.times != UNTIMED
    }
}

pub(super) fn read(bundle: &mut Bundle, stops: &Stops, trips: &mut Trips) -> Result<StopTimes> {
    let mut is_on_demand = vec![false; trips.list.len()];
    let (events, mut report) = read_events(bundle, stops, trips, &mut is_on_demand)?;
    let (mut calls, mut times) = (ListsBuilder::default(), ListsBuilder::default());
    let mut sequences = ListsBuilder::default();
    let mut usable = 0;
    let Ok(()) = events.drain(trips.list.len(), |trip, events| {
        let id = trips.ids.name(trip as u32);
        tidy(events, id, &mut report);
        if events.len() < 2 {
            let (outcome, cause) = match is_on_demand[trip] {
                true => (Outcome::Ignored, "the trip runs on demand"),
                false => (Outcome::Dropped, "the trip has fewer than two stops"),
            };
            trips.report.note(outcome, cause, trips.list[trip].line, id);
            events.clear();
        } else if let Some((cause, line)) = fault(events) {
            report.note(Outcome::Dropped, cause, u64::from(line), id);
            events.clear();
        } else {
            interpolate(events, stops, id, &mut report);
            usable += 1;
        }
        calls.push(events.iter().map(|event| event.call));
        times.push(events.iter().map(|event| event.times));
        let is_plain = events.iter().zip(1..).all(|(event, number)| event.sequence == number);
        sequences.push(events.iter().filter(|_| !is_plain).map(|event| event.sequence));
        Ok::<(), Infallible>(())
    });
    let earlier = [&stops.report, &trips.report];
    report.require_any(usable, "trip with two stops").map_err(|error| error.after(earlier))?;
    Ok(StopTimes { calls: calls.finish(), times: times.finish(), sequences: sequences.finish(), report })
}

/// Marks the trips that have rows with a window in place of a time.
fn read_events(
    bundle: &mut Bundle,
    stops: &Stops,
    trips: &Trips,
    is_on_demand: &mut [bool],
) -> Result<(Grouped<Event>, FileReport)> {
    let [trip, stop, sequence] = ["trip_id", "stop_id", "stop_sequence"].map(Heading::required);
    let [arrival, departure, pickup, drop_off, distance] =
        ["arrival_time", "departure_time", "pickup_type", "drop_off_type", "shape_dist_traveled"]
            .map(Heading::optional);
    let window = Heading::optional("start_pickup_drop_off_window");
    let (table, [trip, stop, sequence, arrival, departure, pickup, drop_off, distance, window]) = bundle
        .table(
            "stop_times.txt",
            [trip, stop, sequence, arrival, departure, pickup, drop_off, distance, window],
        )?;
    let mut events = Grouped::new();
    let mut previous = None;
    let report = table.read_all(|row, report| {
        previous = trips.ids.find_again(row.text(trip), previous);
        let trip = previous.ok_or_else(|| row.invalid(trip, "is not a usable trip of trips.txt"))?;
        if !row.text(window).is_empty() && row.text(arrival).is_empty() && row.text(departure).is_empty() {
            is_on_demand[trip as usize] = true;
            report.note(Outcome::Ignored, "the model has no service on demand", row.line(), "");
            return Ok(());
        }
        let location = stops.ids.look_up(row, stop, "stops.txt")?;
        if stops.get(location).kind != Kind::Stop {
            return Err(row.invalid(stop, "is a station or a part of one, not a stop"));
        }
        let sequence = row.whole(sequence)?;
        let (arrival, departure) = (row.optional(arrival, Row::clock)?, row.optional(departure, Row::clock)?);
        let times = arrival.or(departure).zip(departure.or(arrival));
        let times = times.map_or(UNTIMED, |(arrival, departure)| StopTime {
            arrival: Time(arrival),
            departure: Time(departure),
        });
        let mut is_allowed =
            |column| report.or_nothing(row.optional(column, |row, kind| row.whole_up_to(kind, 3))) != Some(1);
        let call = Call::new(StopId(location), is_allowed(pickup), is_allowed(drop_off));
        let distance = report
            .or_nothing(row.optional(distance, Row::decimal))
            .map_or(f32::NAN, |distance| distance as f32);
        events.push(trip, Event { sequence, call, times, distance, line: row.line() as u32 });
        Ok(())
    })?;
    Ok((events, report))
}

/// Sorts a trip's rows, and drops repeated ones and the untimed ones at its ends.
fn tidy(events: &mut Vec<Event>, id: &str, report: &mut FileReport) {
    let mut drop = |event: &Event, cause| report.note(Outcome::Dropped, cause, u64::from(event.line), id);
    events.sort_by_key(|event| event.sequence);
    events.dedup_by(|later, earlier| {
        let repeats = later.sequence == earlier.sequence;
        if repeats {
            drop(later, "stop_sequence is listed twice for the trip");
        }
        repeats
    });
    let end = events.iter().rposition(Event::is_timed).map_or(0, |last| last + 1);
    let start = events.iter().position(Event::is_timed).unwrap_or(0);
    for untimed in events[..start].iter().chain(&events[end..]) {
        drop(untimed, "the stop has no time, and lies between no two that have");
    }
    events.truncate(end);
    events.drain(..start);
}

/// Why the trip as a whole cannot be used, and the line that shows it.
fn fault(events: &[Event]) -> Option<(&'static str, u32)> {
    let start = events[0].times.arrival;
    let mut latest = start;
    for event in events.iter().filter(|event| event.is_timed()) {
        if event.times.arrival < latest || event.times.departure < event.times.arrival {
            return Some(("the trip's times run backwards", event.line));
        }
        latest = event.times.departure;
        if latest - start > limits::TRIP_DURATION {
            return Some(("the trip lasts longer than the limit of 7 days", event.line));
        }
    }
    None
}

fn interpolate(events: &mut [Event], stops: &Stops, id: &str, report: &mut FileReport) {
    let mut start = 0;
    for end in 1..events.len() {
        if !events[end].is_timed() {
            continue;
        }
        if end > start + 1 {
            for event in &events[start + 1..end] {
                report.note(
                    Outcome::Repaired,
                    "the time is blank, and was interpolated",
                    u64::from(event.line),
                    id,
                );
            }
            fill_gap(&mut events[start..=end], stops);
        }
        start = end;
    }
}

/// Spreads the time between the first and the last event over those between. Each ride takes at least a
/// second, if there are enough.
fn fill_gap(events: &mut [Event], stops: &Stops) {
    let rides = events.len() as u32 - 1;
    let start = events[0].times.departure;
    let span = events[events.len() - 1].times.arrival - start;
    let least = u32::from(span.0 >= rides);
    let lengths = ride_lengths(events, stops);
    let total: f64 = lengths.iter().sum();
    let (mut covered, mut elapsed) = (0.0, 0);
    for (ride, length) in (1..rides).zip(lengths) {
        covered += length;
        elapsed = span.share(covered / total).0.clamp(elapsed + least, span.0 - least * (rides - ride));
        let time = Time(start.0 + elapsed);
        events[ride as usize].times = StopTime { arrival: time, departure: time };
    }
}

/// By the feed's distances, else in straight lines, else all the same.
fn ride_lengths(events: &[Event], stops: &Stops) -> Vec<f64> {
    let measure = |length: &dyn Fn(&Event, &Event) -> Option<f64>| {
        let lengths = events
            .windows(2)
            .map(|ride| length(&ride[0], &ride[1]).filter(|length| (0.0..1e12).contains(length)));
        lengths.collect::<Option<Vec<f64>>>().filter(|lengths| lengths.iter().any(|&length| length > 0.0))
    };
    measure(&|from, to| Some(f64::from(to.distance) - f64::from(from.distance)))
        .or_else(|| measure(&|from, to| stops.metres(from.call.stop.0, to.call.stop.0)))
        .unwrap_or_else(|| vec![1.0; events.len() - 1])
}

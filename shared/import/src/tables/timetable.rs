//! Reads stops.csv, trips.csv and stop_times.csv.

use hullway_network::flat::Texts;
use hullway_network::{
    Calendar, Call, Id, Labels, LineId, LineLabels, Seconds, Stop, StopId, StopLabels, StopTime, Time,
    Timetable, VertexId,
};

use super::vertex;
use crate::files::Bundle;
use crate::grouped::{Grouped, Names};
use crate::schedule::{Part, Schedule, Trip};
use crate::table::{Heading, Row};
use crate::{Error, FileReport, Outcome, Report, Result, limits};

const DAY: u32 = Seconds::DAY.0;

pub(super) struct Stops {
    stops: Vec<Stop>,
    names: Vec<String>,
    at_vertex: Vec<StopId>,
}

impl Stops {
    pub fn vertices(&self) -> impl Iterator<Item = VertexId> {
        self.stops.iter().map(|stop| stop.vertex)
    }
}

pub(super) fn read_stops(bundle: &mut Bundle, vertex_count: usize, report: &mut Report) -> Result<Stops> {
    let headings = [Heading::required("vertex"), Heading::optional("name"), Heading::required("buffer_s")];
    let (mut table, [place, name, buffer]) = bundle.table("stops.csv", headings)?;
    let mut stops =
        Stops { stops: Vec::new(), names: Vec::new(), at_vertex: vec![StopId::NONE; vertex_count] };
    while let Some(row) = table.next_row()? {
        let vertex = vertex(&row, place, vertex_count)?;
        if stops.at_vertex[vertex] != StopId::NONE {
            return Err(row.invalid(place, "is listed twice"));
        }
        stops.at_vertex[vertex] = StopId::new(stops.stops.len());
        stops.stops.push(Stop { vertex, buffer: Seconds(row.whole_up_to(buffer, Stop::MAX_BUFFER.0)?) });
        stops.names.push(row.label(name).into_owned());
    }
    report.files.push(table.into_report());
    Ok(stops)
}

#[derive(Default)]
struct Trips {
    ids: Names,
    lines: Names,
    rows: Vec<TripRow>,
    report: FileReport,
}

struct TripRow {
    line: LineId,
    takes_bikes: bool,
    line_in_file: u64,
}

pub(super) fn read_trips(
    bundle: &mut Bundle,
    stops: Stops,
    report: &mut Report,
) -> Result<(Timetable, Labels)> {
    let mut trips = read_trip_rows(bundle)?;
    let (events, (earliest, latest), events_report) = read_stop_times(bundle, &stops, &trips)?;
    let needs_days = latest - earliest > Calendar::MAX_WINDOW_SPAN;
    let mut schedule = Schedule::default();
    for &stop in &stops.stops {
        schedule.add_stop(stop);
    }
    let mut trip = Trip::default();
    events.drain(trips.rows.len(), |index, events| {
        let (row, id) = (&trips.rows[index], trips.ids.name(index as u32));
        if events.len() < 2 {
            trips.report.note(Outcome::Dropped, "the trip has fewer than two stops", row.line_in_file, id);
            return Ok(());
        }
        (trip.calls, trip.times) = events.iter().copied().unzip();
        trip.takes_bikes = row.takes_bikes;
        trip.parts =
            vec![Part { first_call: 0, line: row.line, id, headsign: "", direction: None, sequences: &[] }];
        if !needs_days {
            schedule.add_once(&trip);
        } else if trip.times[trip.times.len() - 1].arrival - trip.times[0].departure <= limits::TRIP_DURATION
        {
            add_from_its_day(&mut schedule, &mut trip);
        } else {
            let error = Error::new(&trips.report.name, "the trip lasts longer than the limit of 7 days");
            return Err(error.at_line(row.line_in_file).with_value(id));
        }
        Ok(())
    })?;
    let starts = (0..=latest.0).step_by(DAY as usize).map(Time);
    let (timetable, trip_labels) = match needs_days {
        true => schedule.finish(&starts.chain([Time::NEVER]).collect::<Vec<_>>()),
        false => schedule.finish_once(),
    };
    let (stops, lines) = (stop_labels(&stops), line_labels(&trips.lines));
    report.files.extend([trips.report, events_report]);
    Ok((
        timetable,
        Labels {
            time_zone: "UTC".to_owned(),
            epoch: 0,
            stops,
            lines,
            trips: trip_labels,
            ..Labels::default()
        },
    ))
}

/// Counts a trip's times from the day on which it starts, so that it equals its twins on other days.
fn add_from_its_day(schedule: &mut Schedule, trip: &mut Trip<'_>) {
    let shift = trip.times[0].arrival.0 / DAY * DAY;
    for time in &mut trip.times {
        time.arrival.0 -= shift;
        time.departure.0 -= shift;
    }
    schedule.add(trip, &[shift.cast_signed()]);
}

fn read_trip_rows(bundle: &mut Bundle) -> Result<Trips> {
    let headings = ["trip", "line", "bikes"].map(Heading::required);
    let (mut table, [trip, line, bikes]) = bundle.table("trips.csv", headings)?;
    let mut trips = Trips::default();
    while let Some(row) = table.next_row()? {
        row.id(trip)?;
        if (trips.ids.number(&row.label(trip)) as usize) < trips.rows.len() {
            return Err(row.invalid(trip, "is listed twice"));
        }
        let line = LineId(trips.lines.number(&row.label(line)));
        trips.rows.push(TripRow { line, takes_bikes: row.flag(bikes)?, line_in_file: row.line() });
    }
    Ok(Trips { report: table.into_report(), ..trips })
}

/// The calls of each trip, and the earliest and latest of their times.
type StopTimes = (Grouped<(Call, StopTime)>, (Time, Time), FileReport);

fn read_stop_times(bundle: &mut Bundle, stops: &Stops, trips: &Trips) -> Result<StopTimes> {
    let [trip, place, arrival, departure] =
        ["trip", "vertex", "arrival_s", "departure_s"].map(Heading::required);
    let [board, alight] = ["board", "alight"].map(Heading::optional);
    let (mut table, [trip, place, arrival, departure, board, alight]) =
        bundle.table("stop_times.csv", [trip, place, arrival, departure, board, alight])?;
    let mut events = Grouped::new();
    let mut last_departures = vec![Time::ZERO; trips.rows.len()];
    let mut earliest = Time::NEVER;
    let mut previous = None;
    while let Some(row) = table.next_row()? {
        previous = trips.ids.find_again(&row.label(trip), previous);
        let number = previous.ok_or_else(|| row.invalid(trip, "is not in trips.csv"))?;
        let stop = stops.at_vertex[vertex(&row, place, stops.at_vertex.len())?].some();
        let stop = stop.ok_or_else(|| row.invalid(place, "is not in stops.csv"))?;
        let time = |column| row.whole_up_to(column, Time::NEVER.0 - 1).map(Time);
        let times = StopTime { arrival: time(arrival)?, departure: time(departure)? };
        if times.arrival < std::mem::replace(&mut last_departures[number as usize], times.departure) {
            let error = row.invalid(arrival, "is before the trip's previous departure");
            return Err(error.with_advice("List each trip's stops in travel order"));
        }
        if times.departure < times.arrival {
            return Err(row.invalid(departure, "is before arrival_s"));
        }
        earliest = earliest.min(times.arrival);
        let allowed = |column| row.optional(column, Row::flag).map(|flag| flag.unwrap_or(true));
        events.push(number, (Call::new(stop, allowed(board)?, allowed(alight)?), times));
    }
    let latest = last_departures.into_iter().max().unwrap_or_default();
    Ok((events, (earliest, latest), table.into_report()))
}

fn blanks<I: Id>(count: usize) -> Texts<I> {
    std::iter::repeat_n("", count).collect()
}

fn stop_labels(stops: &Stops) -> StopLabels {
    let count = stops.stops.len();
    StopLabels {
        feeds: blanks(count),
        ids: stops.vertices().map(|vertex| vertex.to_string()).collect(),
        names: stops.names.iter().collect(),
        parents: blanks(count),
        time_zones: blanks(count),
    }
}

fn line_labels(lines: &Names) -> LineLabels {
    let count = lines.len();
    LineLabels {
        feeds: blanks(count),
        ids: lines.iter().collect(),
        short_names: lines.iter().collect(),
        long_names: blanks(count),
        agencies: blanks(count),
        colours: blanks(count),
        route_types: vec![LineLabels::UNKNOWN_TYPE; count].into(),
    }
}

//! Writes a network as tables.

use std::fs::{self, File};
use std::io;
use std::path::Path;

use hullway_network::{Mode, Network, Run, Seconds, Stations, Streets, Time, Timetable, TripPartId};

use crate::table::TableWriter;
use crate::{Error, Result};

type Writer = TableWriter<File>;

/// Creates `folder` if need be. Each run becomes a trip, in seconds from time zero.
pub fn write(network: &Network, folder: &Path) -> Result<()> {
    let failed = |path: &Path, cause| {
        Error::new(&path.display().to_string(), format_args!("cannot be written: {cause}"))
    };
    fs::create_dir_all(folder).map_err(|cause| failed(folder, cause))?;
    let table = |name: &str, header: &[&str], rows: &dyn Fn(&mut Writer) -> io::Result<()>| {
        let path = folder.join(name);
        let written = File::create(&path).and_then(|file| {
            let mut writer = TableWriter::new(file, header)?;
            rows(&mut writer)?;
            writer.finish()
        });
        written.map_err(|cause| failed(&path, cause))
    };
    let Network { streets, timetable, stations, .. } = network;
    let has_cars = streets.times(Mode::Car).iter().any(|time| time.is_finite());
    let modes = &[Mode::Walk, Mode::Bike, Mode::Car][..2 + usize::from(has_cars)];
    let edge_header = &["from", "to", "walk_s", "bike_s", "car_s"][..2 + modes.len()];
    let runs = runs(timetable);
    let names = trip_names(network, &runs);
    table("vertices.csv", &["vertex", "lat", "lon"], &|writer| write_vertices(writer, streets))?;
    table("edges.csv", edge_header, &|writer| write_edges(writer, streets, modes))?;
    table("stops.csv", &["vertex", "name", "buffer_s"], &|writer| write_stops(writer, network))?;
    table("trips.csv", &["trip", "line", "bikes"], &|writer| write_trips(writer, network, &runs, &names))?;
    table("stop_times.csv", &["trip", "vertex", "arrival_s", "departure_s", "board", "alight"], &|writer| {
        write_stop_times(writer, timetable, &runs, &names)
    })?;
    table("stations.csv", &["vertex", "operator", "pickup_s", "dropoff_s"], &|writer| {
        write_stations(writer, stations)
    })
}

/// Each run of any day once, counted from time zero.
fn runs(timetable: &Timetable) -> Vec<Run> {
    let calendar = &timetable.calendar;
    let runs = calendar.days.iter().flat_map(|day| {
        let from_zero = |run: &Run| Run { shift: run.shift.saturating_add_unsigned(day.start.0), ..*run };
        calendar.windows[day.window].iter().map(from_zero)
    });
    let mut runs: Vec<Run> = runs.collect();
    runs.sort_unstable();
    runs.dedup();
    runs
}

fn first_part(network: &Network, run: Run) -> TripPartId {
    network.labels.trips.first_parts[run.trip]
}

/// The trips' own ids where they tell the runs apart, and else numbers.
fn trip_names(network: &Network, runs: &[Run]) -> Vec<String> {
    let id = |&run: &Run| network.labels.trips.id(first_part(network, run), run);
    let mut ids: Vec<&str> = runs.iter().map(id).collect();
    ids.sort_unstable();
    match ids.first() != Some(&"") && ids.is_sorted_by(|a, b| a < b) {
        true => runs.iter().map(|run| id(run).to_owned()).collect(),
        false => (0..runs.len()).map(|number| number.to_string()).collect(),
    }
}

fn write_vertices(writer: &mut Writer, streets: &Streets) -> io::Result<()> {
    streets.points.entries().try_for_each(|(vertex, point)| {
        writer.number(vertex)?.number(point.lat_degrees())?.number(point.lon_degrees())?.end_row()
    })
}

fn write_edges(writer: &mut Writer, streets: &Streets, modes: &[Mode]) -> io::Result<()> {
    for tail in streets.points.ids() {
        for edge in streets.edges_from(tail) {
            writer.number(tail)?.number(streets.head(edge))?;
            for &mode in modes {
                writer.optional(Some(streets.times(mode)[edge]).filter(|&time| time != Seconds::INFINITE))?;
            }
            writer.end_row()?;
        }
    }
    Ok(())
}

fn write_stops(writer: &mut Writer, network: &Network) -> io::Result<()> {
    network.timetable.stops.entries().try_for_each(|(id, stop)| {
        writer.number(stop.vertex)?.text(&network.labels.stops.names[id])?.number(stop.buffer)?.end_row()
    })
}

fn write_trips(writer: &mut Writer, network: &Network, runs: &[Run], names: &[String]) -> io::Result<()> {
    let lines = &network.labels.lines;
    runs.iter().zip(names).try_for_each(|(&run, name)| {
        let line = network.labels.trips.lines[first_part(network, run)];
        let line_names = [&lines.short_names[line], &lines.long_names[line], &lines.ids[line]];
        let line = line_names.into_iter().find(|name| !name.is_empty()).unwrap_or_default();
        writer.text(name)?.text(line)?.number(u8::from(network.timetable.takes_bikes(run.trip)))?.end_row()
    })
}

fn write_stop_times(
    writer: &mut Writer,
    timetable: &Timetable,
    runs: &[Run],
    names: &[String],
) -> io::Result<()> {
    for (&run, name) in runs.iter().zip(names) {
        let calls = timetable.calls(run.trip).iter().zip(&timetable.trip_times[run.trip]);
        for (call, time) in calls.filter(|(_, time)| run.shifted(time.departure) >= 0) {
            let seconds = |time: Time| run.shifted(time).max(0);
            writer.text(name)?.number(timetable.stops[call.stop].vertex)?;
            writer.number(seconds(time.arrival))?.number(seconds(time.departure))?;
            writer.number(u8::from(call.can_board()))?.number(u8::from(call.can_alight()))?.end_row()?;
        }
    }
    Ok(())
}

fn write_stations(writer: &mut Writer, stations: &Stations) -> io::Result<()> {
    stations.stations.iter().try_for_each(|station| {
        writer.number(station.vertex)?.text(&stations.operators[station.operator])?;
        writer
            .optional(Some(station.pickup).filter(|time| time.is_finite()))?
            .number(station.dropoff)?
            .end_row()
    })
}

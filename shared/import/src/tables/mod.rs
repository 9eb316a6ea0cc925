//! Network tables: the model as six CSV files.
//!
//! They are written by programs and their rows refer to each other by number, so a flaw is an error.

mod streets;
mod timetable;
mod write;

use std::path::Path;

use hullway_network::{Id, Network, VertexId};
pub use write::write;

use crate::files::Bundle;
use crate::table::{Column, Row};
use crate::{Report, Result};

pub const FILES: &[&str] =
    &["vertices.csv", "edges.csv", "stops.csv", "trips.csv", "stop_times.csv", "stations.csv"];

pub fn read(folder: &Path) -> Result<Network> {
    read_bundle(Bundle::folder(folder, FILES)?, &mut Report::default())
}

pub(crate) fn read_bundle(mut bundle: Bundle, report: &mut Report) -> Result<Network> {
    let (builder, vertex_count) = streets::read_streets(&mut bundle, report)?;
    let stops = timetable::read_stops(&mut bundle, vertex_count, report)?;
    let streets = builder.finish_without_islands(stops.vertices());
    let (timetable, labels) = timetable::read_trips(&mut bundle, stops, report)?;
    let stations = streets::read_stations(&mut bundle, vertex_count, report)?;
    Ok(Network { streets, timetable, stations, labels })
}

/// Reads the number of one of `count` vertices.
#[inline]
pub fn vertex(row: &Row<'_>, column: Column, count: usize) -> Result<VertexId> {
    match VertexId(row.whole(column)?) {
        vertex if vertex.index() < count => Ok(vertex),
        _ => Err(row.invalid(column, format_args!("is not one of the {count} vertices, numbered from 0"))),
    }
}

//! Readers for GTFS, OSM, GBFS and network tables.
//!
//! [`import`] is a pure function of a [`Spec`] and its files' contents: the network has the same bytes on
//! every machine and for any number of threads.

pub mod carpool;
mod error;
mod feeds;
mod files;
pub mod gbfs;
mod grouped;
pub mod gtfs;
pub mod history;
mod json;
pub mod limits;
pub mod live;
mod meeting_points;
mod osm;
mod period;
pub mod places;
pub mod pooling;
mod report;
pub mod riders;
mod schedule;
mod spec;
mod stations;
mod streets;
pub mod table;
pub mod tables;
pub mod text;
mod trip_fields;

use std::path::PathBuf;

pub use error::{Error, Result};
use files::Bundle;
pub use files::find_members;
use hullway_network::{Network, VertexId};
pub use report::{Example, FileReport, Finding, Outcome, Report};
pub use spec::{Content, Feeds, Input, OperatorTimes, Options, Source, Spec};

/// `resolve` gives the local path of each of [`Spec::uploads`].
pub fn import(spec: &Spec, resolve: impl Fn(&str) -> Option<PathBuf>) -> Result<(Network, Report)> {
    import_with_meeting_points(spec, resolve).map(|(network, _, report)| (network, report))
}

/// There are no meeting points unless a street is open to cars.
pub fn import_with_meeting_points(
    spec: &Spec,
    resolve: impl Fn(&str) -> Option<PathBuf>,
) -> Result<(Network, Vec<VertexId>, Report)> {
    let mut report = Report::default();
    let (network, sites) = match &spec.source {
        Source::Tables(input) => {
            (tables::read_bundle(Bundle::open(input, tables::FILES, &resolve)?, &mut report)?, Vec::new())
        }
        Source::Feeds(feeds) => feeds::import(feeds, &resolve, &mut report)?,
    };
    let meeting_points = match &spec.meeting_points {
        Some(input) => meeting_points::read(input, &resolve, &network.streets, &mut report)?,
        None => meeting_points::choose(sites, &network.streets),
    };
    if spec.strict {
        report.deny_drops()?;
    }
    report.summary = summary(&network);
    if !meeting_points.is_empty() {
        report.summary += &format!(", meeting points {}", meeting_points.len());
    }
    Ok((network, meeting_points, report))
}

fn summary(Network { streets, timetable, stations, .. }: &Network) -> String {
    let operators = stations.operators.iter().take(10).collect::<Vec<_>>();
    let counts = [
        ("stops", timetable.stops.len()),
        ("trips", timetable.trip_count()),
        ("days", timetable.calendar.days.len()),
        ("distinct days", timetable.calendar.windows.len()),
        ("vertices", streets.vertex_count()),
        ("edges", streets.edge_count()),
        ("stations", stations.real().len()),
        ("operators", stations.operators.len()),
    ];
    let counts = counts.map(|(name, count)| format!("{name} {count}")).join(", ");
    if operators.is_empty() {
        format!("network: {counts}")
    } else {
        format!("network: {counts} {operators:?}")
    }
}

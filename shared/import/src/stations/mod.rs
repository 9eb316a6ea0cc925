//! Bike stations from all sources, in an order that depends on none of them.

pub(crate) mod list;

use std::collections::BTreeMap;

use hullway_network::{Id, OperatorId, Point, Station, Stations, VertexId};
use rustc_hash::FxHashSet;

use crate::text::fold;
use crate::{Error, FileReport, Options, Outcome, Report, Result};

/// The stations of one input.
pub(crate) struct StationList {
    pub stations: Vec<Listed>,
    pub report: FileReport,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Listed {
    pub operator: String,
    pub point: Point,
    pub id: String,
    pub name: String,
    pub capacity: u32,
    pub line: Option<u64>,
}

/// What the spellings of an operator's name share.
pub(crate) fn operator_key(name: &str) -> String {
    Some(fold(name)).filter(|key| !key.is_empty()).unwrap_or_else(|| name.to_owned())
}

/// The first in order, among equals.
pub(crate) fn most_common<'a>(names: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let mut counts = BTreeMap::<&str, usize>::new();
    names.for_each(|name| *counts.entry(name).or_default() += 1);
    counts.into_iter().rev().max_by_key(|&(_, count)| count).map(|(name, _)| name)
}

/// Keeps each station once, if it `is_usable`. `is_in_area` tells whether a list fits the network at all.
pub(crate) fn select(
    lists: Vec<StationList>,
    is_in_area: impl Fn(Point) -> bool,
    is_usable: impl Fn(Point) -> bool,
    report: &mut Report,
) -> Result<Vec<Listed>> {
    let mut selected = Vec::new();
    let mut seen = FxHashSet::default();
    for StationList { stations, report: mut file } in lists {
        if !stations.is_empty() && !stations.iter().any(|station| is_in_area(station.point)) {
            let swapped = |station: &Listed| {
                Point::from_degrees(station.point.lon_degrees(), station.point.lat_degrees())
            };
            if stations.iter().filter_map(swapped).any(&is_in_area) {
                let error = Error::new(&file.name, "no station lies on the map");
                return Err(
                    error.with_advice("Latitude and longitude seem to be swapped: exchange the two columns")
                );
            }
            report.warnings.push(format!("{}: no station lies on the map", file.name));
        }
        for station in stations {
            let name = format!("{} {}", station.id, station.name);
            if !seen.insert((operator_key(&station.operator), station.point, station.id.clone())) {
                file.note(Outcome::Dropped, "the station is listed twice", station.line, name.trim());
            } else if is_usable(station.point) {
                selected.push(station);
            } else {
                file.note(
                    Outcome::Unjoined,
                    "no street is near, so the station is left out",
                    station.line,
                    name.trim(),
                );
            }
        }
        report.files.push(file);
    }
    unify_spellings(&mut selected);
    selected.sort_unstable();
    Ok(selected)
}

fn unify_spellings(stations: &mut [Listed]) {
    let mut by_operator = BTreeMap::<String, Vec<&mut Listed>>::new();
    for station in stations {
        by_operator.entry(operator_key(&station.operator)).or_default().push(station);
    }
    for own in by_operator.into_values() {
        let name =
            most_common(own.iter().map(|station| station.operator.as_str())).unwrap_or_default().to_owned();
        own.into_iter().for_each(|station| station.operator.clone_from(&name));
    }
}

/// `listed` is as [`select`] gives it.
pub(crate) fn finish(
    listed: &[Listed],
    vertex_at: impl Fn(Point) -> VertexId,
    options: &Options,
    report: &mut Report,
) -> Stations {
    let mut unused: BTreeMap<_, _> =
        options.operators.iter().map(|entry| (operator_key(entry.0), entry)).collect();
    let (mut operators, mut stations) = (Vec::new(), Vec::new());
    for own in listed.chunk_by(|one, other| one.operator == other.operator) {
        let times =
            unused.remove(&operator_key(&own[0].operator)).map(|(_, times)| *times).unwrap_or_default();
        stations.extend(own.iter().map(|station| Station {
            vertex: vertex_at(station.point),
            operator: OperatorId::new(operators.len()),
            pickup: times.pickup.unwrap_or(options.pickup),
            dropoff: times.dropoff.unwrap_or(options.dropoff),
        }));
        operators.push(own[0].operator.as_str());
    }
    for (name, _) in unused.values() {
        report
            .warnings
            .push(format!("times are set for the operator {name:?}, but the operators are {operators:?}"));
    }
    Stations {
        operators: operators.into_iter().collect(),
        stations: stations.into(),
        ids: listed.iter().map(|station| &station.id).collect(),
        names: listed.iter().map(|station| &station.name).collect(),
        capacities: listed.iter().map(|station| station.capacity).collect(),
        ..Stations::default()
    }
}

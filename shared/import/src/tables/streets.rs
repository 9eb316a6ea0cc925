//! Reads vertices.csv, edges.csv and stations.csv.

use hullway_network::{EdgeTimes, Id, OperatorId, Seconds, Station, Stations, Stop, StreetsBuilder};

use super::vertex;
use crate::files::Bundle;
use crate::grouped::Names;
use crate::table::{Heading, Row};
use crate::{Error, Report, Result};

/// Also gives the number of vertices.
pub(super) fn read_streets(bundle: &mut Bundle, report: &mut Report) -> Result<(StreetsBuilder, usize)> {
    let mut builder = StreetsBuilder::default();
    let count = read_vertices(bundle, &mut builder, report)?;
    let [from, to, walk, bike] = ["from", "to", "walk_s", "bike_s"].map(Heading::required);
    let (mut table, [from, to, walk, bike, car]) =
        bundle.table("edges.csv", [from, to, walk, bike, Heading::optional("car_s")])?;
    while let Some(row) = table.next_row()? {
        let time = |column| {
            let time = row.optional(column, |row, column| row.whole_up_to(column, Seconds::INFINITE.0 - 1));
            time.map(|time| time.map_or(Seconds::INFINITE, Seconds))
        };
        let times = EdgeTimes { walk: time(walk)?, bike: time(bike)?, car: time(car)? };
        builder.add_edge(vertex(&row, from, count)?, vertex(&row, to, count)?, times, &[]);
    }
    report.files.push(table.into_report());
    Ok((builder, count))
}

fn read_vertices(bundle: &mut Bundle, builder: &mut StreetsBuilder, report: &mut Report) -> Result<usize> {
    let (mut table, [vertex, lat, lon]) =
        bundle.table("vertices.csv", [Heading::required("vertex"), Heading::LAT, Heading::LON])?;
    let mut count = 0;
    let mut out_of_order = Vec::new();
    while let Some(row) = table.next_row()? {
        let (number, point) = (row.whole(vertex)?, row.point(lat, lon)?);
        if number == count && out_of_order.is_empty() {
            count = builder.add_vertex(point).0 + 1;
        } else {
            out_of_order.push((number, row.line(), point));
        }
    }
    out_of_order.sort_unstable();
    for (number, line, point) in out_of_order {
        if number != count {
            let cause = match number < count {
                true => format!("vertex {number} is listed twice"),
                false => format!("there is a vertex {number}, but no vertex {count}"),
            };
            let error = Error::new(table.name(), cause).at_line(line);
            return Err(error.with_advice("Number the vertices from 0, without gaps"));
        }
        count = builder.add_vertex(point).0 + 1;
    }
    report.files.push(table.into_report());
    Ok(count as usize)
}

pub(super) fn read_stations(
    bundle: &mut Bundle,
    vertex_count: usize,
    report: &mut Report,
) -> Result<Stations> {
    let headings = ["vertex", "operator", "pickup_s", "dropoff_s"].map(Heading::required);
    let (mut table, [place, operator, pickup, dropoff]) = bundle.table("stations.csv", headings)?;
    let seconds = |row: &Row<'_>, column| row.whole_up_to(column, Stop::MAX_BUFFER.0).map(Seconds);
    let mut names = Names::default();
    let mut stations = Vec::new();
    while let Some(row) = table.next_row()? {
        row.id(operator)?;
        stations.push(Station {
            vertex: vertex(&row, place, vertex_count)?,
            operator: OperatorId(names.number(&row.label(operator))),
            pickup: row.optional(pickup, seconds)?.unwrap_or(Seconds::INFINITE),
            dropoff: seconds(&row, dropoff)?,
        });
    }
    report.files.push(table.into_report());
    let mut operators: Vec<&str> = names.iter().collect();
    operators.sort_unstable();
    for station in &mut stations {
        let name = names.name(station.operator.0);
        station.operator = OperatorId::new(operators.partition_point(|&other| other < name));
    }
    let is_spot = |station: &Station| !station.pickup.is_finite();
    stations.sort_unstable_by_key(|own| (is_spot(own), own.operator, own.vertex, own.pickup, own.dropoff));
    let blanks = || stations.iter().map(|_| "").collect();
    Ok(Stations {
        operators: operators.into_iter().collect(),
        ids: blanks(),
        names: blanks(),
        capacities: vec![0; stations.len()].into(),
        spot_count: hullway_network::narrow(stations.iter().filter(|own| is_spot(own)).count()),
        stations: stations.into(),
        ..Stations::default()
    })
}

//! A list of stations, as CSV.

use super::{Listed, StationList};
use crate::files::{Resolve, open_file};
use crate::table::{Heading, Row, Table};
use crate::{Input, Outcome, Result};

pub(crate) fn read(input: &Input, resolve: Resolve<'_>) -> Result<StationList> {
    let headings = [
        Heading::LAT,
        Heading::LON,
        Heading::optional("station_id").or(&["id"]),
        Heading::optional("name").or(&["station_name", "station"]),
        Heading::optional("operator").or(&["operator_name", "network", "system", "provider"]),
        Heading::optional("capacity").or(&["docks"]),
    ];
    let (table, [lat, lon, id, name, operator, capacity]) =
        Table::new(open_file(input, resolve)?, &input.label, headings)?;
    let mut stations = Vec::new();
    let report = table.read_all(|row, report| {
        let point = row.real_point(lat, lon)?;
        if operator.is_present() && row.text(operator).is_empty() {
            let cause = "the station has no operator, and was given the file's name for one";
            report.note(Outcome::Repaired, cause, row.line(), row.text(name));
        }
        stations.push(Listed {
            operator: Some(row.label(operator))
                .filter(|name| !name.is_empty())
                .map_or(input.tag.clone(), Into::into),
            point,
            id: row.label(id).into_owned(),
            name: row.label(name).into_owned(),
            capacity: report.or_nothing(row.optional(capacity, Row::whole)).unwrap_or(0),
            line: Some(row.line()),
        });
        Ok(())
    })?;
    if report.read > 0 {
        report.require_any(stations.len(), "station")?;
    }
    Ok(StationList { stations, report })
}

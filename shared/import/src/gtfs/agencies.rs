//! agency.txt: who runs the routes, and by which clock.

use jiff::tz::TimeZone;

use crate::files::Bundle;
use crate::grouped::Names;
use crate::table::{Column, Heading, Row};
use crate::{Error, FileReport, Result};

pub(super) struct Agencies {
    pub ids: Names,
    /// At least one.
    pub list: Vec<Agency>,
    /// Distinct. The first is the feed's.
    pub zones: Vec<TimeZone>,
    pub report: FileReport,
}

pub(super) struct Agency {
    pub name: String,
    pub zone: usize,
}

pub(super) fn read(bundle: &mut Bundle) -> Result<Agencies> {
    let [id, name] = ["agency_id", "agency_name"].map(Heading::optional);
    let (table, [id, name, zone]) =
        bundle.table("agency.txt", [id, name, Heading::required("agency_timezone")])?;
    let (mut ids, mut list, mut zones) = (Names::default(), Vec::new(), Vec::new());
    let report = table.read_all(|row, _| {
        let own = time_zone(row, zone)?;
        ids.add_new(row, id)?;
        let zone = zones.iter().position(|known| *known == own).unwrap_or_else(|| {
            zones.push(own);
            zones.len() - 1
        });
        list.push(Agency { name: row.label(name).into_owned(), zone });
        Ok(())
    })?;
    if list.is_empty() {
        let error = report.main_drop().unwrap_or_else(|| Error::new(&report.name, "it lists no agency"));
        return Err(error.with_advice("The feed's times need an agency with a zone such as Europe/Berlin"));
    }
    Ok(Agencies { ids, list, zones, report })
}

pub(super) fn time_zone(row: &Row<'_>, column: Column) -> Result<TimeZone> {
    let zone =
        TimeZone::get(&row.text(column).replace(' ', "_")).ok().filter(|zone| zone.iana_name().is_some());
    zone.ok_or_else(|| row.invalid(column, "is not a time zone"))
}

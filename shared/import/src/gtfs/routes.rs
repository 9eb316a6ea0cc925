//! routes.txt: the lines that riders know.

use hullway_network::LineLabels;

use super::agencies::Agencies;
use crate::files::Bundle;
use crate::grouped::Names;
use crate::table::Heading;
use crate::{FileReport, Outcome, Result};

pub(super) struct Routes {
    pub ids: Names,
    pub list: Vec<Route>,
    pub report: FileReport,
}

pub(super) struct Route {
    pub agency: usize,
    pub short_name: String,
    pub long_name: String,
    pub colour: String,
    pub route_type: u16,
}

impl Route {
    /// Whether its type is listed, itself or as the basic type that it extends.
    pub fn is_among(&self, types: &[u16]) -> bool {
        let basic = match self.route_type {
            900..=999 => 0,
            405 => 12,
            400..=699 => 1,
            100..=199 | 300..=399 => 2,
            200..=299 | 700..=799 => 3,
            1000..=1099 | 1200..=1299 => 4,
            1300..=1399 => 6,
            1400..=1499 => 7,
            800..=899 => 11,
            other => other,
        };
        types.contains(&self.route_type) || types.contains(&basic)
    }
}

pub(super) fn read(bundle: &mut Bundle, agencies: &Agencies) -> Result<Routes> {
    let [agency, short, long, colour, kind] =
        ["agency_id", "route_short_name", "route_long_name", "route_color", "route_type"]
            .map(Heading::optional);
    let (table, [id, agency, short, long, colour, kind]) =
        bundle.table("routes.txt", [Heading::required("route_id"), agency, short, long, colour, kind])?;
    let (mut ids, mut list) = (Names::default(), Vec::new());
    let report = table.read_all(|row, report| {
        row.id(id)?;
        ids.add_new(row, id)?;
        let known = agencies.ids.find_reference(row.text(agency));
        if known.is_none() && agencies.list.len() > 1 {
            let cause = "agency_id is not in agency.txt, so the first agency was taken";
            report.note(Outcome::Repaired, cause, row.line(), row.text(agency));
        }
        let route_type =
            report.or_nothing(row.whole_up_to(kind, u16::MAX.into()).map(|kind| Some(kind as u16)));
        let colour = row.text(colour).trim_start_matches('#');
        let is_colour = colour.len() == 6 && colour.bytes().all(|digit| digit.is_ascii_hexdigit());
        list.push(Route {
            agency: known.unwrap_or(0) as usize,
            short_name: row.label(short).into_owned(),
            long_name: row.label(long).into_owned(),
            colour: if is_colour { colour.to_owned() } else { String::new() },
            route_type: route_type.unwrap_or(LineLabels::UNKNOWN_TYPE),
        });
        Ok(())
    })?;
    report.require_any(list.len(), "route")?;
    Ok(Routes { ids, list, report })
}

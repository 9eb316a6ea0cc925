//! trips.txt and frequencies.txt.

use std::collections::BTreeMap;

use super::routes::Routes;
use super::services::Services;
use crate::files::Bundle;
use crate::grouped::Names;
use crate::table::{Heading, Row};
use crate::{FileReport, Result};

#[derive(Default)]
pub(super) struct Trips {
    pub ids: Names,
    pub list: Vec<TripRow>,
    pub headsigns: Names,
    /// For the trips that are only templates. Empty where every row was flawed.
    pub frequencies: BTreeMap<u32, Vec<Frequency>>,
    pub report: FileReport,
}

pub(super) struct TripRow {
    pub route: u32,
    pub service: u32,
    pub headsign: u32,
    pub block: Option<u32>,
    pub direction: Option<bool>,
    pub takes_bikes: bool,
    pub line: u64,
}

pub(super) struct Frequency {
    start: u32,
    pub end: u32,
    headway: usize,
}

impl Frequency {
    pub fn departures(&self) -> impl ExactSizeIterator<Item = u32> + use<> {
        (self.start..self.end).step_by(self.headway)
    }
}

pub(super) fn read(
    bundle: &mut Bundle,
    routes: &Routes,
    services: &Services,
    bikes_on: &[u16],
) -> Result<Trips> {
    let [id, route, service] = ["trip_id", "route_id", "service_id"].map(Heading::required);
    let [headsign, block, direction] = ["trip_headsign", "block_id", "direction_id"].map(Heading::optional);
    let (table, [id, route, service, headsign, block, direction, bikes]) = bundle.table(
        "trips.txt",
        [id, route, service, headsign, block, direction, Heading::optional("bikes_allowed")],
    )?;
    let (mut trips, mut blocks) = (Trips::default(), Names::default());
    trips.report = table.read_all(|row, report| {
        let route = routes.ids.look_up(row, route, "routes.txt")?;
        let service = services.ids.look_up(row, service, "calendar.txt or calendar_dates.txt")?;
        row.id(id)?;
        trips.ids.add_new(row, id)?;
        let takes_bikes = match report.or_nothing(row.optional(bikes, |row, bikes| row.whole_up_to(bikes, 2)))
        {
            None | Some(0) => routes.list[route as usize].is_among(bikes_on),
            Some(value) => value == 1,
        };
        trips.list.push(TripRow {
            route,
            service,
            headsign: trips.headsigns.number(&row.label(headsign)),
            block: Some(row.text(block)).filter(|block| !block.is_empty()).map(|block| blocks.number(block)),
            direction: report.or_nothing(row.optional(direction, Row::flag)),
            takes_bikes,
            line: row.line(),
        });
        Ok(())
    })?;
    let earlier = services.reports.iter().chain([&routes.report]);
    trips.report.require_any(trips.list.len(), "trip").map_err(|error| error.after(earlier))?;
    Ok(trips)
}

pub(super) fn read_frequencies(bundle: &mut Bundle, trips: &mut Trips) -> Result<Option<FileReport>> {
    let headings = ["trip_id", "start_time", "end_time", "headway_secs"].map(Heading::required);
    let Some((table, [trip, start, end, headway])) = bundle.optional_table("frequencies.txt", headings)?
    else {
        return Ok(None);
    };
    let report = table.read_all(|row, _| {
        let own = trips.frequencies.entry(trips.ids.look_up(row, trip, "trips.txt")?).or_default();
        let frequency = Frequency {
            start: row.clock(start)?,
            end: row.clock(end)?,
            headway: row.whole(headway)? as usize,
        };
        if frequency.end <= frequency.start {
            return Err(row.invalid(end, "is not after start_time"));
        }
        if frequency.headway == 0 {
            return Err(row.invalid(headway, "is zero"));
        }
        own.push(frequency);
        Ok(())
    })?;
    Ok(Some(report))
}

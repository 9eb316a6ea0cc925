//! transfers.txt: times for changing, and where riders may stay seated.

use std::collections::BTreeMap;

use hullway_network::{Seconds, Stop};

use super::stops::{Kind, Stops};
use super::trips::Trips;
use crate::files::Bundle;
use crate::table::{Column, Heading, Row};
use crate::{FileReport, Options, Outcome, Result, limits};

#[derive(Default)]
pub(super) struct Transfers {
    /// From a stop to itself its buffer, and to another a link.
    pub times: BTreeMap<(u32, u32), Change>,
    /// Whether riders may stay seated from one trip to another.
    pub seated: BTreeMap<(u32, u32), bool>,
    pub report: Option<FileReport>,
}

pub(super) struct Change {
    pub time: Seconds,
    /// How many of its ends the rule named by their station. The rule with fewest counts.
    stations: usize,
}

struct Reader<'a> {
    stops: &'a Stops,
    trips: &'a Trips,
    walk_speed: f64,
    transfers: Transfers,
    /// How many pairs of platforms the rules have named.
    pair_count: usize,
}

pub(super) fn read(
    bundle: &mut Bundle,
    stops: &Stops,
    trips: &Trips,
    options: &Options,
) -> Result<Transfers> {
    let headings = [
        "from_stop_id",
        "to_stop_id",
        "transfer_type",
        "min_transfer_time",
        "from_trip_id",
        "to_trip_id",
        "from_route_id",
        "to_route_id",
    ];
    let Some((table, [from, to, kind, time, scope @ ..])) =
        bundle.optional_table("transfers.txt", headings.map(Heading::optional))?
    else {
        return Ok(Transfers::default());
    };
    let mut reader = Reader {
        stops,
        trips,
        walk_speed: options.walk_speed,
        transfers: Transfers::default(),
        pair_count: 0,
    };
    let report = table.read_all(|row, report| {
        let inexpressible = match row.optional(kind, |row, kind| row.whole_up_to(kind, 5))?.unwrap_or(0) {
            kind @ (4 | 5) => reader.add_seated(row, [scope[0], scope[1]], kind == 4)?,
            3 => Some("the model cannot forbid a change"),
            _ if scope.iter().any(|&column| !row.text(column).is_empty()) => {
                Some("the model has no times for changes between particular routes or trips")
            }
            _ => reader.add_change(row, [from, to], time)?,
        };
        if let Some(cause) = inexpressible {
            report.note(Outcome::Ignored, cause, row.line(), "");
        }
        Ok(())
    })?;
    Ok(Transfers { report: Some(report), ..reader.transfers })
}

/// Each method gives the reason if a sound rule is of no use.
impl Reader<'_> {
    fn add_seated(
        &mut self,
        row: &Row<'_>,
        ends: [Column; 2],
        may_stay: bool,
    ) -> Result<Option<&'static str>> {
        let [from, to] = ends.map(|end| self.trips.ids.look_up(row, end, "trips.txt"));
        let (from, to) = (from?, to?);
        if [from, to].iter().any(|trip| self.trips.frequencies.contains_key(trip)) {
            return Ok(Some("trips that run by frequency are never joined"));
        }
        if self.transfers.seated.contains_key(&(from, to)) {
            return Err(row.error("the rule is listed twice"));
        }
        self.transfers.seated.insert((from, to), may_stay);
        Ok(None)
    }

    fn add_change(&mut self, row: &Row<'_>, ends: [Column; 2], time: Column) -> Result<Option<&'static str>> {
        let (from, to) = (self.stop_or_station(row, ends[0])?, self.stop_or_station(row, ends[1])?);
        let given = row.optional(time, |row, time| row.whole_up_to(time, Stop::MAX_BUFFER.0))?.map(Seconds);
        let (origins, destinations) = (self.stops.platforms(from), self.stops.platforms(to));
        self.pair_count += origins.len() * destinations.len();
        if self.pair_count > limits::LINKS {
            let cause = format!("the rules name more pairs of platforms than the limit of {}", limits::LINKS);
            return Err(row.error(cause).spoiling_file());
        }
        let stations = [from, to].iter().filter(|&&end| self.stops.get(end).kind == Kind::Station).count();
        let (mut is_used, mut is_repeated) = (false, false);
        for pair in origins.iter().flat_map(|&origin| destinations.iter().map(move |&other| (origin, other)))
        {
            let Some(time) = self.time_for(pair, given, from == to) else { continue };
            match self.transfers.times.get(&pair) {
                Some(known) if known.stations == stations => is_repeated = true,
                Some(known) if known.stations < stations => is_used = true,
                _ => {
                    self.transfers.times.insert(pair, Change { time, stations });
                    is_used = true;
                }
            }
        }
        if is_repeated && !is_used {
            return Err(row.error("the rule is listed twice"));
        }
        Ok((!is_used).then_some("the rule gives no time"))
    }

    /// Within one station the given time is the buffer, which comes on top of the walk between platforms.
    fn time_for(
        &self,
        (from, to): (u32, u32),
        given: Option<Seconds>,
        is_one_place: bool,
    ) -> Option<Seconds> {
        let walk = self.stops.metres(from, to).map(|metres| Seconds::to_cover(metres, self.walk_speed));
        match given {
            _ if from == to => given,
            Some(given) if is_one_place => Some(walk.unwrap_or_default().min(given)),
            _ => given.or(walk),
        }
    }

    fn stop_or_station(&self, row: &Row<'_>, column: Column) -> Result<u32> {
        match self.stops.ids.look_up(row, column, "stops.txt")? {
            location if self.stops.platforms(location).is_empty() => {
                Err(row.invalid(column, "is no stop or station"))
            }
            location => Ok(location),
        }
    }
}

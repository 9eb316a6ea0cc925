//! The offers and requests of `carpool match`. A flaw is an error, since a dropped row would change the matches.

use std::path::Path;

use hullway_network::{Place, Time};

use crate::Result;
use crate::places::{PlaceColumns, SOURCE, TARGET};
use crate::table::{Column, Heading, Row, Table, parse_decimal};
use crate::trip_fields::{self, Ids};

/// The largest delay or detour.
pub const MOST_SHARE: f64 = 1e6;

/// An offer or a request.
#[derive(Clone, Debug, PartialEq)]
pub struct Trip {
    pub id: String,
    pub line: u64,
    pub source: Place,
    pub target: Place,
    pub departure: Time,
    pub delay: f64,
    /// Zero for a request.
    pub detour: f64,
    pub seats: u16,
}

pub fn read_offers(path: &Path, vertex_count: usize) -> Result<Vec<Trip>> {
    read(path, vertex_count, true)
}

pub fn read_requests(path: &Path, vertex_count: usize) -> Result<Vec<Trip>> {
    read(path, vertex_count, false)
}

fn read(path: &Path, vertex_count: usize, is_offers: bool) -> Result<Vec<Trip>> {
    let (id, detour) = match is_offers {
        true => (Heading::required("offer").or(&["offer_id", "id"]), Heading::required("detour")),
        false => (Heading::required("request").or(&["request_id", "id"]), Heading::optional("detour")),
    };
    let departure = Heading::required("departure_s").or(&["departure"]);
    let (delay, seats) = (Heading::required("delay"), Heading::optional("seats"));
    let headings = [
        id, departure, delay, detour, seats, SOURCE[0], SOURCE[1], SOURCE[2], TARGET[0], TARGET[1], TARGET[2],
    ];
    let (mut table, [id, departure, delay, detour, seats, source @ .., vertex, lat, lon]) =
        Table::open(path, headings)?;
    let (source, target) =
        (PlaceColumns::new(&table, source)?, PlaceColumns::new(&table, [vertex, lat, lon])?);
    let (mut trips, mut ids) = (Vec::new(), Ids::default());
    while let Some(row) = table.next_row()? {
        // A full car is no flaw.
        let seats = match is_offers {
            true => row.optional(seats, |row, seats| row.whole_up_to(seats, u16::MAX.into()))?.unwrap_or(1),
            false => trip_fields::seats_wanted(&row, seats, u16::MAX.into())?,
        };
        trips.push(Trip {
            id: ids.read(&row, id)?,
            line: row.line(),
            source: source.read(&row, vertex_count)?,
            target: target.read(&row, vertex_count)?,
            departure: trip_fields::time(&row, departure, Time(Time::NEVER.0 - 1))?,
            delay: share(&row, delay)?,
            detour: if is_offers { share(&row, detour)? } else { 0.0 },
            seats: seats as u16,
        });
    }
    Ok(trips)
}

/// `0.2` or `20%`.
fn share(row: &Row<'_>, column: Column) -> Result<f64> {
    let share = match row.text(column).strip_suffix('%') {
        Some(number) => parse_decimal(number.trim_end()).map(|percent| percent / 100.0),
        None => parse_decimal(row.text(column)),
    };
    let share = share.filter(|share| (0.0..=MOST_SHARE).contains(share));
    share.ok_or_else(|| {
        row.invalid(column, format_args!("is not a share from 0 to {MOST_SHARE}, such as 0.2 or 20%"))
    })
}

//! Tables of snapshots, and of rentals. The header tells which.

use std::io::Read;

use super::instants::{Instants, Sequence};
use super::{Level, Reader};
use crate::table::{Column, Heading, Row, Table};
use crate::{Error, FileReport, Outcome, Result};

/// Of a history's rows. They take 24 bytes each.
const MOST_ENTRIES: usize = 400_000_000;

const HEADINGS: [Heading; 10] = [
    Heading::optional("timestamp").or(&["last_updated", "time", "datetime", "date_time", "last_reported"]),
    Heading::optional("station_id").or(&["station", "id"]),
    Heading::optional("bikes").or(&[
        "num_bikes_available",
        "num_vehicles_available",
        "bikes_available",
        "available_bikes",
        "free_bikes",
    ]),
    Heading::optional("docks").or(&[
        "num_docks_available",
        "docks_available",
        "available_docks",
        "available_bike_stands",
        "free_docks",
        "empty_slots",
    ]),
    Heading::optional("is_renting"),
    Heading::optional("is_returning"),
    Heading::optional("started_at").or(&["start_time", "start_date", "departure"]),
    Heading::optional("start_station_id").or(&[
        "from_station_id",
        "departure_station_id",
        "start_station_number",
    ]),
    Heading::optional("ended_at").or(&["end_time", "stop_time", "end_date", "return"]),
    Heading::optional("end_station_id").or(&["to_station_id", "return_station_id", "end_station_number"]),
];

const NEEDS: &str = "A history needs timestamp,station_id,bikes[,docks], and rental records need \
    started_at,start_station_id,ended_at,end_station_id";

impl Reader<'_> {
    pub(super) fn table(&mut self, source: impl Read, name: &str) -> Result<()> {
        let (table, [snapshots @ .., start, from, end, to]) = Table::new(source, name, HEADINGS)?;
        let (rentals, known) = ([start, from, end, to], self.entry_count());
        let present = |columns: &[Column]| columns.iter().filter(|column| column.is_present()).count();
        let is_rentals = present(&snapshots[..3]) < 3 && present(&rentals) > present(&snapshots[..3]);
        let needed = if is_rentals { &rentals[..] } else { &snapshots[..3] };
        if let Some(missing) = needed.iter().find(|column| !column.is_present()) {
            let cause = format!("the header has no column {}", missing.name());
            return Err(Error::new(name, cause).with_advice(NEEDS));
        }
        let report = if is_rentals { self.rentals(table, rentals) } else { self.readings(table, snapshots) }?;
        report.require_any(self.entry_count() - known, if is_rentals { "rental" } else { "reading" })?;
        self.records.reports.push(report);
        Ok(())
    }

    fn check_room(&self, row: &Row<'_>) -> Result<()> {
        if self.entry_count() < MOST_ENTRIES {
            return Ok(());
        }
        let error = row.error(format_args!("the history is over the limit of {MOST_ENTRIES} entries"));
        Err(error.with_advice("Give only the last ten weeks").spoiling_file())
    }

    fn readings(&mut self, table: Table<'_>, columns: [Column; 6]) -> Result<FileReport> {
        let [time, station, bikes, docks, renting, returning] = columns;
        let (mut instants, mut sequences) = (Instants::new(time), Vec::new());
        let count = |row: &Row<'_>, column| row.whole_up_to(column, Level::MOST.into()).map(|own| own as u16);
        table.read_all(|row, report| {
            self.check_room(row)?;
            let instant = instants.read(row, self.zone)?;
            let level = Level {
                bikes: count(row, bikes)?,
                docks: report.or_nothing(row.optional(docks, count)),
                is_renting: report.or_nothing(row.optional(renting, Row::flag)).unwrap_or(true),
                is_returning: report.or_nothing(row.optional(returning, Row::flag)).unwrap_or(true),
            };
            row.id(station)?;
            let station = self.number(&row.label(station));
            sequences.resize(self.records.stations.len(), Sequence::default());
            self.records.readings.push((sequences[station as usize].settle(instant), station, level));
            Ok(())
        })
    }

    /// An end without a station was outside any, and counts for none.
    fn rentals(&mut self, table: Table<'_>, [start, from, end, to]: [Column; 4]) -> Result<FileReport> {
        let (mut starts, mut ends) = (Instants::new(start), Instants::new(end));
        table.read_all(|row, report| {
            self.check_room(row)?;
            let [started, _] = starts.read(row, self.zone)?;
            let ended = ends.read(row, self.zone)?.into_iter().find(|&ended| ended >= started);
            let ended = ended.ok_or_else(|| row.invalid(end, "is before the start"))?;
            for (time, station, change) in [(started, from, -1), (ended, to, 1)] {
                match &*row.label(station) {
                    "" | "NULL" | "\\N" => {
                        report.note(Outcome::Ignored, "an end has no station", row.line(), "")
                    }
                    id => {
                        let station = self.number(id);
                        self.records.rentals.push((time, station, change));
                    }
                }
            }
            Ok(())
        })
    }
}

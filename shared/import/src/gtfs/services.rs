//! calendar.txt and calendar_dates.txt: the days on which each service runs.

use std::collections::BTreeMap;

use crate::files::Bundle;
use crate::grouped::Names;
use crate::period::DayNumber;
use crate::table::{Heading, Row};
use crate::{Error, FileReport, Outcome, Result};

const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

#[derive(Default)]
pub(super) struct Services {
    pub ids: Names,
    pub list: Vec<Service>,
    pub reports: Vec<FileReport>,
}

pub(super) struct Service {
    weekly: Option<Weekly>,
    /// Whether it runs, whatever the week says.
    exceptions: BTreeMap<DayNumber, bool>,
    /// The report and the line that first name it.
    origin: (usize, u64),
}

/// At least one weekday is set.
struct Weekly {
    weekdays: [bool; 7],
    start: DayNumber,
    end: DayNumber,
}

impl Service {
    pub fn runs_on(&self, day: DayNumber) -> bool {
        let by_week = |week: &Weekly| (week.start..=week.end).contains(&day) && week.weekdays[day.weekday()];
        self.exceptions.get(&day).copied().unwrap_or_else(|| self.weekly.as_ref().is_some_and(by_week))
    }

    /// The first and the last day that it is published for, running or not.
    pub fn validity(&self) -> Option<(DayNumber, DayNumber)> {
        let days = self.added().chain(self.weekly.iter().flat_map(|week| [week.start, week.end]));
        days.clone().min().zip(days.max())
    }

    fn added(&self) -> impl Iterator<Item = DayNumber> + Clone {
        self.exceptions.iter().filter(|&(_, &runs)| runs).map(|(&day, _)| day)
    }

    fn ever_runs(&self) -> bool {
        let weeks = self.weekly.iter().flat_map(|week| week.start.through(week.end));
        self.added().chain(weeks).any(|day| self.runs_on(day))
    }
}

pub(super) fn read(bundle: &mut Bundle) -> Result<Services> {
    let mut services = Services::default();
    services.read_weeks(bundle)?;
    services.read_exceptions(bundle)?;
    if services.list.is_empty() {
        let cause = services.reports.iter().find_map(FileReport::main_drop);
        let cause = cause.unwrap_or_else(|| Error::new(&bundle.label, "the feed lists no service"));
        return Err(
            cause.with_advice("A feed needs calendar.txt or calendar_dates.txt, to say when its trips run")
        );
    }
    for (service, id) in
        services.list.iter().zip(services.ids.iter()).filter(|(service, _)| !service.ever_runs())
    {
        let (report, line) = service.origin;
        services.reports[report].note(Outcome::Ignored, "the service never runs", line, id);
    }
    Ok(services)
}

impl Services {
    fn read_weeks(&mut self, bundle: &mut Bundle) -> Result<()> {
        let names = [&["service_id", "start_date", "end_date"][..], &WEEKDAYS].concat();
        let headings: [Heading; 10] = std::array::from_fn(|index| Heading::required(names[index]));
        let Some((table, [id, start, end, days @ ..])) = bundle.optional_table("calendar.txt", headings)?
        else {
            return Ok(());
        };
        let report = table.read_all(|row, report| {
            if days.iter().any(|&day| row.text(day).is_empty()) {
                report.note(
                    Outcome::Repaired,
                    "a weekday is empty, and counts as 0",
                    row.line(),
                    row.text(id),
                );
            }
            let mut weekdays = [false; 7];
            for (runs, column) in weekdays.iter_mut().zip(days) {
                *runs = row.optional(column, Row::flag)?.unwrap_or(false);
            }
            let week = Weekly {
                weekdays,
                start: DayNumber::of(row.date(start)?),
                end: DayNumber::of(row.date(end)?),
            };
            row.id(id)?;
            self.ids.add_new(row, id)?;
            let weekly = (weekdays.contains(&true) && week.start <= week.end).then_some(week);
            self.list.push(Service { weekly, exceptions: BTreeMap::new(), origin: (0, row.line()) });
            Ok(())
        })?;
        self.reports.push(report);
        Ok(())
    }

    fn read_exceptions(&mut self, bundle: &mut Bundle) -> Result<()> {
        let headings = ["service_id", "date", "exception_type"].map(Heading::required);
        let Some((table, [id, date, kind])) = bundle.optional_table("calendar_dates.txt", headings)? else {
            return Ok(());
        };
        let report = table.read_all(|row, _| {
            let day = DayNumber::of(row.date(date)?);
            let runs = match row.whole(kind)? {
                value @ (1 | 2) => value == 1,
                _ => return Err(row.invalid(kind, "is neither 1 nor 2")),
            };
            let service = self.ids.number(row.id(id)?) as usize;
            if service == self.list.len() {
                let origin = (self.reports.len(), row.line());
                self.list.push(Service { weekly: None, exceptions: BTreeMap::new(), origin });
            }
            let exceptions = &mut self.list[service].exceptions;
            match exceptions.insert(day, runs) {
                None => Ok(()),
                Some(before) if before == runs => Err(row.invalid(date, "is listed twice for the service")),
                Some(_) => {
                    exceptions.insert(day, false);
                    Err(row.invalid(date, "is both added and removed, and counts as removed"))
                }
            }
        })?;
        self.reports.push(report);
        Ok(())
    }
}

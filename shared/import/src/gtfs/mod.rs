//! GTFS feeds. Each is read and checked whole, whatever the date, and then adds the trips of the period.

mod agencies;
mod clock;
mod pathways;
mod routes;
mod seated;
mod services;
mod stop_times;
mod stops;
mod transfers;
mod transit;
mod trips;

use std::path::PathBuf;

use hullway_network::{Call, StopTime};
use jiff::tz::TimeZone;
pub(crate) use transit::Transit;

use crate::files::{Bundle, Resolve};
use crate::period::{DayNumber, Period};
use crate::{Error, Feeds, FileReport, Input, Options, Report, Result};

pub const FILES: &[&str] = &[
    "agency.txt",
    "stops.txt",
    "routes.txt",
    "trips.txt",
    "stop_times.txt",
    "calendar.txt",
    "calendar_dates.txt",
    "frequencies.txt",
    "transfers.txt",
    "pathways.txt",
];

/// The zone of a feed's first agency.
pub fn time_zone(feed: &Input, resolve: impl Fn(&str) -> Option<PathBuf>) -> Result<TimeZone> {
    Ok(agencies::read(&mut open(feed, &resolve)?)?.zones.swap_remove(0))
}

fn open(feed: &Input, resolve: Resolve<'_>) -> Result<Bundle> {
    let bundle = Bundle::open(feed, FILES, resolve)?;
    if !FILES.iter().any(|member| bundle.has(member)) {
        let error =
            Error::new(&feed.label, "this is not GTFS: it holds no stops.txt or any other of its files");
        return Err(error.with_advice("If it holds zips, unpack it and give each of them"));
    }
    Ok(bundle)
}

/// Holds one feed in memory at a time.
pub(crate) fn read(
    feeds: &Feeds,
    period: &Period,
    resolve: Resolve<'_>,
    report: &mut Report,
) -> Result<Transit> {
    let mut transit = Transit::default();
    let mut outside = Vec::new();
    for input in &feeds.gtfs {
        let mut feed = Feed::read(open(input, resolve)?, &input.tag, &feeds.options)?;
        let (first, last) = feed.validity()?;
        let covers = format!("the feed covers {} to {}", first.date(), last.date());
        if last < period.first || first > period.last {
            outside.push(Error::new(&input.label, format_args!("{covers}, and not {}", feeds.date)));
        } else if first > period.first || last < period.last {
            report.warnings.push(format!("{}: {covers}, which is only a part of the period", input.label));
        } else if !period.first.through(period.last).any(|day| feed.runs_on(day)) {
            report
                .warnings
                .push(format!("{}: {covers}, but none of its trips starts in the period", input.label));
        }
        transit.add(&mut feed, period, feeds.options.buffer, report.files.len() + 1)?;
        report.files.extend(feed.into_reports());
    }
    if outside.len() == feeds.gtfs.len() {
        let others: String = outside.iter().skip(1).map(|other| format!("{other}. ")).collect();
        return Err(outside
            .swap_remove(0)
            .with_advice(format_args!("{others}Choose a --date in that range")));
    }
    report.warnings.extend(outside.iter().map(Error::to_string));
    Ok(transit)
}

struct Feed {
    label: String,
    tag: String,
    agencies: agencies::Agencies,
    stops: stops::Stops,
    routes: routes::Routes,
    services: services::Services,
    trips: trips::Trips,
    frequencies_report: Option<FileReport>,
    stop_times: stop_times::StopTimes,
    transfers: transfers::Transfers,
    pathways: pathways::Pathways,
}

impl Feed {
    fn read(mut bundle: Bundle, tag: &str, options: &Options) -> Result<Self> {
        let agencies = agencies::read(&mut bundle)?;
        let stops = stops::read(&mut bundle)?;
        let routes = routes::read(&mut bundle, &agencies)?;
        let services = services::read(&mut bundle)?;
        let mut trips = trips::read(&mut bundle, &routes, &services, &options.bikes_on)?;
        Ok(Self {
            frequencies_report: trips::read_frequencies(&mut bundle, &mut trips)?,
            stop_times: stop_times::read(&mut bundle, &stops, &mut trips)?,
            transfers: transfers::read(&mut bundle, &stops, &trips, options)?,
            pathways: pathways::read(&mut bundle, &stops, options)?,
            label: bundle.label,
            tag: tag.to_owned(),
            agencies,
            stops,
            routes,
            services,
            trips,
        })
    }

    /// That of stops.txt comes second.
    fn into_reports(self) -> impl Iterator<Item = FileReport> {
        let first = [self.agencies.report, self.stops.report, self.routes.report];
        let optional = [self.frequencies_report, self.transfers.report, self.pathways.report];
        let timetable = self.services.reports.into_iter().chain([self.trips.report, self.stop_times.report]);
        first.into_iter().chain(timetable).chain(optional.into_iter().flatten())
    }

    fn trip(&self, trip: u32) -> &trips::TripRow {
        &self.trips.list[trip as usize]
    }

    fn calls(&self, trip: u32) -> &[Call] {
        &self.stop_times.calls[trip as usize]
    }

    fn times(&self, trip: u32) -> &[StopTime] {
        &self.stop_times.times[trip as usize]
    }

    fn usable_trips(&self) -> impl Iterator<Item = u32> {
        (0..self.trips.list.len() as u32).filter(|&trip| !self.calls(trip).is_empty())
    }

    fn used_services(&self) -> impl Iterator<Item = &services::Service> {
        let mut is_used = vec![false; self.services.list.len()];
        self.usable_trips().for_each(|trip| is_used[self.trip(trip).service as usize] = true);
        self.services.list.iter().zip(is_used).filter_map(|(service, is_used)| is_used.then_some(service))
    }

    fn runs_on(&self, day: DayNumber) -> bool {
        self.used_services().any(|service| service.runs_on(day))
    }

    fn validity(&self) -> Result<(DayNumber, DayNumber)> {
        let ranges = self.used_services().filter_map(services::Service::validity);
        ranges.reduce(|all, own| (all.0.min(own.0), all.1.max(own.1))).ok_or_else(|| {
            Error::new(&self.label, "none of its trips ever runs")
                .with_advice("Check calendar.txt and calendar_dates.txt")
        })
    }
}

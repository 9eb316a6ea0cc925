//! When a feed's trips run, in seconds from the network's time zero.

use hullway_network::Seconds;

use super::Feed;
use crate::Result;
use crate::period::{DayNumber, Period};

/// Two time zones differ by less than this many days, and the period reaches one day past its end.
const MARGIN_DAYS: i32 = 3;

/// The service days that can touch the period, numbered from 0.
pub(super) struct Clock<'a> {
    feed: &'a Feed,
    pub day_count: usize,
    /// By time zone and day.
    origins: Vec<Vec<i32>>,
    /// By service, rising.
    days: Vec<Vec<u16>>,
}

impl<'a> Clock<'a> {
    pub fn new(feed: &'a Feed, period: &Period) -> Result<Self> {
        let latest = feed.stop_times.times.iter().filter_map(|times| Some(times.last()?.departure.0)).max();
        let latest_start = feed.trips.frequencies.values().flatten().map(|frequency| frequency.end).max();
        let longest = (latest.unwrap_or(0) + latest_start.unwrap_or(0)) / Seconds::DAY.0;
        let range = period.first.plus(-MARGIN_DAYS - longest as i32).through(period.last.plus(MARGIN_DAYS));
        let range: Vec<DayNumber> = range.collect();
        let origins = feed
            .agencies
            .zones
            .iter()
            .map(|zone| range.iter().map(|&day| period.origin(day, zone)).collect());
        let days = feed.services.list.iter().map(|service| {
            (0..).zip(&range).filter(|&(_, &day)| service.runs_on(day)).map(|(number, _)| number).collect()
        });
        Ok(Self {
            feed,
            day_count: range.len(),
            origins: origins.collect::<Result<_>>()?,
            days: days.collect(),
        })
    }

    pub fn days(&self, trip: u32) -> impl Iterator<Item = usize> + Clone {
        self.days[self.feed.trip(trip).service as usize].iter().map(|&day| day.into())
    }

    pub fn runs_on(&self, trip: u32, day: usize) -> bool {
        self.days[self.feed.trip(trip).service as usize].binary_search(&(day as u16)).is_ok()
    }

    /// What to add to the trip's times on that day.
    pub fn shift(&self, trip: u32, day: usize) -> i32 {
        let route = &self.feed.routes.list[self.feed.trip(trip).route as usize];
        self.origins[self.feed.agencies.list[route.agency].zone][day]
    }
}

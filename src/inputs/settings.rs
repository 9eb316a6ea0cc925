//! The settings that both flags and a job file can give.

use std::collections::BTreeMap;

use hullway_import::table::{parse_date, parse_decimal};
use hullway_import::{OperatorTimes, Options, limits};
use hullway_network::{Seconds, Stop};
use jiff::civil::Date;

#[derive(Clone, Debug, Default, PartialEq, clap::Args)]
pub struct Settings {
    /// GTFS feeds: zips, folders or URLs; the first sets the time zone
    #[arg(long, value_name = "FILE", num_args = 1..)]
    pub gtfs: Vec<String>,
    /// The streets, as .osm.pbf or .osm [default: straight lines between stops]
    #[arg(long, value_name = "FILE")]
    pub osm: Option<String>,
    /// Bike stations, as CSV with lat,lon[,station_id,name,operator,capacity]
    #[arg(long, value_name = "FILE", num_args = 1..)]
    pub stations: Vec<String>,
    /// The stations of a GBFS system: a folder, or the URL of its gbfs.json
    #[arg(long, value_name = "DIR_OR_URL", num_args = 1..)]
    pub gbfs: Vec<String>,
    /// Use the map's bike stations also when --stations or --gbfs is given
    #[arg(long)]
    pub osm_stations: bool,
    /// Network tables, in place of feeds
    #[arg(long, value_name = "DIR")]
    pub tables: Option<String>,
    /// Where carpool riders change cars, as CSV with vertex or lat,lon [default: the map's car parks and stations]
    #[arg(long, value_name = "FILE")]
    pub meeting_points: Option<String>,
    /// The first day [default: today, in the first feed's time zone]
    #[arg(long, value_name = "YYYY-MM-DD", value_parser = date)]
    pub date: Option<Date>,
    /// How many days to build [default: 1]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=i64::from(limits::DAYS)))]
    pub days: Option<u16>,
    /// The walking speed [default: 4.5]
    #[arg(long, value_name = "KM/H", value_parser = speed)]
    pub walk_speed: Option<f64>,
    /// The cycling speed, where no speed limit is lower [default: 20]
    #[arg(long, value_name = "KM/H", value_parser = speed)]
    pub bike_speed: Option<f64>,
    /// Seconds needed before boarding, at stops for which the feed gives none [default: 60]
    #[arg(long, value_name = "S", value_parser = seconds)]
    pub buffer: Option<Seconds>,
    /// Seconds to pick up a bike [default: 20]
    #[arg(long, value_name = "S", value_parser = seconds)]
    pub pickup: Option<Seconds>,
    /// Seconds to drop off a bike [default: 10]
    #[arg(long, value_name = "S", value_parser = seconds)]
    pub dropoff: Option<Seconds>,
    /// Route types that take bikes where the feed is silent: GTFS numbers, or tram, subway, rail, bus, ferry
    #[arg(long, value_name = "TYPES", value_delimiter = ',', value_parser = route_type)]
    pub bikes_on: Vec<u16>,
    /// Fail if anything in the inputs has to be dropped
    #[arg(long)]
    pub strict: bool,
    #[arg(skip)]
    pub operators: BTreeMap<String, OperatorTimes>,
}

impl Settings {
    /// Takes from `other` whatever this leaves unset.
    pub fn or(self, other: Self) -> Self {
        fn either<List: Default + PartialEq>(own: List, other: List) -> List {
            if own == List::default() { other } else { own }
        }
        Self {
            gtfs: either(self.gtfs, other.gtfs),
            osm: self.osm.or(other.osm),
            stations: either(self.stations, other.stations),
            gbfs: either(self.gbfs, other.gbfs),
            osm_stations: self.osm_stations || other.osm_stations,
            tables: self.tables.or(other.tables),
            meeting_points: self.meeting_points.or(other.meeting_points),
            date: self.date.or(other.date),
            days: self.days.or(other.days),
            walk_speed: self.walk_speed.or(other.walk_speed),
            bike_speed: self.bike_speed.or(other.bike_speed),
            buffer: self.buffer.or(other.buffer),
            pickup: self.pickup.or(other.pickup),
            dropoff: self.dropoff.or(other.dropoff),
            bikes_on: either(self.bikes_on, other.bikes_on),
            strict: self.strict || other.strict,
            operators: either(self.operators, other.operators),
        }
    }

    pub fn concerns_feeds(&self) -> bool {
        let (tables, meeting_points) = (self.tables.clone(), self.meeting_points.clone());
        *self != Self { tables, meeting_points, strict: self.strict, ..Self::default() }
    }

    /// Every path and URL.
    pub fn places(&mut self) -> impl Iterator<Item = &mut String> {
        let lists = self.gtfs.iter_mut().chain(&mut self.stations).chain(&mut self.gbfs);
        lists.chain(&mut self.osm).chain(&mut self.tables).chain(&mut self.meeting_points)
    }

    pub fn options(&self) -> Options {
        let defaults = Options::default();
        Options {
            days: self.days.unwrap_or(defaults.days),
            walk_speed: self.walk_speed.unwrap_or(defaults.walk_speed),
            bike_speed: self.bike_speed.unwrap_or(defaults.bike_speed),
            buffer: self.buffer.unwrap_or(defaults.buffer),
            pickup: self.pickup.unwrap_or(defaults.pickup),
            dropoff: self.dropoff.unwrap_or(defaults.dropoff),
            operators: self.operators.clone(),
            bikes_on: self.bikes_on.clone(),
            osm_stations: self.osm_stations,
        }
    }
}

fn date(text: &str) -> Result<Date, &'static str> {
    parse_date(text.trim()).ok_or("expected a date such as 2026-10-20")
}

fn speed(text: &str) -> Result<f64, &'static str> {
    parse_decimal(text.trim())
        .filter(|speed| Options::SPEEDS.contains(speed))
        .ok_or("expected 0.5 to 60 km/h")
}

pub fn seconds(text: &str) -> Result<Seconds, &'static str> {
    let seconds = text.trim().parse().ok().map(Seconds).filter(|&seconds| seconds <= Stop::MAX_BUFFER);
    seconds.ok_or("expected whole seconds from 0 to 86400")
}

fn route_type(text: &str) -> Result<u16, &'static str> {
    let names = ["tram", "subway", "rail", "bus", "ferry"];
    let named =
        (0..).zip(names).find(|(_, name)| text.trim().eq_ignore_ascii_case(name)).map(|(code, _)| code);
    named
        .or(text.trim().parse().ok())
        .ok_or("expected a GTFS route type, or tram, subway, rail, bus or ferry")
}

//! What to import: the files, by their upload names, and every option that shapes the network.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use hullway_network::{Seconds, Stop};
use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use crate::{Error, Result, limits};

/// With the files' contents, it determines the network.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Spec {
    pub source: Source,
    /// Without it, they are chosen from the map.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub meeting_points: Option<Input>,
    /// Whether any drop is fatal.
    pub strict: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Source {
    Tables(Input),
    Feeds(Box<Feeds>),
}

/// A file or a folder.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Input {
    /// What the user calls it, for messages.
    pub label: String,
    /// A short name without underscores: a feed's tag, or the operator of stations that name none.
    pub tag: String,
    pub content: Content,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Content {
    /// Its upload name.
    File(String),
    /// The upload name of each member, by its standard name such as `stops.txt`.
    Folder(BTreeMap<String, String>),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Feeds {
    /// The first gives the network its time zone.
    pub gtfs: Vec<Input>,
    pub osm: Option<Input>,
    pub stations: Vec<Input>,
    pub gbfs: Vec<Input>,
    pub date: Date,
    pub options: Options,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Options {
    pub days: u16,
    /// In km/h.
    pub walk_speed: f64,
    pub bike_speed: f64,
    /// For stops at which the feed gives no time for changing.
    pub buffer: Seconds,
    pub pickup: Seconds,
    pub dropoff: Seconds,
    /// By the operator's name, in any spelling.
    pub operators: BTreeMap<String, OperatorTimes>,
    /// The route types whose trips take bikes where the feed does not say.
    pub bikes_on: Vec<u16>,
    /// Whether to use the map's stations although others are given.
    pub osm_stations: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct OperatorTimes {
    pub pickup: Option<Seconds>,
    pub dropoff: Option<Seconds>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            days: 1,
            walk_speed: 4.5,
            bike_speed: 20.0,
            buffer: Seconds(60),
            pickup: Seconds(20),
            dropoff: Seconds(10),
            operators: BTreeMap::new(),
            bikes_on: Vec::new(),
            osm_stations: false,
        }
    }
}

impl Options {
    pub const SPEEDS: RangeInclusive<f64> = 0.5..=60.0;

    pub fn check(&self) -> Result<()> {
        let rule =
            |holds: bool, rule: &str| if holds { Ok(()) } else { Err(Error::new("the options", rule)) };
        let days = limits::DAYS;
        rule((1..=days).contains(&self.days), &format!("days must be from 1 to {days}"))?;
        let speeds = [self.walk_speed, self.bike_speed];
        rule(speeds.iter().all(|speed| Self::SPEEDS.contains(speed)), "speeds must be from 0.5 to 60 km/h")?;
        let own = self.operators.values().flat_map(|times| [times.pickup, times.dropoff]).flatten();
        let mut times = own.chain([self.buffer, self.pickup, self.dropoff]);
        rule(times.all(|time| time <= Stop::MAX_BUFFER), "buffer, pickup and dropoff must be at most 86400 s")
    }
}

impl Spec {
    /// The upload name of every file.
    pub fn uploads(&self) -> Vec<&str> {
        let inputs: Vec<&Input> = match &self.source {
            Source::Tables(tables) => vec![tables],
            Source::Feeds(feeds) => {
                feeds.gtfs.iter().chain(&feeds.osm).chain(&feeds.stations).chain(&feeds.gbfs).collect()
            }
        };
        let names = inputs.into_iter().chain(&self.meeting_points).flat_map(|input| match &input.content {
            Content::File(name) => vec![name],
            Content::Folder(members) => members.values().collect(),
        });
        names.map(String::as_str).collect()
    }
}

//! The planner's responses as the JSON of the MOTIS API. These types borrow from the messages.

mod plan;
mod times;

use std::borrow::Cow;

use hullway_proto::v1::{self, place::Kind};
use jiff::Timestamp;
use serde::Serialize;

pub use self::plan::Plan;
pub use self::times::{OneToAll, OneToMany};
use crate::polyline;

/// How a client wants its legs.
#[derive(Clone, Copy, Debug)]
pub struct Style {
    /// From the path, such as 6 for `/api/v6/plan`.
    pub version: u8,
    pub with_geometry: bool,
    /// Whether a vehicle that runs on as another line is one leg.
    pub joins_interlined: bool,
}

impl Default for Style {
    fn default() -> Self {
        Self { version: 6, with_geometry: true, joins_interlined: true }
    }
}

#[derive(Serialize)]
pub(crate) struct Geometry<'a> {
    points: Cow<'a, str>,
    precision: u32,
    length: usize,
}

#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Place<'a> {
    name: &'a str,
    #[serde(skip_serializing_if = "str::is_empty")]
    stop_id: &'a str,
    lat: f64,
    lon: f64,
    level: u8,
    tz: &'a str,
    vertex_type: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    arrival: Option<Timestamp>,
    #[serde(skip_serializing_if = "Option::is_none")]
    scheduled_arrival: Option<Timestamp>,
    #[serde(skip_serializing_if = "Option::is_none")]
    departure: Option<Timestamp>,
    #[serde(skip_serializing_if = "Option::is_none")]
    scheduled_departure: Option<Timestamp>,
}

/// What the parts of one response share.
#[derive(Clone, Copy)]
struct Context<'a> {
    algorithm: &'a str,
    time_zone: &'a str,
    style: Style,
}

impl<'a> Context<'a> {
    fn new(provenance: Option<&'a v1::Provenance>, style: Style) -> Self {
        let (algorithm, time_zone) =
            provenance.map_or(("", ""), |source| (&source.algorithm, &source.time_zone));
        Self { algorithm, time_zone, style }
    }

    fn place(self, place: &'a Option<v1::Place>, if_unnamed: &'a str) -> Place<'a> {
        let Some(place) = place else { return Place::default() };
        Place {
            name: if place.name.is_empty() { if_unnamed } else { &place.name },
            stop_id: &place.stop_id,
            lat: place.lat,
            lon: place.lon,
            tz: if place.time_zone.is_empty() { self.time_zone } else { &place.time_zone },
            vertex_type: match place.kind() {
                Kind::Point => "NORMAL",
                Kind::Stop => "TRANSIT",
                Kind::Rental => "BIKESHARE",
            },
            ..Place::default()
        }
    }
}

impl<'a> Geometry<'a> {
    pub(crate) fn new(points: Cow<'a, str>, precision: u32) -> Self {
        Self { length: polyline::len(&points), points, precision }
    }
}

impl Place<'_> {
    fn reached(self, time: i64) -> Self {
        Self { arrival: Some(instant(time)), scheduled_arrival: Some(instant(time)), ..self }
    }

    /// Takes the timetable's times, where the others are live.
    fn planned(self, arrival: Option<i64>, departure: Option<i64>) -> Self {
        Self {
            scheduled_arrival: arrival.map(instant).or(self.scheduled_arrival),
            scheduled_departure: departure.map(instant).or(self.scheduled_departure),
            ..self
        }
    }

    fn left(self, time: i64) -> Self {
        Self { departure: Some(instant(time)), scheduled_departure: Some(instant(time)), ..self }
    }
}

pub(crate) fn return_constraint(floats: bool) -> &'static str {
    if floats { "NONE" } else { "ANY_STATION" }
}

pub(crate) fn display_name(ride: &v1::Ride) -> &str {
    [&ride.line_short_name, &ride.line_long_name]
        .into_iter()
        .find(|name| !name.is_empty())
        .unwrap_or(&ride.line_id)
}

pub(crate) fn instant(unix: i64) -> Timestamp {
    Timestamp::from_second(unix).unwrap_or_default()
}

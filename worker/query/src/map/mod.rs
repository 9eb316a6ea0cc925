//! The map page's files, and the data that only it asks for.

mod areas;
mod overview;
mod tiles;

use std::collections::BTreeSet;
use std::sync::Arc;

use hullway_network::{Bounds, Id, OperatorId, Seconds, Time};
use hullway_proto::v1;
use jiff::Timestamp;
use serde_json::json;

pub(crate) use self::areas::{hull, reach};
pub(crate) use self::overview::Overview;
pub(crate) use self::tiles::tile;
use crate::http::parameters::Parameters;
use crate::motis::instant;
use crate::planner::Planner;
use crate::planner::options::operator_id;
use crate::pool::Deadline;
use crate::{Field, Result, http};

macro_rules! page_file {
    ($name:literal) => {
        page_file!($name, "text/javascript; charset=utf-8")
    };
    ($name:literal, $kind:literal) => {
        (concat!("/map/", $name), $kind, include_str!(concat!("../../page/", $name)))
    };
}

/// The path, media type and content of each.
pub(crate) const FILES: [(&str, &str, &str); 17] = [
    ("/", "text/html; charset=utf-8", include_str!("../../page/index.html")),
    page_file!("style.css", "text/css; charset=utf-8"),
    page_file!("icon.svg", "image/svg+xml"),
    page_file!("api.js"),
    page_file!("app.js"),
    page_file!("dom.js"),
    page_file!("format.js"),
    page_file!("live.js"),
    page_file!("overlays.js"),
    page_file!("paint.js"),
    page_file!("query.js"),
    page_file!("rebalance.js"),
    page_file!("replay.js"),
    page_file!("search.js"),
    page_file!("tiles.js"),
    page_file!("timeline.js"),
    page_file!("view.js"),
];

/// Generous, as a click on the map is no precise address.
const MATCHING_METRES: f64 = 2000.0;

pub(crate) fn network(planner: &Arc<Planner>, _: &mut Parameters, _: &Deadline) -> Result<Vec<u8>> {
    let (network, clock) = (planner.network(), &planner.clock);
    let live = planner.live_now().unwrap_or_else(|| planner.clone());
    let (mut seen, names) = (BTreeSet::new(), &live.network().stations.operators);
    let distinct = names.iter().zip(OperatorId::range(names.len())).filter(|&(name, _)| seen.insert(name));
    let operators = distinct.map(|(name, operator)| {
        json!({
            "id": operator_id(name),
            "name": name,
            "colour": format!("#{}", live.operator_colour(operator)),
            "hasHull": operator.index() < network.stations.operators.len(),
        })
    });
    let Bounds { low, high } = Overview::of(planner).bounds;
    http::json(&json!({
        "name": planner.manifest.name,
        "timeZone": network.labels.time_zone,
        "start": instant(clock.unix(Time::ZERO)),
        "end": instant(clock.unix(clock.end) - 1),
        "suggestedTime": instant(clock.unix(suggested_time(planner))),
        "bounds": ([low, high].map(|corner| [corner.lat_degrees(), corner.lon_degrees()])),
        "operators": operators.collect::<Vec<_>>(),
        "modes": planner.modes.names().collect::<Vec<_>>(),
        "hasForecast": planner.forecast().is_ok(),
        "credit": network.labels.map.credit,
    }))
}

/// Now, unless the timetable is of other days. Then a morning.
fn suggested_time(planner: &Planner) -> Time {
    let (clock, timetable) = (&planner.clock, &planner.network().timetable);
    let morning = Seconds(8 * 3600);
    if clock.end < Time::NEVER {
        return clock.time_at(Timestamp::now().as_second()).unwrap_or(Time::ZERO + morning);
    }
    let departures = timetable.trip_times.iter().map(|times| times[0].departure);
    let (first, last) = (departures.clone().min().unwrap_or_default(), departures.max().unwrap_or_default());
    (Time(first.0 - first.0 % Seconds::DAY.0) + morning).clamp(first, last)
}

/// Where a place is, before there is a journey to say so.
pub(crate) fn place(planner: &Arc<Planner>, parameters: &mut Parameters, _: &Deadline) -> Result<Vec<u8>> {
    let options = v1::QueryOptions { max_matching_metres: Some(MATCHING_METRES), ..Default::default() };
    let place = planner
        .locate(&parameters.required("place")?, Field::From, &planner.settings(Some(&options), false)?)?
        .place;
    http::json(&json!({ "name": place.name, "lat": place.lat, "lon": place.lon }))
}

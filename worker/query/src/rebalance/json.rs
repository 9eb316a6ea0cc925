//! Suggestions and forecasts as the HTTP API writes them.

use hullway_proto::v1;
use jiff::Timestamp;
use serde::Serialize;

use crate::planner::options::operator_id;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Suggestion<'a> {
    id: &'a str,
    hour: Timestamp,
    forecast_version: u64,
    fastest_seconds: u32,
    extra_seconds: u32,
    unbalance_before: f64,
    unbalance_after_fastest: f64,
    unbalance_after: f64,
    printed_score: f64,
    moves: Vec<Move<'a>>,
}

#[derive(Serialize)]
struct Move<'a> {
    station: Option<Station<'a>>,
    bikes: i32,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Forecast<'a> {
    hour: Timestamp,
    forecast_version: u64,
    stations: Vec<Station<'a>>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Station<'a> {
    id: &'a str,
    provider_id: String,
    name: &'a str,
    lat: f64,
    lon: f64,
    netflow: f64,
}

impl<'a> Suggestion<'a> {
    pub fn new(suggestion: &'a v1::RebalancingSuggestion) -> Self {
        let describe = |own: &'a v1::BikeMove| Move {
            station: own.station.as_ref().map(Station::new),
            bikes: own.bikes,
        };
        Self {
            id: &suggestion.id,
            hour: Timestamp::from_second(suggestion.hour).unwrap_or_default(),
            forecast_version: suggestion.forecast_version,
            fastest_seconds: suggestion.fastest_seconds,
            extra_seconds: suggestion.extra_seconds,
            unbalance_before: suggestion.unbalance_before,
            unbalance_after_fastest: suggestion.unbalance_after_fastest,
            unbalance_after: suggestion.unbalance_after,
            printed_score: suggestion.printed_score,
            moves: suggestion.moves.iter().map(describe).collect(),
        }
    }
}

impl<'a> Forecast<'a> {
    pub fn new(forecast: &'a v1::RebalancingForecast) -> Self {
        Self {
            hour: Timestamp::from_second(forecast.hour).unwrap_or_default(),
            forecast_version: forecast.forecast_version,
            stations: forecast.stations.iter().map(Station::new).collect(),
        }
    }
}

impl<'a> Station<'a> {
    fn new(station: &'a v1::StationNetflow) -> Self {
        let (name, lat, lon) =
            station.place.as_ref().map_or(("", 0.0, 0.0), |own| (&own.name, own.lat, own.lon));
        let provider_id = operator_id(&station.operator);
        Self { id: &station.station_id, provider_id, name, lat, lon, netflow: station.netflow }
    }
}

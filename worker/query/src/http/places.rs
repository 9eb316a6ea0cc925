//! The endpoints that list places: geocode and rentals.

use std::sync::Arc;

use hullway_network::{Id, OperatorId, Point, StationId};
use serde::Serialize;
use serde_json::{Value, json};

use super::parameters::{Parameters, refusal};
use crate::error::quoted;
use crate::map::Area;
use crate::motis::Empty;
use crate::planner::geocode::{Match, Named};
use crate::planner::options::{operator_colour, operator_id, parse_modes};
use crate::planner::{Planner, tagged};
use crate::pool::Deadline;
use crate::{Field, Result};

const MAX_RESULTS: u32 = 1000;
const MAX_TEXT_BYTES: usize = 1000;
const BICYCLE: [&str; 1] = ["BICYCLE"];

pub(super) fn geocode(planner: &Arc<Planner>, parameters: &mut Parameters, _: &Deadline) -> Result<Vec<u8>> {
    let text = parameters.required("text")?;
    if text.len() > MAX_TEXT_BYTES {
        return Err(refusal("text", format_args!("it may hold {MAX_TEXT_BYTES} bytes")));
    }
    let types = parameters.list("type").unwrap_or_default();
    if let Some(unknown) = types.iter().find(|kind| !["STOP", "PLACE", "ADDRESS"].contains(&kind.as_str())) {
        return Err(refusal("type", format_args!("{} is not STOP, PLACE or ADDRESS", quoted(unknown))));
    }
    let name = parameters.credit(Field::Modes, "mode");
    let modes = parameters
        .list(name)
        .filter(|modes| !modes.is_empty())
        .map(|modes| parse_modes(&modes))
        .transpose()?;
    let (near, bias) = (parameters.point("place")?, parameters.number("placeBias")?.unwrap_or(1.0));
    let (count, area) =
        (parameters.whole("numResults")?.unwrap_or(10).min(MAX_RESULTS) as usize, area(parameters)?);
    parameters.finish()?;

    let mut matches = planner.resembling(&text);
    matches.retain(|found| {
        let has_mode = |modes| matches!(found.named, Named::Stop(group) if group.modes.overlaps(modes));
        let has_type = types.is_empty() || types.iter().any(|kind| kind == type_of(found.named));
        has_type && modes.is_none_or(has_mode) && area.is_none_or(|area| area.holds(found.point))
    });
    for found in &mut matches {
        found.score += near.map_or(0.0, |near| bias * (near.metres_to(found.point) / 5000.0).ln_1p() / 2.0);
    }
    matches.sort_by(|a, b| a.score.total_cmp(&b.score).then(a.point.cmp(&b.point)));
    // Several operators may have a station on one spot.
    matches.dedup_by_key(|found| (found.point, planner.name_of(found.named), type_of(found.named)));
    super::json(&matches.iter().take(count).map(|found| describe(planner, found, &text)).collect::<Vec<_>>())
}

fn type_of(named: Named) -> &'static str {
    if matches!(named, Named::Stop(_)) { "STOP" } else { "PLACE" }
}

/// The id is a place as the other endpoints take it.
fn describe(planner: &Planner, found: &Match, text: &str) -> Value {
    let (lat, lon, labels) =
        (found.point.lat_degrees(), found.point.lon_degrees(), &planner.network().labels);
    let (id, modes) = match found.named {
        Named::Stop(group) => match &labels.stops.parents[group.stops[0]] {
            "" => (planner.stop_id(group.stops[0]), group.modes),
            parent => (tagged(&labels.stops.feeds[group.stops[0]], parent), group.modes),
        },
        Named::BikeStation(_) => (format!("{lat},{lon}"), Default::default()),
    };
    json!({
        "type": type_of(found.named),
        "name": planner.name_of(found.named),
        "id": id,
        "lat": lat,
        "lon": lon,
        "tz": labels.time_zone,
        "modes": modes.names().collect::<Vec<_>>(),
        "score": found.score,
        // Every word of the text is in the name.
        "tokens": [[0, text.chars().count()]],
        "areas": [],
    })
}

fn area(parameters: &mut Parameters) -> Result<Option<Area>> {
    match (parameters.point("min")?, parameters.point("max")?) {
        // Clients give either pair of opposite corners.
        (Some(min), Some(max)) => Ok(Area::around([min, max])),
        (None, None) => Ok(None),
        (min, _) => Err(refusal(if min.is_some() { "max" } else { "min" }, "a box needs both min and max")),
    }
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Rentals {
    provider_groups: Vec<Value>,
    providers: Vec<Value>,
    stations: Vec<Station>,
    vehicles: [Empty; 0],
    zones: [Empty; 0],
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Station {
    id: String,
    provider_id: String,
    provider_group_id: String,
    name: String,
    lat: f64,
    lon: f64,
    is_renting: bool,
    is_returning: bool,
    /// Required, though an artifact holds no availability.
    num_vehicles_available: u32,
    form_factors: [&'static str; 1],
    vehicle_types_available: Empty,
    vehicle_docks_available: Empty,
    bbox: [f64; 4],
}

pub(super) fn rentals(planner: &Arc<Planner>, parameters: &mut Parameters, _: &Deadline) -> Result<Vec<u8>> {
    let area = area(parameters)?;
    let circle = match (parameters.point("point")?, parameters.number("radius")?) {
        (Some(_), None) => return Err(refusal("radius", "a point needs a radius")),
        (None, Some(1.0..)) => return Err(refusal("point", "a radius needs a point")),
        (point, radius) => point.zip(radius),
    };
    let names =
        [parameters.list("providers"), parameters.list("providerGroups")].into_iter().flatten().flatten();
    let names: Vec<_> = names.map(|name| planner.operator(&name).ok()).collect();
    let (with_providers, with_stations) =
        (parameters.flag("withProviders", true)?, parameters.flag("withStations", true)?);
    // There are none of these to leave out.
    parameters.flag("withVehicles", true)?;
    parameters.flag("withZones", true)?;
    parameters.finish()?;

    let stations = &planner.network().stations;
    let is_filtered = area.is_some() || circle.is_some() || !names.is_empty();
    let mut by_operator = vec![(Vec::<Point>::new(), false); stations.operators.len()];
    let mut found = Vec::new();
    for (id, station) in stations.real() {
        let point = planner.point(station.vertex);
        let is_wanted = (names.is_empty() || names.contains(&Some(station.operator)))
            && area.is_none_or(|area| area.holds(point))
            && circle.is_none_or(|(centre, radius)| centre.metres_to(point) <= radius);
        by_operator[station.operator].0.push(point);
        by_operator[station.operator].1 |= is_wanted;
        found.extend((is_wanted && is_filtered && with_stations).then(|| describe_station(planner, id)));
    }
    let operators =
        OperatorId::range(by_operator.len()).zip(by_operator).filter(|(_, (_, is_wanted))| *is_wanted);
    let (provider_groups, mut providers): (Vec<_>, Vec<_>) =
        operators.map(|(operator, (points, _))| describe_operator(planner, operator, points)).unzip();
    providers.retain(|_| with_providers);
    super::json(&Rentals { provider_groups, providers, stations: found, vehicles: [], zones: [] })
}

fn describe_station(planner: &Planner, id: StationId) -> Station {
    let (stations, place) = (&planner.network().stations, planner.station_place(id));
    let provider = operator_id(&stations.operators[stations.stations[id].operator]);
    Station {
        id: Some(&stations.ids[id])
            .filter(|own| !own.is_empty())
            .map_or_else(|| id.to_string(), str::to_owned),
        provider_id: provider.clone(),
        provider_group_id: provider,
        name: place.name,
        lat: place.lat,
        lon: place.lon,
        is_renting: true,
        is_returning: true,
        num_vehicles_available: 0,
        form_factors: BICYCLE,
        vehicle_types_available: Empty {},
        vehicle_docks_available: Empty {},
        bbox: [place.lon, place.lat, place.lon, place.lat],
    }
}

/// Each operator is a provider, and a group of one.
fn describe_operator(planner: &Planner, operator: OperatorId, stations: Vec<Point>) -> (Value, Value) {
    let name = &planner.network().stations.operators[operator];
    let (id, colour) = (operator_id(name), format!("#{}", operator_colour(operator)));
    let Area { low, high } = Area::around(stations).unwrap_or_default();
    let group = json!({ "id": id, "name": name, "color": colour, "providers": [id], "formFactors": BICYCLE });
    let provider = json!({
        "id": id,
        "name": name,
        "groupId": id,
        "color": colour,
        "bbox": [low.lon_degrees(), low.lat_degrees(), high.lon_degrees(), high.lat_degrees()],
        "formFactors": BICYCLE,
        "vehicleTypes": [{
            "id": "bike",
            "formFactor": "BICYCLE",
            "propulsionType": "HUMAN",
            "returnConstraint": "ANY_STATION",
            "returnConstraintGuessed": false,
        }],
        "defaultRestrictions": {
            "vehicleTypeIdxs": [],
            "rideStartAllowed": true,
            "rideEndAllowed": true,
            "rideThroughAllowed": true,
            "stationParking": true,
        },
        "globalGeofencingRules": [],
    });
    (group, provider)
}

//! The stations of a GBFS system, in any version from 1.0 to 3.1.

use std::io::Read;

use hullway_network::{Mode, Point};
use serde_json::Value;

use crate::files::{Bundle, Resolve};
use crate::json::{self, count, number, words};
use crate::stations::{Listed, StationList, operator_key};
use crate::{Error, FileReport, Input, Outcome, Report, Result};

pub const DISCOVERY: &str = "gbfs.json";
pub(crate) const STATIONS: &str = "station_information.json";
pub(crate) const SYSTEM: &str = "system_information.json";
pub(crate) const VEHICLE_TYPES: &str = "vehicle_types.json";
pub const ZONES: &str = "geofencing_zones.json";
pub const FILES: &[&str] = &[DISCOVERY, STATIONS, SYSTEM, VEHICLE_TYPES, ZONES];

/// The names and addresses of those `wanted` files that it lists, from a discovery file.
pub fn discover(source: impl Read, name: &str, wanted: &[&str]) -> Result<Vec<(String, String)>> {
    let data = read_data(source, name)?;
    // Before version 3 there is a list for each language.
    let mut lists =
        [&data, &data["en"]].into_iter().chain(data.as_object().into_iter().flat_map(|all| all.values()));
    let feeds = lists.find_map(|list| list["feeds"].as_array()).ok_or_else(|| {
        Error::new(name, "it lists no feeds").with_advice("Give the address of the system's gbfs.json")
    })?;
    let address = |member: &str| {
        let is_it = |feed: &&Value| {
            feed["name"].as_str().is_some_and(|name| member.strip_suffix(".json") == Some(name))
        };
        Some((member.to_owned(), feeds.iter().find(is_it)?["url"].as_str()?.trim().to_owned()))
    };
    Ok(wanted.iter().copied().filter(|&member| member != DISCOVERY).filter_map(address).collect())
}

/// Takes what stands under `data`.
pub(crate) fn take_data(document: &mut Value, name: &str) -> Result<Value> {
    let data = document.get_mut("data").filter(|data| data.is_object()).map(Value::take);
    data.ok_or_else(|| Error::new(name, "this is not GBFS: it has no object named data"))
}

fn read_data(source: impl Read, name: &str) -> Result<Value> {
    take_data(&mut json::read(source, name)?, name)
}

/// `taken` holds the operators of the systems read so far, from which this one's is kept apart.
pub(crate) fn read(
    input: &Input,
    resolve: Resolve<'_>,
    taken: &mut Vec<String>,
    report: &mut Report,
) -> Result<StationList> {
    let mut bundle = Bundle::open(input, FILES, resolve)?;
    if !FILES.iter().any(|member| bundle.has(member)) {
        return Err(Error::new(&input.label, format_args!("this is not GBFS: it holds no {STATIONS}")));
    }
    let file = FileReport::new(&bundle.label_of(STATIONS), "stations");
    let mut data = |member: &str| {
        let label = bundle.label_of(member);
        if bundle.has(member) { read_data(bundle.read(member)?, &label) } else { Ok(Value::Null) }
    };
    let (system, types, stations) = (data(SYSTEM)?, data(VEHICLE_TYPES)?, data(STATIONS)?);
    let operator = operator(&system, &input.tag, taken);
    let mut list = StationList { stations: Vec::new(), report: file };
    let entries = match &stations["stations"] {
        Value::Array(entries) => entries.as_slice(),
        _ if stations.is_null() => &[],
        _ => return Err(Error::new(&list.report.name, "it has no list named stations")),
    };
    list.report.read = entries.len() as u64;
    if entries.is_empty() || !has_bikes(&types) {
        let lack = if entries.is_empty() { "stations" } else { "bicycles for one-way rides" };
        report.warnings.push(format!("{}: the system has no {lack}, and is left out", input.label));
        return Ok(list);
    }
    for (entry, number) in entries.iter().zip(1..) {
        match station(entry, &operator) {
            Ok(station) => list.stations.push(station),
            Err(cause) => list.report.note(
                Outcome::Dropped,
                cause,
                None,
                format!("station {number} {}", words(&entry["name"])).trim(),
            ),
        }
    }
    list.report.require_any(list.stations.len(), "station")?;
    Ok(list)
}

pub(crate) fn system_name(system: &Value, tag: &str) -> String {
    let names = [words(&system["name"]), words(&system["system_id"])];
    names.into_iter().find(|name| !name.is_empty()).unwrap_or_else(|| tag.to_owned())
}

fn operator(system: &Value, tag: &str, taken: &mut Vec<String>) -> String {
    let name = system_name(system, tag);
    let name = if taken.contains(&operator_key(&name)) { format!("{name} ({tag})") } else { name };
    taken.push(operator_key(&name));
    name
}

/// A system that lists no vehicle types has only bicycles.
fn has_bikes(types: &Value) -> bool {
    let is_bike = |vehicle: &Value| mode(vehicle) == Some(Mode::Bike);
    types["vehicle_types"].as_array().is_none_or(|types| types.is_empty() || types.iter().any(is_bike))
}

/// Of a vehicle type. `None` for scooters and the like, and for what must go back to where it came from.
pub(crate) fn mode(vehicle: &Value) -> Option<Mode> {
    match words(&vehicle["form_factor"]).to_lowercase().as_str() {
        _ if words(&vehicle["return_constraint"]).eq_ignore_ascii_case("roundtrip_station") => None,
        "bicycle" | "cargo_bicycle" => Some(Mode::Bike),
        "car" => Some(Mode::Car),
        _ => None,
    }
}

pub(crate) fn point(entry: &Value) -> Option<Point> {
    Point::from_degrees(number(&entry["lat"])?, number(&entry["lon"])?)
        .filter(|&point| point != Point::default())
}

pub(crate) fn station(entry: &Value, operator: &str) -> Result<Listed, &'static str> {
    Ok(Listed {
        operator: operator.to_owned(),
        point: point(entry).ok_or("the station has no valid position")?,
        id: Some(words(&entry["station_id"])).filter(|id| !id.is_empty()).ok_or("the station has no id")?,
        name: words(&entry["name"]),
        capacity: count(&entry["capacity"]).unwrap_or(0),
        line: None,
    })
}

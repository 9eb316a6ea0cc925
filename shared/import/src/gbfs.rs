//! The stations of a GBFS system, in any version from 1.0 to 3.1.
//!
//! Real feeds stray from their schemas, so each value is taken in whichever type it comes.

use std::io::Read;

use hullway_network::Point;
use serde_json::Value;

use crate::files::{Bundle, Resolve};
use crate::stations::{Listed, StationList, operator_key};
use crate::table::parse_decimal;
use crate::{Error, FileReport, Input, Outcome, Report, Result, text};

pub const DISCOVERY: &str = "gbfs.json";
const STATIONS: &str = "station_information.json";
const SYSTEM: &str = "system_information.json";
const VEHICLE_TYPES: &str = "vehicle_types.json";
pub const FILES: &[&str] = &[DISCOVERY, STATIONS, SYSTEM, VEHICLE_TYPES];

/// The names and addresses of the files that an import reads, from a discovery file.
pub fn discover(source: impl Read, name: &str) -> Result<Vec<(String, String)>> {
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
    Ok([STATIONS, SYSTEM, VEHICLE_TYPES].into_iter().filter_map(address).collect())
}

/// What stands under `data`.
fn read_data(source: impl Read, name: &str) -> Result<Value> {
    let document = text::read_document(source, name)?;
    let mut parsed: Value = serde_json::from_str(&document).map_err(|cause| {
        Error::damaged(name, document.as_bytes(), format_args!("this is not JSON: {cause}"))
    })?;
    let data = parsed.get_mut("data").filter(|data| data.is_object()).map(Value::take);
    data.ok_or_else(|| Error::new(name, "this is not GBFS: it has no object named data"))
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
        let lack = if entries.is_empty() { "stations" } else { "bicycles" };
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

fn operator(system: &Value, tag: &str, taken: &mut Vec<String>) -> String {
    let names = [words(&system["name"]), words(&system["system_id"])];
    let name = names.into_iter().find(|name| !name.is_empty()).unwrap_or_else(|| tag.to_owned());
    let name = if taken.contains(&operator_key(&name)) { format!("{name} ({tag})") } else { name };
    taken.push(operator_key(&name));
    name
}

/// A system that lists no vehicle types has only bicycles.
fn has_bikes(types: &Value) -> bool {
    let is_bike = |vehicle: &Value| {
        matches!(words(&vehicle["form_factor"]).to_lowercase().as_str(), "bicycle" | "cargo_bicycle")
    };
    types["vehicle_types"].as_array().is_none_or(|types| types.is_empty() || types.iter().any(is_bike))
}

fn station(entry: &Value, operator: &str) -> Result<Listed, &'static str> {
    let point =
        number(&entry["lat"]).zip(number(&entry["lon"])).and_then(|(lat, lon)| Point::from_degrees(lat, lon));
    Ok(Listed {
        operator: operator.to_owned(),
        point: point.filter(|&point| point != Point::default()).ok_or("the station has no valid position")?,
        id: Some(words(&entry["station_id"])).filter(|id| !id.is_empty()).ok_or("the station has no id")?,
        name: words(&entry["name"]),
        capacity: number(&entry["capacity"]).map_or(0, |docks| docks as u32),
        line: None,
    })
}

fn number(value: &Value) -> Option<f64> {
    value.as_f64().or_else(|| parse_decimal(value.as_str()?.trim()))
}

/// Text, a number, or the first of several translations.
fn words(value: &Value) -> String {
    match value {
        Value::String(words) => text::tidy(words).into_owned(),
        Value::Number(number) => number.to_string(),
        Value::Array(translations) => translations.first().map(words).unwrap_or_default(),
        Value::Object(fields) => fields.get("text").or(fields.values().next()).map(words).unwrap_or_default(),
        Value::Null | Value::Bool(_) => String::new(),
    }
}

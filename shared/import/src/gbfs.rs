//! The stations of a GBFS system, in any version from 1.0 to 3.1.
//!
//! Real feeds stray from their schemas, so each value is taken in whichever type it comes.

use std::io::Read;

use serde_json::Value;

use crate::{Error, Result, text};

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

//! The endpoint that finds places by name.

use std::sync::Arc;

use hullway_network::Bounds;
use serde_json::{Value, json};

use super::parameters::{Parameters, refusal};
use crate::error::quoted;
use crate::planner::geocode::{Match, Named};
use crate::planner::lookup::MAX_TEXT_BYTES;
use crate::planner::options::parse_modes;
use crate::planner::{Planner, tagged};
use crate::pool::Deadline;
use crate::{Field, Result};

const MAX_RESULTS: u32 = 1000;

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

pub(super) fn area(parameters: &mut Parameters) -> Result<Option<Bounds>> {
    match (parameters.point("min")?, parameters.point("max")?) {
        // Clients give either pair of opposite corners.
        (Some(min), Some(max)) => Ok(Bounds::around([min, max])),
        (None, None) => Ok(None),
        (min, _) => Err(refusal(if min.is_some() { "max" } else { "min" }, "a box needs both min and max")),
    }
}

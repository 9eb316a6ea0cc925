//! What the tags of a way or a node mean for cars.

use super::element::Tags;
use super::rules::{FERRY_SPEED, one_way, permission, speed_limit, usual_directions};

/// In km/h: nobody is taken to drive faster, whatever the limit.
const TOP_SPEED: f64 = 130.0;

/// In km/h along the way and against it, and zero where it is closed.
pub(super) fn speeds(tags: Tags<'_>) -> [f64; 2] {
    let Some((usual, _)) = class(tags).filter(|&(_, usually)| may_drive(tags, usually)) else {
        return [0.0; 2];
    };
    let own = ["oneway:motorcar", "oneway:motor_vehicle"].into_iter().find_map(|key| one_way(tags.get(key)));
    let is_open = match tags.get("oneway") {
        // Its direction changes with the time of day.
        "reversible" => [false; 2],
        _ => own.unwrap_or_else(|| usual_directions(tags)),
    };
    let speed = |side: usize, key| {
        let limit = speed_limit(tags.get(key)).or_else(|| speed_limit(tags.get("maxspeed")));
        if is_open[side] { limit.unwrap_or(usual).min(TOP_SPEED) } else { 0.0 }
    };
    [speed(0, "maxspeed:forward"), speed(1, "maxspeed:backward")]
}

/// The speed where no limit is given, and whether a way of this kind is for cars unless its tags say otherwise.
fn class(tags: Tags<'_>) -> Option<(f64, bool)> {
    Some(match tags.get("highway") {
        _ if tags.get("route") == "ferry" => (FERRY_SPEED, false),
        _ if tags.get("area") == "yes" || tags.get("type") == "multipolygon" => return None,
        "motorway" => (110.0, true),
        "trunk" => (80.0, true),
        "motorway_link" | "trunk_link" | "primary" | "secondary" => (50.0, true),
        "primary_link" | "secondary_link" | "tertiary" => (40.0, true),
        "tertiary_link" | "unclassified" | "residential" | "road" => (30.0, true),
        "service" => (15.0, tags.get("service") != "emergency_access"),
        "living_street" => (7.0, true),
        "track" | "busway" => (15.0, false),
        "pedestrian" => (7.0, false),
        _ => return None,
    })
}

/// Whether cars get past a node.
pub(super) fn passes(tags: Tags<'_>) -> bool {
    let usually = match tags.get("barrier") {
        "" | "no" => return true,
        "gate" | "lift_gate" | "swing_gate" | "sliding_gate" | "entrance" | "toll_booth"
        | "border_control" | "cattle_grid" | "height_restrictor" | "sally_port" | "kerb" | "arch" => {
            tags.get("locked") != "yes"
        }
        _ => false,
    };
    may_drive(tags, usually)
}

/// A general tag can close a way, but only a tag for motor vehicles opens one that is not meant for them.
fn may_drive(tags: Tags<'_>, usually: bool) -> bool {
    let first = |keys: [&str; 2]| keys.into_iter().find_map(|key| permission(tags.get(key)));
    first(["motorcar", "motor_vehicle"]).unwrap_or(usually && first(["vehicle", "access"]) != Some(false))
}

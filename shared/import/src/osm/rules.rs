//! What the tags of a way or a node mean for walkers and bikes.

use super::driving;
use super::element::Tags;
use crate::Options;

/// A bike is carried up steps at this share of the walking speed.
const STEPS_SHARE: f64 = 0.5;
/// In km/h: a ferry that gives no duration, and a limit of walking pace.
pub(super) const FERRY_SPEED: f64 = 10.0;
const WALKING_PACE: f64 = 7.0;
const KILOMETRES_PER_MILE: f64 = 1.609_344;

/// In km/h, and zero where it is closed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Passage {
    pub walk: f64,
    /// Along the way, and against it.
    pub bike: [f64; 2],
    pub car: [f64; 2],
    pub is_ferry: bool,
}

impl Passage {
    pub fn reversed(self) -> Self {
        Self { bike: [self.bike[1], self.bike[0]], car: [self.car[1], self.car[0]], ..self }
    }

    /// Whether two ways can be one edge. Cars need only be allowed alike, as their times are added up.
    pub fn is_like(self, other: Self) -> bool {
        let blurred = |own: Self| Self { car: own.car.map(|speed| speed.min(f64::MIN_POSITIVE)), ..own };
        blurred(self) == blurred(other)
    }

    /// The same modes, all at `speed`.
    pub fn at_speed(self, speed: f64) -> Self {
        let own = |old: f64| if old > 0.0 { speed } else { 0.0 };
        Self { walk: own(self.walk), bike: self.bike.map(own), car: self.car.map(own), ..self }
    }
}

/// `None` for a way that no mode may use.
pub(super) fn passage(tags: Tags<'_>, options: &Options) -> Option<Passage> {
    let is_ferry = tags.get("route") == "ferry";
    let (walkable, rideable) = if is_ferry { (true, true) } else { usual_access(tags)? };
    let (may_walk, may_ride) = (may_walk(tags, walkable), may_ride(tags, rideable));
    let car = driving::speeds(tags);
    let has_cars = car != [0.0; 2];
    if is_ferry {
        let passage =
            Passage { walk: u8::from(may_walk).into(), bike: [u8::from(may_ride).into(); 2], car, is_ferry };
        return (may_walk || may_ride || has_cars).then(|| passage.at_speed(FERRY_SPEED));
    }
    let is_steps = tags.get("highway") == "steps";
    let may_push = may_walk || tags.get("bicycle") == "dismount" || (is_steps && may_ride);
    let push = if may_push { options.walk_speed * if is_steps { STEPS_SHARE } else { 1.0 } } else { 0.0 };
    let may_ride = may_ride && !is_steps && tags.get("highway") != "elevator";
    let ride =
        speed_limit(tags.get("maxspeed")).map_or(options.bike_speed, |limit| limit.min(options.bike_speed));
    let bike = directions(tags).map(|is_open| if may_ride && is_open { ride.max(push) } else { push });
    let walk = if may_walk { options.walk_speed } else { 0.0 };
    (may_walk || bike != [0.0; 2] || has_cars).then_some(Passage { walk, bike, car, is_ferry })
}

/// Whether a way of its kind is for walking and for riding, unless its tags say otherwise.
fn usual_access(tags: Tags<'_>) -> Option<(bool, bool)> {
    let usual = match tags.get("highway").trim_end_matches("_link") {
        "motorway" | "busway" | "bus_guideway" | "raceway" => (false, false),
        "trunk" | "primary" | "secondary" | "tertiary" | "unclassified" | "residential" | "living_street"
        | "service" | "road" | "track" | "path" | "cycleway" => (true, true),
        "footway" | "pedestrian" | "steps" | "corridor" | "platform" | "elevator" | "bridleway"
        | "crossing" => (true, false),
        _ if tags.get("railway") == "platform" || tags.get("public_transport") == "platform" => (true, false),
        _ => return None,
    };
    Some(if tags.get("motorroad") == "yes" { (false, false) } else { usual })
}

/// Whether a multipolygon with these tags is a square or a platform, whose outline can be walked.
pub(super) fn is_walkable_area(tags: Tags<'_>) -> bool {
    tags.get("type") == "multipolygon" && usual_access(tags).is_some()
}

/// Whether walkers and bikes get past a node.
pub(super) fn barrier(tags: Tags<'_>) -> (bool, bool) {
    let (walkable, rideable) = match tags.get("barrier") {
        "" | "no" if tags.get("highway") != "elevator" => return (true, true),
        "wall" | "fence" | "hedge" | "ditch" | "retaining_wall" => (false, false),
        "stile" | "turnstile" | "full-height_turnstile" | "kissing_gate" => (true, false),
        _ => (tags.get("locked") != "yes", tags.get("locked") != "yes"),
    };
    let may_walk = may_walk(tags, walkable);
    let is_pushed = may_walk && rideable;
    let own = if tags.get("bicycle") == "dismount" { Some(true) } else { permission(tags.get("bicycle")) };
    (may_walk, own.unwrap_or_else(|| is_pushed || may_ride(tags, rideable)))
}

pub(super) fn permission(value: &str) -> Option<bool> {
    match value.split(';').next().unwrap_or_default() {
        "yes" | "designated" | "official" | "permissive" | "destination" | "customers" => Some(true),
        "no" | "private" | "permit" | "military" | "agricultural" | "forestry" | "delivery" | "emergency" => {
            Some(false)
        }
        _ => None,
    }
}

/// A general tag can close a way to a mode, but only the mode's own tag opens one that is not meant for it.
fn may_walk(tags: Tags<'_>, usually: bool) -> bool {
    let has_sidewalk = matches!(tags.get("sidewalk"), "both" | "left" | "right" | "yes");
    permission(tags.get("foot"))
        .unwrap_or((usually || has_sidewalk) && permission(tags.get("access")) != Some(false))
}

fn may_ride(tags: Tags<'_>, usually: bool) -> bool {
    let general = permission(tags.get("vehicle")).or(permission(tags.get("access")));
    match tags.get("bicycle") {
        "dismount" | "use_sidepath" => false,
        own => permission(own).unwrap_or(usually && general != Some(false)),
    }
}

pub(super) fn one_way(value: &str) -> Option<[bool; 2]> {
    match value {
        "yes" | "true" | "1" => Some([true, false]),
        "-1" | "reverse" => Some([false, true]),
        "no" | "false" | "0" => Some([true, true]),
        _ => None,
    }
}

/// Whether vehicles may go along the way, and against it.
pub(super) fn usual_directions(tags: Tags<'_>) -> [bool; 2] {
    let is_implied =
        matches!(tags.get("junction"), "roundabout" | "circular") || tags.get("highway") == "motorway";
    one_way(tags.get("oneway")).unwrap_or([true, !is_implied])
}

/// Whether bikes may be ridden along the way, and against it.
fn directions(tags: Tags<'_>) -> [bool; 2] {
    let general = usual_directions(tags);
    let has_contraflow = tags.0.iter().any(|&(key, value)| match key {
        "cycleway" | "cycleway:left" | "cycleway:right" | "cycleway:both" => value.starts_with("opposite"),
        "cycleway:left:oneway" | "cycleway:right:oneway" | "cycleway:both:oneway" => {
            one_way(value).is_some_and(|lane| lane != general)
        }
        "bicycle:backward" | "bicycle:forward" => {
            permission(value) == Some(true) && !general[usize::from(key == "bicycle:backward")]
        }
        _ => false,
    });
    one_way(tags.get("oneway:bicycle")).unwrap_or(if has_contraflow { [true, true] } else { general })
}

/// In km/h, from `30`, `10 mph`, `DE:zone:10` or `walk`.
pub(super) fn speed_limit(value: &str) -> Option<f64> {
    if value.ends_with("walk") || value.ends_with("living_street") {
        return Some(WALKING_PACE);
    }
    let is_numeric = |letter: char| letter.is_ascii_digit() || letter == '.';
    let number: f64 =
        value.split(|letter| !is_numeric(letter)).find(|part| !part.is_empty())?.parse().ok()?;
    (number >= 1.0).then(|| if value.ends_with("mph") { number * KILOMETRES_PER_MILE } else { number })
}

/// A ferry's crossing in hours, from `MM`, `HH:MM` or `HH:MM:SS`.
pub(super) fn duration(tags: Tags<'_>) -> Option<f64> {
    let parts: Option<Vec<f64>> =
        tags.get("duration").split(':').map(|part| part.parse::<u16>().ok().map(f64::from)).collect();
    let hours = match parts?[..] {
        [minutes] => minutes / 60.0,
        [hours, minutes] => hours + minutes / 60.0,
        [hours, minutes, seconds] => hours + minutes / 60.0 + seconds / 3600.0,
        _ => return None,
    };
    (hours > 0.0).then_some(hours)
}

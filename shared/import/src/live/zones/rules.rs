//! What the rules of a zone allow.

use serde_json::Value;

use crate::json::{count, flag, list, words};

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Rule {
    /// Empty for all.
    pub types: Vec<String>,
    pub terms: Terms,
}

/// `None` for what it leaves to the rules after it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Terms {
    start: Option<bool>,
    pub end: Option<bool>,
    through: Option<bool>,
    only_at_stations: Option<bool>,
    top_speed: Option<u32>,
}

/// What holds at one place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Permit {
    pub start: bool,
    /// Outside a station.
    pub end: bool,
    pub through: bool,
    /// In km/h, and never zero.
    pub top_speed: Option<u32>,
}

impl Permit {
    pub const ALL: Self = Self { start: true, end: true, through: true, top_speed: None };
}

impl Terms {
    pub const SILENT: Self =
        Self { start: None, end: None, through: None, only_at_stations: None, top_speed: None };

    pub fn ending(is_allowed: bool) -> Self {
        Self { end: Some(is_allowed), ..Self::SILENT }
    }

    pub fn or(self, later: Self) -> Self {
        Self {
            start: self.start.or(later.start),
            end: self.end.or(later.end),
            through: self.through.or(later.through),
            only_at_stations: self.only_at_stations.or(later.only_at_stations),
            top_speed: self.top_speed.or(later.top_speed),
        }
    }

    pub fn permit(self) -> Permit {
        Permit {
            start: self.start != Some(false),
            end: self.end != Some(false) && self.only_at_stations != Some(true),
            through: self.through != Some(false),
            top_speed: self.top_speed,
        }
    }
}

pub(super) fn read(rules: &Value) -> Vec<Rule> {
    let rule = |rule: &Value| {
        let allowed = |key| flag(&rule[key]).or(flag(&rule["ride_allowed"]));
        let types = ["vehicle_type_ids", "vehicle_type_id"].iter().flat_map(|&key| match &rule[key] {
            one @ (Value::String(_) | Value::Number(_)) => std::slice::from_ref(one),
            many => list(many),
        });
        let terms = Terms {
            start: allowed("ride_start_allowed"),
            end: allowed("ride_end_allowed"),
            through: flag(&rule["ride_through_allowed"]),
            only_at_stations: flag(&rule["station_parking"]),
            // Some feeds write zero for no limit, and the others ban rides there as well.
            top_speed: count(&rule["maximum_speed_kph"]).filter(|&speed| speed > 0),
        };
        Rule { types: types.map(words).collect(), terms }
    };
    list(rules).iter().map(rule).collect()
}

/// What `rules` say together of one type of vehicle.
pub(super) fn terms(rules: &[Rule], vehicle_type: &str) -> Terms {
    let holds = |rule: &&Rule| rule.types.is_empty() || rule.types.iter().any(|own| own == vehicle_type);
    rules.iter().filter(holds).map(|rule| rule.terms).fold(Terms::SILENT, Terms::or)
}

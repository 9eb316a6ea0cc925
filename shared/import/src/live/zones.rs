//! Where a vehicle without a station may be picked up and dropped off.

use hullway_network::{Area, Point};
use serde_json::Value;

use super::geojson::{area, list};
use super::system::{flag, instant};
use crate::gbfs::words;
use crate::{Error, Result};

/// The first rule that holds for a place and a type of vehicle decides.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Zones {
    pub zones: Vec<Zone>,
    /// For all places.
    global: Vec<Rule>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Zone {
    pub name: String,
    pub area: Area,
    /// Whether its rules hold outside the area, and not within.
    is_outside: bool,
    /// In Unix time.
    period: std::ops::Range<i64>,
    rules: Vec<Rule>,
}

#[derive(Clone, Debug, PartialEq)]
struct Rule {
    /// Empty for all.
    types: Vec<String>,
    permit: Permit,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Permit {
    pub start: bool,
    pub end: bool,
    /// Searches do not heed it.
    pub through: bool,
}

impl Permit {
    pub const ALL: Self = Self { start: true, end: true, through: true };
    pub const NO_END: Self = Self { end: false, ..Self::ALL };
}

/// The rules for one type of vehicle at one time. Types with equal ones can share a search.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Regime {
    /// Positions in [`Zones::zones`].
    pub zones: Vec<(usize, Permit)>,
    pub elsewhere: Permit,
}

impl Zones {
    /// Rides may start anywhere, and end only within `area`.
    pub(super) fn within(area: Area) -> Self {
        let all = |permit| vec![Rule { types: Vec::new(), permit }];
        let zone = Zone {
            name: String::new(),
            area,
            is_outside: false,
            period: i64::MIN..i64::MAX,
            rules: all(Permit::ALL),
        };
        Self { zones: vec![zone], global: all(Permit::NO_END) }
    }

    /// From what stands under `data` in geofencing_zones.json.
    pub(super) fn read(data: &Value, version: &str, name: &str) -> Result<Self> {
        let features = data["geofencing_zones"]["features"].as_array();
        let features =
            features.ok_or_else(|| Error::new(name, "it has no features under geofencing_zones"))?;
        let zone = |(feature, number): (&Value, usize)| {
            let own = &feature["properties"];
            Ok(Zone {
                name: words(&own["name"]),
                area: area(&feature["geometry"])
                    .map_err(|cause| Error::new(name, format_args!("zone {number}: {cause}")))?,
                is_outside: false,
                period: instant(&own["start"]).unwrap_or(i64::MIN)..instant(&own["end"]).unwrap_or(i64::MAX),
                rules: rules(&own["rules"]),
            })
        };
        let mut zones = features.iter().zip(1..).map(zone).collect::<Result<Vec<_>>>()?;
        zones.retain(|zone| !zone.area.0.is_empty());
        if version.starts_with('2') || (version.is_empty() && data["global_rules"].is_null()) {
            mark_outsides(&mut zones);
        }
        Ok(Self { zones, global: rules(&data["global_rules"]) })
    }

    /// `silence` is what holds where no rule does.
    pub(super) fn regime(&self, vehicle_type: &str, now: i64, silence: Permit) -> Regime {
        let first = |rules: &[Rule]| {
            let holds =
                |rule: &&Rule| rule.types.is_empty() || rule.types.iter().any(|own| own == vehicle_type);
            rules.iter().find(holds).map(|rule| rule.permit)
        };
        let active = self.zones.iter().enumerate().filter(|(_, zone)| zone.period.contains(&now));
        let zones: Vec<_> = active.filter_map(|(index, zone)| Some((index, first(&zone.rules)?))).collect();
        // To forbid the outside is to allow the inside.
        let is_bounded = zones.iter().any(|&(index, _)| self.zones[index].is_outside);
        Regime {
            zones,
            elsewhere: first(&self.global).unwrap_or(if is_bounded { Permit::ALL } else { silence }),
        }
    }

    /// The zones of a regime with what holds inside each, and what holds outside all.
    pub(super) fn outline(&self, regime: &Regime) -> (Vec<(&Zone, Permit)>, Permit) {
        let zones = regime.zones.iter().map(|&(index, permit)| (&self.zones[index], permit));
        let (outsides, mut insides): (Vec<_>, Vec<_>) = zones.partition(|(zone, _)| zone.is_outside);
        insides.extend(outsides.iter().map(|&(zone, _)| (zone, regime.elsewhere)));
        (insides, outsides.first().map_or(regime.elsewhere, |&(_, permit)| permit))
    }

    pub(super) fn permit(&self, regime: &Regime, point: Point) -> Permit {
        let holds = |&&(index, _): &&(usize, Permit)| {
            self.zones[index].area.contains(point) != self.zones[index].is_outside
        };
        regime.zones.iter().find(holds).map_or(regime.elsewhere, |&(_, permit)| permit)
    }
}

impl Zone {
    fn forbids(&self) -> bool {
        self.rules.iter().any(|rule| !rule.permit.end)
    }

    fn size(&self) -> i128 {
        self.area.0.iter().map(|polygon| polygon.signed_size().abs()).sum()
    }

    fn holds_a_corner_of(&self, other: &Self) -> bool {
        other.area.0.iter().any(|polygon| self.area.contains(polygon.rings()[0][0]))
    }
}

fn rules(rules: &Value) -> Vec<Rule> {
    let rule = |rule: &Value| {
        let allowed = |key| flag(&rule[key]).or(flag(&rule["ride_allowed"])).unwrap_or(true);
        let types = ["vehicle_type_ids", "vehicle_type_id"].iter().flat_map(|&key| match &rule[key] {
            one @ Value::String(_) => std::slice::from_ref(one),
            many => list(many),
        });
        let permit = Permit {
            start: allowed("ride_start_allowed"),
            end: allowed("ride_end_allowed") && flag(&rule["station_parking"]) != Some(true),
            through: flag(&rule["ride_through_allowed"]).unwrap_or(true),
        };
        Rule { types: types.map(words).collect(), permit }
    };
    list(rules).iter().map(rule).collect()
}

/// Before version 3, an outline that runs counterclockwise stands for its outside. Many feeds wind their
/// zones without that in mind, so it is taken at its word only where it can be an operating area: it
/// forbids rides, lies in no larger zone, and is not one of several such that leave no place to ride.
fn mark_outsides(zones: &mut [Zone]) {
    let sizes: Vec<i128> = zones.iter().map(Zone::size).collect();
    let is_candidate = |&index: &usize| {
        let zone = &zones[index];
        let encloses = |(other, &size): (&Zone, &i128)| size > sizes[index] && other.holds_a_corner_of(zone);
        zone.forbids()
            && zone.area.0.iter().all(|polygon| polygon.signed_size() > 0)
            && !zones.iter().zip(&sizes).any(encloses)
    };
    let candidates: Vec<usize> = (0..zones.len()).filter(is_candidate).collect();
    let share_a_type = |one: &Zone, other: &Zone| {
        let meet = |a: &Rule, b: &Rule| {
            a.types.is_empty() || b.types.is_empty() || a.types.iter().any(|id| b.types.contains(id))
        };
        one.rules.iter().any(|a| other.rules.iter().any(|b| meet(a, b)))
    };
    for &index in &candidates {
        zones[index].is_outside =
            !candidates.iter().any(|&other| other != index && share_a_type(&zones[index], &zones[other]));
    }
}

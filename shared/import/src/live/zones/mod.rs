//! Where a system's vehicles may be picked up, ridden and dropped off.

mod grid;
mod rules;
mod winding;

use hullway_network::{Area, Bounds, Point};
use serde_json::Value;

use self::grid::Grid;
pub use self::rules::Permit;
use self::rules::{Rule, Terms};
use super::geojson::area;
use crate::json::{instant, words};
use crate::{Error, Result, limits};

/// For a place and a type of vehicle, each point is decided by the first rule that speaks of it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Zones {
    zones: Vec<Zone>,
    /// For all places.
    global: Vec<Rule>,
    grid: Grid,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Zone {
    pub name: String,
    pub area: Area,
    role: Role,
    /// In Unix time.
    period: std::ops::Range<i64>,
    rules: Vec<Rule>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Role {
    /// Its rules hold within its area.
    Inside,
    /// The same, and no ride may end outside all zones.
    OperatingArea,
    /// Its rules hold outside its area.
    Outside,
}

/// The rules for one type of vehicle at one time. Types with equal ones can share a search.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Regime {
    /// By zone.
    zones: Vec<Terms>,
    elsewhere: Terms,
}

impl Zones {
    /// Rides may start anywhere, and end only within `area`.
    pub(super) fn within(area: Area) -> Self {
        let rules = vec![Rule { types: Vec::new(), terms: Terms::ending(true) }];
        let (role, period) = (Role::OperatingArea, i64::MIN..i64::MAX);
        Self::new(vec![Zone { name: String::new(), area, role, period, rules }], Vec::new())
    }

    fn new(zones: Vec<Zone>, global: Vec<Rule>) -> Self {
        Self { grid: Grid::new(&zones), zones, global }
    }

    /// From what stands under `data` in geofencing_zones.json.
    pub(super) fn read(data: &Value, version: &str, name: &str) -> Result<Self> {
        let features = data["geofencing_zones"]["features"].as_array();
        let features =
            features.ok_or_else(|| Error::new(name, "it has no features under geofencing_zones"))?;
        if features.len() > limits::ZONES {
            return Err(Error::new(name, format_args!("it is over the limit of {} zones", limits::ZONES)));
        }
        let zone = |(feature, number): (&Value, usize)| {
            let own = &feature["properties"];
            Ok(Zone {
                name: words(&own["name"]),
                area: area(&feature["geometry"])
                    .map_err(|cause| Error::new(name, format_args!("zone {number}: {cause}")))?,
                role: Role::Inside,
                period: instant(&own["start"]).unwrap_or(i64::MIN)..instant(&own["end"]).unwrap_or(i64::MAX),
                rules: rules::read(&own["rules"]),
            })
        };
        let mut zones = features.iter().zip(1..).map(zone).collect::<Result<Vec<_>>>()?;
        zones.retain(|zone| !zone.area.0.is_empty());
        if version.starts_with('2') || (version.is_empty() && data["global_rules"].is_null()) {
            winding::assign_roles(&mut zones);
        }
        Ok(Self::new(zones, rules::read(&data["global_rules"])))
    }

    /// `ends_anywhere` says whether a ride may end where no rule speaks of it.
    pub(super) fn regime(&self, vehicle_type: &str, now: i64, ends_anywhere: bool) -> Regime {
        let terms = |zone: &Zone| {
            if zone.period.contains(&now) { rules::terms(&zone.rules, vehicle_type) } else { Terms::SILENT }
        };
        let zones: Vec<Terms> = self.zones.iter().map(terms).collect();
        let has = |role| {
            self.zones.iter().zip(&zones).any(|(zone, &own)| zone.role == role && own != Terms::SILENT)
        };
        // To forbid the outside is to allow the inside.
        let usually = has(Role::Outside) || (ends_anywhere && !has(Role::OperatingArea));
        Regime { elsewhere: rules::terms(&self.global, vehicle_type).or(Terms::ending(usually)), zones }
    }

    /// The zones of a regime with what holds inside each, and what holds outside all.
    pub(super) fn outline(&self, regime: &Regime) -> (Vec<(&Zone, Permit)>, Permit) {
        let zones = self.zones.iter().zip(&regime.zones).filter(|&(_, &terms)| terms != Terms::SILENT);
        let zones = zones.map(|(zone, terms)| (zone, terms.or(regime.elsewhere).permit()));
        let (outsides, mut insides): (Vec<_>, Vec<_>) =
            zones.partition(|(zone, _)| zone.role == Role::Outside);
        insides.extend(outsides.iter().map(|&(zone, _)| (zone, regime.elsewhere.permit())));
        (insides, outsides.first().map_or(regime.elsewhere.permit(), |&(_, permit)| permit))
    }

    pub(super) fn permit(&self, regime: &Regime, point: Point) -> Permit {
        let holds = |&index: &usize| {
            let zone = &self.zones[index];
            regime.zones[index] != Terms::SILENT && zone.area.contains(point) != (zone.role == Role::Outside)
        };
        let all = self.grid.near(point).filter(holds).map(|index| regime.zones[index]);
        all.fold(Terms::SILENT, Terms::or).or(regime.elsewhere).permit()
    }

    /// Beyond them, the same holds everywhere.
    pub(super) fn bounds(&self) -> Bounds {
        self.grid.bounds
    }
}

impl Regime {
    /// Whether it closes or slows any street.
    pub fn binds_rides(&self) -> bool {
        let mut permits = self.zones.iter().chain([&self.elsewhere]).map(|terms| terms.permit());
        permits.any(|permit| !permit.through || permit.top_speed.is_some())
    }
}

//! The endpoint that lists stations, vehicles and zones.

use std::collections::BTreeMap;
use std::sync::Arc;

use hullway_import::live::{Availability, Parked, Permit, Provider};
use hullway_network::{Bounds, Id, Mode, OperatorId, Point, StationId};
use serde::Serialize;
use serde_json::{Value, json};

use super::parameters::{Parameters, refusal};
use crate::Result;
use crate::motis::{Geometry, return_constraint};
use crate::planner::Planner;
use crate::planner::modes::form_factor;
use crate::planner::options::operator_id;
use crate::polyline;
use crate::pool::Deadline;

#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
struct Rentals {
    provider_groups: Vec<Value>,
    providers: Vec<Value>,
    stations: Vec<Value>,
    vehicles: Vec<Value>,
    zones: Vec<Value>,
}

struct Filter {
    area: Option<Bounds>,
    circle: Option<(Point, f64)>,
    names: Vec<String>,
}

impl Filter {
    fn read(parameters: &mut Parameters) -> Result<Self> {
        let area = super::places::area(parameters)?;
        let circle = match (parameters.point("point")?, parameters.number("radius")?) {
            (Some(_), None) => return Err(refusal("radius", "a point needs a radius")),
            (None, Some(1.0..)) => return Err(refusal("point", "a radius needs a point")),
            (point, radius) => point.zip(radius),
        };
        let names =
            [parameters.list("providers"), parameters.list("providerGroups")].into_iter().flatten().flatten();
        Ok(Self { area, circle, names: names.collect() })
    }

    fn is_given(&self) -> bool {
        self.area.is_some() || self.circle.is_some() || !self.names.is_empty()
    }

    fn meets(&self, bounds @ Bounds { low, high }: Bounds) -> bool {
        let nearest = |centre: Point| Point {
            lat: centre.lat.clamp(low.lat, high.lat),
            lon: centre.lon.clamp(low.lon, high.lon),
        };
        self.area.is_none_or(|area| area.meets(bounds))
            && self.circle.is_none_or(|(centre, radius)| centre.metres_to(nearest(centre)) <= radius)
    }

    fn holds(&self, point: Point) -> bool {
        self.meets(Bounds { low: point, high: point })
    }
}

/// All that the operators of one name offer. It is a provider, and a group of one.
#[derive(Default)]
struct Holdings<'a> {
    operators: Vec<OperatorId>,
    stations: Vec<(StationId, Point)>,
    live: Vec<&'a Provider>,
}

pub(super) fn rentals(planner: &Arc<Planner>, parameters: &mut Parameters, _: &Deadline) -> Result<Vec<u8>> {
    let filter = Filter::read(parameters)?;
    let wanted = ["withProviders", "withStations", "withVehicles", "withZones"]
        .map(|name| parameters.flag(name, true));
    let wanted = wanted.into_iter().collect::<Result<Vec<bool>>>()?;
    parameters.finish()?;

    let planner = &planner.live_now().unwrap_or_else(|| planner.clone());
    let mut rentals = Rentals::default();
    for own in holdings(planner) {
        let name = &planner.network().stations.operators[own.operators[0]];
        if filter.names.is_empty()
            || filter.names.iter().any(|id| operator_id(name).eq_ignore_ascii_case(id.trim()))
        {
            Listing { planner, own, name, id: operator_id(name) }.add_to(&mut rentals, &filter);
        }
    }
    let Rentals { providers, stations, vehicles, zones, .. } = &mut rentals;
    providers.retain(|_| wanted[0]);
    for (list, &is_wanted) in [stations, vehicles, zones].into_iter().zip(&wanted[1..]) {
        list.retain(|_| is_wanted && filter.is_given());
    }
    super::json(&rentals)
}

fn holdings(planner: &Planner) -> Vec<Holdings<'_>> {
    let stations = &planner.network().stations;
    let mut by_name: BTreeMap<&str, Holdings<'_>> = BTreeMap::new();
    for (name, operator) in stations.operators.iter().zip(OperatorId::range(stations.operators.len())) {
        by_name.entry(name).or_default().operators.push(operator);
    }
    for (id, station) in stations.real() {
        by_name
            .entry(&stations.operators[station.operator])
            .or_default()
            .stations
            .push((id, planner.point(station.vertex)));
    }
    for provider in planner.live.iter().flat_map(|live| &live.offer).flat_map(|offer| &offer.providers) {
        by_name.entry(&provider.system.name).and_modify(|own| own.live.push(provider));
    }
    let mut all: Vec<_> = by_name.into_values().collect();
    all.sort_by_key(|own| own.operators[0]);
    all
}

struct Listing<'a> {
    planner: &'a Planner,
    own: Holdings<'a>,
    name: &'a str,
    id: String,
}

impl Listing<'_> {
    fn add_to(&self, rentals: &mut Rentals, filter: &Filter) {
        let stations = self.own.stations.iter().filter(|station| filter.holds(station.1));
        let vehicles = self.vehicles().filter(|vehicle| filter.holds(vehicle.point));
        let (zones, elsewhere) = self.zones(filter);
        if stations.clone().next().is_none() && vehicles.clone().next().is_none() && zones.is_empty() {
            return;
        }
        if filter.is_given() {
            rentals.stations.extend(stations.map(|&(id, point)| self.station(id, point)));
            rentals.vehicles.extend(vehicles.map(|vehicle| self.vehicle(vehicle)));
        }
        rentals.zones.extend(zones);
        let (group, provider) = self.provider(elsewhere);
        rentals.provider_groups.push(group);
        rentals.providers.push(provider);
    }

    fn vehicles(&self) -> impl Iterator<Item = &Parked> + Clone {
        self.own.live.iter().flat_map(|provider| &provider.vehicles)
    }

    /// Whether any vehicle may be left outside a station.
    fn floats(&self) -> bool {
        self.own.live.iter().any(|provider| provider.can_return)
    }

    fn mode(&self, operator: OperatorId) -> Mode {
        self.planner.network().stations.mode(operator)
    }

    fn station(&self, id: StationId, point: Point) -> Value {
        let own_id = &self.planner.network().stations.ids[id];
        let live = self.planner.live.as_ref().and_then(|live| live.offer.as_ref()?.availability[id]);
        let Availability { is_renting, is_returning, bikes, docks } =
            live.unwrap_or(Availability { is_renting: true, is_returning: true, bikes: None, docks: None });
        let by_type = |count: Option<u32>| count.map_or(json!({}), |count| json!({ "bike": count }));
        json!({
            "id": if own_id.is_empty() { id.to_string() } else { own_id.to_owned() },
            "providerId": self.id,
            "providerGroupId": self.id,
            "name": self.planner.station_place(id).name,
            "lat": point.lat_degrees(),
            "lon": point.lon_degrees(),
            "isRenting": is_renting,
            "isReturning": is_returning,
            // It is required, even where it is not known.
            "numVehiclesAvailable": bikes.unwrap_or(0),
            "formFactors": [form_factor(Mode::Bike)],
            "vehicleTypesAvailable": by_type(bikes),
            "vehicleDocksAvailable": by_type(docks),
            "bbox": bbox([point]),
        })
    }

    fn vehicle(&self, vehicle: &Parked) -> Value {
        let kind = vehicle_type(self.mode(vehicle.operator), self.floats());
        json!({
            "id": vehicle.id,
            "providerId": self.id,
            "providerGroupId": self.id,
            "typeId": kind["id"],
            "lat": vehicle.point.lat_degrees(),
            "lon": vehicle.point.lon_degrees(),
            "formFactor": kind["formFactor"],
            "propulsionType": kind["propulsionType"],
            "returnConstraint": kind["returnConstraint"],
            "isReserved": false,
            "isDisabled": false,
        })
    }

    /// Those that the filter meets, and what holds outside all of them.
    fn zones(&self, filter: &Filter) -> (Vec<Value>, Permit) {
        let (mut described, mut elsewhere) = (Vec::new(), Permit { end: false, ..Permit::ALL });
        for provider in &self.own.live {
            let zones;
            (zones, elsewhere) = provider.outline();
            for ((zone, permit), z) in zones.iter().zip((0..zones.len()).rev()) {
                if let Some(bounds) = zone.area.bounds().filter(|&bounds| filter.meets(bounds)) {
                    let ring = |ring: &Vec<Point>| {
                        Geometry::new(polyline::of_points(ring.iter().copied()).into(), polyline::PRECISION)
                    };
                    let area = zone.area.0.iter().map(|polygon| polygon.rings().iter().map(ring).collect());
                    described.push(json!({
                        "providerId": self.id,
                        "providerGroupId": self.id,
                        "name": zone.name,
                        "z": z,
                        "bbox": bbox([bounds.low, bounds.high]),
                        "area": area.collect::<Vec<Vec<_>>>(),
                        "rules": [restrictions(*permit, false)],
                    }));
                }
            }
        }
        (described, elsewhere)
    }

    fn provider(&self, elsewhere: Permit) -> (Value, Value) {
        let (Self { id, name, own, .. }, colour) =
            (self, format!("#{}", self.planner.operator_colour(self.own.operators[0])));
        let mut kinds: Vec<Mode> = own.operators.iter().map(|&operator| self.mode(operator)).collect();
        kinds.dedup();
        let form_factors: Vec<_> = kinds.iter().copied().map(form_factor).collect();
        let floats = self.floats();
        let zones = own.live.iter().flat_map(|provider| provider.outline().0);
        let corners = zones.filter_map(|(zone, _)| zone.area.bounds()).flat_map(|own| [own.low, own.high]);
        let sites = own.stations.iter().map(|station| station.1);
        let points = sites.chain(self.vehicles().map(|vehicle| vehicle.point)).chain(corners);
        let group = json!({ "id": id, "name": name, "color": colour, "providers": [id], "formFactors": form_factors });
        let provider = json!({
            "id": id,
            "name": name,
            "groupId": id,
            "color": colour,
            "bbox": bbox(points),
            "formFactors": form_factors,
            "vehicleTypes": kinds.iter().map(|&mode| vehicle_type(mode, floats)).collect::<Vec<_>>(),
            "defaultRestrictions": if floats { restrictions(elsewhere, false) } else { restrictions(Permit::ALL, true) },
            "globalGeofencingRules": [],
        });
        (group, provider)
    }
}

/// hullway does not tell engines apart.
fn vehicle_type(mode: Mode, floats: bool) -> Value {
    let is_car = mode == Mode::Car;
    json!({
        "id": if is_car { "car" } else { "bike" },
        "formFactor": form_factor(mode),
        "propulsionType": if is_car { "COMBUSTION" } else { "HUMAN" },
        "returnConstraint": return_constraint(floats),
        "returnConstraintGuessed": false,
    })
}

fn restrictions(permit: Permit, only_at_stations: bool) -> Value {
    json!({
        "vehicleTypeIdxs": [],
        "rideStartAllowed": permit.start,
        "rideEndAllowed": permit.end,
        "rideThroughAllowed": permit.through,
        "stationParking": only_at_stations,
    })
}

fn bbox(points: impl IntoIterator<Item = Point>) -> [f64; 4] {
    let Bounds { low, high } = Bounds::around(points).unwrap_or_default();
    [low.lon_degrees(), low.lat_degrees(), high.lon_degrees(), high.lat_degrees()]
}

//! What sharing systems offer at one moment, as the stations of a network.
//!
//! A parked vehicle becomes a station without drop-off, and each vertex of a zone one without pickup.
//! Vehicles that go back to different places get an operator each.

use std::sync::Arc;

use hullway_network::{
    Id, Mode, Network, OperatorId, Place, Point, Seconds, Station, StationId, Stations, VertexId, narrow,
};
use rustc_hash::FxHashMap;

use super::Tally;
use super::ground::{Ground, Returns};
use super::home::Home;
use super::system::{Status, System, VehicleType};
use super::zones::{Permit, Regime, Zone};
use crate::Options;

/// The seconds to pick up a vehicle, and to drop it off.
pub type Handling = [Seconds; 2];

#[derive(Clone, Debug)]
pub struct Offer {
    /// The network's real stations and its operators keep their ids.
    pub stations: Stations,
    /// For each real station.
    pub availability: Vec<Option<Availability>>,
    /// One for each system.
    pub providers: Vec<Provider>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Availability {
    pub is_renting: bool,
    pub is_returning: bool,
    pub bikes: Option<u32>,
    pub docks: Option<u32>,
}

#[derive(Clone, Debug)]
pub struct Provider {
    pub system: System,
    operators: Vec<OperatorId>,
    /// Of its first type of bike or car.
    regime: Option<Regime>,
    /// Whether any vehicle may be left outside a station.
    pub can_return: bool,
    pub vehicles: Vec<Parked>,
    /// Of its stations' states and its bikes and cars.
    pub tally: Tally,
}

impl Provider {
    /// Its zones by falling precedence, with what holds inside each, and what holds outside all.
    pub fn outline(&self) -> (Vec<(&Zone, Permit)>, Permit) {
        let zones = self.system.zones().zip(self.regime.as_ref());
        zones.map_or((Vec::new(), Permit::ALL), |(zones, regime)| zones.outline(regime))
    }
}

#[derive(Clone, Debug)]
pub struct Parked {
    pub id: String,
    pub point: Point,
    pub operator: OperatorId,
}

/// Applies systems to one network, time after time.
pub struct Placer {
    network: Network,
    ground: Ground,
    car_handling: Handling,
}

/// An operator in the making.
struct Fleet {
    name: String,
    mode: Mode,
    handling: Handling,
    /// The fleet at whose real stations its vehicles may also be left, if that is another.
    docks: Option<OperatorId>,
    returns: Arc<[VertexId]>,
    vehicles: Vec<VertexId>,
}

/// A station, its id, its name and its capacity.
type Entry<'a> = (Station, &'a str, &'a str, u32);

/// Its operators are positions in `fleets`.
struct Draft<'a> {
    fleets: Vec<Fleet>,
    stations: Vec<Entry<'a>>,
    availability: Vec<Option<Availability>>,
    homes: Vec<OperatorId>,
}

impl Placer {
    pub fn new(network: &Network, car_handling: Handling) -> Self {
        Self { ground: Ground::new(network.streets.clone()), network: network.clone(), car_handling }
    }

    /// `now` is the Unix time, for zones that hold only for a while.
    pub fn offer(&mut self, systems: &[System], now: i64) -> Offer {
        let network = self.network.clone();
        let mut draft = Draft::new(&network.stations);
        let providers = systems.iter().map(|system| self.add(&mut draft, system, now)).collect();
        self.ground.tidy();
        draft.finish(providers)
    }

    fn add<'a>(&mut self, draft: &mut Draft<'a>, system: &'a System, now: i64) -> Provider {
        let docked_types = system.docked_types();
        let home = (!docked_types.is_empty()).then(|| {
            Home::find(&self.network, system, &draft.homes).or_else(|| self.add_stations(draft, system))
        });
        let home = home.flatten();
        let operator = home.as_ref().map(|home| home.operator);
        let first_type = system.types.iter().chain(&docked_types).find(|own| own.mode.is_some());
        let mut provider = Provider {
            regime: system
                .zones()
                .zip(first_type)
                .map(|(zones, own)| zones.regime(&own.id, now, Permit::ALL)),
            can_return: false,
            system: system.clone(),
            operators: Vec::from_iter(operator),
            vehicles: Vec::new(),
            tally: Tally::default(),
        };
        if let Some(home) = &home {
            draft.homes.push(home.operator);
            provider.system.name.clone_from(&draft.fleets[home.operator].name);
            if system.zones.is_some() {
                draft.fleets[home.operator].returns = self.returns(system, &docked_types, true, now);
            }
        }
        for status in system.status.iter() {
            let stations = home.as_ref().and_then(|home| home.stations.get(&*status.id));
            stations.into_iter().flatten().for_each(|&station| draft.set_status(station, system, status));
            provider.tally.count(stations.is_some());
        }
        self.add_vehicles(draft, &mut provider, operator, now);
        provider.can_return = provider.operators.iter().any(|&own| !draft.fleets[own].returns.is_empty());
        provider
    }

    /// For a system that the network was built without.
    fn add_stations<'a>(&mut self, draft: &mut Draft<'a>, system: &'a System) -> Option<Home<'a>> {
        let (operator, handling) = (OperatorId::new(draft.fleets.len()), usual_handling());
        let mut stations: FxHashMap<&str, Vec<StationId>> = FxHashMap::default();
        for listed in system.stations.iter() {
            let Some((vertex, _)) = self.ground.locate(Place::Point(listed.point), Mode::Bike) else {
                continue;
            };
            stations.entry(&listed.id).or_default().push(StationId::new(draft.stations.len()));
            let station = Station { vertex, operator, pickup: handling[0], dropoff: handling[1] };
            draft.stations.push((station, &listed.id, &listed.name, listed.capacity));
            draft.availability.push(None);
        }
        (!stations.is_empty()).then(|| {
            draft.fleets.push(Fleet::new(&system.name, Mode::Bike, handling));
            Home { operator, stations }
        })
    }

    fn add_vehicles(
        &mut self,
        draft: &mut Draft<'_>,
        provider: &mut Provider,
        home: Option<OperatorId>,
        now: i64,
    ) {
        let system = provider.system.clone();
        let zones = system.zones.clone().unwrap_or_default();
        let mut by_type = FxHashMap::default();
        for vehicle in system.vehicles.iter() {
            let Some(own @ VehicleType { mode: Some(mode), .. }) = system.type_of(&vehicle.type_id) else {
                continue;
            };
            // The station's status counts it.
            if vehicle.is_docked && mode == Mode::Bike && home.is_some() {
                continue;
            }
            let located = self.ground.locate(vehicle.place, mode);
            provider.tally.count(located.is_some());
            let Some((vertex, point)) = located else { continue };
            let (operator, regime) = by_type.entry(own.id.clone()).or_insert_with(|| {
                (self.fleet_for(draft, provider, &own, home, now), zones.regime(&own.id, now, Permit::ALL))
            });
            if zones.permit(regime, point).start {
                draft.fleets[*operator].vehicles.push(vertex);
                provider.vehicles.push(Parked { id: vehicle.id.clone(), point, operator: *operator });
            }
        }
    }

    /// One of the provider's fleets whose vehicles go back to the same places, or else a new one.
    fn fleet_for(
        &mut self,
        draft: &mut Draft<'_>,
        provider: &mut Provider,
        own: &VehicleType,
        home: Option<OperatorId>,
        now: i64,
    ) -> OperatorId {
        let mode = own.mode.unwrap_or(Mode::Bike);
        let docks = home.filter(|_| own.docks && mode == Mode::Bike);
        let returns = self.returns(&provider.system, std::slice::from_ref(own), false, now);
        let is_alike = |&operator: &OperatorId| {
            let fleet = &draft.fleets[operator];
            fleet.mode == mode
                && fleet.docks.or(home.filter(|&home| home == operator)) == docks
                && fleet.returns == returns
        };
        provider.operators.iter().copied().find(is_alike).unwrap_or_else(|| {
            let of_bikes = || home.map_or_else(usual_handling, |home| draft.fleets[home].handling);
            let handling = if mode == Mode::Car { self.car_handling } else { of_bikes() };
            draft.fleets.push(Fleet { docks, returns, ..Fleet::new(&provider.system.name, mode, handling) });
            provider.operators.push(OperatorId::new(draft.fleets.len() - 1));
            OperatorId::new(draft.fleets.len() - 1)
        })
    }

    /// Where a vehicle may be left outside a station, whichever of `types` it is.
    fn returns(
        &mut self,
        system: &System,
        types: &[VehicleType],
        is_from_station: bool,
        now: i64,
    ) -> Arc<[VertexId]> {
        let Some(mode) = types[0].mode.filter(|_| types.iter().all(|own| own.floats != Some(false))) else {
            return Arc::default();
        };
        let zones = system.zones.clone().unwrap_or_default();
        // A station's bike goes back to a station, unless something says otherwise.
        let silence = |own: &VehicleType| {
            if is_from_station && own.floats.is_none() { Permit::NO_END } else { Permit::ALL }
        };
        let mut regimes: Vec<_> = types.iter().map(|own| zones.regime(&own.id, now, silence(own))).collect();
        regimes.dedup();
        self.ground.vertices(&Returns { mode, zones, regimes })
    }
}

fn usual_handling() -> Handling {
    let Options { pickup, dropoff, .. } = Options::default();
    [pickup, dropoff]
}

impl Fleet {
    fn new(name: &str, mode: Mode, handling: Handling) -> Self {
        Self {
            name: name.to_owned(),
            mode,
            handling,
            docks: None,
            returns: Arc::default(),
            vehicles: Vec::new(),
        }
    }
}

impl<'a> Draft<'a> {
    fn new(built: &'a Stations) -> Self {
        let fleet = |(name, operator)| {
            let (real, spots): (Vec<_>, Vec<_>) = built.of(operator).partition(|&(id, _)| !built.is_spot(id));
            let mut handling =
                real.first().map_or_else(usual_handling, |(_, first)| [first.pickup, first.dropoff]);
            handling[1] = spots.first().map_or(handling[1], |(_, spot)| spot.dropoff);
            Fleet {
                returns: spots.iter().map(|(_, spot)| spot.vertex).collect(),
                ..Fleet::new(name, Mode::Bike, handling)
            }
        };
        let entry = |(id, station): (StationId, Station)| {
            (station, &built.ids[id], &built.names[id], built.capacities[id])
        };
        Self {
            fleets: built.operators.iter().zip(OperatorId::range(built.operators.len())).map(fleet).collect(),
            stations: built.real().map(entry).collect(),
            availability: vec![None; built.real().len()],
            homes: Vec::new(),
        }
    }

    fn set_status(&mut self, id: StationId, system: &System, status: &Status) {
        let Status { is_renting, is_returning, .. } = *status;
        let (bikes, docks) = (system.for_bikes(&status.vehicles), system.for_bikes(&status.docks));
        self.availability[id] = Some(Availability { is_renting, is_returning, bikes, docks });
        let station = &mut self.stations[id].0;
        if !is_renting || bikes == Some(0) {
            station.pickup = Seconds::INFINITE;
        }
        if !is_returning || docks == Some(0) {
            station.dropoff = Seconds::INFINITE;
        }
    }

    fn spots(&self, operator: OperatorId) -> impl Iterator<Item = Entry<'a>> {
        let Fleet { handling: [pickup, dropoff], docks, returns, vehicles, .. } = &self.fleets[operator];
        let closed = Seconds::INFINITE;
        let spot = move |vertex, pickup, dropoff| (Station { vertex, operator, pickup, dropoff }, "", "", 0);
        let docks = self.stations.iter().filter(move |entry| Some(entry.0.operator) == *docks);
        (docks.map(move |&(station, id, name, _)| {
            (Station { operator, pickup: closed, ..station }, id, name, 0)
        }))
        .chain(returns.iter().map(move |&vertex| spot(vertex, closed, *dropoff)))
        .chain(vehicles.iter().map(move |&vertex| spot(vertex, *pickup, closed)))
    }

    /// Numbers the operators anew, with those of cars last.
    fn finish(self, mut providers: Vec<Provider>) -> Offer {
        let mut order: Vec<OperatorId> = OperatorId::range(self.fleets.len()).collect();
        order.sort_by_key(|&fleet| self.fleets[fleet].mode);
        let mut renumbered = order.clone();
        OperatorId::range(order.len()).for_each(|new| renumbered[order[new]] = new);
        for provider in &mut providers {
            provider.vehicles.iter_mut().for_each(|vehicle| vehicle.operator = renumbered[vehicle.operator]);
        }
        let spots = order.iter().flat_map(|&fleet| self.spots(fleet));
        let entries: Vec<Entry<'_>> = self.stations.iter().copied().chain(spots).collect();
        let stations = Stations {
            operators: order.iter().map(|&fleet| &self.fleets[fleet].name).collect(),
            stations: entries
                .iter()
                .map(|entry| Station { operator: renumbered[entry.0.operator], ..entry.0 })
                .collect(),
            ids: entries.iter().map(|entry| entry.1).collect(),
            names: entries.iter().map(|entry| entry.2).collect(),
            capacities: entries.iter().map(|entry| entry.3).collect(),
            spot_count: narrow(entries.len() - self.stations.len()),
            car_operator_count: narrow(self.fleets.iter().filter(|fleet| fleet.mode == Mode::Car).count()),
        };
        Offer { stations, availability: self.availability, providers }
    }
}

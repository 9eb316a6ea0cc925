//! What sharing systems offer at one moment, as the stations of a network.
//!
//! Vehicles that go back to different places, or may ride on different streets, get an operator each.

use hullway_network::{Id, Mode, Network, OperatorId, Place, Point, Seconds, Station, StationId, Stations};
use rustc_hash::FxHashMap;

use super::Tally;
use super::draft::{Draft, Fleet, usual_handling};
use super::ground::{Ground, Range, Regulation};
use super::home::Home;
use super::system::{System, VehicleType};
use super::zones::{Permit, Regime, Zone};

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
            regime: system.zones().zip(first_type).map(|(zones, own)| zones.regime(&own.id, now, true)),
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
                draft.fleets[home.operator].range = self.range(system, &docked_types, true, now);
            }
        }
        for status in system.status.iter() {
            let stations = home.as_ref().and_then(|home| home.stations.get(&*status.id));
            stations.into_iter().flatten().for_each(|&station| draft.set_status(station, system, status));
            provider.tally.count(stations.is_some());
        }
        self.add_vehicles(draft, &mut provider, operator, now);
        provider.can_return =
            provider.operators.iter().any(|&own| !draft.fleets[own].range.returns.is_empty());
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
        let sites: FxHashMap<&str, Point> = system.stations.iter().map(|own| (&*own.id, own.point)).collect();
        for vehicle in system.vehicles.iter().filter(|own| own.booked_from.is_none_or(|from| now < from)) {
            let Some(own @ VehicleType { mode: Some(mode), .. }) = system.type_of(&vehicle.type_id) else {
                continue;
            };
            // The station's status counts it.
            if !vehicle.station_id.is_empty() && mode == Mode::Bike && home.is_some() {
                continue;
            }
            let place = vehicle.place.or_else(|| sites.get(&*vehicle.station_id).copied().map(Place::Point));
            let located = place.and_then(|place| self.ground.locate(place, mode));
            provider.tally.count(located.is_some());
            let Some((vertex, point)) = located else { continue };
            let (operator, regime) = by_type.entry(own.id.clone()).or_insert_with(|| {
                (self.fleet_for(draft, provider, &own, home, now), zones.regime(&own.id, now, true))
            });
            if zones.permit(regime, point).start {
                draft.fleets[*operator].vehicles.push(vertex);
                provider.vehicles.push(Parked { id: vehicle.id.clone(), point, operator: *operator });
            }
        }
    }

    /// One of the provider's fleets whose vehicles have the same range, or else a new one.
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
        let range = self.range(&provider.system, std::slice::from_ref(own), false, now);
        let is_alike = |&operator: &OperatorId| {
            let fleet = &draft.fleets[operator];
            fleet.mode == mode
                && fleet.docks.or(home.filter(|&home| home == operator)) == docks
                && fleet.range == range
        };
        provider.operators.iter().copied().find(is_alike).unwrap_or_else(|| {
            let of_bikes = || home.map_or_else(usual_handling, |home| draft.fleets[home].handling);
            let handling = if mode == Mode::Car { self.car_handling } else { of_bikes() };
            draft.fleets.push(Fleet { docks, range, ..Fleet::new(&provider.system.name, mode, handling) });
            provider.operators.push(OperatorId::new(draft.fleets.len() - 1));
            OperatorId::new(draft.fleets.len() - 1)
        })
    }

    /// Where a vehicle may go, whichever of `types` it is. They have one mode.
    fn range(&mut self, system: &System, types: &[VehicleType], is_from_station: bool, now: i64) -> Range {
        let zones = system.zones.clone().unwrap_or_default();
        // A station's bike goes back to a station, unless something says otherwise.
        let regime = |own: &VehicleType| zones.regime(&own.id, now, !is_from_station || own.floats.is_some());
        let mut regimes: Vec<_> = types.iter().map(regime).collect();
        regimes.dedup();
        let floats = types.iter().all(|own| own.floats != Some(false));
        self.ground.range(Regulation { mode: types[0].mode.unwrap_or(Mode::Bike), floats, zones, regimes })
    }
}

//! The stations of an offer in the making.
//!
//! A parked vehicle becomes a station without drop-off, and each vertex of a zone one without pickup.

use hullway_network::{Id, Mode, OperatorId, Seconds, Station, StationId, Stations, VertexId, narrow};

use super::ground::Range;
use super::offer::{Availability, Handling, Offer, Provider};
use super::system::{Status, System};
use crate::Options;

/// An operator in the making.
pub(super) struct Fleet {
    pub name: String,
    pub mode: Mode,
    pub handling: Handling,
    /// The fleet at whose real stations its vehicles may also be left, if that is another.
    pub docks: Option<OperatorId>,
    pub range: Range,
    pub vehicles: Vec<VertexId>,
}

/// A station, its id, its name and its capacity.
pub(super) type Entry<'a> = (Station, &'a str, &'a str, u32);

/// Its operators are positions in `fleets`.
pub(super) struct Draft<'a> {
    pub fleets: Vec<Fleet>,
    pub stations: Vec<Entry<'a>>,
    pub availability: Vec<Option<Availability>>,
    pub homes: Vec<OperatorId>,
}

pub(super) fn usual_handling() -> Handling {
    let Options { pickup, dropoff, .. } = Options::default();
    [pickup, dropoff]
}

impl Fleet {
    pub fn new(name: &str, mode: Mode, handling: Handling) -> Self {
        Self {
            name: name.to_owned(),
            mode,
            handling,
            docks: None,
            range: Range::default(),
            vehicles: Vec::new(),
        }
    }
}

impl<'a> Draft<'a> {
    pub fn new(built: &'a Stations) -> Self {
        let fleet = |(name, operator)| {
            let (real, spots): (Vec<_>, Vec<_>) = built.of(operator).partition(|&(id, _)| !built.is_spot(id));
            let mut handling =
                real.first().map_or_else(usual_handling, |(_, first)| [first.pickup, first.dropoff]);
            handling[1] = spots.first().map_or(handling[1], |(_, spot)| spot.dropoff);
            Fleet {
                range: Range {
                    returns: spots.iter().map(|(_, spot)| spot.vertex).collect(),
                    ..Range::default()
                },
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

    pub fn set_status(&mut self, id: StationId, system: &System, status: &Status) {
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
        let Fleet { handling: [pickup, dropoff], docks, range, vehicles, .. } = &self.fleets[operator];
        let closed = Seconds::INFINITE;
        let spot = move |vertex, pickup, dropoff| (Station { vertex, operator, pickup, dropoff }, "", "", 0);
        let docks = self.stations.iter().filter(move |entry| Some(entry.0.operator) == *docks);
        (docks.map(move |&(station, id, name, _)| {
            (Station { operator, pickup: closed, ..station }, id, name, 0)
        }))
        .chain(range.returns.iter().map(move |&vertex| spot(vertex, closed, *dropoff)))
        .chain(vehicles.iter().map(move |&vertex| spot(vertex, *pickup, closed)))
    }

    /// Numbers the operators anew, with those of cars last.
    pub fn finish(self, mut providers: Vec<Provider>) -> Offer {
        let mut order: Vec<OperatorId> = OperatorId::range(self.fleets.len()).collect();
        order.sort_by_key(|&fleet| self.fleets[fleet].mode);
        let mut renumbered = order.clone();
        OperatorId::range(order.len()).for_each(|new| renumbered[order[new]] = new);
        for provider in &mut providers {
            provider.vehicles.iter_mut().for_each(|vehicle| vehicle.operator = renumbered[vehicle.operator]);
        }
        let spots = order.iter().flat_map(|&fleet| self.spots(fleet));
        let entries: Vec<Entry<'_>> = self.stations.iter().copied().chain(spots).collect();
        let times: Vec<_> = order.iter().map(|&fleet| self.fleets[fleet].range.times.clone()).collect();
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
            zone_times: times.iter().any(|own| !own.is_empty()).then_some(times),
        };
        Offer { stations, availability: self.availability, providers }
    }
}

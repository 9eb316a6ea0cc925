//! Bike-sharing stations and their operators.

use bytemuck::{Pod, Zeroable};

use crate::flat::{Column, FormatError, Texts, ensure};
use crate::{EdgeId, Id, Mode, OperatorId, Seconds, StationId, VertexId, flat_struct};

/// A vertex may hold several stations, of one operator or of many.
/// A time is [`Seconds::INFINITE`] where there is no pickup, or no drop-off.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Station {
    pub vertex: VertexId,
    pub operator: OperatorId,
    pub pickup: Seconds,
    pub dropoff: Seconds,
}

flat_struct! {
    #[derive(Clone, Debug, Default, PartialEq)]
    pub struct Stations {
        pub operators: Texts<OperatorId>,
        pub stations: Column<StationId, Station>,
        /// As in the input. Empty where it gave none.
        pub ids: Texts<StationId>,
        pub names: Texts<StationId>,
        /// The number of docks. Zero where it is not known.
        pub capacities: Column<StationId, u32>,
        /// The last so many are no real stations, but *spots*: a parked vehicle, or a vertex of a zone.
        pub spot_count: u32,
        /// The last so many operators rent out cars. Only live data has any.
        pub car_operator_count: u32,
        /// By operator, the streets' times where its zones close or slow any, and else an empty column.
        /// None is below its mode's time. Only live data has any.
        pub zone_times: Option<Vec<Column<EdgeId, Seconds>>>,
    }
}

impl Stations {
    pub fn of(&self, operator: OperatorId) -> impl Iterator<Item = (StationId, Station)> + Clone {
        self.stations.entries().filter(move |(_, station)| station.operator == operator)
    }

    /// The stations that are no spots.
    pub fn real(&self) -> impl ExactSizeIterator<Item = (StationId, Station)> + Clone {
        self.stations.entries().take(self.stations.len() - self.spot_count as usize)
    }

    pub fn is_spot(&self, station: StationId) -> bool {
        station.index() >= self.real().len()
    }

    pub fn bike_operator_count(&self) -> usize {
        self.operators.len() - self.car_operator_count as usize
    }

    /// How a rider moves with a vehicle of `operator`, or with `NONE`.
    #[inline]
    pub fn mode(&self, operator: OperatorId) -> Mode {
        match operator.some() {
            None => Mode::Walk,
            Some(_) if operator.index() < self.bike_operator_count() => Mode::Bike,
            Some(_) => Mode::Car,
        }
    }

    /// `None` if the times of its mode hold for `operator`, and for `NONE`.
    pub fn zone_times(&self, operator: OperatorId) -> Option<&Column<EdgeId, Seconds>> {
        self.zone_times.as_ref()?.get(operator.some()?.index()).filter(|times| !times.is_empty())
    }

    fn check(&self) -> Result<(), FormatError> {
        let lengths = [self.ids.len(), self.names.len(), self.capacities.len()];
        ensure(lengths == [self.stations.len(); 3], "each station has an id, a name and a capacity")?;
        ensure(self.spot_count as usize <= self.stations.len(), "spots are stations")?;
        ensure(self.car_operator_count == 0, "stored operators rent out bikes")?;
        ensure(self.zone_times.is_none(), "stored operators ride on every street")?;
        self.stations.iter().try_for_each(|station| {
            ensure(station.operator.index() < self.operators.len(), "each station has an operator")?;
            ensure(station.pickup.max(station.dropoff) <= Seconds::INFINITE, "station times are in range")
        })
    }
}

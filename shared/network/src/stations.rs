//! Bike-sharing stations and their operators.

use bytemuck::{Pod, Zeroable};

use crate::flat::{Column, FormatError, Texts, ensure};
use crate::{Id, OperatorId, Seconds, StationId, VertexId, flat_struct};

/// A vertex may hold several stations, of one operator or of many.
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
    }
}

impl Stations {
    pub fn of(&self, operator: OperatorId) -> impl Iterator<Item = (StationId, Station)> + Clone {
        self.stations.entries().filter(move |(_, station)| station.operator == operator)
    }

    fn check(&self) -> Result<(), FormatError> {
        let lengths = [self.ids.len(), self.names.len(), self.capacities.len()];
        ensure(lengths == [self.stations.len(); 3], "each station has an id, a name and a capacity")?;
        self.stations.iter().try_for_each(|station| {
            ensure(station.operator.index() < self.operators.len(), "each station has an operator")?;
            ensure(station.pickup.is_finite() && station.dropoff.is_finite(), "station times are in range")
        })
    }
}

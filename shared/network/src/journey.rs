//! An answer to a query, leg by leg.

use crate::{EdgeId, OperatorId, Run, StationId, Time, VertexId};

/// Each leg starts where the one before ends, and no earlier.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Journey {
    /// Where and when the first leg starts, less the stop's buffer if that leg is a trip.
    pub source: VertexId,
    pub departure: Time,
    pub target: VertexId,
    pub arrival: Time,
    pub legs: Vec<Leg>,
}

impl Journey {
    pub fn trip_count(&self) -> usize {
        self.legs.iter().filter(|leg| matches!(leg.kind, LegKind::Transit { .. })).count()
    }

    pub fn rental_count(&self) -> usize {
        self.legs.iter().filter(|leg| matches!(leg.kind, LegKind::Pickup { .. })).count()
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Leg {
    pub departure: Time,
    pub arrival: Time,
    pub kind: LegKind,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum LegKind {
    /// At least one edge.
    Walk {
        edges: Vec<EdgeId>,
    },
    Pickup {
        station: StationId,
    },
    /// At least one edge. It is a drive if the operator has cars.
    Cycle {
        operator: OperatorId,
        edges: Vec<EdgeId>,
    },
    Dropoff {
        station: StationId,
    },
    /// `board` and `alight` are positions among the trip's calls. The run's shift counts from
    /// [`Time::ZERO`]. `bike` is the operator of the bike that rides along.
    Transit {
        run: Run,
        board: usize,
        alight: usize,
        bike: Option<OperatorId>,
    },
}

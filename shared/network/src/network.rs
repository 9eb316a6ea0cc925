//! Everything that an import yields.

use crate::flat::{Column, FormatError, ensure};
use crate::{EdgeId, Labels, OperatorId, Seconds, Stations, Streets, Timetable};

/// The parts are stored apart, so that a change to one leaves the work done on the others valid.
#[derive(Clone, Debug, PartialEq)]
pub struct Network {
    pub streets: Streets,
    pub timetable: Timetable,
    pub stations: Stations,
    pub labels: Labels,
}

impl Network {
    /// The streets' times for a rider with a vehicle of `operator`, or on foot for `NONE`.
    pub fn times_with(&self, operator: OperatorId) -> &Column<EdgeId, Seconds> {
        self.stations.zone_times(operator).unwrap_or(self.streets.times(self.stations.mode(operator)))
    }

    /// Checks that the parts belong together. Each has checked itself when it was read.
    pub fn check(&self) -> Result<(), FormatError> {
        let points = &self.streets.points;
        ensure(self.timetable.stops.iter().all(|stop| points.has(stop.vertex)), "stops are vertices")?;
        ensure(
            self.stations.stations.iter().all(|station| points.has(station.vertex)),
            "stations are vertices",
        )?;
        ensure(self.labels.describe(&self.timetable), "the labels match the timetable")
    }
}

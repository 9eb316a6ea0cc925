//! `dispatch simulate`: from the files to the table of results.

use std::io::{self, Write};
use std::path::Path;

use hullway_import::pooling::Reader;
use hullway_import::table::TableWriter;
use hullway_mobility::dispatch::{
    Assignment, Clock, Day, Dispatcher, LATEST, MOST_SEATS, Method, Parameters, Request, Vehicle, fleet_for,
};
use hullway_network::Time;

use super::Area;

/// Vehicles and requests, and their names in the same order.
#[derive(Default)]
pub struct Scenario {
    vehicles: Vec<Vehicle>,
    pub(super) vehicle_names: Vec<String>,
    pub(super) requests: Vec<(Time, Request)>,
    request_names: Vec<String>,
    pub(super) trips_elsewhere: usize,
}

pub struct Simulation {
    pub(super) scenario: Scenario,
    pub(super) dispatcher: Dispatcher,
    pub(super) day: Day,
}

impl Scenario {
    pub fn read(
        area: &Area,
        requests: &Path,
        vehicles: Option<&Path>,
        matching_metres: Option<f64>,
    ) -> hullway_import::Result<Self> {
        let (vertex_count, parking) = (area.streets.vertex_count(), &area.parking);
        let reader =
            Reader { vertex_count, parking, matching_metres, latest: LATEST, most_seats: MOST_SEATS };
        let mut scenario = Self::default();
        for row in vehicles.map(|path| reader.vehicles(path)).transpose()?.unwrap_or_default() {
            scenario.vehicles.push(Vehicle {
                vertex: row.vertex,
                capacity: row.capacity,
                start: row.start,
                end: row.end,
            });
            scenario.vehicle_names.push(row.name);
        }
        let read = reader.requests(requests)?;
        if read.rows.is_empty() && read.elsewhere > 0 {
            let cause =
                format!("none of its {} trips lies within the map of '{}'", read.elsewhere, area.name);
            let error = hullway_import::Error::new(&requests.display().to_string(), cause);
            return Err(error.with_advice("Choose another network, or raise --max-matching-distance"));
        }
        for row in read.rows {
            scenario
                .requests
                .push((row.time, Request { source: row.source, target: row.target, seats: row.seats }));
            scenario.request_names.push(row.name);
        }
        Ok(Self { trips_elsewhere: read.elsewhere, ..scenario })
    }

    pub fn generate_fleet(&mut self, size: usize, capacity: u32, seed: u64) {
        self.vehicles = fleet_for(&self.requests, size, capacity, seed);
        self.vehicle_names = (0..self.vehicles.len()).map(|number| number.to_string()).collect();
    }

    pub fn simulate(self, area: &Area, parameters: Parameters, method: Method, clock: Clock) -> Simulation {
        let mut dispatcher = Dispatcher::new(area.roads.clone(), parameters, method, clock);
        for &vehicle in &self.vehicles {
            dispatcher.add_vehicle(vehicle);
        }
        Simulation { day: Day::simulate(&mut dispatcher, &self.requests), dispatcher, scenario: self }
    }
}

impl Simulation {
    /// A row for each request, in the file's order.
    pub fn write_table(&self, sink: impl Write) -> io::Result<()> {
        let Scenario { vehicle_names, requests, request_names, .. } = &self.scenario;
        let header = ["request", "vehicle", "pickup", "dropoff", "pickup_s", "dropoff_s", "cost"];
        let mut table = TableWriter::new(sink, &header)?;
        for ((name, (_, request)), outcome) in request_names.iter().zip(requests).zip(&self.day.outcomes) {
            let (vehicle, served) = match outcome.assignment {
                Assignment::Ride(ride) => (
                    &*vehicle_names[ride.vehicle],
                    Some((ride.pickup.vertex, ride.dropoff.vertex, ride.cost)),
                ),
                Assignment::Walk { cost, .. } => ("", Some((request.source, request.target, cost))),
                Assignment::Unserved => ("", None),
            };
            table.text(name)?.text(vehicle)?;
            table
                .optional(served.map(|(pickup, ..)| pickup))?
                .optional(served.map(|(_, dropoff, _)| dropoff))?;
            table
                .optional(served.and(Some(outcome.departure)))?
                .optional(served.and(Some(outcome.arrival)))?;
            table.optional(served.map(|(.., cost)| cost))?.end_row()?;
        }
        table.finish()
    }
}

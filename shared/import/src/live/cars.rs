//! A list of free-floating cars.

use std::io::Read;
use std::sync::Arc;

use hullway_network::{Area, Mode};

use super::system::{System, Vehicle, VehicleType};
use super::zones::Zones;
use crate::Result;
use crate::places::{PLACE, PlaceColumns};
use crate::table::{Heading, Table};

/// The operator of a list that does not name one throughout.
const UNNAMED: &str = "cars";

impl System {
    /// Cars that may be returned within `area`. There are none until [`Self::read_cars`].
    pub fn for_cars(area: Area) -> Self {
        let car = VehicleType { id: String::new(), mode: Some(Mode::Car), docks: false, floats: Some(true) };
        Self { types: vec![car], zones: Some(Arc::new(Zones::within(area))), ..Self::new(UNNAMED) }
    }

    /// Replaces all cars. A vertex must be below `vertex_count`. After an error nothing has changed.
    pub fn read_cars(&mut self, source: impl Read, name: &str, vertex_count: usize) -> Result<()> {
        let [vertex, lat, lon] = PLACE;
        let (mut table, [vertex, lat, lon, operator]) =
            Table::new(source, name, [vertex, lat, lon, Heading::optional("operator")])?;
        let columns = PlaceColumns::new(&table, [vertex, lat, lon])?;
        let (mut cars, mut operators) = (Vec::new(), Vec::new());
        while let Some(row) = table.next_row()? {
            let place = columns.read(&row, vertex_count)?;
            cars.push(Vehicle {
                id: (cars.len() + 1).to_string(),
                type_id: String::new(),
                place: Some(place),
                station_id: String::new(),
                booked_from: None,
            });
            operators.push(row.label(operator).into_owned());
        }
        operators.dedup();
        self.name = match &operators[..] {
            [only] if !only.is_empty() => only.clone(),
            _ => UNNAMED.to_owned(),
        };
        self.vehicles = cars.into();
        Ok(())
    }
}

//! Columns that name a place by its vertex or by its coordinates.
//!
//! ```text
//! let [vertex, lat, lon] = places::PLACE;
//! let (mut table, [vertex, lat, lon]) = Table::open(path, [vertex, lat, lon])?;
//! let place = PlaceColumns::new(&table, [vertex, lat, lon])?;
//! ```

use hullway_network::Place;

use crate::table::{Column, Heading, Row, Table};
use crate::{Error, Result, tables};

pub const PLACE: [Heading; 3] =
    [Heading::optional("vertex"), Heading::LAT.if_present(), Heading::LON.if_present()];
pub const SOURCE: [Heading; 3] = [
    Heading::optional("source"),
    Heading::optional("from_lat").or(&["from_latitude", "source_lat"]),
    Heading::optional("from_lon").or(&["from_longitude", "from_lng", "source_lon"]),
];
pub const TARGET: [Heading; 3] = [
    Heading::optional("target"),
    Heading::optional("to_lat").or(&["to_latitude", "target_lat"]),
    Heading::optional("to_lon").or(&["to_longitude", "to_lng", "target_lon"]),
];

#[derive(Clone, Copy, Debug)]
pub struct PlaceColumns([Column; 3]);

impl PlaceColumns {
    /// Refuses a table that has neither the vertex nor both coordinates.
    pub fn new(table: &Table<'_>, columns: [Column; 3]) -> Result<Self> {
        let [vertex, lat, lon] = columns;
        if vertex.is_present() || lat.is_present() && lon.is_present() {
            return Ok(Self(columns));
        }
        let cause = format!(
            "the header has neither the column {} nor {} and {}",
            vertex.name(),
            lat.name(),
            lon.name()
        );
        Err(Error::new(table.name(), cause))
    }

    /// The vertex counts in a row that has both.
    pub fn read(self, row: &Row<'_>, vertex_count: usize) -> Result<Place> {
        let [vertex, lat, lon] = self.0;
        if row.text(vertex).is_empty() && lat.is_present() && lon.is_present() {
            row.point(lat, lon).map(Place::Point)
        } else {
            tables::vertex(row, vertex, vertex_count).map(Place::Vertex)
        }
    }
}

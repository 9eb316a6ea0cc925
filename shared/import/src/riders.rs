//! The riders of `rebalance simulate`.

use std::path::Path;

use hullway_network::{Place, Time};

use crate::places::{PlaceColumns, SOURCE, TARGET};
use crate::table::{Heading, Table};
use crate::{Result, trip_fields};

pub struct RiderRow {
    pub line: u64,
    pub places: [Place; 2],
    pub departure: Time,
}

pub fn read(path: &Path, vertex_count: usize) -> Result<Vec<RiderRow>> {
    let ([s1, s2, s3], [t1, t2, t3]) = (SOURCE, TARGET);
    let departure = Heading::required("departure_s").or(&["departure", "time_s"]);
    let (mut table, [departure, s1, s2, s3, t1, t2, t3]) =
        Table::open(path, [departure, s1, s2, s3, t1, t2, t3])?;
    let (source, target) =
        (PlaceColumns::new(&table, [s1, s2, s3])?, PlaceColumns::new(&table, [t1, t2, t3])?);
    let mut riders = Vec::new();
    while let Some(row) = table.next_row()? {
        riders.push(RiderRow {
            line: row.line(),
            places: [source.read(&row, vertex_count)?, target.read(&row, vertex_count)?],
            departure: trip_fields::time(&row, departure, Time::NEVER)?,
        });
    }
    table.into_report().require_any(riders.len(), "rider")?;
    Ok(riders)
}

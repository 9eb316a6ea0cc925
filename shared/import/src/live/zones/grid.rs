//! Finds the few zones that may hold at a place.

use hullway_network::flat::Lists;
use hullway_network::{Bounds, Point};

use super::{Role, Zone};

const CELLS_ACROSS: usize = 32;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Grid {
    /// Of all zones. A place beyond them is in the nearest cell.
    pub bounds: Bounds,
    /// Positions among the zones, rising.
    cells: Lists<usize, u32>,
}

impl Default for Grid {
    fn default() -> Self {
        Self::new(&[])
    }
}

impl Grid {
    pub fn new(zones: &[Zone]) -> Self {
        let corners = zones.iter().filter_map(|zone| zone.area.bounds()).flat_map(|own| [own.low, own.high]);
        let bounds = Bounds::around(corners).unwrap_or_default();
        let entries = zones.iter().zip(0..).flat_map(|(zone, index)| {
            let own = zone.area.bounds().filter(|_| zone.role != Role::Outside).unwrap_or(bounds);
            let [[south, west], [north, east]] = [own.low, own.high].map(|corner| cell(bounds, corner));
            let row = move |row| (west..=east).map(move |column| (row * CELLS_ACROSS + column, index));
            (south..=north).flat_map(row)
        });
        Self { bounds, cells: Lists::group(CELLS_ACROSS * CELLS_ACROSS, entries) }
    }

    /// By falling precedence.
    pub fn near(&self, point: Point) -> impl Iterator<Item = usize> {
        let [row, column] = cell(self.bounds, point);
        self.cells[row * CELLS_ACROSS + column].iter().map(|&index| index as usize)
    }
}

fn cell(Bounds { low, high }: Bounds, point: Point) -> [usize; 2] {
    [(point.lat, low.lat, high.lat), (point.lon, low.lon, high.lon)].map(|(own, low, high)| {
        own.clamp(low, high).abs_diff(low) as usize * CELLS_ACROSS / (high.abs_diff(low) as usize + 1)
    })
}

//! Lower bounds from each stop to the goal that cost a query little.
//!
//! The map is cut into cells, and a table holds the least time from each stop into each cell. A journey leaves
//! its last trip in some cell, from where it needs at least that cell's shortest last transfer.

use hullway_network::flat::{Column, FormatError, ensure};
use hullway_network::{Id, Seconds, flat_struct};
use rayon::prelude::*;

use super::Direction;
use super::lower_bounds::LowerBounds;
use super::scratch::Scratch;
use crate::graph::{self, Graph, NodeId};
use crate::plane::{Position, sort_by_nearness};

/// Cells come in blocks of one vector.
const LANES: usize = 16;
/// A larger network has more blocks, and as many stops with neighbouring numbers share a row of them. So the
/// table has one block for each stop.
const STOPS_PER_BLOCK: usize = 4096;
const MOST_BLOCKS: usize = 8;

/// Seconds, which stop at the most that they can hold.
type Block = [u16; LANES];

flat_struct! {
    #[derive(Clone, Debug, PartialEq)]
    pub struct CellBounds {
        cells: Column<NodeId, u8>,
        to_cells: Column<usize, Block>,
        from_cells: Column<usize, Block>,
    }
}

impl CellBounds {
    /// `links` are the [`fastest_links`](super::lower_bounds::fastest_links) between stops at `positions`.
    pub fn new(links: &Graph, positions: &[Position]) -> Self {
        let size = positions.len().div_ceil(LANES * blocks(positions.len())).max(1);
        let mut stops: Vec<(Position, NodeId)> = positions.iter().copied().zip(links.ids()).collect();
        sort_by_nearness(&mut stops, size);
        let mut cells = vec![0; stops.len()];
        stops.iter().enumerate().for_each(|(rank, &(_, stop))| cells[stop] = (rank / size) as u8);
        let (to_cells, from_cells) = (table(&graph::reversed(links), &cells), table(links, &cells));
        Self { cells: cells.into(), to_cells, from_cells }
    }

    pub fn stop_count(&self) -> usize {
        self.cells.len()
    }

    /// Sets the bound of every stop, from the `last` transfers of a search in `direction`.
    pub fn apply(&self, direction: Direction, last: &Scratch<Seconds>, bounds: &mut Scratch<Seconds>) {
        let mut shortest = [[u16::MAX; LANES]; MOST_BLOCKS];
        for (stop, time) in last.written().take_while(|&(stop, _)| stop < self.cells.len()) {
            let own = &mut shortest.as_flattened_mut()[usize::from(self.cells[NodeId::new(stop)])];
            *own = saturated(time).min(*own);
        }
        let blocks = blocks(self.cells.len());
        let rows = direction.pick(&self.to_cells, &self.from_cells).chunks(blocks);
        for (stops, row) in bounds.overwrite(self.cells.len()).chunks_mut(blocks).zip(rows) {
            let mut least = [u16::MAX; LANES];
            for (block, shortest) in row.iter().zip(&shortest) {
                least =
                    std::array::from_fn(|lane| least[lane].min(block[lane].saturating_add(shortest[lane])));
            }
            stops.fill(Seconds(least.into_iter().fold(u16::MAX, u16::min).into()));
        }
    }

    fn check(&self) -> Result<(), FormatError> {
        let size = self.cells.len().next_multiple_of(blocks(self.cells.len()));
        ensure(self.to_cells.len() == size && self.from_cells.len() == size, "each stop has its bounds")?;
        ensure(self.cells.iter().all(|&cell| usize::from(cell) < LANES * MOST_BLOCKS), "stops are in cells")
    }
}

fn blocks(stop_count: usize) -> usize {
    stop_count.div_ceil(STOPS_PER_BLOCK).clamp(1, MOST_BLOCKS)
}

/// The least times along `links` from each cell.
fn table(links: &Graph, cells: &[u8]) -> Column<usize, Block> {
    let blocks = blocks(cells.len());
    let from_cell = |(search, starts): &mut (LowerBounds, Scratch<Seconds>), cell: usize| -> Vec<u16> {
        starts.reset(cells.len());
        let inside = (0..cells.len()).filter(|&stop| usize::from(cells[stop]) == cell);
        inside.for_each(|stop| *starts.get_mut(stop) = Seconds::ZERO);
        search.run(links, starts, Seconds(u16::MAX.into()));
        let rows = search.times.parts().0[..cells.len()].chunks(blocks);
        rows.map(|row| row.iter().copied().map(saturated).fold(u16::MAX, u16::min)).collect()
    };
    let columns: Vec<_> = (0..LANES * blocks).into_par_iter().map_init(Default::default, from_cell).collect();
    let row = |row: usize| columns.chunks(LANES).map(move |own| std::array::from_fn(|lane| own[lane][row]));
    (0..cells.len().div_ceil(blocks)).flat_map(row).collect()
}

fn saturated(time: Seconds) -> u16 {
    time.0.try_into().unwrap_or(u16::MAX)
}

#[cfg(test)]
mod tests {
    use hullway_network::Point;
    use rand::prelude::*;
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::graph::Link;

    #[test]
    fn no_bound_is_above_the_exact_one_and_most_are_near_it() {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        for count in [9, 1000, 3 * STOPS_PER_BLOCK - 1] {
            let points = (0..count).map(|stop| Point::from_degrees(stop as f64 / 1000.0, 0.0).unwrap());
            let positions: Vec<_> = Position::project(points).collect();
            let mut link = |head| Link { node: NodeId::new(head), time: Seconds(random.random_range(0..9)) };
            let neighbours = |stop: usize| [stop.saturating_sub(1), (stop + 1).min(count - 1)];
            let links: Graph = (0..count).map(|stop| neighbours(stop).map(&mut link)).collect();
            let table = CellBounds::new(&links, &positions);
            table.check().unwrap();
            let backwards = graph::reversed(&links);
            for (direction, links) in [(Direction::DepartAt, &backwards), (Direction::ArriveBy, &links)] {
                let (mut last, mut bounds, mut exact): (Scratch<_>, _, LowerBounds) = Default::default();
                last.reset(count);
                *last.get_mut(random.random_range(0..count)) = Seconds(5);
                table.apply(direction, &last, &mut bounds);
                exact.run(links, &last, Seconds::INFINITE);
                let pairs = (0..count).map(|stop| (bounds.get(stop).0, exact.times.get(stop).0));
                assert!(pairs.clone().all(|(bound, exact)| bound <= exact));
                assert!(pairs.filter(|(bound, exact)| 2 * bound > *exact).count() > count / 2);
            }
        }
    }
}

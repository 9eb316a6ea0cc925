//! A request's searches from and to its meeting points, several to a bundle.

use hullway_network::{Seconds, narrow};
use hullway_routing::hierarchy::Hierarchy;
use hullway_routing::{InstructionSet, NodeId};

use super::buckets::{Buckets, Table};
use super::cone::{Cone, ConeSearch, Direction, least, relax};
use super::navigator::Navigator;

/// Which of the four searches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    ToPickups,
    FromPickups,
    ToDropoffs,
    FromDropoffs,
}

/// Which owners of bucket entries a scan finds times for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Owners {
    All,
    /// Those that have a row already.
    Known,
}

/// [`Bundles`] of any width.
pub trait Bundled {
    fn lanes(&self) -> usize;
    /// Each side is searched before it is used.
    fn search(&mut self, navigator: &mut Navigator, side: Side, points: &[NodeId]);
    /// Opens a row for each of the `pickups`, with its times to the drop-offs.
    fn pair_up(&self, pickups: usize, table: &mut Table);
    /// The times from the start of `cone` to the points of `side`.
    fn times_from(&self, cone: &Cone<1>, side: Side) -> Vec<Seconds>;
    /// Finds at least the times that overrun their owner's leeway by no more than `allowance`.
    fn scan(&self, side: Side, buckets: &Buckets, allowance: Seconds, owners: Owners, table: &mut Table);
}

pub struct Bundles<const K: usize> {
    instructions: InstructionSet,
    search: ConeSearch<K>,
    sides: [Vec<Cone<K>>; 4],
}

impl<const K: usize> Bundles<K> {
    pub fn new(hierarchy: &Hierarchy, instructions: InstructionSet) -> Self {
        Self { instructions, search: ConeSearch::new(hierarchy), sides: Default::default() }
    }
}

impl<const K: usize> Bundled for Bundles<K> {
    fn lanes(&self) -> usize {
        K
    }

    fn search(&mut self, navigator: &mut Navigator, side: Side, points: &[NodeId]) {
        let direction = match side {
            Side::ToPickups | Side::ToDropoffs => Direction::Backward,
            Side::FromPickups | Side::FromDropoffs => Direction::Forward,
        };
        let cones = &mut self.sides[side as usize];
        cones.resize_with(points.len().div_ceil(K), Cone::default);
        if let ([point], [cone]) = (points, &mut cones[..]) {
            // A booking will need the same search.
            return cone.copy_from(navigator.cone(navigator.roads.car.vertices[*point], direction));
        }
        let hierarchy = &navigator.roads.car.hierarchy;
        for (starts, cone) in points.chunks(K).zip(cones) {
            self.instructions.vectorise(
                #[inline(always)]
                || self.search.run(hierarchy, direction, starts, cone),
            );
        }
    }

    fn pair_up(&self, pickups: usize, table: &mut Table) {
        for (first, from) in (0..).step_by(K).zip(&self.sides[Side::FromPickups as usize]) {
            for (bundle, to) in self.sides[Side::ToDropoffs as usize].iter().enumerate() {
                let mut block = [[Seconds::INFINITE; K]; K];
                self.instructions.vectorise(
                    #[inline(always)]
                    || from.meet(to, &mut block),
                );
                for (pickup, times) in (first..pickups).zip(block) {
                    table.open(narrow(pickup)).as_chunks_mut().0[bundle] = times;
                }
            }
        }
    }

    fn times_from(&self, cone: &Cone<1>, side: Side) -> Vec<Seconds> {
        let bundle = |to| {
            let mut block = [[Seconds::INFINITE; K]];
            cone.meet(to, &mut block);
            block[0]
        };
        self.sides[side as usize].iter().flat_map(bundle).collect()
    }

    fn scan(&self, side: Side, buckets: &Buckets, allowance: Seconds, owners: Owners, table: &mut Table) {
        for (bundle, cone) in self.sides[side as usize].iter().enumerate() {
            self.instructions.vectorise(
                #[inline(always)]
                || scan(cone, bundle, buckets, allowance, owners, table),
            );
        }
    }
}

#[inline(always)]
fn scan<const K: usize>(
    cone: &Cone<K>,
    bundle: usize,
    buckets: &Buckets,
    allowance: Seconds,
    owners: Owners,
    table: &mut Table,
) {
    for (node, &times) in cone.iter() {
        let nearest = least(&times);
        for entry in buckets.at(node) {
            if entry.overruns(nearest, allowance) {
                if buckets.is_sorted {
                    break;
                }
            } else if owners == Owners::All || table.has(entry.owner) {
                relax(&mut table.open(entry.owner).as_chunks_mut().0[bundle], &times, entry.time);
            }
        }
    }
}

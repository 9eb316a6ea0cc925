//! The meeting points, and the driving time between each two.

use hullway_network::flat::{Column, FormatError, ensure};
use hullway_network::{Id, Point, Seconds, Streets, VertexId, flat_struct, id_types};
use hullway_routing::StreetHierarchy;

use super::buckets::{PointBuckets, Way};

id_types! {
    /// A meeting point. Neighbours have near numbers.
    pub PointId;
}

/// Part of the stored format. A block has to be worth filling the buckets, which each does for itself.
const ROWS_PER_BLOCK: usize = 2048;

/// Whole rows of the table.
pub type Block = Column<usize, Seconds>;

flat_struct! {
    #[derive(Clone, Debug, Default, PartialEq)]
    pub struct MeetingPoints {
        pub vertices: Column<PointId, VertexId>,
        pub places: Column<PointId, Point>,
    }
}

impl MeetingPoints {
    /// The order of `vertices` and their repeats do not matter.
    pub fn new(streets: &Streets, mut vertices: Vec<VertexId>) -> Self {
        vertices.sort_by_cached_key(|&vertex| (z_order(streets.points[vertex]), vertex));
        vertices.dedup();
        Self {
            places: vertices.iter().map(|&vertex| streets.points[vertex]).collect(),
            vertices: vertices.into(),
        }
    }

    pub fn count(&self) -> usize {
        self.vertices.len()
    }

    pub fn block_count(&self) -> usize {
        self.count().div_ceil(ROWS_PER_BLOCK)
    }

    /// Computes one block by bucket searches.
    pub fn block(&self, cars: &StreetHierarchy, block: usize) -> Block {
        let buckets = PointBuckets::new(cars, Way::ToPoints, &self.vertices, Seconds::INFINITE);
        let sources = self.vertices.chunks(ROWS_PER_BLOCK).nth(block).unwrap_or_default();
        let mut times = Vec::with_capacity(sources.len() * self.count());
        for &source in sources {
            times.extend(
                buckets.times(cars, &Way::ToPoints.climb(cars, [(source, Seconds::ZERO)], Seconds::INFINITE)),
            );
        }
        times.into()
    }

    fn check(&self) -> Result<(), FormatError> {
        ensure(self.count() > 0, "there is a meeting point")?;
        ensure(self.places.len() == self.count(), "each meeting point has a place")
    }
}

/// A position on a curve through all places, which keeps most neighbours together.
fn z_order(place: Point) -> u64 {
    let spread = |units: i32| {
        let rising = u64::from(units.abs_diff(i32::MIN));
        (0..32).map(|bit| (rising >> bit & 1) << (2 * bit)).sum::<u64>()
    };
    spread(place.lat) << 1 | spread(place.lon)
}

/// Clones share their memory.
#[derive(Clone, Debug)]
pub struct DistanceTable {
    points: MeetingPoints,
    blocks: Vec<Block>,
}

impl DistanceTable {
    pub fn new(points: MeetingPoints, blocks: Vec<Block>) -> Result<Self, FormatError> {
        let table = Self { points, blocks };
        table.check().map(|()| table)
    }

    pub fn points(&self) -> &MeetingPoints {
        &self.points
    }

    /// The time to each point. It is [`Seconds::INFINITE`] where no road leads.
    #[inline]
    pub fn row(&self, from: PointId) -> &[Seconds] {
        let (block, count): (&[Seconds], _) =
            (&self.blocks[from.index() / ROWS_PER_BLOCK], self.points.count());
        &block[from.index() % ROWS_PER_BLOCK * count..][..count]
    }

    /// The time from each point.
    pub fn column(&self, to: PointId) -> Vec<Seconds> {
        let mut times = Vec::with_capacity(self.points.count());
        for block in &self.blocks {
            times.extend(block.chunks_exact(self.points.count()).map(|row| row[to]));
        }
        times
    }

    #[inline]
    pub fn time(&self, from: PointId, to: PointId) -> Seconds {
        self.row(from)[to]
    }

    fn check(&self) -> Result<(), FormatError> {
        let count = self.points.count();
        let lengths = self.points.vertices.chunks(ROWS_PER_BLOCK).map(|rows| rows.len() * count);
        ensure(
            self.blocks.iter().map(|block| block.len()).eq(lengths),
            "each two meeting points have a time",
        )?;
        let in_range = |block: &Block| block.iter().map(|time| time.0).max() <= Some(Seconds::INFINITE.0);
        ensure(self.blocks.iter().all(in_range), "driving times are in range")
    }
}

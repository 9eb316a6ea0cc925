//! A rough integer projection, to tell what is near. It steers work and never decides a result's truth.

use bytemuck::{Pod, Zeroable};
use hullway_network::Point;

/// Metres east and north.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Position {
    east: i32,
    north: i32,
}

impl Position {
    /// Projects points at the scale of their mean latitude.
    pub fn project(points: impl Iterator<Item = Point> + Clone) -> impl Iterator<Item = Self> {
        const UNITS_PER_METRE: i64 = 90;
        let count = points.clone().count().max(1) as i64;
        let degrees = points.clone().map(|point| i64::from(point.lat)).sum::<i64>() / count / 10_000_000;
        // Bhaskara's approximation of the cosine, as a fraction.
        let (above, below) = (32_400 - 4 * degrees * degrees, 32_400 + degrees * degrees);
        points.map(move |point| Self {
            east: (i64::from(point.lon) * above.max(0) / below / UNITS_PER_METRE) as i32,
            north: (i64::from(point.lat) / UNITS_PER_METRE) as i32,
        })
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Area {
    low: Position,
    high: Position,
}

impl Area {
    pub const EMPTY: Self = Self {
        low: Position { east: i32::MAX, north: i32::MAX },
        high: Position { east: i32::MIN, north: i32::MIN },
    };

    #[inline]
    pub fn include(&mut self, position: Position) {
        self.merge(Self { low: position, high: position });
    }

    #[inline]
    pub fn merge(&mut self, other: Self) {
        self.low =
            Position { east: self.low.east.min(other.low.east), north: self.low.north.min(other.low.north) };
        self.high = Position {
            east: self.high.east.max(other.high.east),
            north: self.high.north.max(other.high.north),
        };
    }

    pub fn widened(self, metres: i32) -> Self {
        let moved = |corner: Position, by: i32| Position {
            east: corner.east.saturating_add(by),
            north: corner.north.saturating_add(by),
        };
        Self { low: moved(self.low, -metres), high: moved(self.high, metres) }
    }

    #[inline]
    pub fn holds(&self, Position { east, north }: Position) -> bool {
        (east >= self.low.east)
            & (east <= self.high.east)
            & (north >= self.low.north)
            & (north <= self.high.north)
    }
}

/// Orders items by a k-d split, so that each `leaf` in a row lie close together.
pub fn sort_by_nearness<T: Ord + Copy>(items: &mut [(Position, T)], leaf: usize) {
    if items.len() <= leaf {
        items.sort_unstable_by_key(|&(_, item)| item);
        return;
    }
    let mut area = Area::EMPTY;
    items.iter().for_each(|&(position, _)| area.include(position));
    let is_wide = area.high.east.abs_diff(area.low.east) > area.high.north.abs_diff(area.low.north);
    let middle = items.len().div_ceil(2 * leaf) * leaf;
    items.select_nth_unstable_by_key(middle, |&(at, item)| (if is_wide { at.east } else { at.north }, item));
    let (first, second) = items.split_at_mut(middle);
    sort_by_nearness(first, leaf);
    sort_by_nearness(second, leaf);
}

//! Regions of the map, with holes and several parts.

use crate::Point;
use crate::flat::Lists;

/// The most bands into which a polygon's sides are sorted.
const BANDS: usize = 256;

/// A box of latitudes and longitudes, with its borders.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Bounds {
    pub low: Point,
    pub high: Point,
}

impl Bounds {
    pub fn around(points: impl IntoIterator<Item = Point>) -> Option<Self> {
        points.into_iter().map(|point| Self { low: point, high: point }).reduce(|a, b| Self {
            low: Point { lat: a.low.lat.min(b.low.lat), lon: a.low.lon.min(b.low.lon) },
            high: Point { lat: a.high.lat.max(b.high.lat), lon: a.high.lon.max(b.high.lon) },
        })
    }

    #[inline]
    pub fn holds(self, point: Point) -> bool {
        self.meets(Self { low: point, high: point })
    }

    #[inline]
    pub fn meets(self, other: Self) -> bool {
        let is_below = |low: Point, high: Point| low.lat <= high.lat && low.lon <= high.lon;
        is_below(self.low, other.high) && is_below(other.low, self.high)
    }
}

/// The union of some polygons. Their borders belong to it, and their winding means nothing.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Area(pub Vec<Polygon>);

impl Area {
    pub fn contains(&self, point: Point) -> bool {
        self.0.iter().any(|polygon| polygon.contains(point))
    }

    /// `None` without polygons.
    pub fn bounds(&self) -> Option<Bounds> {
        Bounds::around(self.0.iter().flat_map(|polygon| [polygon.bounds.low, polygon.bounds.high]))
    }
}

/// Its sides are straight in latitude and longitude, as in GeoJSON.
#[derive(Clone, Debug, PartialEq)]
pub struct Polygon {
    rings: Vec<Vec<Point>>,
    bounds: Bounds,
    band_height: u64,
    /// The sides that touch each band of latitudes.
    bands: Lists<usize, [Point; 2]>,
}

impl Polygon {
    /// The first ring is the outline and the others are holes. A ring need not repeat its first point.
    /// `None` if the outline has fewer than three points.
    pub fn new(rings: Vec<Vec<Point>>) -> Option<Self> {
        let outline = rings.first().filter(|outline| outline.len() >= 3)?;
        let bounds @ Bounds { low, high } = Bounds::around(outline.iter().copied())?;
        let all = rings.iter().flat_map(|ring| sides(ring));
        // Bands as high as the average side hold each side about twice, however the outline zigzags.
        let climb: u64 = all.clone().map(|[from, to]| u64::from(from.lat.abs_diff(to.lat))).sum();
        let height = u64::from(high.lat.abs_diff(low.lat));
        let band_height = (height / BANDS as u64).max(climb / all.clone().count() as u64) + 1;
        let band =
            |lat: i32| (u64::from(lat.clamp(low.lat, high.lat).abs_diff(low.lat)) / band_height) as usize;
        let banded = all.flat_map(|side @ [from, to]| {
            (band(from.lat.min(to.lat))..=band(from.lat.max(to.lat))).map(move |band| (band, side))
        });
        let bands = Lists::group(band(high.lat) + 1, banded);
        Some(Self { rings, bounds, band_height, bands })
    }

    pub fn rings(&self) -> &[Vec<Point>] {
        &self.rings
    }

    /// What the outline encloses, in square units of [`Point`]. It is negative if it runs clockwise.
    pub fn signed_size(&self) -> i128 {
        sides(&self.rings[0]).map(|[from, to]| turn(self.bounds.low, from, to)).sum::<i128>() / 2
    }

    pub fn contains(&self, point: Point) -> bool {
        if !self.bounds.holds(point) {
            return false;
        }
        let mut is_inside = false;
        for &[from, to] in
            &self.bands[(u64::from(point.lat.abs_diff(self.bounds.low.lat)) / self.band_height) as usize]
        {
            let side = turn(from, to, point);
            let is_between = |a: i32, b: i32, value| (a.min(b)..=a.max(b)).contains(&value);
            if side == 0 && is_between(from.lat, to.lat, point.lat) && is_between(from.lon, to.lon, point.lon)
            {
                return true;
            }
            is_inside ^= (from.lat > point.lat) != (to.lat > point.lat) && (side > 0) == (to.lat > from.lat);
        }
        is_inside
    }
}

fn sides(ring: &[Point]) -> impl Iterator<Item = [Point; 2]> + Clone {
    ring.iter().zip(ring.iter().cycle().skip(1)).map(|(&from, &to)| [from, to])
}

/// Positive if `point` lies to the left of the line from `from` to `to`, and zero if on it.
fn turn(from: Point, to: Point, point: Point) -> i128 {
    let offset =
        |to: Point| (i128::from(to.lon) - i128::from(from.lon), i128::from(to.lat) - i128::from(from.lat));
    let (along, across) = (offset(to), offset(point));
    along.0 * across.1 - along.1 * across.0
}

#[cfg(test)]
mod tests {
    use super::*;

    fn diamond(lon: i32, radius: i32) -> Vec<Point> {
        let step = |(east, north): (i32, i32)| Point { lon: lon + east * radius, lat: north * radius };
        [(1, 0), (0, 1), (-1, 0), (0, -1)].map(step).into()
    }

    #[test]
    fn parts_and_borders_are_inside_and_holes_are_not() {
        for is_reversed in [false, true] {
            let mut outline = diamond(0, 20);
            if is_reversed {
                outline.reverse();
            }
            let holed = Polygon::new(vec![outline, diamond(0, 6)]).unwrap();
            assert_eq!(holed.signed_size(), if is_reversed { -800 } else { 800 });
            let area = Area(vec![holed, Polygon::new(vec![diamond(22, 5)]).unwrap()]);
            for (lat, lon) in (-30..30).flat_map(|lat| (-30..30).map(move |lon| (lat, lon))) {
                let distance = |centre: i32| i32::abs(lat) + i32::abs(lon - centre);
                let expected = (6..=20).contains(&distance(0)) || distance(22) <= 5;
                assert_eq!(area.contains(Point { lat, lon }), expected, "{lat}, {lon}");
            }
        }
    }

    #[test]
    fn a_long_outline_is_right_in_every_band() {
        let stairs =
            (0..600).flat_map(|step| [(step, step), (step + 1, step)]).chain([(600, 600), (600, -1)]);
        let polygon =
            Polygon::new(vec![stairs.map(|(lon, lat)| Point { lat: 2 * lat, lon: 2 * lon }).collect()]);
        let polygon = polygon.unwrap();
        for step in 0..599 {
            assert!(polygon.contains(Point { lat: 2 * step + 1, lon: 2 * step + 3 }));
            assert!(!polygon.contains(Point { lat: 2 * step + 1, lon: 2 * step + 1 }));
        }
    }
}

//! Coordinates, as integers so that every machine stores the same bytes.

use bytemuck::{Pod, Zeroable};

const UNITS_PER_DEGREE: f64 = 1e7;
const HALF_TURN: i64 = 1_800_000_000;
const RADIANS_PER_UNIT: f64 = std::f64::consts::PI / HALF_TURN as f64;
const EARTH_RADIUS_METRES: f64 = 6_371_008.8;

/// A place on earth, in units of 10⁻⁷ degrees.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable)]
#[repr(C)]
pub struct Point {
    pub lat: i32,
    pub lon: i32,
}

impl Point {
    /// `None` unless the latitude is within ±90 and the longitude within ±180.
    pub fn from_degrees(lat: f64, lon: f64) -> Option<Self> {
        let units = |degrees: f64| (degrees * UNITS_PER_DEGREE).round() as i32;
        (lat.abs() <= 90.0 && lon.abs() <= 180.0).then(|| Self { lat: units(lat), lon: units(lon) })
    }

    pub fn lat_degrees(self) -> f64 {
        f64::from(self.lat) / UNITS_PER_DEGREE
    }

    pub fn lon_degrees(self) -> f64 {
        f64::from(self.lon) / UNITS_PER_DEGREE
    }

    /// Along a great circle. The platform's own sine may differ between machines, so this uses `libm`.
    pub fn metres_to(self, other: Self) -> f64 {
        let half_sine = |units: i64| libm::sin(units as f64 * RADIANS_PER_UNIT / 2.0);
        let (east, north) = self.units_to(other);
        let (east, north) = (half_sine(east), half_sine(north));
        let haversine = north * north + self.narrowing() * other.narrowing() * east * east;
        2.0 * EARTH_RADIUS_METRES * libm::asin(haversine.clamp(0.0, 1.0).sqrt())
    }

    /// The point at `share` of the straight way to `other`.
    pub fn towards(self, other: Self, share: f64) -> Self {
        let (east, north) = self.units_to(other);
        let moved = |from: i32, by: i64| i64::from(from) + (by as f64 * share).round() as i64;
        Self { lat: moved(self.lat, north) as i32, lon: shorter_way(moved(self.lon, east)) as i32 }
    }

    /// Metres from the earth's centre along three axes, in which near places are near everywhere.
    pub fn in_space(self) -> [f64; 3] {
        let (sine, cosine) = libm::sincos(f64::from(self.lon) * RADIANS_PER_UNIT);
        let height = libm::sin(f64::from(self.lat) * RADIANS_PER_UNIT);
        [self.narrowing() * cosine, self.narrowing() * sine, height].map(|part| part * EARTH_RADIUS_METRES)
    }

    /// How long a degree of longitude is here, against one of latitude.
    fn narrowing(self) -> f64 {
        libm::cos(f64::from(self.lat) * RADIANS_PER_UNIT)
    }

    /// East and north.
    fn units_to(self, other: Self) -> (i64, i64) {
        (shorter_way(i64::from(other.lon) - i64::from(self.lon)), i64::from(other.lat) - i64::from(self.lat))
    }
}

fn shorter_way(east: i64) -> i64 {
    if east.abs() > HALF_TURN { east - 2 * HALF_TURN * east.signum() } else { east }
}

/// A flat map in metres east and north, true near its origin.
pub(crate) struct Plane {
    pub origin: Point,
    narrowing: f64,
}

impl Plane {
    pub fn at(origin: Point) -> Self {
        Self { origin, narrowing: origin.narrowing() }
    }

    pub fn project(&self, point: Point) -> [f64; 2] {
        self.step(self.origin, point)
    }

    pub fn step(&self, from: Point, to: Point) -> [f64; 2] {
        let (east, north) = from.units_to(to);
        [east as f64 * self.narrowing, north as f64]
            .map(|units| units * RADIANS_PER_UNIT * EARTH_RADIUS_METRES)
    }
}

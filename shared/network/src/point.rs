//! Coordinates, as integers so that every machine stores the same bytes.

use bytemuck::{Pod, Zeroable};

const UNITS_PER_DEGREE: f64 = 1e7;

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
}

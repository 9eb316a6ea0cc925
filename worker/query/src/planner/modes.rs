//! Kinds of vehicle, named as in the MOTIS API.

use std::ops::BitOr;

use hullway_network::Mode;

/// A set of the modes in [`NAMES`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Modes(u16);

const NAMES: [&str; 14] = [
    "HIGHSPEED_RAIL",
    "LONG_DISTANCE",
    "NIGHT_RAIL",
    "REGIONAL_RAIL",
    "SUBURBAN",
    "SUBWAY",
    "TRAM",
    "BUS",
    "COACH",
    "FERRY",
    "AIRPLANE",
    "FUNICULAR",
    "AERIAL_LIFT",
    "OTHER",
];

impl Modes {
    pub const ALL: Self = Self((1 << NAMES.len()) - 1);
    pub const RAIL: Self = Self(0b11_1111);

    /// Takes a mode, a group of them or a former name, in any letter case.
    pub fn parse(name: &str) -> Option<Self> {
        match name.trim().to_ascii_uppercase().replace('-', "_").as_str() {
            "TRANSIT" => Some(Self::ALL),
            "RAIL" => Some(Self::RAIL),
            "REGIONAL_FAST_RAIL" => Self::named("REGIONAL_RAIL"),
            "METRO" => Self::named("SUBURBAN"),
            "AREAL_LIFT" => Self::named("AERIAL_LIFT"),
            "CABLE_CAR" => Self::named("FUNICULAR"),
            name => Self::named(name),
        }
    }

    pub fn of_route_type(route_type: u16) -> Self {
        Self::named(name_of_route_type(route_type)).unwrap_or_default()
    }

    fn named(name: &str) -> Option<Self> {
        NAMES.iter().position(|&known| known == name).map(|position| Self(1 << position))
    }

    pub fn names(self) -> impl Iterator<Item = &'static str> {
        NAMES.into_iter().zip(0..).filter(move |(_, bit)| self.0 >> bit & 1 == 1).map(|(name, _)| name)
    }

    pub fn includes(self, other: Self) -> bool {
        self | other == self
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}

impl BitOr for Modes {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl FromIterator<Self> for Modes {
    fn from_iter<All: IntoIterator<Item = Self>>(sets: All) -> Self {
        sets.into_iter().fold(Self::default(), Self::bitor)
    }
}

/// Of a rented vehicle.
pub(crate) fn form_factor(mode: Mode) -> &'static str {
    if mode == Mode::Car { "CAR" } else { "BICYCLE" }
}

/// For GTFS's basic and extended route types.
pub(crate) fn name_of_route_type(route_type: u16) -> &'static str {
    match route_type {
        101 => "HIGHSPEED_RAIL",
        102 | 114 => "LONG_DISTANCE",
        105 => "NIGHT_RAIL",
        109 | 300..=399 | 403 | 404 => "SUBURBAN",
        7 | 116 | 1400..=1499 => "FUNICULAR",
        2 | 100..=199 => "REGIONAL_RAIL",
        200..=299 => "COACH",
        1 | 12 | 400..=699 => "SUBWAY",
        3 | 11 | 700..=899 => "BUS",
        0 | 5 | 900..=999 => "TRAM",
        4 | 1000..=1099 | 1200..=1299 => "FERRY",
        1100..=1199 => "AIRPLANE",
        6 | 1300..=1399 => "AERIAL_LIFT",
        _ => "OTHER",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_route_type_has_one_mode() {
        assert!((0..=u16::MAX).all(|route_type| Modes::of_route_type(route_type).names().count() == 1));
    }

    #[test]
    fn rail_includes_the_subway_but_not_the_tram() {
        let rail = Modes::parse("rail").unwrap();
        assert!(
            [1, 2, 101, 109].into_iter().all(|route_type| rail.includes(Modes::of_route_type(route_type)))
        );
        assert!(!rail.overlaps(Modes::of_route_type(0)));
    }
}

//! The map's car parks and rail stations, where carpool riders could meet.

use std::ops::Range;

use hullway_network::Point;

use super::Extract;
use super::element::Tags;
use crate::meeting_points::Site;

/// In parking spaces.
const STATION_MERIT: u32 = 1_000_000;
const PARK_AND_RIDE_MERIT: u32 = 100_000;

pub(super) struct MappedSite {
    pub merit: u32,
    pub point: Option<Point>,
    /// Of an area, in [`Extract::nodes`].
    pub outline: Range<usize>,
}

/// `None` unless it is a station, or a car park that is open to all and off the street.
pub(super) fn merit(tags: Tags<'_>) -> Option<u32> {
    if matches!(tags.get("railway"), "station" | "halt") {
        return Some(STATION_MERIT);
    }
    let is_fit = tags.get("amenity") == "parking"
        && matches!(tags.get("access"), "" | "yes" | "public" | "permissive")
        && matches!(
            tags.get("parking"),
            "" | "yes" | "surface" | "multi-storey" | "underground" | "rooftop" | "layby"
        );
    is_fit.then(|| match (tags.get("park_ride"), tags.get("carpool")) {
        ("" | "no", "" | "no") => tags.get("capacity").parse().unwrap_or(0).min(PARK_AND_RIDE_MERIT - 1),
        _ => PARK_AND_RIDE_MERIT,
    })
}

pub(super) fn sites(extract: &Extract) -> Vec<Site> {
    let site = |site: &MappedSite| {
        Some(Site { merit: site.merit, point: site.point.or_else(|| extract.middle(&site.outline))? })
    };
    extract.sites.iter().filter_map(site).collect()
}

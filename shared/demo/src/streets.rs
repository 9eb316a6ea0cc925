//! The region's streets, as OSM XML.

use std::collections::{BTreeMap, BTreeSet};

use crate::land::{BLOCK, Corner, along};
use crate::transit;

/// The roads between towns that no bus uses.
const COUNTRY_ROADS: [&[Corner]; 6] = [
    &[Corner(16, 64), Corner(32, 64), Corner(32, 48), Corner(48, 48)],
    &[Corner(16, 16), Corner(32, 16), Corner(32, 32), Corner(48, 32)],
    &[Corner(72, 32), Corner(88, 32), Corner(88, 16), Corner(104, 16)],
    &[Corner(72, 48), Corner(88, 48), Corner(88, 64), Corner(104, 64)],
    &[Corner(16, 64), Corner(16, 72), Corner(56, 72), Corner(56, 56)],
    &[Corner(64, 24), Corner(64, 8), Corner(104, 8), Corner(104, 16)],
];

/// The `highway` tag of the street between each two neighbouring corners.
type Segments = BTreeMap<(Corner, Corner), &'static str>;

pub fn osm() -> String {
    let mut segments = town_streets();
    for road in COUNTRY_ROADS.into_iter().chain(transit::roads()) {
        for pair in along(road).windows(2) {
            segments.insert((pair[0].min(pair[1]), pair[0].max(pair[1])), "secondary");
        }
    }
    let corners = connected_corners(&segments);
    segments.retain(|(from, _), _| corners.contains(from));

    let mut xml =
        String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<osm version=\"0.6\" copyright=\"\">\n");
    for corner in Corner::all().filter(|corner| corners.contains(corner)) {
        let (lat, lon) = corner.degrees();
        xml += &format!("<node id=\"{}\" lat=\"{lat:.6}\" lon=\"{lon:.6}\"/>\n", corner.number());
    }
    for (id, ((from, to), highway)) in (1..).zip(segments) {
        xml += &format!(
            "<way id=\"{id}\"><nd ref=\"{}\"/><nd ref=\"{}\"/><tag k=\"highway\" v=\"{highway}\"/></way>\n",
            from.number(),
            to.number(),
        );
    }
    xml + "</osm>\n"
}

fn town_streets() -> Segments {
    let mut segments = Segments::new();
    for from in Corner::all().filter(|corner| corner.urbanity() > 0.0) {
        let east = (Corner(from.0 + 1, from.1), from.1 % BLOCK == 0);
        let north = (Corner(from.0, from.1 + 1), from.0 % BLOCK == 0);
        for (purpose, (to, is_main)) in (3..).zip([east, north]) {
            let is_dry = !from.is_in_river() && !to.is_in_river();
            if is_main {
                segments.insert((from, to), "tertiary");
            } else if is_dry && from.chance(purpose) < (0.62 + from.urbanity()).min(0.88) {
                segments.insert(
                    (from, to),
                    if from.chance(purpose + 2) < 0.12 { "footway" } else { "residential" },
                );
            }
        }
    }
    segments
}

/// The corners that can be reached from the country roads.
fn connected_corners(segments: &Segments) -> BTreeSet<Corner> {
    let mut reached = BTreeSet::new();
    let mut open = vec![COUNTRY_ROADS[0][0]];
    while let Some(here) = open.pop() {
        if reached.insert(here) {
            let neighbours = [(1, 0), (0, 1), (-1, 0), (0, -1)].map(|(x, y)| Corner(here.0 + x, here.1 + y));
            let is_joined = |&next: &Corner| segments.contains_key(&(here.min(next), here.max(next)));
            open.extend(neighbours.into_iter().filter(is_joined));
        }
    }
    reached
}

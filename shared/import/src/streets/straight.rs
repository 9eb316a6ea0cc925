//! Straight-line ways between places that have no streets between them.

use hullway_network::{EdgeTimes, Point, Seconds, StreetsBuilder, VertexId};
use rustc_hash::FxHashMap;

use super::REACH_METRES;
use crate::{Error, Result, limits};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Place {
    pub point: Point,
    pub vertex: VertexId,
    pub is_stranded: bool,
}

/// Joins the places on one spot, and each stranded place to every place within reach.
pub(super) fn add(
    builder: &mut StreetsBuilder,
    mut places: Vec<Place>,
    walk_speed: f64,
    bike_speed: f64,
) -> Result<()> {
    let mut join = |one: VertexId, other: VertexId, metres: f64| {
        let [walk, bike] = [walk_speed, bike_speed].map(|speed| Seconds::to_cover(metres, speed));
        let times = EdgeTimes { walk, bike, car: Seconds::INFINITE };
        builder.add_link(one, other, times, &[]);
        builder.add_link(other, one, times, &[]);
    };
    // Of the places on one spot, the first stands for all.
    places.sort_unstable();
    places.dedup_by(|later, first| {
        let is_same_spot = later.point == first.point;
        if is_same_spot {
            join(first.vertex, later.vertex, 0.0);
        }
        is_same_spot
    });
    let cell = |place: &Place| place.point.in_space().map(|metres| (metres / REACH_METRES).floor() as i32);
    let mut cells = FxHashMap::<[i32; 3], Vec<Place>>::default();
    places.iter().for_each(|place| cells.entry(cell(place)).or_default().push(*place));
    let neighbours = |place: &Place| {
        let [x, y, z] = cell(place);
        let cells = &cells;
        (0..27).filter_map(move |step| cells.get(&[x + step % 3 - 1, y + step / 3 % 3 - 1, z + step / 9 - 1]))
    };
    let stranded = places.iter().filter(|place| place.is_stranded);
    let pairs = stranded.clone().flat_map(|place| {
        let others = neighbours(place).flatten().filter(move |other| !other.is_stranded || *other > place);
        let pairs = others.map(|other| (place.vertex, other.vertex, place.point.metres_to(other.point)));
        pairs.filter(|&(.., metres)| metres <= REACH_METRES)
    });
    // The cells around a place usually hold three times as many as are within its reach, but all may be.
    let nearby: usize = stranded.flat_map(neighbours).map(Vec::len).sum();
    if nearby > 3 * limits::LINKS || 2 * nearby > limits::LINKS && 2 * pairs.clone().count() > limits::LINKS {
        let cause =
            format!("the stops off the map would need more than {} straight-line walks", limits::LINKS);
        return Err(
            Error::new("stops.txt", cause).with_advice("Check their coordinates, or give a map with --osm")
        );
    }
    pairs.for_each(|(one, other, metres)| join(one, other, metres));
    Ok(())
}

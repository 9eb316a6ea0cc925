//! Where carpool riders change cars: the places in a file, or else a choice of the map's.

use std::cell::LazyCell;
use std::cmp::Reverse;
use std::collections::BTreeSet;

use hullway_network::{EdgeId, Mode, Parking, Place, Point, StreetPoint, Streets, VertexId};
use rustc_hash::FxHashMap;

use crate::files::{Resolve, open_file};
use crate::places::{PLACE, PlaceColumns};
use crate::table::Table;
use crate::{Input, Outcome, Report, Result, limits};

/// How far from a road a listed place may lie, and how far a site on the map.
const LISTED_REACH_METRES: f64 = 2000.0;
const SITE_REACH_METRES: f64 = 300.0;

/// Of the map's sites, none is chosen this near to a better one. The spacing grows until few enough are left.
const LEAST_SPACING_METRES: f64 = 500.0;
const MOST_CHOSEN: usize = 10_000;

/// A car park or a rail station on the map.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Site {
    /// The higher, the better a place to meet.
    pub merit: u32,
    pub point: Point,
}

impl Site {
    /// Where its road needs a vertex, since cars stop only at those and both of the road's ends are too far.
    pub fn missing_vertex(&self, streets: &Streets) -> Option<StreetPoint> {
        let is_open = |edge: EdgeId| streets.times(Mode::Car)[edge].is_finite();
        let is_road = |edge: EdgeId| {
            let mut onward = streets.edges_from(streets.head(edge));
            is_open(edge) || onward.any(|back| is_open(back) && streets.head(back) == streets.tail(edge))
        };
        let is_far = |vertex: VertexId| self.point.metres_to(streets.points[vertex]) > SITE_REACH_METRES;
        let road = streets.nearest_where(self.point, SITE_REACH_METRES, is_road);
        road.filter(|road| is_far(road.forward.tail) && is_far(road.forward.head))
    }
}

fn has_roads(streets: &Streets) -> bool {
    streets.times(Mode::Car).iter().any(|time| time.is_finite())
}

pub(crate) fn read(
    input: &Input,
    resolve: Resolve<'_>,
    streets: &Streets,
    report: &mut Report,
) -> Result<Vec<VertexId>> {
    let (mut table, columns) = Table::new(open_file(input, resolve)?, &input.label, PLACE)?;
    let place = PlaceColumns::new(&table, columns)?;
    if !has_roads(streets) {
        let advice = "they need --osm, or car_s in edges.csv";
        report.warnings.push(format!(
            "{}: the meeting points are left out, as no street is open to cars; {advice}",
            input.label
        ));
        return Ok(Vec::new());
    }
    let parking = LazyCell::new(|| Parking::new(streets, Mode::Car));
    let (mut vertices, mut far) = (BTreeSet::new(), Vec::new());
    while let Some(row) = table.next_row()? {
        match place.read(&row, streets.vertex_count())? {
            Place::Vertex(vertex) => vertices.extend([vertex]),
            Place::Point(point) => match parking.nearest(point) {
                Some((vertex, metres)) if metres <= LISTED_REACH_METRES => vertices.extend([vertex]),
                _ => far.push((row.line(), point)),
            },
        }
        if vertices.len() > limits::MEETING_POINTS {
            let cause = format!("there are more meeting points than the limit of {}", limits::MEETING_POINTS);
            return Err(row.error(cause).with_advice("Keep one of each cluster, or build several regions"));
        }
    }
    let mut own = table.into_report();
    let cause = format!("the meeting point is over {LISTED_REACH_METRES} m from any road junction");
    for (line, point) in far {
        own.note(Outcome::Dropped, &cause, line, &format!("{},{}", point.lat_degrees(), point.lon_degrees()));
    }
    report.files.push(own);
    Ok(vertices.into_iter().collect())
}

pub(crate) fn choose(mut sites: Vec<Site>, streets: &Streets) -> Vec<VertexId> {
    if sites.is_empty() || !has_roads(streets) {
        return Vec::new();
    }
    sites.sort_unstable_by_key(|&site| Reverse(site));
    let parking = Parking::new(streets, Mode::Car);
    let near = sites
        .iter()
        .filter_map(|site| parking.nearest(site.point))
        .filter(|&(_, metres)| metres <= SITE_REACH_METRES);
    let mut chosen: Vec<_> = near.map(|(vertex, _)| (vertex, streets.points[vertex].in_space())).collect();
    let mut spacing = LEAST_SPACING_METRES;
    loop {
        thin(&mut chosen, spacing);
        if chosen.len() <= MOST_CHOSEN {
            return chosen.into_iter().map(|(vertex, _)| vertex).collect();
        }
        spacing *= 1.25;
    }
}

/// Drops each site that lies within `spacing` of an earlier one that is kept.
fn thin(sites: &mut Vec<(VertexId, [f64; 3])>, spacing: f64) {
    let mut kept = FxHashMap::<[i32; 3], Vec<[f64; 3]>>::default();
    sites.retain(|&(_, position)| {
        let [x, y, z] = position.map(|metres| (metres / spacing).floor() as i32);
        let cubes = (0..27).map(|step| [x + step / 9 - 1, y + step / 3 % 3 - 1, z + step % 3 - 1]);
        let squared =
            |other: &[f64; 3]| other.iter().zip(position).map(|(a, b)| (a - b) * (a - b)).sum::<f64>();
        let is_apart = cubes
            .filter_map(|cube| kept.get(&cube))
            .flatten()
            .all(|other| squared(other) >= spacing * spacing);
        if is_apart {
            kept.entry([x, y, z]).or_default().push(position);
        }
        is_apart
    });
}

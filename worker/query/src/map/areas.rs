//! Isochrones and hulls, as the cells of a grid that is coarser for a larger area.

use std::collections::BTreeMap;
use std::sync::Arc;

use hullway_network::{Bounds, Point};
use serde_json::json;

use crate::http::parameters::{Parameters, refusal};
use crate::motis::Geometry;
use crate::planner::Planner;
use crate::planner::directory::METRES_PER_DEGREE;
use crate::pool::Deadline;
use crate::{Result, http, polyline};

const MAX_CELLS_ACROSS: f64 = 200.0;
const BANDS: usize = 4;

/// The streets that can be reached, in equal bands of time. Takes the parameters of one-to-all.
pub(crate) fn reach(
    planner: &Arc<Planner>,
    parameters: &mut Parameters,
    deadline: &Deadline,
) -> Result<Vec<u8>> {
    let request = http::one_to_all_request(parameters)?;
    let longest = request.options.as_ref().and_then(|options| options.max_travel_seconds);
    let longest = longest.ok_or_else(|| refusal("maxTravelTime", "it is missing"))? as usize;
    let reached = planner.isochrone(&request, deadline)?;
    let banded = reached
        .iter()
        .map(|&(vertex, seconds)| (planner.point(vertex), seconds.0 as usize * BANDS / (longest + 1)));
    grid(banded, BANDS, 110.0)
}

/// The surroundings of the stops and stations in an operator's hull.
pub(crate) fn hull(planner: &Arc<Planner>, parameters: &mut Parameters, _: &Deadline) -> Result<Vec<u8>> {
    let vertices = planner.router.hull(planner.operator(&parameters.required("operator")?)?);
    grid(vertices.iter().map(|&vertex| (planner.point(vertex), 0)), 1, 380.0)
}

/// Each cell is in the lowest band of its points, and stands at such a point.
fn grid(
    points: impl Iterator<Item = (Point, usize)> + Clone,
    bands: usize,
    least_metres: f64,
) -> Result<Vec<u8>> {
    let Bounds { low, high } = Bounds::around(points.clone().map(|point| point.0)).unwrap_or_default();
    let narrowing = low.towards(high, 0.5).lat_degrees().to_radians().cos();
    let metres = |point: Point| {
        [point.lat_degrees(), point.lon_degrees() * narrowing].map(|degrees| degrees * METRES_PER_DEGREE)
    };
    let span = (metres(high)[0] - metres(low)[0]).max(metres(high)[1] - metres(low)[1]);
    let cell_metres = least_metres.max(span / MAX_CELLS_ACROSS);

    let mut cells = BTreeMap::new();
    for (point, band) in points {
        let best = cells
            .entry(metres(point).map(|metres| (metres / cell_metres).floor() as i32))
            .or_insert((band, point));
        *best = (band, point).min(*best);
    }
    let band = |band| {
        let points = cells.values().filter(|cell| cell.0 == band).map(|cell| cell.1);
        Geometry::new(polyline::of_points(points).into(), polyline::PRECISION)
    };
    http::json(&json!({ "cellMetres": cell_metres, "bands": (0..bands).map(band).collect::<Vec<_>>() }))
}

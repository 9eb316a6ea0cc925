//! Square pieces of the base map, in Web Mercator. Each holds a bounded number of things.

use std::collections::BTreeMap;
use std::f64::consts::PI;
use std::sync::Arc;

use hullway_network::{Bounds, Mode, Point};
use serde::Serialize;
use serde_json::{Value, json};

use super::Overview;
use super::overview::importance;
use crate::http::parameters::Parameters;
use crate::planner::Planner;
use crate::pool::Deadline;
use crate::{Error, Result, http, polyline};

/// The steps across a tile to which its lines are rounded.
const EXTENT: f64 = 2048.0;
const MAX_ZOOM: u32 = 20;
/// Tiles that cover more show streets only if the whole network's would fit.
const STREETS_ZOOM: u32 = 10;
const STATIONS_ZOOM: u32 = 11;
const MAX_STREETS: usize = 250_000;
const MAX_HOPS: usize = 20_000;
const MAX_STOPS: usize = 300;
const MAX_STATIONS: usize = 1000;

/// Lines are encoded polylines of x and y.
#[derive(Default, Serialize)]
struct Content {
    extent: f64,
    roads: Vec<String>,
    /// Where cycling is no quicker than walking.
    paths: Vec<String>,
    lines: Vec<Value>,
    stops: Vec<Value>,
    stations: Vec<Value>,
}

struct Tile {
    zoom: u32,
    x: f64,
    y: f64,
}

pub(crate) fn tile(planner: &Arc<Planner>, parameters: &mut Parameters, _: &Deadline) -> Result<Vec<u8>> {
    let tile = match ["zoom", "x", "y"].map(|name| parameters.in_path(name).parse::<u32>()) {
        [Ok(zoom @ ..=MAX_ZOOM), Ok(x), Ok(y)] if x.max(y) < 1 << zoom => {
            Tile { zoom, x: x.into(), y: y.into() }
        }
        _ => return Err(Error::invalid("there is no such tile")),
    };
    let mut content = Content {
        extent: EXTENT,
        lines: tile.lines(planner),
        stops: tile.stops(planner),
        ..Content::default()
    };
    let streets = &planner.network().streets;
    if tile.zoom >= STREETS_ZOOM || streets.edge_count() <= MAX_STREETS {
        // Wide strokes reach in from the next tile.
        let Bounds { low, high } = tile.area(0.02);
        for edge in streets.streets_within(low, high).take(MAX_STREETS) {
            let is_road = streets.times(Mode::Bike)[edge] < streets.times(Mode::Walk)[edge];
            if is_road { &mut content.roads } else { &mut content.paths }
                .extend(tile.line(streets.course(edge)));
        }
    }
    if tile.zoom >= STATIONS_ZOOM {
        content.stations = tile.stations(planner);
    }
    http::json(&content)
}

impl Tile {
    fn tiles_across(&self) -> f64 {
        f64::from(1 << self.zoom)
    }

    /// With a `margin` of that part of its width.
    fn area(&self, margin: f64) -> Bounds {
        let corner = |x: f64, y: f64| {
            let lat = ((0.5 - y / self.tiles_across()) * 2.0 * PI).sinh().atan().to_degrees();
            Point::from_degrees(lat, (x / self.tiles_across() * 360.0 - 180.0).clamp(-180.0, 180.0))
                .unwrap_or_default()
        };
        Bounds {
            low: corner(self.x - margin, self.y + 1.0 + margin),
            high: corner(self.x + 1.0 + margin, self.y - margin),
        }
    }

    /// `None` for a line too short to see.
    fn line(&self, points: impl IntoIterator<Item = Point>) -> Option<String> {
        let project = |point: Point| {
            let x = point.lon_degrees() / 360.0 + 0.5;
            let y = 0.5 - point.lat_degrees().clamp(-85.0, 85.0).to_radians().tan().asinh() / (2.0 * PI);
            [(x, self.x), (y, self.y)]
                .map(|(world, own)| ((world * self.tiles_across() - own) * EXTENT).round() as i64)
        };
        Some(polyline::encode(points.into_iter().map(project))).filter(|line| polyline::len(line) > 1)
    }

    fn lines(&self, planner: &Planner) -> Vec<Value> {
        let (area, colours) = (self.area(0.02), &planner.network().labels.lines.colours);
        let hops = Overview::of(planner).hops.iter();
        let mut by_look = BTreeMap::<_, Vec<_>>::new();
        for hop in
            hops.filter(|hop| Bounds::around(hop.ends).is_some_and(|own| own.meets(area))).take(MAX_HOPS)
        {
            let colour = Some(&colours[hop.line]).filter(|colour| !colour.is_empty()).unwrap_or("33608f");
            by_look.entry((hop.is_rail, colour)).or_default().extend(self.line(hop.ends));
        }
        let describe = |((is_rail, colour), hops)| json!({ "isRail": is_rail, "colour": format!("#{colour}"), "hops": hops });
        by_look.into_iter().map(describe).collect()
    }

    fn stops(&self, planner: &Planner) -> Vec<Value> {
        let (area, groups) = (self.area(0.0), &planner.directory.groups);
        let inside = Overview::of(planner).stops.iter().filter(|&&index| area.holds(groups[index].point));
        let describe = |&index: &usize| {
            let (stop, point) = (groups[index].stops[0], groups[index].point);
            json!({
                "id": format!("station:{}", planner.stop_id(stop)),
                "name": &planner.network().labels.stops.names[stop],
                "lat": point.lat_degrees(),
                "lon": point.lon_degrees(),
                "importance": importance(planner, index),
            })
        };
        inside.take(MAX_STOPS).map(describe).collect()
    }

    fn stations(&self, planner: &Planner) -> Vec<Value> {
        let area = self.area(0.0);
        let stations = planner
            .network()
            .stations
            .real()
            .map(|(_, station)| (planner.point(station.vertex), station.operator));
        let describe = |(point, operator): (Point, _)| json!({ "lat": point.lat_degrees(), "lon": point.lon_degrees(), "operator": operator });
        stations.filter(|station| area.holds(station.0)).take(MAX_STATIONS).map(describe).collect()
    }
}

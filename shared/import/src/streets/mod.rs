//! Joins stops and stations to the map, or to each other where there is none.
//!
//! Each place is joined by its own position alone, and cutting a street keeps its total time. So a further
//! feed or operator only adds ways, and never makes one slower.

mod cuts;
mod straight;

use std::ops::Range;

use cuts::Cuts;
use hullway_network::{
    Bounds, EdgeId, EdgeTimes, Id, Pieces, Point, Restriction, Seconds, StreetPoint, Streets, StreetsBuilder,
    VertexId,
};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Options, Outcome, Report, Result, meeting_points};

/// How far a place may be from its street, and from the places that it reaches in a straight line.
pub(crate) const REACH_METRES: f64 = 500.0;
/// An island counts as tiny if every edge of it is walked in this time: about a kilometre both ways.
const TINY_ISLAND: Seconds = Seconds(1600);
/// How much nearer than the mainland a larger island must be, for a stop to be on it.
const ISLAND_MARGIN_METRES: f64 = 100.0;
/// Without a map, a list of stations should lie within about 20 km of the stops.
const AREA_MARGIN_UNITS: i32 = 2_000_000;

pub(crate) struct Map {
    pub streets: Streets,
    /// The ends of the edges that are no streets.
    pub ferries: FxHashSet<(VertexId, VertexId)>,
    pub turns: Vec<Turn>,
    /// To be shown with the streets.
    pub credit: String,
}

/// Edges that cars must follow once they are on the first, or else must not.
pub(crate) struct Turn {
    pub edges: Vec<EdgeId>,
    pub is_mandatory: bool,
}

impl Turn {
    /// On the `pieces` into which the edges were cut. `None` if some were left out, or a barrier parts them.
    fn restriction(
        &self,
        streets: &Streets,
        pieces: &FxHashMap<EdgeId, Range<usize>>,
    ) -> Option<Restriction> {
        let joins_up = self.edges.windows(2).all(|pair| streets.head(pair[0]) == streets.tail(pair[1]));
        let mut ranges: Vec<Range<usize>> = self.edges.iter().map(|edge| pieces[edge].clone()).collect();
        if !joins_up || ranges.iter().any(Range::is_empty) {
            return None;
        }
        let last = ranges.len() - 1;
        (ranges[0].start, ranges[last].end) = (ranges[0].end - 1, ranges[last].start + 1);
        Some(Restriction { edges: ranges.into_iter().flatten().collect(), is_mandatory: self.is_mandatory })
    }
}

/// A stop, or a node of its station's pathways.
pub(crate) struct Site {
    pub point: Point,
    pub access: Access,
    /// Where the report tells of it.
    pub file: usize,
    pub line: u64,
    pub name: String,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    Outdoors,
    /// Reached only by pathways.
    Indoors,
    /// It has no position.
    Unknown,
}

/// A way between two sites that a feed gives.
pub(crate) struct Link {
    pub from: VertexId,
    pub to: VertexId,
    pub time: Seconds,
}

/// The map, if any, with the sites placed on it.
pub(crate) struct Ground<'a> {
    sites: &'a [Site],
    placed: Option<Placed>,
    /// Of the sites.
    bounds: Bounds,
}

struct Placed {
    map: Map,
    pieces: Pieces,
    /// By site.
    joints: Vec<Option<StreetPoint>>,
    /// By vertex: whether it is on the mainland, or on an island with a stop.
    leads_somewhere: Vec<bool>,
}

impl Placed {
    fn new(map: Map, sites: &[Site]) -> Self {
        let pieces = Pieces::on_foot(&map.streets);
        let mut placed = Self { map, pieces, joints: Vec::new(), leads_somewhere: Vec::new() };
        let joint =
            |site: &Site| (site.access == Access::Outdoors).then(|| placed.joint(site.point, |_| true))?;
        placed.joints = sites.par_iter().map(joint).collect();
        let is_served = placed.pieces.holding(placed.joints.iter().flatten().map(|joint| joint.forward.tail));
        let vertices = placed.map.streets.points.ids();
        placed.leads_somewhere =
            vertices.map(|vertex| is_served[vertex] || !placed.pieces.is_island(vertex)).collect();
        placed
    }

    /// The nearest point of the mainland, unless the place is clearly on an island that `may_use` passes.
    fn joint(&self, point: Point, may_use: impl Fn(VertexId) -> bool) -> Option<StreetPoint> {
        let streets = &self.map.streets;
        let mainland =
            streets.nearest_where(point, REACH_METRES, |edge| !self.pieces.is_island(streets.head(edge)));
        let radius = mainland.map_or(REACH_METRES, |mainland| mainland.metres - ISLAND_MARGIN_METRES);
        let is_candidate = |edge: EdgeId| {
            let vertex = streets.head(edge);
            may_use(vertex) && (mainland.is_none() || self.pieces.size(vertex) > TINY_ISLAND)
        };
        (radius > 0.0).then(|| streets.nearest_where(point, radius, is_candidate)).flatten().or(mainland)
    }

    fn station_joint(&self, point: Point) -> Option<StreetPoint> {
        self.joint(point, |vertex| self.leads_somewhere[vertex])
    }

    /// A stop that has joined no more than a scrap of paths still needs its straight lines.
    fn is_stranded(&self, site: usize) -> bool {
        let is_scrap = |vertex| self.pieces.is_island(vertex) && self.pieces.size(vertex) <= TINY_ISLAND;
        self.joints[site].is_none_or(|joint| is_scrap(joint.forward.tail))
    }
}

impl<'a> Ground<'a> {
    pub fn new(map: Option<Map>, sites: &'a [Site]) -> Self {
        let points = sites.iter().filter(|site| site.access == Access::Outdoors).map(|site| site.point);
        Self {
            sites,
            placed: map.map(|map| Placed::new(map, sites)),
            bounds: Bounds::around(points).unwrap_or_default(),
        }
    }

    pub fn takes_station(&self, point: Point) -> bool {
        self.placed.as_ref().is_none_or(|placed| placed.station_joint(point).is_some())
    }

    /// Whether a point is on the map or, without one, among the stops.
    pub fn covers(&self, point: Point) -> bool {
        let Bounds { low, high } = self.bounds;
        let is_between = |part: fn(Point) -> i32| {
            (part(low) - AREA_MARGIN_UNITS..=part(high) + AREA_MARGIN_UNITS).contains(&part(point))
        };
        match self.placed {
            Some(_) => self.takes_station(point),
            None => is_between(|point| point.lat) && is_between(|point| point.lon),
        }
    }

    /// Gives the number of sites that did join.
    pub fn report_unjoined(&self, report: &mut Report) -> usize {
        for (index, site) in self.sites.iter().enumerate() {
            let cause = match (site.access, &self.placed) {
                (Access::Unknown, _) => "the stop has no position",
                (Access::Outdoors, Some(placed)) if placed.joints[index].is_none() => {
                    "no street is near the stop"
                }
                _ => continue,
            };
            report.files[site.file].note(Outcome::Unjoined, cause, site.line, site.name.trim());
        }
        self.placed.as_ref().map_or(0, |placed| placed.joints.iter().flatten().count())
    }

    /// The vertices are the sites, then the `stations`, and then those of the streets.
    pub fn finish(
        self,
        stations: &[Point],
        car_parks: &[meeting_points::Site],
        links: &[Link],
        options: &Options,
    ) -> Result<Streets> {
        let mut builder = StreetsBuilder::default();
        let points: Vec<Point> =
            self.sites.iter().map(|site| site.point).chain(stations.iter().copied()).collect();
        for &point in &points {
            builder.add_vertex(point);
        }
        for link in links {
            builder.add_link(link.from, link.to, on_foot(link.time), &[]);
        }
        let outdoors = (0..points.len())
            .filter(|&index| self.sites.get(index).is_none_or(|site| site.access == Access::Outdoors));
        let place = |index: usize, is_stranded| straight::Place {
            point: points[index],
            vertex: VertexId::new(index),
            is_stranded,
        };
        if let Some(placed) = &self.placed {
            let stations = stations.par_iter().map(|&point| placed.station_joint(point));
            let joints: Vec<_> = placed.joints.par_iter().copied().chain(stations).collect();
            let halts: Vec<_> =
                car_parks.par_iter().filter_map(|site| site.missing_vertex(&placed.map.streets)).collect();
            add_map(&mut builder, placed, &joints, &halts, options.walk_speed);
            let stops = outdoors.take_while(|&index| index < self.sites.len());
            let stops = stops.map(|site| place(site, placed.is_stranded(site)));
            straight::add(&mut builder, stops.collect(), options.walk_speed, options.walk_speed)?;
        } else {
            // With no street to find, a query's coordinates lead to the nearest stop.
            for site in outdoors.clone().take_while(|&index| index < self.sites.len()).map(VertexId::new) {
                builder.add_edge(site, site, on_foot(Seconds::ZERO), &[]);
            }
            let places = outdoors.map(|index| place(index, true));
            straight::add(&mut builder, places.collect(), options.walk_speed, options.bike_speed)?;
        }
        Ok(builder.finish())
    }
}

/// A bike is pushed.
fn on_foot(time: Seconds) -> EdgeTimes {
    EdgeTimes { walk: time, bike: time, car: Seconds::INFINITE }
}

/// `joints` holds one entry for each vertex that `builder` has so far. The streets are also cut at `halts`.
fn add_map(
    builder: &mut StreetsBuilder,
    placed: &Placed,
    joints: &[Option<StreetPoint>],
    halts: &[StreetPoint],
    walk_speed: f64,
) {
    let streets = &placed.map.streets;
    let anchors = streets.points.ids().filter(|&vertex| placed.leads_somewhere[vertex]);
    let is_kept = Pieces::new(streets, |_| true).holding(anchors);
    let renumber = |(vertex, point)| if is_kept[vertex] { builder.add_vertex(point) } else { VertexId::NONE };
    let vertices: Vec<VertexId> = streets.points.entries().map(renumber).collect();
    let mut cuts = Cuts::default();
    for (place, joint) in
        joints.iter().enumerate().filter_map(|(place, joint)| Some((VertexId::new(place), (*joint)?)))
    {
        let on_street =
            joint.vertex().map_or_else(|| cuts.vertex_at(&joint, builder), |vertex| vertices[vertex]);
        let times = on_foot(Seconds::to_cover(joint.metres, walk_speed));
        builder.add_link(place, on_street, times, &[]);
        builder.add_link(on_street, place, times, &[]);
    }
    for halt in halts.iter().filter(|halt| is_kept[halt.forward.tail]) {
        cuts.vertex_at(halt, builder);
    }
    let turns = placed.map.turns.iter();
    let mut pieces: FxHashMap<_, _> =
        turns.clone().flat_map(|turn| &turn.edges).map(|&edge| (edge, 0..0)).collect();
    for tail in streets.points.ids().filter(|&tail| is_kept[tail]) {
        for edge in streets.edges_from(tail) {
            let head = streets.head(edge);
            let is_street = placed.leads_somewhere[tail] && !placed.map.ferries.contains(&(tail, head));
            let add = if is_street { StreetsBuilder::add_edge } else { StreetsBuilder::add_link };
            let first_piece = builder.edge_count();
            cuts.pieces(streets, edge, [vertices[tail], vertices[head]], |from, to, times, shape| {
                add(builder, from, to, times, shape);
            });
            pieces.entry(edge).and_modify(|range| *range = first_piece..builder.edge_count());
        }
    }
    builder.restrict_cars(&Vec::from_iter(turns.filter_map(|turn| turn.restriction(streets, &pieces))));
}

//! Joins a place to the streets.

use hullway_network::{EdgePoint, Place, Point, Seconds, StopId, StreetPoint, VertexId};
use hullway_proto::v1;
use hullway_routing::query::End;

use super::lookup::Found;
use super::options::Settings;
use super::{Planner, point_place};
use crate::{Field, Result};

/// A place at which journeys start, or one at which they end.
pub(crate) struct Spot {
    pub place: v1::Place,
    /// Empty for a point that is too far from the streets.
    pub ends: Vec<End>,
    /// One for each end.
    links: Vec<Link>,
    on_street: Option<(Point, StreetPoint)>,
}

/// The walk between a place and one of its vertices, in the direction of travel.
#[derive(Default)]
pub(super) struct Link {
    pub seconds: Seconds,
    pub points: Vec<Point>,
    /// The platform that the vertex is, if the place is a stop or a station.
    pub stop: Option<StopId>,
}

impl Spot {
    fn new(place: v1::Place, links: impl IntoIterator<Item = (VertexId, Link)>) -> Self {
        let (ends, links) =
            links.into_iter().map(|(vertex, link)| (End { vertex, seconds: link.seconds }, link)).unzip();
        Self { place, ends, links, on_street: None }
    }

    pub(crate) fn point(&self) -> Point {
        Point::from_degrees(self.place.lat, self.place.lon).unwrap_or_default()
    }

    /// The way that the router took to one of the ends' vertices.
    pub(super) fn link(&self, vertex: VertexId) -> &Link {
        let own = self.ends.iter().zip(&self.links).filter(|(end, _)| end.vertex == vertex);
        own.map(|(_, link)| link)
            .min_by_key(|link| link.seconds)
            .expect("journeys run between the given ends")
    }
}

impl Planner {
    /// `field` says which end of a journey the place is.
    pub(crate) fn locate(&self, text: &str, field: Field, settings: &Settings) -> Result<Spot> {
        let spot = self.locate_if_near(text, field, settings)?;
        if spot.ends.is_empty() {
            return Err(field.error(self.too_far(&spot.place, settings)));
        }
        Ok(spot)
    }

    pub(super) fn locate_if_near(&self, text: &str, field: Field, settings: &Settings) -> Result<Spot> {
        let stops = &self.network().timetable.stops;
        Ok(match self.find(text.trim()).map_err(|message| field.error(message))? {
            Found::Point(point) => self.join(point, field == Field::From, settings),
            Found::Vertex(vertex) => Spot::new(point_place(self.point(vertex)), [(vertex, Link::default())]),
            Found::Stops(platforms) => Spot::new(
                self.stop_place(platforms[0]),
                platforms
                    .iter()
                    .map(|&stop| (stops[stop].vertex, Link { stop: Some(stop), ..Link::default() })),
            ),
        })
    }

    /// For services that reach the streets in their own way. A stop stands for its coordinates.
    pub(crate) fn place(&self, text: &str, field: Field) -> Result<Place> {
        Ok(match self.find(text.trim()).map_err(|message| field.error(message))? {
            Found::Point(point) => Place::Point(point),
            Found::Vertex(vertex) => Place::Vertex(vertex),
            Found::Stops(platforms) => Place::Point(self.stop_point(platforms[0])),
        })
    }

    /// A point reaches its nearest street in a straight line, unless it lies on a stop or a station.
    fn join(&self, point: Point, is_start: bool, settings: &Settings) -> Spot {
        let place = point_place(point);
        let sites: Vec<_> = self.directory.sites_at(point).map(|vertex| (vertex, Link::default())).collect();
        if !sites.is_empty() {
            return Spot::new(place, sites);
        }
        let link = |metres, along: Seconds, mut points: Vec<Point>| {
            points.insert(0, point);
            if !is_start {
                points.reverse();
            }
            Link { seconds: self.walk_time(metres, along, settings), points, stop: None }
        };
        let streets = &self.network().streets;
        let Some(street) = streets.nearest_where(point, settings.matching_metres, |_| true) else {
            // A stop or a station may lie beyond the map.
            let site = self.directory.nearest_site(point, settings.matching_metres);
            let join = |(metres, vertex)| (vertex, link(metres, Seconds::ZERO, vec![self.point(vertex)]));
            return Spot::new(place, site.map(join));
        };
        let on_street = Some((point, street));
        if let Some(vertex) = street.vertex() {
            let only = link(street.metres, Seconds::ZERO, vec![street.point]);
            return Spot { on_street, ..Spot::new(place, [(vertex, only)]) };
        }
        let along = |side: EdgePoint| {
            let mut before: Vec<_> = streets.course(side.edge).collect();
            let after = before.split_off(side.points_before);
            before.reverse();
            let (vertex, seconds, points) =
                if is_start { (side.head, side.to_head, after) } else { (side.tail, side.from_tail, before) };
            (vertex, link(street.metres, seconds, [vec![street.point], points].concat()))
        };
        Spot { on_street, ..Spot::new(place, street.sides().map(along)) }
    }

    /// For `metres` off the streets and `along` on them.
    fn walk_time(&self, metres: f64, along: Seconds, settings: &Settings) -> Seconds {
        settings.search.walk_pace.scale(Seconds::to_cover(metres, self.usual_speeds_kmh().0) + along)
    }

    pub(super) fn too_far(&self, place: &v1::Place, settings: &Settings) -> String {
        let point = Point::from_degrees(place.lat, place.lon).unwrap_or_default();
        let street = self.network().streets.nearest(point).map(|street| street.metres);
        let metres = street.or_else(|| Some(self.directory.nearest_site(point, f64::INFINITY)?.0));
        let distance = match metres {
            None => return "this network has no streets to join a point to".to_owned(),
            Some(metres) if metres < 10_000.0 => format!("{} m", metres.ceil()),
            Some(metres) => format!("{:.0} km", metres / 1000.0),
        };
        let (lat, lon, limit) = (place.lat, place.lon, settings.matching_metres);
        format!("{lat},{lon} is {distance} from the nearest street, and the matching distance is {limit} m")
    }

    /// The time of a walk between two points of one street, if the options allow it.
    pub(super) fn stroll(&self, from: &Spot, to: &Spot, settings: &Settings) -> Option<Seconds> {
        let ((start, first), (end, last)) = (from.on_street?, to.on_street?);
        let (.., along) = first.walk_to(&last)?;
        let metres = if start == end { 0.0 } else { first.metres + last.metres };
        Some(self.walk_time(metres, along, settings))
            .filter(|&time| time <= settings.longest.min(settings.search.direct.longest))
    }

    pub(super) fn stroll_points(&self, from: &Spot, to: &Spot) -> Vec<Point> {
        let Some(((start, first), (end, last))) = from.on_street.zip(to.on_street) else { return vec![] };
        let Some((entry, exit, _)) = first.walk_to(&last).filter(|_| start != end) else {
            return vec![start];
        };
        let between =
            self.network().streets.course(entry.edge).take(exit.points_before).skip(entry.points_before);
        [start, first.point].into_iter().chain(between).chain([last.point, end]).collect()
    }
}

//! From the places of drivers and riders to the meeting points.

use std::sync::OnceLock;

use hullway_network::flat::{FormatError, ensure};
use hullway_network::{EdgePoint, Mode, Parking, Place, Point, Seconds, Streets, VertexId};
use hullway_routing::StreetHierarchy;
use rustc_hash::FxHashMap;

use super::buckets::{PointBuckets, Way, seconds};
use super::{DistanceTable, Drive, MeetingPoints, PointId, Walk};

/// A rider starts or ends at one of the nearest so many meeting points.
const MOST_WALKS: usize = 32;
const METRES_PER_DEGREE: f64 = 110_000.0;

/// What is needed only for places that are no meeting points. Its parts belong to the table's network.
#[derive(Clone)]
pub struct Map {
    pub streets: Streets,
    pub car: StreetHierarchy,
    pub walk: StreetHierarchy,
    pub walk_speed_kmh: f64,
    /// The longest walk to or from a meeting point.
    pub walk_radius: Seconds,
}

impl Map {
    pub fn check(&self, points: &MeetingPoints) -> Result<(), FormatError> {
        ensure(
            points.vertices.iter().all(|&vertex| self.streets.points.has(vertex)),
            "meeting points are vertices",
        )
    }

    fn walk_limit(&self) -> Seconds {
        self.walk_radius + Seconds(1)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[error("{},{} is over {} m from any road junction", .0.lat_degrees(), .0.lon_degrees(), Roads::REACH_METRES)]
pub struct PlaceError(pub Point);

/// Without its [`Map`], it panics at a place for which it [`Self::needs_map`].
pub struct Roads {
    table: DistanceTable,
    by_vertex: FxHashMap<VertexId, PointId>,
    by_place: FxHashMap<Point, PointId>,
    map: Option<Map>,
    // Each takes seconds for a country, and many runs need none.
    parking: OnceLock<Parking>,
    drives: [OnceLock<PointBuckets>; 2],
    walks: [OnceLock<PointBuckets>; 2],
}

impl Roads {
    /// How far from a vertex on a road a driver's coordinates may lie.
    pub const REACH_METRES: f64 = 2000.0;

    pub fn new(table: DistanceTable) -> Self {
        let MeetingPoints { vertices, places } = table.points();
        Self {
            by_vertex: vertices.entries().map(|(point, vertex)| (vertex, point)).collect(),
            by_place: places.entries().rev().map(|(point, place)| (place, point)).collect(),
            table,
            map: None,
            parking: OnceLock::new(),
            drives: Default::default(),
            walks: Default::default(),
        }
    }

    pub fn with_map(self, map: Map) -> Self {
        Self { map: Some(map), ..self }
    }

    /// Does now what the first offer or request off the meeting points would have to wait for.
    pub fn prepared(self) -> Self {
        self.parking();
        for way in [Way::ToPoints, Way::FromPoints] {
            self.drives(way);
            self.walks(way);
        }
        self
    }

    pub fn table(&self) -> &DistanceTable {
        &self.table
    }

    pub fn map(&self) -> &Map {
        self.map.as_ref().expect("the map is loaded for places that need it")
    }

    pub fn needs_map(&self, place: Place) -> bool {
        !matches!(place, Place::Vertex(vertex) if self.by_vertex.contains_key(&vertex))
    }

    /// The meeting point that lies exactly there.
    pub fn point_at(&self, place: Place) -> Option<PointId> {
        match place {
            Place::Vertex(vertex) => self.by_vertex.get(&vertex).copied(),
            Place::Point(point) => self.by_place.get(&point).copied(),
        }
    }

    /// The vertex at which a driver starts or ends.
    pub fn park(&self, place: Place) -> Result<VertexId, PlaceError> {
        match (place, self.point_at(place)) {
            (Place::Vertex(vertex), _) => Ok(vertex),
            (_, Some(point)) => Ok(self.table.points().vertices[point]),
            (Place::Point(point), None) => {
                let near = self.parking().nearest(point).filter(|&(_, metres)| metres <= Self::REACH_METRES);
                near.map(|(vertex, _)| vertex).ok_or(PlaceError(point))
            }
        }
    }

    pub fn drive(&self, source: VertexId, target: VertexId) -> Drive {
        if let (Some(&source), Some(&target)) = (self.by_vertex.get(&source), self.by_vertex.get(&target)) {
            return Drive::between(&self.table, source, target);
        }
        let car = &self.map().car;
        let forward = Way::ToPoints.climb(car, [(source, Seconds::ZERO)], Seconds::INFINITE);
        let backward = Way::FromPoints.climb(car, [(target, Seconds::ZERO)], Seconds::INFINITE);
        Drive {
            direct: forward.meet(&backward).map_or(Seconds::INFINITE, |(cost, _)| seconds(cost)),
            from_source: self.drives(Way::ToPoints).times(car, &forward),
            to_target: self.drives(Way::FromPoints).times(car, &backward),
        }
    }

    /// Where a rider from `place` may get in: at the meeting point that is named, or else at those in reach.
    pub fn starts(&self, place: Place) -> Vec<Walk> {
        self.walks_around(place, Way::ToPoints)
    }

    pub fn ends(&self, place: Place) -> Vec<Walk> {
        self.walks_around(place, Way::FromPoints)
    }

    fn walks_around(&self, place: Place, way: Way) -> Vec<Walk> {
        let (vertices, mut walks) = match (place, self.point_at(place)) {
            (Place::Vertex(_), Some(point)) => return Walk::none(point),
            (Place::Vertex(vertex), None) => (vec![(vertex, Seconds::ZERO)], Vec::new()),
            (Place::Point(point), _) => self.join(point, way),
        };
        let (walk, limit) = (&self.map().walk, self.map().walk_limit());
        let times = self.walks(way).times(walk, &way.climb(walk, vertices, limit));
        walks.extend(self.table.points().vertices.ids().zip(times).map(|(point, time)| Walk { point, time }));
        walks.retain(|walk| walk.time < limit);
        walks.sort_unstable_by_key(|walk| (walk.point, walk.time));
        walks.dedup_by_key(|walk| walk.point);
        walks.sort_by_key(|walk| walk.time);
        walks.truncate(MOST_WALKS);
        walks
    }

    /// The ends of the nearest street, and the meeting points that lie no farther than it in a straight line.
    fn join(&self, place: Point, way: Way) -> (Vec<(VertexId, Seconds)>, Vec<Walk>) {
        let Map { streets, walk_speed_kmh, walk_radius, .. } = self.map();
        let on_foot = |metres| Seconds::to_cover(metres, *walk_speed_kmh);
        let radius = f64::from(walk_radius.0 + 1) * walk_speed_kmh / 3.6;
        let street = streets.nearest_where(place, radius, |_| true);
        let reach = street.map_or(radius, |street| street.metres);
        let straight = self.table.points().places.entries().filter_map(|(point, other)| {
            let is_near = (other.lat_degrees() - place.lat_degrees()).abs() * METRES_PER_DEGREE <= reach;
            let metres = is_near.then(|| place.metres_to(other)).filter(|&metres| metres <= reach)?;
            Some(Walk { point, time: on_foot(metres) })
        });
        let end = |side: EdgePoint| match way {
            Way::ToPoints => (side.head, side.to_head),
            Way::FromPoints => (side.tail, side.from_tail),
        };
        let vertices = street.iter().flat_map(|street| {
            let ends = street.sides().map(end).chain(street.vertex().map(|vertex| (vertex, Seconds::ZERO)));
            ends.map(|(vertex, along)| (vertex, on_foot(street.metres) + along))
        });
        (vertices.collect(), straight.collect())
    }

    fn parking(&self) -> &Parking {
        self.parking.get_or_init(|| Parking::new(&self.map().streets, Mode::Car))
    }

    fn drives(&self, way: Way) -> &PointBuckets {
        let vertices = &self.table.points().vertices;
        self.drives[way as usize]
            .get_or_init(|| PointBuckets::new(&self.map().car, way, vertices, Seconds::INFINITE))
    }

    fn walks(&self, way: Way) -> &PointBuckets {
        let (map, vertices) = (self.map(), &self.table.points().vertices);
        self.walks[way as usize].get_or_init(|| PointBuckets::new(&map.walk, way, vertices, map.walk_limit()))
    }
}

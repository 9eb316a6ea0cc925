//! Finds the nearest point of a street, in a packed R-tree that is used in place.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use bytemuck::{Pod, Zeroable};

use crate::flat::{Column, FormatError, Lists, ensure};
use crate::point::Plane;
use crate::{EdgeId, Mode, Point, Seconds, Streets, VertexId, flat_struct};

/// The children of each node.
const FANOUT: usize = 16;

/// The point of a street that is nearest to some place.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StreetPoint {
    pub point: Point,
    /// From the place, in a straight line.
    pub metres: f64,
    /// The same edge for all points of one street.
    pub forward: EdgePoint,
    /// The opposite edge, unless the street can be walked in one direction only.
    pub backward: Option<EdgePoint>,
}

/// A point along a directed edge.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct EdgePoint {
    pub edge: EdgeId,
    pub tail: VertexId,
    pub head: VertexId,
    /// How many points of [`Streets::course`] come before it. The rest, at least one, come after it.
    pub points_before: usize,
    /// The part of the edge's length that comes before it, from 0 to 1.
    pub share: f64,
    /// On foot. They add up to the edge's time.
    pub from_tail: Seconds,
    pub to_head: Seconds,
}

impl StreetPoint {
    pub fn sides(&self) -> impl Iterator<Item = EdgePoint> + Clone + use<> {
        std::iter::once(self.forward).chain(self.backward)
    }

    /// The vertex that it lies on, if any. A walk should then start or end there, whichever way the edge runs.
    pub fn vertex(&self) -> Option<VertexId> {
        let EdgePoint { tail, head, share, .. } = self.forward;
        (share == 0.0).then_some(tail).or((share == 1.0).then_some(head))
    }

    /// The side and the time of a walk to another point of the same street that passes no vertex.
    pub fn walk_to(&self, other: &Self) -> Option<(EdgePoint, EdgePoint, Seconds)> {
        let mut pairs = self.sides().zip(other.sides());
        let (from, to) = pairs.find(|(from, to)| from.edge == to.edge && from.share <= to.share)?;
        Some((from, to, Seconds(to.from_tail.0 - from.from_tail.0)))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
struct Bounds {
    low: Point,
    high: Point,
}

impl Bounds {
    fn around(points: impl Iterator<Item = Point>) -> Self {
        let (least, most) = (Point { lat: i32::MIN, lon: i32::MIN }, Point { lat: i32::MAX, lon: i32::MAX });
        points.fold(Self { low: most, high: least }, |Self { low, high }, point| Self {
            low: Point { lat: low.lat.min(point.lat), lon: low.lon.min(point.lon) },
            high: Point { lat: high.lat.max(point.lat), lon: high.lon.max(point.lon) },
        })
    }

    fn meets(self, other: Self) -> bool {
        let is_below = |low: Point, high: Point| low.lat <= high.lat && low.lon <= high.lon;
        is_below(self.low, other.high) && is_below(other.low, self.high)
    }

    fn squared_distance(self, plane: &Plane) -> f64 {
        let Point { lat, lon } = plane.origin;
        let lat = lat.max(self.low.lat).min(self.high.lat);
        let to = |lon| squared_length(plane.project(Point { lat, lon }));
        // Either side may be the nearer one, around the back of the earth.
        if (self.low.lon..=self.high.lon).contains(&lon) {
            to(lon)
        } else {
            to(self.low.lon).min(to(self.high.lon))
        }
    }
}

flat_struct! {
    #[derive(Clone, Debug, Default, PartialEq)]
    pub(crate) struct StreetIndex {
        /// One direction of each street, along a Hilbert curve.
        pub edges: Column<usize, EdgeId>,
        /// The first level bounds each `FANOUT` edges, and each further one as many nodes of the one before.
        levels: Lists<usize, Bounds>,
    }
}

impl StreetIndex {
    /// Indexes the walkable edges for which `is_street` holds.
    pub fn new(streets: &Streets, is_street: impl Fn(VertexId, EdgeId) -> bool) -> Self {
        let walk = streets.times(Mode::Walk);
        let mut order = Vec::new();
        for (tail, point) in streets.points.entries() {
            let key = hilbert_key(point);
            for edge in
                streets.edges_from(tail).filter(|&edge| walk[edge].is_finite() && is_street(tail, edge))
            {
                let head = streets.head(edge);
                let is_second = |back: EdgeId| back < edge && is_street(head, back);
                if head > tail || !streets.opposite(tail, edge).is_some_and(is_second) {
                    order.push((key, edge, tail));
                }
            }
        }
        order.sort_unstable_by_key(|&(key, edge, _)| (key, edge));
        let leaves = order.chunks(FANOUT).map(|edges| {
            Bounds::around(edges.iter().flat_map(|&(_, edge, tail)| streets.course_from(tail, edge)))
        });
        let parents = |level: &Vec<Bounds>| {
            let around =
                |nodes: &[Bounds]| Bounds::around(nodes.iter().flat_map(|node| [node.low, node.high]));
            (level.len() > 1).then(|| level.chunks(FANOUT).map(around).collect())
        };
        let levels = std::iter::successors(Some(leaves.collect()), parents).collect();
        Self { edges: order.iter().map(|&(_, edge, _)| edge).collect(), levels }
    }

    fn check(&self) -> Result<(), FormatError> {
        let mut below = self.edges.len();
        for level in self.levels.iter() {
            ensure(level.len() == below.div_ceil(FANOUT), "each level of the index bounds the one below")?;
            below = level.len();
        }
        ensure(self.edges.is_empty() || (below == 1 && !self.levels.is_empty()), "the index has one root")
    }
}

/// The nearest point of one segment.
#[derive(Clone, Copy)]
struct Candidate {
    squared_distance: f64,
    edge: EdgeId,
    segment: usize,
    along: f64,
}

impl Streets {
    /// The nearest point of a walkable street, however far. Links and tiny islands are no streets.
    pub fn nearest(&self, place: Point) -> Option<StreetPoint> {
        self.nearest_where(place, f64::INFINITY, |_| true)
    }

    /// Looks only within `radius` metres, and only at the edges that `accept` passes.
    pub fn nearest_where(
        &self,
        place: Point,
        radius: f64,
        accept: impl Fn(EdgeId) -> bool,
    ) -> Option<StreetPoint> {
        let StreetIndex { edges, levels } = &self.index;
        let plane = Plane::at(place);
        let mut best =
            Candidate { squared_distance: radius * radius, edge: EdgeId::NONE, segment: 0, along: 0.0 };
        // Numbers that are not negative sort as their bits do.
        let mut queue = BinaryHeap::from([Reverse((0, levels.len().checked_sub(1)?, 0))]);
        while let Some(Reverse((distance, level, node))) = queue.pop()
            && f64::from_bits(distance) <= best.squared_distance
        {
            if level == 0 {
                let own = edges.iter().skip(node * FANOUT).take(FANOUT);
                own.filter(|&&edge| accept(edge)).for_each(|&edge| self.improve(&mut best, &plane, edge));
            } else {
                let children = levels[level - 1].iter().enumerate().skip(node * FANOUT).take(FANOUT);
                queue.extend(children.map(|(child, bounds)| {
                    Reverse((bounds.squared_distance(&plane).to_bits(), level - 1, child))
                }));
            }
        }
        best.edge.some().map(|_| self.street_point(place, best))
    }

    /// One direction of each street whose bounding box meets the one between two corners.
    pub fn streets_within(&self, south_west: Point, north_east: Point) -> impl Iterator<Item = EdgeId> {
        let StreetIndex { edges, levels } = &self.index;
        let area = Bounds { low: south_west, high: north_east };
        let mut pending = Vec::from_iter((!edges.is_empty()).then(|| (levels.len() - 1, 0)));
        let leaves = std::iter::from_fn(move || {
            loop {
                match pending.pop()? {
                    (level, node) if !levels[level].get(node).is_some_and(|bounds| bounds.meets(area)) => {}
                    (0, leaf) => return Some(leaf),
                    (level, node) => {
                        pending.extend((0..FANOUT).map(|child| (level - 1, node * FANOUT + child)))
                    }
                }
            }
        });
        let near = leaves.flat_map(|leaf| edges.iter().copied().skip(leaf * FANOUT).take(FANOUT));
        near.filter(move |&edge| Bounds::around(self.course(edge)).meets(area))
    }

    fn improve(&self, best: &mut Candidate, plane: &Plane, edge: EdgeId) {
        let course = self.course(edge);
        for (segment, (from, to)) in course.clone().zip(course.skip(1)).enumerate() {
            let (start, step) = (plane.project(from), plane.step(from, to));
            let towards = -(start[0] * step[0] + start[1] * step[1]);
            let along = if towards > 0.0 { (towards / squared_length(step)).min(1.0) } else { 0.0 };
            let squared_distance = squared_length([start[0] + along * step[0], start[1] + along * step[1]]);
            if (squared_distance, edge) < (best.squared_distance, best.edge) {
                *best = Candidate { squared_distance, edge, segment, along };
            }
        }
    }

    fn street_point(&self, place: Point, Candidate { edge, segment, along, .. }: Candidate) -> StreetPoint {
        let course: Vec<Point> = self.course(edge).collect();
        let point = course[segment].towards(course[segment + 1], along);
        let length = |points: &[Point]| points.windows(2).map(|pair| pair[0].metres_to(pair[1])).sum::<f64>();
        let before = length(&course[..=segment]) + course[segment].metres_to(point);
        let after = point.metres_to(course[segment + 1]) + length(&course[segment + 1..]);
        let share = if before > 0.0 { before / (before + after) } else { 0.0 };
        let side = |edge, tail, head, points_before, share| {
            let time = self.times(Mode::Walk)[edge];
            let from_tail = time.share(share);
            EdgePoint {
                edge,
                tail,
                head,
                points_before,
                share,
                from_tail,
                to_head: Seconds(time.0 - from_tail.0),
            }
        };
        let (tail, head) = (self.tail(edge), self.head(edge));
        let backward = self.opposite(tail, edge);
        StreetPoint {
            point,
            metres: place.metres_to(point),
            forward: side(edge, tail, head, segment + 1, share),
            backward: backward.map(|back| side(back, head, tail, course.len() - segment - 1, 1.0 - share)),
        }
    }

    /// The quickest walkable edge that retraces `edge`.
    fn opposite(&self, tail: VertexId, edge: EdgeId) -> Option<EdgeId> {
        let walk = self.times(Mode::Walk);
        let retraces = |&back: &EdgeId| {
            back != edge && self.head(back) == tail && self.shape(back).eq(self.shape(edge).rev())
        };
        // Real junctions are small. The cap keeps a table with a huge one from taking quadratic time.
        let candidates = self.edges_from(self.head(edge)).take(1024);
        candidates.filter(retraces).filter(|&back| walk[back].is_finite()).min_by_key(|&back| walk[back])
    }
}

fn squared_length([x, y]: [f64; 2]) -> f64 {
    x * x + y * y
}

/// The position along a Hilbert curve whose cells are about ten metres wide.
fn hilbert_key(point: Point) -> u64 {
    let [mut x, mut y] = [point.lon, point.lat].map(|units| (units.cast_unsigned() ^ (1 << 31)) >> 10);
    (0..22).rev().fold(0, |key, bit| {
        let (right, up) = ((x >> bit) & 1, (y >> bit) & 1);
        let flip = (right & !up).wrapping_neg();
        let swap = (x ^ y) & up.wrapping_sub(1);
        (x, y) = (x ^ flip ^ swap, y ^ flip ^ swap);
        (key << 2) | u64::from((3 * right) ^ up)
    })
}

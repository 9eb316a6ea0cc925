//! Finds the vertex at which a vehicle with given coordinates stands.

use crate::flat::Lists;
use crate::point::Plane;
use crate::{Id, Mode, Point, Streets, VertexId};

/// A part of the streets with this many vertices is large whatever else the map holds.
const LARGE: usize = 500;
/// So is a part with this fraction of the largest one's vertices.
const LARGE_FRACTION: usize = 10;

/// The vertices on the main streets of a mode that riders can walk to.
#[derive(Clone, Debug)]
pub struct Parking {
    /// A k-d tree: the middle of each stretch divides it, by latitude and by longitude in turn.
    spots: Vec<(Point, VertexId)>,
}

impl Parking {
    /// For a vehicle that must get to any of them, and away again.
    pub fn new(streets: &Streets, mode: Mode) -> Self {
        Self::within_parts(streets, mode, false)
    }

    /// For a vehicle that is there already, perhaps on a one-way street that leads off the map.
    pub fn for_pickups(streets: &Streets, mode: Mode) -> Self {
        Self::within_parts(streets, mode, true)
    }

    fn within_parts(streets: &Streets, mode: Mode, joins_both_ways: bool) -> Self {
        let open = |mode| {
            let edges = streets.heads.entries().zip(streets.times(mode).iter());
            edges.filter(|(_, time)| time.is_finite()).map(|(ends, _)| ends)
        };
        let mut is_used = vec![false; streets.vertex_count()];
        open(mode).for_each(|(tail, _)| is_used[tail] = true);
        let backwards = open(mode).filter(|_| joins_both_ways).map(|(tail, head)| (head, tail));
        let mut parts = strong_parts(streets.vertex_count(), open(mode).chain(backwards));
        parts.iter_mut().for_each(|part| part.retain(|&vertex| is_used[vertex]));
        let large = LARGE.min(parts.iter().map(Vec::len).max().unwrap_or(0).div_ceil(LARGE_FRACTION).max(2));
        if parts.iter().any(|part| part.len() >= large) {
            parts.retain(|part| part.len() >= large);
        }
        let mut vertices = parts.concat();

        let mut is_walked_to = vec![false; streets.vertex_count()];
        open(Mode::Walk).for_each(|(_, head)| is_walked_to[head] = true);
        // Network tables may have streets for cars alone.
        if vertices.iter().any(|&vertex| is_walked_to[vertex]) {
            vertices.retain(|&vertex| is_walked_to[vertex]);
        }
        let mut spots: Vec<_> = vertices.into_iter().map(|vertex| (streets.points[vertex], vertex)).collect();
        arrange(&mut spots, true);
        Self { spots }
    }

    pub fn vertices(&self) -> impl Iterator<Item = VertexId> {
        self.spots.iter().map(|&(_, vertex)| vertex)
    }

    /// The nearest such vertex, however far, and the metres to it. Of equally near ones, the lowest.
    pub fn nearest(&self, place: Point) -> Option<(VertexId, f64)> {
        let mut best = (f64::INFINITY, VertexId::NONE, place);
        search(&self.spots, &Plane::at(place), true, &mut best);
        Some((best.1.some()?, place.metres_to(best.2)))
    }
}

fn arrange(spots: &mut [(Point, VertexId)], by_latitude: bool) {
    if spots.len() > 1 {
        let key = |&(point, _): &(Point, VertexId)| if by_latitude { point.lat } else { point.lon };
        let (before, _, after) = spots.select_nth_unstable_by_key(spots.len() / 2, key);
        arrange(before, !by_latitude);
        arrange(after, !by_latitude);
    }
}

/// Lowers `best`, which starts with a squared distance.
fn search(spots: &[(Point, VertexId)], plane: &Plane, by_latitude: bool, best: &mut (f64, VertexId, Point)) {
    let (before, [(point, vertex), after @ ..]) = spots.split_at(spots.len() / 2) else { return };
    let [east, north] = plane.project(*point);
    let candidate = (east * east + north * north, *vertex, *point);
    if candidate < *best {
        *best = candidate;
    }
    let (gap, is_before) = if by_latitude {
        (north, plane.origin.lat < point.lat)
    } else {
        (east, plane.origin.lon < point.lon)
    };
    let (near, far) = if is_before { (before, after) } else { (after, before) };
    search(near, plane, !by_latitude, best);
    if gap * gap <= best.0 {
        search(far, plane, !by_latitude, best);
    }
}

/// The strongly connected parts, by Kosaraju's two searches.
fn strong_parts(
    count: usize,
    edges: impl Iterator<Item = (VertexId, VertexId)> + Clone,
) -> Vec<Vec<VertexId>> {
    let ahead = Lists::group(count, edges.clone());
    let behind = Lists::group(count, edges.map(|(tail, head)| (head, tail)));
    let mut is_open = vec![false; count];
    let (mut finished, mut stack) = (Vec::with_capacity(count), Vec::new());
    for root in VertexId::range(count) {
        if !std::mem::replace(&mut is_open[root], true) {
            stack.push((root, ahead[root].iter()));
        }
        while let Some((vertex, heads)) = stack.last_mut() {
            if let Some(&next) = heads.find(|&&head| !is_open[head]) {
                is_open[next] = true;
                stack.push((next, ahead[next].iter()));
            } else {
                finished.push(*vertex);
                stack.pop();
            }
        }
    }
    let part_of = |root: VertexId| {
        let mut part = Vec::from_iter(std::mem::take(&mut is_open[root]).then_some(root));
        let mut done = 0;
        while let Some(&vertex) = part.get(done) {
            part.extend(behind[vertex].iter().filter(|&&tail| std::mem::take(&mut is_open[tail])));
            done += 1;
        }
        part
    };
    finished.into_iter().rev().map(part_of).filter(|part| !part.is_empty()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{EdgeTimes, Seconds, StreetsBuilder};

    #[test]
    fn a_car_stands_at_the_nearest_vertex_of_the_ring_that_has_a_pavement() {
        let scattered =
            |index: i32| Point { lat: index * 7919 % 10_007 * 50, lon: index * 104_729 % 9973 * 50 };
        let mut builder = StreetsBuilder::default();
        let vertices: Vec<_> = (0..400).map(|index| builder.add_vertex(scattered(index))).collect();
        let times = |walk| EdgeTimes { walk, bike: Seconds::INFINITE, car: Seconds(1) };
        for index in 0..200 {
            let walk = if index % 2 == 0 { Seconds::INFINITE } else { Seconds(9) };
            builder.add_edge(vertices[index], vertices[(index + 1) % 200], times(walk), &[]);
            // A one-way street that never leads back.
            builder.add_edge(vertices[199 + index], vertices[200 + index], times(Seconds(9)), &[]);
        }
        let streets = builder.finish();
        let parking = Parking::new(&streets, Mode::Car);
        for place in (0..900).map(scattered) {
            let metres = |vertex: &VertexId| place.metres_to(streets.points[*vertex]);
            let least = vertices[..200].iter().step_by(2).map(metres).fold(f64::INFINITY, f64::min);
            assert!((parking.nearest(place).unwrap().1 - least).abs() < 0.01);
        }
        assert_eq!(Parking::new(&streets, Mode::Bike).nearest(scattered(0)), None);
    }
}

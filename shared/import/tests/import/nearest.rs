use hullway_network::{EdgeId, EdgeTimes, Id, Point, Seconds, Streets, StreetsBuilder};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::point;

fn random_point(random: &mut ChaCha8Rng, reach: i32) -> Point {
    point(random.random_range(-reach..reach), random.random_range(-reach..reach))
}

/// Bent streets of 100 s, some of them one-way.
fn random_streets(random: &mut ChaCha8Rng, count: usize) -> Streets {
    let mut builder = StreetsBuilder::default();
    let times = EdgeTimes { walk: Seconds(100), bike: Seconds(20), car: Seconds::INFINITE };
    for _ in 0..count {
        let start = random_point(random, 3000);
        let [bend, end] = [0.1, 0.05].map(|share| start.towards(random_point(random, 3000), share));
        let (tail, head) = (builder.add_vertex(start), builder.add_vertex(end));
        builder.add_edge(head, tail, times, &[bend]);
        if random.random_bool(0.8) {
            builder.add_edge(tail, head, times, &[bend]);
        }
    }
    builder.finish()
}

#[test]
fn the_index_finds_what_sampling_every_street_finds() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for count in [1, 16, 17, 300] {
        let streets = random_streets(&mut random, count);
        let segments = EdgeId::range(streets.edge_count())
            .flat_map(|edge| streets.course(edge).zip(streets.course(edge).skip(1)));
        let samples = segments
            .flat_map(|(from, to)| (0..=100).map(move |step| from.towards(to, f64::from(step) / 100.0)));
        let samples: Vec<Point> = samples.collect();
        for _ in 0..20 {
            let place = random_point(&mut random, 4000);
            let sampled = samples.iter().map(|&sample| place.metres_to(sample)).fold(f64::INFINITY, f64::min);
            let found = streets.nearest(place).unwrap();
            assert!(
                (sampled - 5.0..sampled + 0.5).contains(&found.metres),
                "{} against {sampled}",
                found.metres
            );
            for side in found.sides() {
                let before: Vec<_> =
                    streets.course(side.edge).take(side.points_before).chain([found.point]).collect();
                let metres: f64 = before.windows(2).map(|pair| pair[0].metres_to(pair[1])).sum();
                assert!(
                    (100.0 * metres / streets.metres(side.edge) - f64::from(side.from_tail.0)).abs() < 0.6
                );
                assert_eq!(side.from_tail + side.to_head, Seconds(100));
            }
        }
        assert_eq!(streets.streets_within(point(-4000, -4000), point(4000, 4000)).count(), count);
        let is_east = |&edge: &EdgeId| streets.course(edge).any(|own| own.lon >= point(0, 0).lon);
        let east = streets.streets_within(point(-4000, -4000), point(4000, 4000)).filter(is_east).count();
        assert_eq!(streets.streets_within(point(0, -4000), point(4000, 4000)).count(), east);
    }
    assert_eq!(random_streets(&mut random, 0).nearest(point(0, 0)), None);
}

#[test]
fn distances_cross_the_date_line() {
    let [west, east] = [179.999, -179.999].map(|lon| Point::from_degrees(0.0, lon).unwrap());
    assert_eq!(west.metres_to(east).round(), 222.0);
    assert_eq!(west.towards(east, 0.75), Point::from_degrees(0.0, -179.9995).unwrap());
}

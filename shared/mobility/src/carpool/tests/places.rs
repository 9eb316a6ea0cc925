use hullway_network::Place;

use super::*;

#[test]
fn riders_walk_to_and_from_the_meeting_points_in_reach() {
    for seed in 0..40 {
        let town = Town::new(seed);
        let walks = all_times(&town.streets, Mode::Walk);
        for (vertex, place) in town.streets.points.entries() {
            let in_reach = |time: &dyn Fn(VertexId) -> u64| {
                let all = town
                    .points()
                    .vertices
                    .entries()
                    .map(|(point, other)| Walk { point, time: Seconds(time(other) as u32) });
                let mut near: Vec<_> = all.filter(|walk| walk.time <= Seconds(600)).collect();
                near.sort_by_key(|walk| walk.time);
                near.truncate(32);
                near
            };
            let expected = (in_reach(&|other| walks[vertex][other]), in_reach(&|other| walks[other][vertex]));
            let around = |place| (town.roads.starts(place), town.roads.ends(place));
            match town.roads.point_at(Place::Vertex(vertex)) {
                Some(point) => {
                    assert_eq!(around(Place::Vertex(vertex)), (Walk::none(point), Walk::none(point)))
                }
                None => assert_eq!(around(Place::Vertex(vertex)), expected, "seed {seed}"),
            }
            if town.streets.nearest(place).and_then(|street| street.vertex()) == Some(vertex) {
                assert_eq!(around(Place::Point(place)), expected, "seed {seed}");
            }
        }
        let at_sea = Point::from_degrees(-40.0, -20.0).unwrap();
        assert!(town.roads.starts(Place::Point(at_sea)).is_empty());
        assert_eq!(town.roads.park(Place::Point(at_sea)), Err(PlaceError(at_sea)));
    }
}

#[test]
fn a_table_of_several_blocks_has_each_time_in_its_place() {
    const COUNT: usize = 2100;
    let mut builder = StreetsBuilder::default();
    let vertices: Vec<_> = (0..COUNT as i32)
        .map(|index| builder.add_vertex(Point { lat: index * 7919 % 5000, lon: index }))
        .collect();
    for (index, &tail) in vertices.iter().enumerate() {
        let times = EdgeTimes { walk: Seconds(1), bike: Seconds(1), car: Seconds(1) };
        builder.add_edge(tail, vertices[(index + 1) % COUNT], times, &[]);
    }
    let streets = builder.finish();
    let (points, cars) = (MeetingPoints::new(&streets, vertices), contract(&streets, Mode::Car));
    let blocks: Vec<_> = (0..points.block_count()).map(|block| points.block(&cars, block)).collect();
    assert!(DistanceTable::new(points.clone(), blocks[..1].to_vec()).is_err());
    let table = DistanceTable::new(points.clone(), blocks).unwrap();
    for (to, target) in points.vertices.entries().step_by(97) {
        let expected = points
            .vertices
            .iter()
            .map(|source| Seconds(((target.index() + COUNT - source.index()) % COUNT) as u32));
        assert!(expected.clone().eq(table.column(to)));
        assert!(expected.eq(points.vertices.ids().map(|from| table.time(from, to))));
    }
}

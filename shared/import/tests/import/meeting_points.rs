use crate::support::{Feed, Map, point};

#[test]
fn the_best_public_site_near_a_road_is_chosen_in_each_neighbourhood() {
    let corners: Vec<_> = (0..=100).collect();
    let corner = |map: Map, &id: &i64| {
        map.node(id + 1, 100 * id as i32, 0, "").node(id + 1000, 100 * id as i32, -40, "")
    };
    let map = corners.iter().fold(Map::default(), corner);
    // Cars stop at junctions, so a path meets the road at each corner.
    let road = |map: Map, &id: &i64| {
        let path = [id + 1, id + 1000];
        map.way(id + 1, &[id + 1, id + 2], "highway=residential").way(id + 1000, &path, "highway=footway")
    };
    let map = map
        .node(201, 1000, 20, "amenity=parking;capacity=900")
        .node(202, 1100, 20, "railway=station")
        .node(203, 3000, 20, "amenity=parking;access=private")
        .node(204, 4000, 20, "amenity=parking;parking=street_side")
        .node(205, 5000, 900, "amenity=parking")
        .node(206, 6900, 10, "")
        .node(207, 7100, 10, "")
        .node(208, 7000, 50, "")
        .node(209, 9000, -20, "railway=halt");
    let map = corners[..100].iter().fold(map, road).way(300, &[206, 207, 208, 206], "amenity=parking");
    let imported = Feed::simple().job().map(&map).import();
    let mut chosen: Vec<_> =
        imported.meeting_points.iter().map(|&vertex| imported.network.streets.points[vertex]).collect();
    chosen.sort_unstable();
    assert_eq!(chosen, [1100, 7000, 9000].map(|east| point(east, 0)));
}

#[test]
fn a_site_far_from_any_junction_gets_a_vertex_on_its_road() {
    for way in [[1, 2, 3], [3, 2, 1]] {
        let ends = Map::default()
            .node(1, 0, 0, "")
            .node(2, 2000, 0, "")
            .node(3, 4000, 0, "")
            .node(4, 2000, -900, "");
        let map = ends
            .node(9, 1000, 50, "amenity=parking")
            .way(1, &way, "highway=secondary;oneway=yes")
            .way(2, &[way[2], 4], "highway=secondary")
            .way(3, &[4, way[0]], "highway=secondary");
        let imported = Feed::simple().job().map(&map).import();
        let [vertex] = imported.meeting_points[..] else { panic!("{:?}", imported.meeting_points) };
        assert!(imported.network.streets.points[vertex].metres_to(point(1000, 0)) < 1.0);
    }
}

use hullway_import::Outcome::Ignored;
use hullway_network::{Mode, Parking, Seconds};

use crate::support::{Feed, Imported, Map, point};

/// The seconds to drive between the junctions at two places, and to park there.
fn drive(Imported { network, .. }: &Imported, from: (i32, i32), to: (i32, i32)) -> Option<u32> {
    let streets = &network.streets;
    let (start, metres) = Parking::for_pickups(streets, Mode::Car).nearest(point(from.0, from.1))?;
    let mut times = vec![Seconds::INFINITE; streets.vertex_count()];
    times[start] = Seconds::ZERO;
    for tail in streets.points.ids().flat_map(|_| streets.points.ids()) {
        for edge in streets.edges_from(tail) {
            let head = streets.head(edge);
            times[head] = times[head].min(times[tail] + streets.times(Mode::Car)[edge]);
        }
    }
    let ends = streets.points.entries().filter(|(_, place)| place.metres_to(point(to.0, to.1)) < 1.0);
    ends.map(|(vertex, _)| times[vertex])
        .min()
        .filter(|time| time.is_finite() && metres < 1.0)
        .map(|time| time.0)
}

/// Both ways along a kilometre, in two halves.
fn corridor(first: &str, node: &str, second: &str) -> [Option<u32>; 2] {
    let map =
        Map::default().node(1, 0, 0, "").node(2, 1000, 0, "").node(3, 500, 0, node).node(4, 500, 900, "");
    let map = map.way(1, &[1, 3], first).way(2, &[3, 2], second).way(3, &[1, 4, 2], "highway=footway");
    let map = map.node(5, -90, 0, "").node(6, 1090, 0, "").way(4, &[5, 1], "highway=path").way(
        5,
        &[2, 6],
        "highway=path",
    );
    let imported = Feed::simple().job().map(&map).import();
    [drive(&imported, (0, 0), (1000, 0)), drive(&imported, (1000, 0), (0, 0))]
}

#[test]
fn the_most_specific_tag_of_a_way_decides_for_cars() {
    for (tags, expected) in [
        ("highway=residential", [Some(120); 2]),
        ("highway=residential;maxspeed=50", [Some(72); 2]),
        ("highway=primary;maxspeed=60;maxspeed:backward=20", [Some(60), Some(180)]),
        ("highway=primary;oneway=yes;oneway:bicycle=no", [Some(72), None]),
        ("highway=primary;oneway=-1", [None, Some(72)]),
        ("highway=primary;oneway=reversible", [None; 2]),
        ("highway=motorway;maxspeed=none", [Some(33), None]),
        ("highway=cycleway;access=yes", [None; 2]),
        ("highway=track", [None; 2]),
        ("highway=track;motorcar=yes", [Some(240); 2]),
        ("highway=residential;motor_vehicle=no", [None; 2]),
        ("highway=residential;access=no;motorcar=destination", [Some(120); 2]),
        ("route=ferry;motorcar=yes;duration=5", [Some(600); 2]),
    ] {
        assert_eq!(corridor(tags, "", tags), expected, "{tags}");
    }
    assert_eq!(corridor("highway=residential", "", "highway=residential;maxspeed=60"), [Some(90); 2]);
}

#[test]
fn bollards_stop_cars_and_open_gates_do_not() {
    for (tags, expected) in [
        ("barrier=bollard", None),
        ("barrier=bollard;motorcar=yes", Some(120)),
        ("barrier=lift_gate", Some(120)),
        ("barrier=gate;access=private;foot=yes", None),
    ] {
        assert_eq!(corridor("highway=residential", tags, "highway=residential"), [expected; 2], "{tags}");
    }
}

/// ```text
///       5       6
///       |       |        Each street takes a minute, and the stops X and Y cut ways 1 and 2.
/// 1 --- 2 ----- 3 --- 4
/// ```
fn with_restriction(tags: &str, members: &str) -> Imported {
    let places = [(0, 0), (500, 0), (1000, 0), (1500, 0), (500, 500), (1000, 500)];
    let map =
        (1..).zip(places).fold(Map::default(), |map, (id, (east, north))| map.node(id, east, north, ""));
    let ways = [[1, 2], [3, 2], [3, 4], [2, 5], [3, 6]];
    let map = (1..).zip(ways).fold(map, |map, (id, nodes)| map.way(id, &nodes, "highway=residential"));
    let member = |text: &str| {
        let [role, kind, id] = text.split(' ').collect::<Vec<_>>()[..] else { panic!("{text}") };
        format!(r#"<member type="{kind}" ref="{id}" role="{role}"/>"#)
    };
    let start = format!(r#"<relation id="1">{}"#, members.split(", ").map(member).collect::<String>());
    let map = map.element(start, &format!("type=restriction;{tags}"), "</relation>");
    Feed::simple().stop("X", 250, 9).stop("Y", 750, 9).job().map(&map).import()
}

#[test]
fn a_forbidden_turn_costs_cars_a_detour_and_others_nothing() {
    let (left, straight) = ("from way 1, via node 2, to way 4", "from way 1, via node 2, to way 2");
    let far_left = "from way 1, via way 2, to way 5";
    for (tags, members, to_5_and_6) in [
        ("restriction=no_left_turn", left, [180, 180]),
        ("restriction=only_straight_on", straight, [180, 180]),
        ("restriction=no_left_turn;except=psv", left, [180, 180]),
        ("restriction=no_left_turn;except=motorcar", left, [120, 180]),
        ("restriction:hgv=no_left_turn", left, [120, 180]),
        ("restriction=only_straight_on", "from way 1, via way 2, to way 3", [360, 300]),
        ("restriction=no_left_turn", far_left, [120, 240]),
    ] {
        let imported = with_restriction(tags, members);
        let times = [(500, 500), (1000, 500)].map(|to| drive(&imported, (0, 0), to).unwrap());
        assert_eq!(times, to_5_and_6, "{tags} on {members}");
        assert_eq!(drive(&imported, (0, 0), (500, 0)), Some(60));
        assert_eq!(drive(&imported, (500, 500), (1000, 500)), Some(180));
        assert_eq!(imported.seconds(Mode::Walk, "X", "Y"), Some(414));
    }
    let apart = with_restriction("restriction=no_left_turn", "from way 1, via node 3, to way 5");
    apart.assert_found(Ignored, "map.osm", "turn restriction", 1, None);
}

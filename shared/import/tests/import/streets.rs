use std::io::Write;

use hullway_import::Outcome::Repaired;
use hullway_network::Mode::{Bike, Walk};
use hullway_network::flat::Flat;
use prost::encoding::{bytes, int64, sint64, string, uint32};

use crate::support::{Feed, Imported, Map, at, point};

/// Over the kilometre from A to X.
const WALK: Option<u32> = Some(800);
const RIDE: Option<u32> = Some(180);

fn import(map: &Map) -> Imported {
    Feed::simple().stop("X", 1000, 0).job().map(map).import()
}

/// A way from A to X through node 3. Each stop also has a dead end of its own to join.
fn corridor(way_tags: &str, node_tags: &str) -> Map {
    let map = Map::default().node(1, 0, 0, "").node(2, 1000, 0, "").node(3, 500, 0, node_tags);
    let map = map.node(4, -900, 0, "").node(5, 1900, 0, "");
    map.way(1, &[1, 3, 2], way_tags).way(2, &[4, 1], "highway=path").way(3, &[2, 5], "highway=path")
}

/// On foot both ways, by bike from A, and by bike to A.
fn times(map: &Map) -> [Option<u32>; 3] {
    let imported = import(map);
    assert_eq!(imported.seconds(Walk, "A", "X"), imported.seconds(Walk, "X", "A"));
    [imported.seconds(Walk, "A", "X"), imported.seconds(Bike, "A", "X"), imported.seconds(Bike, "X", "A")]
}

#[test]
fn the_most_specific_tag_of_a_way_decides_for_each_mode() {
    for (tags, expected) in [
        ("highway=residential", [WALK, RIDE, RIDE]),
        ("highway=residential;oneway=yes", [WALK, RIDE, WALK]),
        ("highway=residential;oneway=-1", [WALK, WALK, RIDE]),
        ("highway=primary;junction=roundabout", [WALK, RIDE, WALK]),
        ("highway=residential;oneway=yes;oneway:bicycle=no", [WALK, RIDE, RIDE]),
        ("highway=residential;oneway=yes;cycleway:left=opposite_lane", [WALK, RIDE, RIDE]),
        ("highway=residential;oneway=yes;cycleway:left:oneway=-1", [WALK, RIDE, RIDE]),
        ("highway=path;oneway:bicycle=yes", [WALK, RIDE, WALK]),
        ("highway=residential;maxspeed=10", [WALK, Some(360), Some(360)]),
        ("highway=residential;maxspeed=10 mph", [WALK, Some(224), Some(224)]),
        ("highway=footway", [WALK; 3]),
        ("highway=footway;bicycle=yes", [WALK, RIDE, RIDE]),
        ("highway=steps", [WALK, Some(1600), Some(1600)]),
        ("highway=service;access=private", [None; 3]),
        ("highway=service;access=no;foot=yes", [WALK; 3]),
        ("highway=service;access=no;vehicle=yes", [None, RIDE, RIDE]),
        ("highway=service;vehicle=no;bicycle=yes", [WALK, RIDE, RIDE]),
        ("highway=cycleway;foot=no;oneway=yes", [None, RIDE, None]),
        ("highway=primary;bicycle=no", [WALK; 3]),
        ("highway=motorway;access=yes", [None; 3]),
        ("highway=trunk;motorroad=yes", [None; 3]),
        ("highway=motorway_link;bicycle=yes;oneway=yes", [None, RIDE, None]),
        ("highway=construction;foot=yes", [None; 3]),
        ("highway=elevator", [WALK; 3]),
        ("highway=pedestrian;area=yes", [WALK; 3]),
        ("railway=platform", [WALK; 3]),
        ("route=ferry;duration=00:20", [Some(1200); 3]),
        ("route=ferry;bicycle=no", [Some(360), None, None]),
    ] {
        assert_eq!(times(&corridor(tags, "")), expected, "{tags}");
    }
}

#[test]
fn barriers_stop_only_the_modes_that_they_name() {
    for (tags, expected) in [
        ("barrier=bollard", [WALK, RIDE, RIDE]),
        ("barrier=gate", [WALK, RIDE, RIDE]),
        ("barrier=gate;access=private", [None; 3]),
        ("barrier=gate;access=no;foot=yes;bicycle=no", [WALK, None, None]),
        ("barrier=gate;access=no;bicycle=yes", [None, RIDE, RIDE]),
        ("barrier=stile", [WALK, None, None]),
        ("barrier=fence", [None; 3]),
        ("highway=elevator", [WALK, RIDE, RIDE]),
    ] {
        assert_eq!(times(&corridor("highway=path", tags)), expected, "{tags}");
    }
}

#[test]
fn a_square_drawn_as_a_relation_is_walked_along_its_outline() {
    let start = r#"<relation id="1"><member type="way" ref="1" role="outer"/>"#.to_owned();
    assert_eq!(
        times(&corridor("", "").element(start, "type=multipolygon;highway=pedestrian", "</relation>")),
        [WALK; 3]
    );
}

#[test]
fn a_way_is_cut_where_a_node_is_missing() {
    let map = Map(corridor("highway=path", "").0.replace(r#"<node id="3""#, r#"<node id="33""#));
    assert_eq!(times(&map), [None; 3]);
    import(&map).assert_found(Repaired, "map.osm", "cut", 1, None);
}

#[test]
fn ways_that_carry_on_unchanged_become_one_edge() {
    let nodes = Map::default().node(1, 0, 0, "").node(2, 300, 0, "").node(3, 600, 0, "").node(4, 1000, 0, "");
    let map = nodes.way(1, &[1, 2], "highway=road;oneway=yes").way(2, &[3, 2], "highway=service;oneway=-1");
    let map = map.way(3, &[3, 4], "highway=road;oneway=yes");
    assert_eq!(times(&map), [WALK, RIDE, WALK]);
    let streets = import(&map).network.streets;
    let street = streets.nearest(point(500, 0)).unwrap().forward.edge;
    assert!(streets.course(street).eq([0, 300, 600, 1000].map(|east| point(east, 0))));
}

#[test]
fn places_join_the_nearest_point_of_a_long_street() {
    let imported = Feed::simple().stop("X", 5000, 50).stop("Y", 5100, -25).job().map(&Map::street()).import();
    assert_eq!(imported.seconds(Walk, "X", "Y"), Some(40 + 80 + 20));
    assert_eq!(imported.seconds(Walk, "B", "A"), Some(8000));
    let beside = imported.network.streets.nearest(point(5000, 60)).unwrap();
    assert_eq!(beside.metres.round(), 60.0, "a stop's link is no street");
    assert_eq!(imported.network.streets.nearest(point(2000, 30_000)).unwrap().metres.round(), 30_000.0);
}

#[test]
fn tiny_islands_are_passed_over_and_real_ones_stay() {
    let scrap = Map::street().node(3, 1000, 60, "").node(4, 1040, 60, "").way(2, &[3, 4], "highway=footway");
    let map = scrap.node(5, 0, 3000, "").node(6, 700, 3000, "").way(3, &[5, 6], "highway=path");
    let feed = Feed::simple().stop("X", 1000, 50);
    let imported = feed.clone().stop("pier", 0, 3000).stop("beach", 700, 3000).job().map(&map).import();
    assert_eq!(imported.seconds(Walk, "A", "X"), Some(840));
    assert_eq!(imported.seconds(Walk, "pier", "beach"), Some(560));
    let metres = |imported: &Imported, place| imported.network.streets.nearest(place).unwrap().metres.round();
    assert_eq!([point(1020, 60), point(300, 3000)].map(|place| metres(&imported, place)), [60.0, 0.0]);
    assert_eq!(metres(&feed.job().map(&map).import(), point(300, 3000)), 3000.0);
}

#[test]
fn a_further_feed_or_operator_makes_no_way_slower() {
    let feed = (0..8).fold(Feed::simple(), |feed, stop| feed.stop(&stop.to_string(), 1777 * stop, 33 * stop));
    let job = feed.job().map(&Map::street());
    let further = (0..40).fold(Feed::simple(), |feed, stop| feed.stop(&format!("x{stop}"), 333 * stop, 7));
    let stations: String = (0..40).map(|station| format!("{}\n", at(241 * station, -3))).collect();
    let (before, after) =
        (job.import(), job.feed("more", further).stations("s.csv", format!("lat,lon\n{stations}")).import());
    for (mode, stop) in
        [Walk, Bike].into_iter().flat_map(|mode| (0..6).map(move |stop| (mode, stop.to_string())))
    {
        assert_eq!(before.seconds(mode, "3", &stop), after.seconds(mode, "3", &stop));
    }
}

#[test]
fn any_number_of_threads_gives_the_same_bytes() {
    let job = Feed::simple().stop("X", 5000, 50).job().map_file(pbf());
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| job.import().network.streets.encode())
    });
    assert_eq!(one, three);
}

#[test]
fn pbf_and_xml_are_the_same_map() {
    let job = Feed::simple().job();
    assert_eq!(job.clone().map_file(pbf()).import().network, job.map(&Map::street()).import().network);
}

#[test]
fn a_pbf_file_that_inflates_past_the_limit_is_refused() {
    let mut packer = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::best());
    packer.write_all(&field(15, vec![0; 1 << 20])).unwrap();
    let padding = framed("OSMData", field(3, packer.finish().unwrap()));
    let job = |mebibytes| Feed::simple().job().map_file([pbf(), padding.repeat(mebibytes)].concat());
    assert_eq!(job(63).import().network, job(0).import().network);
    job(64).refuse(&["map.osm", "inflates over 200 times"]);
}

fn message(write: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut bytes = Vec::new();
    write(&mut bytes);
    bytes
}

fn field(tag: u32, content: Vec<u8>) -> Vec<u8> {
    message(|out| bytes::encode(tag, &content, out))
}

fn framed(kind: &str, blob: Vec<u8>) -> Vec<u8> {
    let header = message(|out| {
        string::encode(1, &kind.to_owned(), out);
        int64::encode(3, &(blob.len() as i64), out);
    });
    [(header.len() as u32).to_be_bytes().to_vec(), header, blob].concat()
}

/// [`Map::street`], with a dense node, a plain one and the way each in a block of its own.
pub fn pbf() -> Vec<u8> {
    let block = |kind: &str, content: Vec<u8>| framed(kind, field(1, content));
    let strings = field(1, ["", "highway", "residential"].map(|text| field(1, text.into())).concat());
    let data = |tag, element| block("OSMData", [strings.clone(), field(2, field(tag, element))].concat());
    let values = |id, east| [(1, id), (8, point(east, 0).lat.into()), (9, point(east, 0).lon.into())];
    let dense = message(|out| {
        values(1, 0).iter().for_each(|&(tag, value)| sint64::encode_packed(tag, &[value], out))
    });
    let plain =
        message(|out| values(2, 10_000).iter().for_each(|(tag, value)| sint64::encode(*tag, value, out)));
    let way = message(|out| {
        int64::encode(1, &1, out);
        uint32::encode_packed(2, &[1], out);
        uint32::encode_packed(3, &[2], out);
        sint64::encode_packed(8, &[1, 1], out);
    });
    [block("OSMHeader", field(4, "OsmSchema-V0.6".into())), data(2, dense), data(1, plain), data(3, way)]
        .concat()
}

#[test]
fn a_map_may_carry_its_own_credit() {
    let credit = |attribute: &str| {
        let xml = Map::street().xml().replace("<osm ", &format!("<osm {attribute} "));
        Feed::simple().job().map_file(xml).import().network.labels.map.credit
    };
    let all = ["", "copyright='OpenStreetMap and contributors'", "copyright='© The Survey'", "copyright=''"];
    assert_eq!(
        all.map(credit),
        ["© OpenStreetMap contributors", "© OpenStreetMap contributors", "© The Survey", ""]
    );
}

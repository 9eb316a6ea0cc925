//! `--meeting-points`, the `carpool` command and the service.

mod commands;
mod service;

use crate::support::Sandbox;

/// The latitude and longitude of one of the seven places along the road.
fn place(index: u32) -> String {
    format!("50.0{:02},8", 3 * index)
}

/// A road whose places are 600 s apart by car and 400 s on foot. `vertex` numbers them.
fn write_road(sandbox: &Sandbox, vertex: fn(u32) -> u32, drive: &str) {
    let mut places: Vec<_> = (0..7).map(|index| format!("{},{}\n", vertex(index), place(index))).collect();
    places.sort();
    let ends = (0..6).flat_map(|index| [(index, index + 1), (index + 1, index)]);
    let edges: String =
        ends.map(|(from, to)| format!("{},{},400,,{drive}\n", vertex(from), vertex(to))).collect();
    for (name, header, rows) in [
        ("vertices", "vertex,lat,lon", places.concat()),
        ("edges", "from,to,walk_s,bike_s,car_s", edges),
        ("stops", "vertex,name,buffer_s", String::new()),
        ("trips", "trip,line,bikes", String::new()),
        ("stop_times", "trip,vertex,arrival_s,departure_s", String::new()),
        ("stations", "vertex,operator,pickup_s,dropoff_s", String::new()),
    ] {
        sandbox.write(&format!("road/{name}.csv"), format!("{header}\n{rows}"));
    }
}

const BUILD: &str = "build --tables road --meeting-points points.csv";

/// Every other place is a meeting point.
pub fn with_road() -> Sandbox {
    let sandbox = Sandbox::new();
    write_road(&sandbox, |index| index, "600");
    sandbox.write("points.csv", "vertex\n0\n2\n4\n6\n");
    sandbox.ok(BUILD);
    sandbox
}

//! `dispatch simulate`, and the service of `serve --dispatch`.

mod service;
mod simulate;

use crate::support::Sandbox;

/// Publishes one street whose blocks take `drive_seconds` by car and 500 s on foot. Its seven corners lie
/// at 45.00 to 45.06 north, and are numbered from `first`. Any lower vertices lie far away, and alone.
fn publish_street(sandbox: &Sandbox, first: u32, drive_seconds: u32) {
    let (mut vertices, mut edges) =
        ("vertex,lat,lon\n".to_owned(), "from,to,walk_s,bike_s,car_s\n".to_owned());
    for vertex in 0..first + 7 {
        vertices += &vertex
            .checked_sub(first)
            .map_or(format!("{vertex},0,0\n"), |at| format!("{vertex},45.0{at},9\n"));
    }
    for (one, other) in (first..first + 6).map(|vertex| (vertex, vertex + 1)) {
        edges += &format!("{one},{other},500,,{drive_seconds}\n{other},{one},500,,{drive_seconds}\n");
    }
    for (name, content) in [
        ("vertices", &*vertices),
        ("edges", &edges),
        ("stops", "vertex,name,buffer_s\n"),
        ("trips", "trip,line,bikes\n"),
        ("stop_times", "trip,vertex,arrival_s,departure_s\n"),
        ("stations", "vertex,operator,pickup_s,dropoff_s\n"),
    ] {
        sandbox.write(&format!("street/{name}.csv"), content);
    }
    sandbox.ok("build --tables street");
}

fn with_street(first: u32) -> Sandbox {
    let sandbox = Sandbox::new();
    publish_street(&sandbox, first, 100);
    sandbox
}

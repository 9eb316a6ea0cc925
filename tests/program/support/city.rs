//! A generated city as network tables: quick to build, and still divided into many tasks.

use super::Sandbox;

const SIDE: u32 = 24;
const STOP_SPACING: u32 = 2;

impl Sandbox {
    /// A grid of streets, with a bus each way along every fourth one, and three bike operators.
    pub fn write_city(&self, folder: &str) {
        let table = |name: &str, header: &str, rows: Vec<String>| {
            self.write(&format!("{folder}/{name}.csv"), format!("{header}\n{}\n", rows.join("\n")));
        };
        let vertices = 0..SIDE * SIDE;
        let place = |vertex| format!("{vertex},{},{}", degrees(48, vertex / SIDE), degrees(9, vertex % SIDE));
        table("vertices", "vertex,lat,lon", vertices.clone().map(place).collect());
        table("edges", "from,to,walk_s,bike_s", vertices.clone().flat_map(streets_from).collect());

        let lines = lines();
        let stops = vertices.clone().filter(|vertex| lines.iter().flatten().any(|stop| stop == vertex));
        table("stops", "vertex,name,buffer_s", stops.map(|stop| format!("{stop},Stop {stop},30")).collect());
        let (mut trips, mut stop_times) = (Vec::new(), Vec::new());
        for (line, stops) in (0..).zip(&lines) {
            for start in (6 * 3600 + line * 53..14 * 3600).step_by(900) {
                let trip = trips.len();
                trips.push(format!("{trip},Line {line},{}", u8::from(line % 3 != 0)));
                let calls = stops.iter().zip((start..).step_by(45 + line % 4 * 10));
                stop_times.extend(calls.map(|(stop, time)| format!("{trip},{stop},{time},{time}")));
            }
        }
        table("trips", "trip,line,bikes", trips);
        table("stop_times", "trip,vertex,arrival_s,departure_s", stop_times);

        let stations = vertices.step_by(17).zip(["blue", "green", "red"].iter().cycle());
        let stations = stations.map(|(vertex, operator)| format!("{vertex},{operator},20,10"));
        table("stations", "vertex,operator,pickup_s,dropoff_s", stations.collect());
    }
}

fn degrees(origin: u32, blocks: u32) -> String {
    format!("{origin}.{:03}", blocks * 3)
}

fn streets_from(vertex: u32) -> Vec<String> {
    let ahead = [(vertex % SIDE + 1 < SIDE, vertex + 1), (vertex / SIDE + 1 < SIDE, vertex + SIDE)];
    let neighbours = ahead.into_iter().filter_map(|(exists, neighbour)| exists.then_some(neighbour));
    let both_ways = neighbours.flat_map(|neighbour| [(vertex, neighbour), (neighbour, vertex)]);
    let edge = |(from, to): (u32, u32)| {
        let walk = 200 + (from * 31 + to * 17) % 90;
        format!("{from},{to},{walk},{}", walk / 4)
    };
    both_ways.map(edge).collect()
}

fn lines() -> Vec<Vec<u32>> {
    let along =
        |first: u32, step: u32| (0..SIDE / STOP_SPACING).map(move |stop| first + stop * STOP_SPACING * step);
    let streets = (0..SIDE).step_by(4).flat_map(|street| [along(street * SIDE, 1), along(street, SIDE)]);
    streets.flat_map(|stops| [stops.clone().collect(), stops.rev().collect()]).collect()
}

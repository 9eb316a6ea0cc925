//! The baseline for walk-drive-walk: Herbawi and Landsbek's Dijkstra on a walking and a driving copy of the streets.
//!
//! `plain_cars TABLES CARS AREA QUERIES` prints `answers.csv`, and the mean CPU time of a search on standard error.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::path::Path;
use std::time::Duration;

use anyhow::{Result, bail};
use hullway_import::live::{Placer, System, read_area};
use hullway_import::table::{Heading, Table};
use hullway_network::{Id, Mode, Seconds, Streets, VertexId};
use rustix::time::{ClockId, clock_gettime};

/// The default of `--car-pickup` and `--car-dropoff`.
const HANDLING: Seconds = Seconds(60);

/// Arrays are by vertex, on foot and then driving.
struct Search<'a> {
    streets: &'a Streets,
    switches: Vec<[Seconds; 2]>,
    times: Vec<[Seconds; 2]>,
}

impl Search<'_> {
    fn time(&mut self, source: VertexId, target: VertexId) -> Seconds {
        self.times.fill([Seconds::INFINITE; 2]);
        self.times[source][0] = Seconds::ZERO;
        let mut queue = BinaryHeap::from([Reverse((Seconds::ZERO, source, false))]);
        while let Some(Reverse((time, vertex, drives))) = queue.pop() {
            if time > self.times[vertex][usize::from(drives)] {
                continue;
            }
            if (vertex, drives) == (target, false) {
                return time;
            }
            let edge_times = self.streets.times(if drives { Mode::Car } else { Mode::Walk });
            let along = self
                .streets
                .edges_from(vertex)
                .map(|edge| (edge_times[edge], self.streets.head(edge), drives));
            for (step, next, drives) in
                along.chain([(self.switches[vertex][usize::from(drives)], vertex, !drives)])
            {
                let known = &mut self.times[next][usize::from(drives)];
                if time + step < *known {
                    *known = time + step;
                    queue.push(Reverse((*known, next, drives)));
                }
            }
        }
        Seconds::INFINITE
    }
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [tables, cars, area, queries] = &arguments[..] else {
        bail!("usage: plain_cars TABLES CARS AREA QUERIES")
    };
    let network = hullway_import::tables::read(Path::new(tables))?;
    let vertex_count = network.streets.vertex_count();
    let mut system = System::for_cars(read_area(File::open(area)?, area)?);
    system.read_cars(File::open(cars)?, cars, vertex_count)?;
    let stations = Placer::new(&network, [HANDLING; 2]).offer(&[system], 0).stations;
    let mut switches = vec![[Seconds::INFINITE; 2]; vertex_count];
    for station in stations.stations.iter().filter(|station| stations.mode(station.operator) == Mode::Car) {
        let [pickup, dropoff] = switches[station.vertex];
        switches[station.vertex] = [pickup.min(station.pickup), dropoff.min(station.dropoff)];
    }

    let mut search = Search { streets: &network.streets, times: switches.clone(), switches };
    let headings = ["source", "target", "departure_s"].map(Heading::required);
    let (mut table, [source, target, departure]) = Table::open(Path::new(queries), headings)?;
    let (mut count, mut seconds) = (0, 0.0);
    println!("source,target,departure_s,pareto");
    while let Some(row) = table.next_row()? {
        let (source, target, departure) = (row.whole(source)?, row.whole(target)?, row.whole(departure)?);
        let start = clock_gettime(ClockId::ThreadCPUTime);
        let time = search.time(VertexId::new(source as usize), VertexId::new(target as usize));
        let took = Duration::try_from(clock_gettime(ClockId::ThreadCPUTime) - start)?;
        (count, seconds) = (count + 1, seconds + took.as_secs_f64());
        let best = if time.is_finite() { format!("0:{}", departure + time.0) } else { String::new() };
        println!("{source},{target},{departure},{best}");
    }
    eprintln!("mean_ms={:.3}", 1000.0 * seconds / f64::from(count));
    Ok(())
}

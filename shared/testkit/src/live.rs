//! Random live data for a random network.

use hullway_network::*;
use rand::seq::IteratorRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// What live data may hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Upset {
    Cancellations,
    /// With skipped stops and added trips.
    Delays,
    Outages,
    /// Some operators' bikes may be left anywhere in a zone.
    Zones,
    FloatingBikes,
    Cars,
    /// Some streets are closed or slower for some operators.
    RideBans,
}

/// The same network for the same seed. `upsets` must be in the order of their declaration.
pub fn upset(network: &Network, seed: u64, upsets: &[Upset]) -> Network {
    let random = &mut ChaCha8Rng::seed_from_u64(seed ^ 0x5eed);
    let mut live = network.revised(&revision(network, upsets, random));
    let mut stations = network.stations.stations.to_vec();
    let mut operator_count = network.stations.operators.len();
    let mut car_operator_count = 0;
    for &upset in upsets {
        match upset {
            Upset::Cancellations | Upset::Delays | Upset::RideBans => {}
            Upset::Outages => {
                let times =
                    stations.iter_mut().flat_map(|station| [&mut station.pickup, &mut station.dropoff]);
                times.filter(|_| random.random_bool(0.25)).for_each(|time| *time = Seconds::INFINITE);
            }
            Upset::Zones => {
                for operator in OperatorId::range(operator_count).step_by(2) {
                    stations.extend(spots(network, operator, 0, random));
                }
            }
            Upset::FloatingBikes | Upset::Cars => {
                for _ in 0..random.random_range(1..=2) {
                    stations.extend(spots(network, OperatorId::new(operator_count), 4, random));
                    operator_count += 1;
                    car_operator_count += u32::from(upset == Upset::Cars);
                }
            }
        }
    }
    let blank = |count| std::iter::repeat_n("", count);
    live.stations = Stations {
        operators: blank(operator_count).collect(),
        ids: blank(stations.len()).collect(),
        names: blank(stations.len()).collect(),
        capacities: vec![0; stations.len()].into(),
        spot_count: narrow(stations.len() - network.stations.real().len()),
        car_operator_count,
        stations: stations.into(),
        zone_times: None,
    };
    if upsets.contains(&Upset::RideBans) {
        let times = OperatorId::range(operator_count).map(|own| zone_times(live.times_with(own), random));
        live.stations.zone_times = Some(times.collect());
    }
    live
}

/// Empty for a third of the operators.
fn zone_times(usual: &[Seconds], random: &mut ChaCha8Rng) -> flat::Column<EdgeId, Seconds> {
    let count = if random.random_range(0..3) == 0 { 0 } else { usual.len() };
    let change = |&time: &Seconds| match random.random_range(0..10) {
        0 => Seconds::INFINITE,
        1 => time + time,
        _ => time,
    };
    usual[..count].iter().map(change).collect()
}

/// A zone of neighbouring vertices with holes, and vehicles anywhere.
fn spots(network: &Network, operator: OperatorId, vehicles: usize, random: &mut ChaCha8Rng) -> Vec<Station> {
    let vertices = network.streets.points.ids();
    let [pickup, dropoff] = [0; 2].map(|_| Seconds(random.random_range(0..3)));
    let closed = Seconds::INFINITE;
    let parked = vertices.clone().sample(random, vehicles);
    let [start, length] = [0; 2].map(|_| random.random_range(0..=vertices.len()));
    let zone = vertices.skip(start / 2).take(length).filter(|_| random.random_bool(0.8));
    let zone = zone.map(|vertex| Station { vertex, operator, pickup: closed, dropoff });
    zone.chain(parked.into_iter().map(|vertex| Station { vertex, operator, pickup, dropoff: closed }))
        .collect()
}

fn revision(network: &Network, upsets: &[Upset], random: &mut ChaCha8Rng) -> Revision {
    let Timetable { calendar, trip_times, .. } = &network.timetable;
    let of_day = |day: &Day| {
        let start = day.start.0.cast_signed();
        calendar.windows[day.window].iter().map(move |run| Run { shift: run.shift + start, ..*run })
    };
    let mut runs: Vec<Run> = calendar.days.iter().flat_map(of_day).collect();
    runs.sort_unstable();
    runs.dedup();
    let longest = trip_times.iter().map(|times| (times[times.len() - 1].arrival - times[0].arrival).0).max();
    let mut revision = Revision::default();
    for run in runs {
        match random.random_range(0..10) {
            0 if upsets.contains(&Upset::Cancellations) => revision.withdrawn.push(run),
            kind @ 1..=4 if upsets.contains(&Upset::Delays) => {
                // Without its withdrawal, a delayed run is an added one.
                revision.withdrawn.extend((kind > 1).then_some(run));
                revision.added.push(delayed(&network.timetable, run, longest.unwrap_or(0), random));
            }
            _ => {}
        }
    }
    revision
}

fn delayed(timetable: &Timetable, run: Run, longest: u32, random: &mut ChaCha8Rng) -> LiveRun {
    let mut times = timetable.trip_times[run.trip].to_vec();
    let mut latest = Time::ZERO;
    for time in times.iter_mut().flat_map(|time| [&mut time.arrival, &mut time.departure]) {
        let delay = if random.random_bool(0.3) { random.random_range(0..=longest) } else { 0 };
        latest = latest.max(*time + Seconds(delay));
        *time = latest;
    }
    let skipped =
        |&call: &Call| if random.random_bool(0.1) { Call::new(call.stop, false, false) } else { call };
    LiveRun {
        calls: timetable.calls(run.trip).iter().map(skipped).collect(),
        times,
        shift: run.shift - random.random_range(0..=longest / 2).cast_signed(),
        takes_bikes: timetable.takes_bikes(run.trip),
        origin: Origin::Planned { run, first_call: 0 },
    }
}

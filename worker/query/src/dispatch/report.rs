//! A simulated day's figures, as text, JSON and charts.

use std::collections::BTreeMap;
use std::fmt;

use hullway_mobility::chart::{self, Axis, Chart, Series};
use hullway_mobility::dispatch::{Phase, Summary};
use hullway_network::Time;
use serde::Serialize;

use super::Simulation;

/// The moments at which the fleet is counted.
const SAMPLES: u32 = 240;

#[derive(Serialize)]
pub struct Report {
    #[serde(flatten)]
    summary: Summary,
    trips_off_the_map: usize,
    /// CPU time for each request, in all and by phase.
    request_ms: f64,
    phases_ms: BTreeMap<&'static str, f64>,
}

impl Report {
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("all keys are text") + "\n"
    }
}

/// Seconds as minutes and seconds, or minutes as hours and minutes.
fn sixtieths(amount: f64) -> String {
    let amount = amount.round() as u64;
    format!("{}:{:02}", amount / 60, amount % 60)
}

impl fmt::Display for Report {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let day @ Summary { requests, rides, walks, unserved, vehicles, .. } = &self.summary;
        if self.trips_off_the_map > 0 {
            writeln!(out, "left out {} trips that do not lie within the map", self.trips_off_the_map)?;
        }
        writeln!(
            out,
            "{requests} requests for {vehicles} vehicles: {rides} ride, {walks} walk, {unserved} unserved"
        )?;
        let [wait, long, ride, trip, walk] =
            [day.wait_s, day.wait_95_s, day.ride_s, day.trip_s, day.walk_s].map(sixtieths);
        writeln!(
            out,
            "a rider's mean, in min:s: wait {wait} (95%: {long}), ride {ride}, trip {trip}, on foot {walk}"
        )?;
        let [empty, occupied, stop, all] =
            [day.empty_s, day.occupied_s, day.stop_s, day.operation_s].map(|time| sixtieths(time / 60.0));
        writeln!(
            out,
            "a vehicle's mean, in h:min: empty {empty}, occupied {occupied}, at stops {stop}, in all {all}"
        )?;
        let phases =
            Phase::ALL.map(|(_, name)| format!("{} {:.3}", name.replace('_', " "), self.phases_ms[name]));
        write!(out, "{:.3} ms for each request: {}", self.request_ms, phases.join(", "))
    }
}

fn bars(
    title: &str,
    x_label: &str,
    y_label: &str,
    bars: impl IntoIterator<Item = (&'static str, f64)>,
) -> Chart {
    let (names, values) = bars.into_iter().map(|(name, value)| (name.to_owned(), value)).unzip();
    let series = vec![Series { name: String::new(), values }];
    Chart {
        title: title.into(),
        x_label: x_label.into(),
        y_label: y_label.into(),
        x: Axis::Bars(names),
        series,
    }
}

impl Simulation {
    pub fn report(&self) -> Report {
        let requests = self.day.outcomes.len().max(1) as f64;
        let mean = |(phase, name)| (name, self.dispatcher.time_in(phase).as_secs_f64() * 1000.0 / requests);
        let phases_ms = BTreeMap::from(Phase::ALL.map(mean));
        Report {
            summary: Summary::of(&self.day),
            trips_off_the_map: self.scenario.trips_elsewhere,
            request_ms: phases_ms.values().sum(),
            phases_ms,
        }
    }

    pub fn chart(&self) -> String {
        let Report { summary: day, phases_ms, .. } = self.report();
        let riders = ["wait", "95% wait", "ride", "trip", "on foot"].into_iter();
        let riders = riders
            .zip([day.wait_s, day.wait_95_s, day.ride_s, day.trip_s, day.walk_s].map(|time| time / 60.0));
        let vehicles = ["empty", "occupied", "at stops", "in all"].into_iter();
        let vehicles = vehicles
            .zip([day.empty_s, day.occupied_s, day.stop_s, day.operation_s].map(|time| time / 3600.0));
        let phases =
            ["points", "pairs", "ellipses", "ordinary", "last pickup", "last drop", "update"].into_iter();
        chart::svg(&[
            bars("A rider's day", "", "minutes", riders),
            bars("A vehicle's day", "", "hours", vehicles),
            self.activity(),
            bars(
                "Time for each request",
                "phase",
                "ms",
                phases.zip(Phase::ALL.map(|(_, name)| phases_ms[name])),
            ),
        ])
    }

    /// How many vehicles drive with no rider, with one, and with several, through the day.
    fn activity(&self) -> Chart {
        let start = self.day.outcomes.iter().map(|outcome| outcome.requested).min().unwrap_or_default();
        let end = self.day.outcomes.iter().map(|outcome| outcome.arrival).max().unwrap_or_default();
        let times: Vec<Time> = (0..=SAMPLES)
            .map(|step| start + (end - start).share(f64::from(step) / f64::from(SAMPLES)))
            .collect();
        let mut series = ["empty", "one seat taken", "more seats taken"]
            .map(|name| Series { name: name.to_owned(), values: vec![0.0; times.len()] });
        for (from, to) in self.day.legs() {
            let [first, last] =
                [from.arrival, to.arrival].map(|time| times.partition_point(|&sample| sample < time));
            series[from.load.min(2) as usize].values[first..last].iter_mut().for_each(|count| *count += 1.0);
        }
        Chart {
            title: "Vehicles at work".into(),
            x_label: "hours".into(),
            y_label: "vehicles".into(),
            x: Axis::Lines(times.iter().map(|time| f64::from(time.0) / 3600.0).collect()),
            series: series.into(),
        }
    }
}

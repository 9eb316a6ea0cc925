use std::fs::File;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result};
use clap::value_parser;
use hullway_import::live::read_area;
use hullway_network::Seconds;
use hullway_query_worker::{Address, LiveSettings};

#[derive(clap::Args)]
#[command(next_help_heading = "Live data")]
pub struct LiveFlags {
    /// GTFS Realtime trip updates; may be repeated
    #[arg(long, env = "HULLWAY_GTFS_RT", hide_env_values = true, value_name = "FILE_OR_URL")]
    gtfs_rt: Vec<String>,
    /// A GBFS system's status, vehicles and zones: a folder, or the URL of its gbfs.json; may be repeated
    #[arg(long, env = "HULLWAY_GBFS_LIVE", hide_env_values = true, value_name = "DIR_OR_URL")]
    gbfs_live: Vec<String>,
    /// Free-floating cars, as CSV with lat,lon or vertex
    #[arg(long, env = "HULLWAY_CARS", hide_env_values = true, value_name = "FILE", requires = "car_area")]
    cars: Option<Address>,
    /// Where those cars may be returned
    #[arg(long, env = "HULLWAY_CAR_AREA", value_name = "GEOJSON", requires = "cars")]
    car_area: Option<PathBuf>,
    /// Seconds to pick up a car
    #[arg(long, env = "HULLWAY_CAR_PICKUP", value_name = "S", default_value_t = 60, value_parser = value_parser!(u32).range(..=86_400))]
    car_pickup: u32,
    /// Seconds to park and return a car
    #[arg(long, env = "HULLWAY_CAR_DROPOFF", value_name = "S", default_value_t = 60, value_parser = value_parser!(u32).range(..=86_400))]
    car_dropoff: u32,
    /// Live stations and vehicles count for queries up to this many seconds from now [default: 1800, and no
    /// limit for the files of a single query]
    #[arg(long, env = "HULLWAY_LIVE_HORIZON", value_name = "S")]
    live_horizon: Option<u32>,
    /// Seconds after which a feed's data is no longer used, beyond its ttl
    #[arg(long, env = "HULLWAY_LIVE_MAX_AGE", value_name = "S", default_value_t = 300)]
    live_max_age: u32,
    /// The time between requests to a feed that gives no ttl, or that has failed
    #[arg(long, env = "HULLWAY_LIVE_POLL", value_name = "S", default_value = "10", value_parser = parse_seconds)]
    live_poll: Duration,
    /// The longest that a request to a feed may take
    #[arg(long, env = "HULLWAY_LIVE_TIMEOUT", value_name = "S", default_value = "10", value_parser = parse_seconds)]
    live_timeout: Duration,
}

impl LiveFlags {
    /// `None` if there is no feed.
    pub fn settings(&self) -> Result<Option<LiveSettings>> {
        let area = self.car_area.as_ref().map(|path| {
            let name = path.display().to_string();
            anyhow::Ok(read_area(
                File::open(path).with_context(|| format!("{name}: cannot be read"))?,
                &name,
            )?)
        });
        let seconds = |seconds: u32| Seconds(seconds).min(Seconds::INFINITE);
        let settings = LiveSettings {
            trip_updates: addresses(&self.gtfs_rt, "--gtfs-rt")?,
            systems: addresses(&self.gbfs_live, "--gbfs-live")?,
            cars: self.cars.clone().zip(area.transpose()?),
            car_handling: [self.car_pickup, self.car_dropoff].map(Seconds),
            horizon: self.live_horizon.map(seconds),
            max_age: seconds(self.live_max_age),
            poll: self.live_poll,
            timeout: self.live_timeout,
        };
        for address in settings.trip_updates.iter().chain(&settings.systems).chain(&self.cars) {
            if let Address::Path(path) = address {
                path.metadata().with_context(|| format!("{address}: cannot be read"))?;
            }
        }
        Ok((!settings.is_empty()).then_some(settings))
    }
}

/// A URL holds no spaces, so one value may list several with spaces between them, as a variable must.
fn addresses(values: &[String], flag: &str) -> Result<Vec<Address>> {
    let values = values.iter().filter(|value| !value.trim().is_empty());
    let listed = values.flat_map(|value| {
        if value.contains("://") { value.split_whitespace().collect() } else { vec![value.as_str()] }
    });
    listed
        .map(|text| text.parse().map_err(|cause| crate::output::Usage(format!("{flag}: {cause}")).into()))
        .collect()
}

pub fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.001..=86_400.0).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("expected seconds, from 0.001 to 86400")
}

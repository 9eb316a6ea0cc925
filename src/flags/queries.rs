use std::num::NonZeroUsize;
use std::sync::Arc;

use anyhow::{Result, bail};
use hullway_proto::v1;
use hullway_query_worker::{Client, LiveRun};
use hullway_routing::query::Algorithm;
use hullway_store::Name;

use super::{CacheFlags, ClientFlags, LiveFlags, StoreFlags};
use crate::output::Usage;

/// Who answers: this process from a store, or a server.
#[derive(clap::Args)]
#[command(next_help_heading = "Network")]
pub struct SourceFlags {
    /// Ask a `hullway serve` at its gRPC address instead of loading the network from the store
    #[arg(long, value_name = "URL")]
    server: Option<String>,
    /// Which network [default: "default" in a store, and a server's first]
    #[arg(long, env = "HULLWAY_NAME")]
    name: Option<Name>,
    /// Which of the store's versions [default: the newest]
    #[arg(long, value_name = "N", conflicts_with = "server")]
    version: Option<u64>,
    /// Threads for a batch or a matrix, without --server [default: one for each core]
    #[arg(long, env = "HULLWAY_THREADS", value_name = "T")]
    threads: Option<NonZeroUsize>,
    #[command(flatten)]
    store: StoreFlags,
    #[command(flatten)]
    cache: CacheFlags,
    #[command(flatten)]
    client: ClientFlags,
    #[command(flatten)]
    live: LiveFlags,
}

impl SourceFlags {
    /// For so many `queries` at `time`, which is empty if they have their own.
    pub async fn client(&self, time: &str, queries: usize) -> Result<Client> {
        let live = self.live.settings()?.map(|settings| LiveRun { settings, time: time.to_owned(), queries });
        if let Some(url) = &self.server {
            if live.is_some() {
                bail!(Usage("give live feeds to the server, not with --server".into()));
            }
            // A store that comes from the environment is meant for other commands.
            if self.store.store != std::env::var("HULLWAY_STORE").ok() {
                bail!(Usage("give --store or --server, not both".into()));
            }
            return Ok(Client::remote(self.client.connect(url)?));
        }
        let blobs = self.cache.blobs(Arc::new(self.store.open()?))?;
        let manifest = blobs.manifest(&self.name.clone().unwrap_or_default(), self.version).await?;
        Ok(Client::local(&blobs, manifest, threads_or_cores(self.threads), live).await?)
    }

    /// As a request names it.
    pub fn network(&self) -> String {
        self.name.as_ref().map(Name::to_string).unwrap_or_default()
    }
}

pub fn threads_or_cores(threads: Option<NonZeroUsize>) -> usize {
    threads.or_else(|| std::thread::available_parallelism().ok()).map_or(1, usize::from)
}

#[derive(clap::Args)]
pub struct TimeFlags {
    /// The earliest departure: 2016-11-04T08:00 in the network's time zone, or with an offset [default: now]
    #[arg(long, value_name = "TIME", default_value = "", hide_default_value = true)]
    pub at: String,
    /// Take --at as the latest arrival instead
    #[arg(long)]
    pub arrive_by: bool,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Journey options")]
pub struct OptionFlags {
    /// Board at most this many vehicles; bikes and cars do not count
    #[arg(long, value_name = "N")]
    max_trips: Option<u32>,
    /// Rent no bikes
    #[arg(long, conflicts_with = "operators")]
    no_bikes: bool,
    /// Rent no cars
    #[arg(long)]
    no_cars: bool,
    /// Count each bike or car as a trip
    #[arg(long)]
    rentals_are_trips: bool,
    /// Rent only from this operator; may be repeated
    #[arg(long = "operator", value_name = "NAME")]
    operators: Vec<String>,
    /// Use only these transit modes, such as rail,tram,bus
    #[arg(long, value_name = "MODES", value_delimiter = ',')]
    transit_modes: Vec<String>,
    /// The walking speed [default: the network's]
    #[arg(long, value_name = "KM/H")]
    walk_speed: Option<f64>,
    /// The cycling speed [default: the network's]
    #[arg(long, value_name = "KM/H")]
    bike_speed: Option<f64>,
    /// Leave out journeys that take longer
    #[arg(long, value_name = "MINUTES")]
    max_travel_time: Option<u32>,
    /// How far a point may lie from a street [default: 1000]
    #[arg(long, value_name = "METRES")]
    max_matching_distance: Option<f64>,
    /// ultra, mr-od, mr-od-op, mr-oe or mr-oe-op [default: the fastest that is exact for the options]
    #[arg(long, value_name = "NAME")]
    algorithm: Option<Algorithm>,
}

impl From<OptionFlags> for Option<v1::QueryOptions> {
    fn from(flags: OptionFlags) -> Self {
        Some(v1::QueryOptions {
            max_trips: flags.max_trips,
            no_bikes: flags.no_bikes,
            no_cars: flags.no_cars,
            rentals_are_trips: flags.rentals_are_trips,
            operators: flags.operators,
            transit_modes: flags.transit_modes,
            walk_speed_kmh: flags.walk_speed,
            bike_speed_kmh: flags.bike_speed,
            max_travel_seconds: flags.max_travel_time.map(|minutes| minutes.saturating_mul(60)),
            max_matching_metres: flags.max_matching_distance,
            algorithm: flags.algorithm.map(|algorithm| algorithm.to_string()).unwrap_or_default(),
            ..v1::QueryOptions::default()
        })
    }
}

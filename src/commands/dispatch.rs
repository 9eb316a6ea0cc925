use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;
use hullway_mobility::dispatch::{MOST_SEATS, MOST_VEHICLES, Method, SpeedUps};
use hullway_query_worker::dispatch::{Area, Scenario};
use hullway_routing::InstructionSet;

use super::simulation::{thread_cpu_time, write};
use crate::flags::{CacheFlags, NameFlag, PoolingFlags, StoreFlags};

const EXAMPLES: &str = "Examples:
  hullway dispatch simulate --vehicles vans.csv --requests requests.csv --walk-radius 300
  hullway dispatch simulate --fleet 40 --requests taxi.csv --chart day.svg --replay day.json";

/// Pool rides in a fleet of vehicles, with walks to and from meeting points
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Serve a day's requests, and print request,vehicle,pickup,dropoff,pickup_s,dropoff_s,cost
    #[command(after_help = EXAMPLES)]
    Simulate(Simulate),
}

#[derive(clap::Args)]
struct Simulate {
    /// A table of request,source,target,time_s[,seats], or taxi trip records
    #[arg(long, value_name = "FILE")]
    requests: PathBuf,
    /// A table of vehicle,vertex,capacity,start_s,end_s
    #[arg(long, value_name = "FILE", required_unless_present = "fleet")]
    vehicles: Option<PathBuf>,
    /// Generate this many vehicles instead, at the sources of random requests
    #[arg(long, value_name = "N", conflicts_with = "vehicles")]
    #[arg(value_parser = clap::value_parser!(u32).range(..=MOST_VEHICLES as i64))]
    fleet: Option<u32>,
    /// The seats of a generated vehicle
    #[arg(long, value_name = "N", default_value_t = 4, conflicts_with = "vehicles")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=MOST_SEATS.into()))]
    capacity: u32,
    /// Another number gives another generated fleet
    #[arg(long, value_name = "N", default_value_t = 0, conflicts_with = "vehicles")]
    seed: u64,
    /// How far coordinates may lie from their vertex [default: 1000, and 100 in taxi trip records]
    #[arg(long, value_name = "METRES")]
    max_matching_distance: Option<u32>,
    /// Try every vehicle, position and pair of meeting points; slow, with the same result
    #[arg(long)]
    exhaustive: bool,
    /// Turn off these speed-ups, to measure them
    #[arg(long, hide = true, value_name = "NAMES", value_delimiter = ',', conflicts_with = "exhaustive")]
    without: Vec<SpeedUp>,
    /// The vector instructions: avx512, avx2, neon or portable [default: the best that the processor has]
    #[arg(long, env = "HULLWAY_SIMD", value_name = "NAME")]
    simd: Option<InstructionSet>,
    /// Write the day's figures and the time per phase as JSON
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Draw them as SVG
    #[arg(long, value_name = "FILE")]
    chart: Option<PathBuf>,
    /// Write the day for the map page to replay
    #[arg(long, value_name = "FILE")]
    replay: Option<PathBuf>,
    #[command(flatten)]
    name: NameFlag,
    #[command(flatten)]
    store: StoreFlags,
    #[command(flatten)]
    cache: CacheFlags,
    #[command(flatten)]
    pooling: PoolingFlags,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum SpeedUp {
    Ellipses,
    SortedBuckets,
    Bundles,
    PairSearches,
    Collective,
}

pub async fn run(Args { command: Command::Simulate(args) }: Args) -> Result<()> {
    let blobs = args.cache.blobs(Arc::new(args.store.open()?))?;
    let area = Area::load(&blobs, &args.name.name, None).await?;
    tokio::task::spawn_blocking(move || args.simulate(&area)).await?
}

impl Simulate {
    fn simulate(&self, area: &Area) -> Result<()> {
        let matching_metres = self.max_matching_distance.map(f64::from);
        let mut scenario = Scenario::read(area, &self.requests, self.vehicles.as_deref(), matching_metres)?;
        if let Some(size) = self.fleet {
            scenario.generate_fleet(size as usize, self.capacity, self.seed);
        }
        let mut simulation =
            scenario.simulate(area, self.pooling.parameters(), self.method(), thread_cpu_time);
        let report = simulation.report();
        report.to_string().lines().for_each(|line| tracing::info!("{line}"));
        write(self.report.as_deref(), || report.to_json())?;
        write(self.chart.as_deref(), || simulation.chart())?;
        write(self.replay.as_deref(), || simulation.replay(area))?;
        Ok(simulation.write_table(std::io::stdout().lock())?)
    }

    fn method(&self) -> Method {
        let has = |speed_up| !self.without.contains(&speed_up);
        let speed_ups = SpeedUps {
            ellipses: has(SpeedUp::Ellipses),
            sorted_buckets: has(SpeedUp::SortedBuckets),
            bundles: has(SpeedUp::Bundles),
            pair_searches: has(SpeedUp::PairSearches),
            collective: has(SpeedUp::Collective),
            instructions: self.simd.unwrap_or_else(InstructionSet::best),
        };
        if self.exhaustive { Method::Exhaustive } else { Method::Fast(speed_ups) }
    }
}

use std::io::stdout;
use std::num::{NonZeroU32, NonZeroUsize};
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;
use hullway_import::table::{TableWriter, parse_decimal};
use hullway_mobility::carpool::simulation::Experiment;
use hullway_mobility::carpool::{Algorithm, Rules, Share};
use hullway_query_worker::carpool::{Batch, load_points, load_table};
use hullway_store::{Blobs, Manifest};

use super::simulation::{thread_cpu_time, write};
use crate::flags::{CacheFlags, NameFlag, SlotFlag, StoreFlags, WalkRadiusFlag, threads_or_cores};

/// Match riders to chains of drivers, who hand them over at meeting points
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hullway carpool match --offers offers.csv --requests requests.csv")]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    Match(Match),
    Simulate(Simulate),
    /// Print the meeting points, as CSV with vertex,lat,lon
    #[command(after_help = "Example:\n  hullway carpool points > meeting-points.csv")]
    Points(Source),
}

#[derive(clap::Args)]
struct Source {
    #[command(flatten)]
    store: StoreFlags,
    #[command(flatten)]
    name: NameFlag,
    #[command(flatten)]
    cache: CacheFlags,
}

/// Print each request's best chain of offers, as CSV with request,arrival_s,offers
///
/// The best chain arrives earliest, and then has the fewest cars. No seat is booked. In both files,
/// from_lat,from_lon,to_lat,to_lon may stand for source,target.
#[derive(clap::Args)]
#[command(after_help = "Example:
  hullway carpool match --offers offers.csv --requests requests.csv --slot 600 --max-hops 2")]
struct Match {
    /// CSV with offer,source,target,departure_s,delay,detour[,seats]
    #[arg(long, value_name = "FILE")]
    offers: PathBuf,
    /// CSV with request,source,target,departure_s,delay[,seats]
    #[arg(long, value_name = "FILE")]
    requests: PathBuf,
    #[command(flatten)]
    slot: SlotFlag,
    /// The most cars in one match [default: any number]
    #[arg(long, value_name = "H")]
    max_hops: Option<NonZeroU32>,
    #[command(flatten)]
    walk: WalkRadiusFlag,
    /// Threads that match [default: one for each core]
    #[arg(long, value_name = "T")]
    threads: Option<NonZeroUsize>,
    #[command(flatten)]
    source: Source,
}

/// Print the share of random requests that random offers can serve, by delay and by hops, as CSV
///
/// Trips join two meeting points and leave from 06:00 to 20:00. Drivers and riders accept the same delay.
/// settled, match_ms and offer_ms are means, and the times are CPU time.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hullway carpool simulate --chart rates.svg
  hullway carpool simulate --offers 100000 --delay 0.2 --max-hops any --slot 300")]
struct Simulate {
    /// How many offers to make up
    #[arg(long, value_name = "N", default_value_t = 10_000, value_parser = clap::value_parser!(u32).range(..=1_000_000))]
    offers: u32,
    /// How many requests to make up
    #[arg(long, value_name = "N", default_value_t = 1000, value_parser = clap::value_parser!(u32).range(1..=10_000_000))]
    requests: u32,
    /// The delays to try, as shares of the direct drive
    #[arg(long, value_name = "SHARES", value_delimiter = ',', default_value = "0.1,0.2,0.3,0.4,0.5", value_parser = share)]
    delay: Vec<Share>,
    /// The drivers' detour [default: the same as the delay]
    #[arg(long, value_name = "SHARE", value_parser = share)]
    detour: Option<Share>,
    /// The hop limits to try
    #[arg(long, value_name = "LIMITS", value_delimiter = ',', default_value = "1,2,3,4,any", value_parser = hop_limit)]
    max_hops: Vec<NonZeroU32>,
    #[command(flatten)]
    slot: SlotFlag,
    /// Search without A*'s bounds, for comparison
    #[arg(long, hide = true)]
    dijkstra: bool,
    /// The same seed gives the same trips
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Also draw the rates, as SVG
    #[arg(long, value_name = "FILE")]
    chart: Option<PathBuf>,
    /// Threads that match [default: one for each core]
    #[arg(long, value_name = "T")]
    threads: Option<NonZeroUsize>,
    #[command(flatten)]
    source: Source,
}

pub async fn run(args: Args) -> Result<()> {
    match args.action {
        Action::Match(args) => match_files(args).await,
        Action::Simulate(args) => simulate(args).await,
        Action::Points(source) => print_points(source).await,
    }
}

impl Source {
    async fn open(&self) -> Result<(Blobs, Manifest)> {
        let blobs = self.cache.blobs(Arc::new(self.store.open()?))?;
        let manifest = blobs.manifest(&self.name.name, None).await?;
        Ok((blobs, manifest))
    }
}

async fn match_files(args: Match) -> Result<()> {
    let (blobs, manifest) = args.source.open().await?;
    let batch = Batch::read(&args.offers, &args.requests, &manifest)?;
    let roads = batch.load_roads(&blobs, &manifest, args.walk.radius()).await?;
    let rules =
        Rules { slot: args.slot.slot(), max_hops: args.max_hops.map(u32::from), algorithm: Algorithm::AStar };
    let matches = pool(args.threads)?.install(|| batch.matches(&roads, rules))?;
    Ok(batch.write(&matches, stdout())?)
}

async fn simulate(mut args: Simulate) -> Result<()> {
    let (blobs, manifest) = args.source.open().await?;
    let table = load_table(&blobs, &manifest).await?;
    args.delay.sort_unstable();
    args.delay.dedup();
    args.max_hops.sort_unstable();
    args.max_hops.dedup();
    let experiment = Experiment {
        offers: args.offers as usize,
        requests: args.requests as usize,
        seed: args.seed,
        slot: args.slot.slot(),
        delays: args.delay,
        detour: args.detour,
        hop_limits: args.max_hops.iter().map(|&limit| (limit < ANY_HOPS).then_some(limit.get())).collect(),
        algorithm: if args.dijkstra { Algorithm::Dijkstra } else { Algorithm::AStar },
    };
    let figures = pool(args.threads)?.install(|| experiment.run(&table, thread_cpu_time));
    let header = ["delay", "detour", "max_hops", "matched", "rate", "settled", "match_ms", "offer_ms"];
    let mut writer = TableWriter::new(stdout(), &header)?;
    for row in &figures {
        writer.number(row.delay.value())?.number(row.detour.value())?;
        writer
            .number(row.max_hops.map_or("any".to_owned(), |limit| limit.to_string()))?
            .number(row.matched)?;
        for (mean, decimals) in [(row.rate, 4), (row.settled, 1), (row.match_ms, 3), (row.offer_ms, 3)] {
            writer.number(format_args!("{mean:.decimals$}"))?;
        }
        writer.end_row()?;
    }
    writer.finish()?;
    write(args.chart.as_deref(), || experiment.chart(&figures))
}

async fn print_points(source: Source) -> Result<()> {
    let (blobs, manifest) = source.open().await?;
    let points = load_points(&blobs, &manifest).await?;
    let mut rows: Vec<_> = points.vertices.iter().zip(points.places.iter()).collect();
    rows.sort_unstable();
    let mut writer = TableWriter::new(stdout(), &["vertex", "lat", "lon"])?;
    for (vertex, place) in rows {
        writer.number(vertex)?.number(place.lat_degrees())?.number(place.lon_degrees())?.end_row()?;
    }
    Ok(writer.finish()?)
}

fn pool(threads: Option<NonZeroUsize>) -> Result<rayon::ThreadPool> {
    Ok(rayon::ThreadPoolBuilder::new().num_threads(threads_or_cores(threads)).build()?)
}

fn share(text: &str) -> Result<Share, &'static str> {
    parse_decimal(text.trim()).and_then(Share::new).ok_or("expected a share such as 0.2")
}

const ANY_HOPS: NonZeroU32 = NonZeroU32::MAX;

fn hop_limit(text: &str) -> Result<NonZeroU32, &'static str> {
    if text.trim() == "any" {
        Ok(ANY_HOPS)
    } else {
        text.trim().parse().map_err(|_| "expected a number from 1, or any")
    }
}

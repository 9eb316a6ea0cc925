use std::io::stdout;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, bail};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use hullway_mobility::rebalance::{Forecaster, History, Model, Outcome, Profile, Terms};
use hullway_proto::v1::rebalancing_client::RebalancingClient;
use hullway_proto::{shutdown_on_signal, v1};
use hullway_query_worker::Address;
use hullway_query_worker::rebalance::{self, Recorder, Riders, Scenario, Trainer};
use hullway_store::Name;
use jiff::tz::TimeZone;
use jiff::{Timestamp, civil};
use tokio::task::spawn_blocking;

use crate::flags::{CacheFlags, ClientFlags, NameFlag, StoreFlags, parse_seconds};
use crate::output::{Usage, print};

const EXAMPLES: &str = "Examples:
  hullway rebalance record --gbfs https://example.org/gbfs.json --history bikes.csv
  hullway rebalance netflow --history bikes.csv --timezone Europe/Rome
  hullway rebalance forecast --history bikes.csv --timezone Europe/Rome
  hullway rebalance evaluate --history bikes.csv --timezone Europe/Rome --since 2026-05-15
  hullway rebalance train --history bikes.csv
  hullway query --from Duomo --to Lambrate --rebalance-tolerance 30 --server http://127.0.0.1:7500
  hullway rebalance accept SUGGESTION --server http://127.0.0.1:7500
  hullway rebalance simulate --generate 2000 --chart day.svg";

/// Forecast the flow of shared bikes, and steer riders so that they even it out
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Add a GBFS system's snapshots to a history, until interrupted
    #[command(after_help = EXAMPLES)]
    Record(Record),
    /// Print hour,station_id,netflow: drop-offs less pickups, each over the time in which they were possible
    #[command(after_help = EXAMPLES)]
    Netflow(HistoryFlags),
    /// Print station_id,netflow: the change in bikes expected in the hour after the last snapshot
    #[command(after_help = EXAMPLES)]
    Forecast(Forecast),
    /// Score each model's next-hour forecasts on a history, each from earlier snapshots only
    #[command(after_help = EXAMPLES)]
    Evaluate(Evaluate),
    /// Publish each station's netflow by hour and type of day, for `query --rebalance-tolerance`
    #[command(after_help = EXAMPLES)]
    Train(Train),
    /// Tell a server that a rider takes its suggestion, which then counts toward its forecast
    #[command(after_help = EXAMPLES)]
    Accept(Accept),
    /// Replay a day of riders under each strategy, and print their unbalance and travel times
    #[command(after_help = EXAMPLES)]
    Simulate(Simulate),
}

#[derive(clap::Args)]
struct Record {
    /// A folder, or the URL of the system's gbfs.json
    #[arg(long, env = "HULLWAY_GBFS", hide_env_values = true, value_name = "DIR_OR_URL")]
    gbfs: String,
    /// The table to make, or to go on with
    #[arg(long, env = "HULLWAY_HISTORY", value_name = "FILE")]
    history: PathBuf,
    /// The time between snapshots
    #[arg(long, env = "HULLWAY_EVERY", value_name = "S", default_value = "300", value_parser = parse_seconds)]
    every: Duration,
    /// End after this many snapshots
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    count: Option<u64>,
    /// The longest that a request to the feed may take
    #[arg(long, env = "HULLWAY_LIVE_TIMEOUT", value_name = "S", default_value = "10", value_parser = parse_seconds)]
    live_timeout: Duration,
}

#[derive(clap::Args)]
struct HistoryFlags {
    /// A table of timestamp,station_id,bikes[,docks] or of rentals, perhaps gzipped, or a folder of such tables or
    /// of GBFS snapshots
    #[arg(long, value_name = "FILE")]
    history: PathBuf,
    /// The system's time zone, such as Europe/Rome
    #[arg(long, value_name = "ZONE", value_parser = parse_zone)]
    timezone: TimeZone,
}

#[derive(clap::Args)]
struct Forecast {
    #[command(flatten)]
    history: HistoryFlags,
    /// How to forecast; random-walk is the MOToR paper's way
    #[arg(long, value_name = "NAME", default_value = Model::default().name(), value_parser = model_parser())]
    model: Model,
}

#[derive(clap::Args)]
struct Evaluate {
    #[command(flatten)]
    history: HistoryFlags,
    /// Score the hours from this date, time or Unix time on [default: the history's last quarter]
    #[arg(long, value_name = "TIME")]
    since: Option<String>,
}

#[derive(clap::Args)]
struct Train {
    /// As for `rebalance forecast`
    #[arg(long, value_name = "FILE")]
    history: PathBuf,
    /// The history's time zone [default: the network's]
    #[arg(long, value_name = "ZONE", value_parser = parse_zone)]
    timezone: Option<TimeZone>,
    /// Whose stations they are [default: the operator that has their ids]
    #[arg(long, value_name = "NAME")]
    operator: Option<String>,
    #[command(flatten)]
    name: NameFlag,
    #[command(flatten)]
    store: StoreFlags,
}

#[derive(clap::Args)]
struct Accept {
    /// Its id, from `query --rebalance-tolerance`
    suggestion: String,
    /// The gRPC address of a `hullway serve`
    #[arg(long, value_name = "URL")]
    server: String,
    /// Which network [default: the server's first]
    #[arg(long, env = "HULLWAY_NAME")]
    name: Option<Name>,
    #[command(flatten)]
    client: ClientFlags,
}

#[derive(clap::Args)]
struct Simulate {
    /// A table of source,target,departure_s
    #[arg(long, value_name = "FILE", conflicts_with_all = ["generate", "seed"])]
    riders: Option<PathBuf>,
    /// Without --riders, generate this many on the timetable's first day, between places near stations
    #[arg(long, value_name = "N", default_value_t = 1000, value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    generate: u32,
    /// Another number gives other generated riders
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// How much slower than the fastest journey the riders would go; each is a run of its own
    #[arg(long, value_name = "PERCENTS", value_delimiter = ',', default_value = "0,30,60", value_parser = parse_percent)]
    tolerance: Vec<f64>,
    /// How far stations may lie from a journey's ends and its first and last stop
    #[arg(long, value_name = "METRES", default_value_t = Terms::RADIUS_METRES, value_parser = parse_radius)]
    radius: f64,
    /// Draw the results as SVG
    #[arg(long, value_name = "FILE")]
    chart: Option<PathBuf>,
    #[command(flatten)]
    name: NameFlag,
    #[command(flatten)]
    store: StoreFlags,
    #[command(flatten)]
    cache: CacheFlags,
}

pub async fn run(args: Args) -> Result<()> {
    match args.command {
        Command::Record(args) => record(args).await,
        Command::Netflow(flags) => {
            flags.with(|history| Ok(rebalance::write_netflows(history, stdout())?)).await
        }
        Command::Forecast(Forecast { history, model }) => {
            history.with(move |history| Ok(rebalance::write_forecasts(history, model, stdout())?)).await
        }
        Command::Evaluate(args) => evaluate(args).await,
        Command::Train(args) => train(args).await,
        Command::Accept(args) => accept(args).await,
        Command::Simulate(args) => simulate(args).await,
    }
}

impl HistoryFlags {
    async fn with<T: Send + 'static>(
        self,
        work: impl FnOnce(&History) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        spawn_blocking(move || work(&rebalance::read_history(&self.history, self.timezone)?)).await?
    }
}

async fn record(Record { gbfs, history, every, count, live_timeout }: Record) -> Result<()> {
    // The parser's own message would repeat a URL's key.
    let address: Address = gbfs.parse().map_err(|cause| Usage(format!("--gbfs: {cause}")))?;
    let recorder = Recorder { address, history, every, timeout: live_timeout, count };
    Ok(shutdown_on_signal().run_until_cancelled(recorder.run()).await.unwrap_or(Ok(()))?)
}

async fn evaluate(Evaluate { history, since }: Evaluate) -> Result<()> {
    let since = since.map(|text| parse_time(text.trim(), &history.timezone)).transpose()?;
    let name = history.history.display().to_string();
    let scores = history.with(move |history| {
        let (first, last) = history.span();
        Ok(Forecaster::new(history).evaluate(since.unwrap_or(last - (last - first) / 4)))
    });
    let scores = scores.await?;
    if scores[0].forecasts == 0 {
        bail!(
            "{name}: the scored period has no two snapshots 55 to 65 minutes apart, so no forecast can be checked. \
             Give an earlier --since, or record a snapshot at least every hour"
        );
    }
    Ok(rebalance::write_scores(&scores, stdout())?)
}

async fn train(args: Train) -> Result<()> {
    let trainer = Trainer::load(args.store.open()?, args.name.name).await?;
    let flags =
        HistoryFlags { history: args.history, timezone: args.timezone.unwrap_or(trainer.zone.clone()) };
    let profile = flags.with(|history| Ok(Profile::train(history))).await?;
    Ok(print(trainer.publish(&profile, args.operator.as_deref()).await?)?)
}

async fn accept(Accept { suggestion: id, server, name, client }: Accept) -> Result<()> {
    let request =
        v1::RebalancingAcceptRequest { network: name.map(|own| own.to_string()).unwrap_or_default(), id };
    let reply = RebalancingClient::new(client.connect(&server)?).accept(request).await;
    reply.map_err(hullway_query_worker::Error::from)?;
    Ok(print("Accepted")?)
}

async fn simulate(args: Simulate) -> Result<()> {
    let scenario = Scenario::load(&args.cache.blobs(Arc::new(args.store.open()?))?, &args.name.name).await?;
    let generated = Riders::Generated { count: args.generate as usize, seed: args.seed };
    let riders = args.riders.map_or(generated, Riders::File);
    let rows = spawn_blocking(move || scenario.simulate(&riders, &args.tolerance, args.radius)).await??;
    super::simulation::write(args.chart.as_deref(), || Outcome::chart(&rows))?;
    Ok(rebalance::write_outcomes(&rows, stdout())?)
}

fn model_parser() -> impl TypedValueParser<Value = Model> {
    let named = |name: String| Model::ALL.into_iter().find(|model| model.name() == name).unwrap_or_default();
    PossibleValuesParser::new(Model::ALL.map(Model::name)).map(named)
}

fn parse_zone(name: &str) -> Result<TimeZone, &'static str> {
    TimeZone::get(name.trim()).map_err(|_| "expected an IANA time zone, such as Europe/Rome or UTC")
}

fn parse_time(text: &str, zone: &TimeZone) -> Result<i64, Usage> {
    let local = || zone.to_timestamp(text.parse::<civil::DateTime>().ok()?).ok();
    let written = || text.parse().ok().or_else(local).map(Timestamp::as_second);
    text.parse()
        .ok()
        .or_else(written)
        .ok_or_else(|| Usage("--since takes a time such as 2026-05-15T08:00".into()))
}

pub fn parse_percent(text: &str) -> Result<f64, &'static str> {
    Terms::tolerance(text.trim_end_matches('%').trim().parse().unwrap_or(f64::NAN))
}

pub fn parse_radius(text: &str) -> Result<f64, &'static str> {
    Terms::radius(text.trim().parse().unwrap_or(f64::NAN))
}

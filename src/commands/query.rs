use std::io::stdout;
use std::path::{Path, PathBuf};
use std::pin::pin;

use anyhow::{Context, Result, bail};
use futures::TryStreamExt;
use hullway_proto::v1;
use hullway_query_worker::files::Batch;
use hullway_query_worker::{motis, text};

use super::rebalance::{parse_percent, parse_radius};
use crate::flags::{OptionFlags, SourceFlags, TimeFlags};
use crate::output::{Usage, print, print_json};

/// Plan journeys
///
/// A PLACE is LAT,LON, a stop's id or a stop's name. The answer holds each journey that no other beats in
/// both time and trips.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hullway query --from 45.4862,9.2043 --to 45.4520,9.1700 --at 2014-10-20T08:00
  hullway query --from Duomo --to Lambrate --at 2014-10-20T09:00 --arrive-by --no-bikes
  hullway query --from Duomo --to Lambrate --at 2014-10-20T08:00 --window 60 --json
  hullway query --from Duomo --to Lambrate --at 2014-10-20T08:00 --rebalance-tolerance 30
  hullway query --from Duomo --all-stops --at 2014-10-20T08:00 --max-travel-time 20
  hullway query --server http://127.0.0.1:7500 --batch queries.csv > answers.csv")]
pub struct Args {
    /// Where to start; with --arrive-by, repeat it for the travel times from several places
    #[arg(long, value_name = "PLACE", allow_hyphen_values = true)]
    from: Vec<String>,
    /// Where to go; repeat it for the travel times to several places
    #[arg(long, value_name = "PLACE", allow_hyphen_values = true)]
    to: Vec<String>,
    /// Travel times to every stop, in place of --to; with --arrive-by from every stop, in place of --from
    #[arg(long)]
    all_stops: bool,
    #[command(flatten)]
    time: TimeFlags,
    /// Every best journey that leaves in this long from --at, or arrives in this long up to it
    #[arg(long, value_name = "MINUTES", value_parser = clap::value_parser!(u32).range(1..=1440), conflicts_with = "all_stops")]
    window: Option<u32>,
    /// An earlier or later window, as an answer names it
    #[arg(long, value_name = "CURSOR", requires = "window")]
    page: Option<String>,
    /// Give the one journey that best evens out the bike stations, of those up to this much slower than the fastest
    #[arg(long, value_name = "PERCENT", value_parser = parse_percent, conflicts_with_all = ["window", "all_stops", "arrive_by", "batch", "rentals_are_trips"])]
    rebalance_tolerance: Option<f64>,
    /// How far its stations may lie from its ends and its first and last stop [default: 500]
    #[arg(long, value_name = "METRES", value_parser = parse_radius, requires = "rebalance_tolerance")]
    rebalance_radius: Option<f64>,
    /// Print the HTTP API's response
    #[arg(long)]
    json: bool,
    /// Answer each source,target,departure_s of a file, and print answers.csv
    #[arg(long, value_name = "FILE", conflicts_with_all = ["from", "to", "all_stops", "at", "arrive_by", "window", "json"])]
    batch: Option<PathBuf>,
    #[command(flatten)]
    options: OptionFlags,
    #[command(flatten)]
    source: SourceFlags,
}

pub async fn run(args: Args) -> Result<()> {
    if let Some(path) = args.batch.clone() {
        return batch(args, &path).await;
    }
    let (one, others) = if args.time.arrive_by { (&args.to, &args.from) } else { (&args.from, &args.to) };
    match (one.len(), others.len(), args.all_stops) {
        (1, 1, false) => plan(args).await,
        (1, 0, true) => one_to_all(args).await,
        (1, 2.., false) if args.rebalance_tolerance.is_some() => {
            bail!(Usage("--rebalance-tolerance takes one --from and one --to".into()))
        }
        (1, 2.., false) if args.window.is_none() => one_to_many(args).await,
        (1, 2.., false) => bail!(Usage("--window takes one --from and one --to".into())),
        _ if args.time.arrive_by => bail!(Usage("give one --to, and either --from or --all-stops".into())),
        _ => bail!(Usage("give one --from, and either --to or --all-stops; or give --batch".into())),
    }
}

async fn plan(mut args: Args) -> Result<()> {
    let (arrive_by, page) = (args.time.arrive_by, args.page.unwrap_or_default());
    let request = v1::PlanRequest {
        network: args.source.network(),
        from_place: args.from.remove(0),
        to_place: args.to.remove(0),
        time: args.time.at,
        arrive_by,
        options: args.options.into(),
        window: args.window.map(|minutes| v1::TimeWindow {
            seconds: minutes * 60,
            page,
            ..Default::default()
        }),
        rebalancing: args.rebalance_tolerance.map(|tolerance_percent| v1::RebalancingTerms {
            tolerance_percent,
            radius_metres: args.rebalance_radius,
        }),
    };
    let response = &args.source.client(&request.time, 1).await?.plan(request).await?;
    show(args.json, motis::Plan::new(response, Default::default()), text::Plan { response, arrive_by })
}

async fn one_to_all(args: Args) -> Result<()> {
    let TimeFlags { at: time, arrive_by } = args.time;
    let place = [args.from, args.to].concat().remove(0);
    let request = v1::OneToAllRequest {
        network: args.source.network(),
        place,
        time,
        arrive_by,
        options: args.options.into(),
    };
    let response = &args.source.client(&request.time, 1).await?.one_to_all(request).await?;
    show(args.json, motis::OneToAll::new(response, arrive_by), text::Reach { response, arrive_by })
}

async fn one_to_many(args: Args) -> Result<()> {
    let places = &if args.time.arrive_by { args.from.clone() } else { args.to.clone() };
    let request = v1::MatrixRequest {
        from_places: args.from,
        to_places: args.to,
        ..super::matrix::request(&args.source, args.time, args.options)
    };
    let client = args.source.client(&request.time, 1).await?;
    let row = &pin!(client.matrix(request)).try_next().await?.context("the server sent no answer")?;
    show(args.json, motis::OneToMany::new(row), text::Times { places, row })
}

fn show(as_json: bool, json: impl serde::Serialize, text: impl std::fmt::Display) -> Result<()> {
    Ok(if as_json { print_json(&json) } else { print(text) }?)
}

async fn batch(args: Args, path: &Path) -> Result<()> {
    let batch = Batch::read(path)?;
    let request = v1::ParetoSetsRequest {
        network: args.source.network(),
        queries: vec![],
        options: args.options.into(),
    };
    let summary = batch
        .answer(&args.source.client("", batch.query_count()).await?, request, stdout())
        .await
        .map_err(super::matrix::bare)?;
    let mean_ms = format!("{:.3}", 1000.0 * summary.search_seconds / summary.queries.max(1) as f64);
    tracing::info!(queries = summary.queries, algorithm = %summary.algorithm, %mean_ms, "answered");
    Ok(())
}

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use hullway_coordinator::Policy;
use hullway_demo::{FROM, Region, TO};
use hullway_proto::{Listener, Metrics, Security, SetupError, shutdown_on_signal, v1};
use hullway_query_worker::{Capacity, Client, Server, text};
use hullway_store::{Blobs, Name, Scratch};
use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::TimeZone;

use crate::cluster::{LocalFlags, Progress};
use crate::flags::{CloudFlag, ComputeFlags, StoreFlags, threads_or_cores};
use crate::inputs::{Inputs, Settings};
use crate::output::{Usage, print};

/// Build an invented region on a local cluster, and plan a journey across it
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hullway demo
  hullway demo --serve")]
pub struct Args {
    /// Then serve the map and the HTTP API, until interrupted
    #[arg(long)]
    serve: bool,
    /// The address to serve on [default: 127.0.0.1:8080, or any free port if that is taken]
    #[arg(long, value_name = "HOST:PORT", requires = "serve")]
    http: Option<String>,
}

pub async fn run(args: Args) -> Result<()> {
    let folder = Scratch::new()?;
    let (name, today): (Name, _) = ("demo".parse()?, TimeZone::UTC.to_datetime(Timestamp::now()).date());
    let blobs = build(folder.path(), &name, today).await?;

    let time = format!("{today}T08:00");
    let request = v1::PlanRequest {
        from_place: FROM.into(),
        to_place: TO.into(),
        time: time.clone(),
        options: Some(v1::QueryOptions { max_travel_seconds: Some(3600), ..Default::default() }),
        ..Default::default()
    };
    let response =
        &Client::local(&blobs, blobs.manifest(&name, None).await?, 1, None).await?.plan(request).await?;
    print(text::Plan { response, arrive_by: false })?;
    if !args.serve {
        return Ok(print("To see it on a map, run: hullway demo --serve")?);
    }

    let bind = async |address| Listener::bind(address, &Security::default()).await;
    let listener = match bind(args.http.as_deref().unwrap_or("127.0.0.1:8080")).await {
        Err(_) if args.http.is_none() => bind("127.0.0.1:0").await?,
        Err(SetupError::Exposed(_)) => {
            bail!(Usage("the demo serves on loopback only; give --http 127.0.0.1:PORT".into()))
        }
        outcome => outcome?,
    };
    let invitation =
        format!("The map is at {}/?from={FROM}&to={TO}&time={time} until you press Ctrl-C", listener.url());
    let server = Server {
        carpool: None,
        dispatch: None,
        rebalancing_log: None,
        live: None,
        blobs,
        names: vec![name],
        version: Some(1),
        poll: Duration::from_secs(60),
        capacity: Capacity { threads: threads_or_cores(None), queue: 64, timeout: Duration::from_secs(10) },
        origins: vec![],
        grpc: None,
        http: Some(listener),
        metrics: Metrics::default(),
    };
    Ok(server.run(shutdown_on_signal(), || drop(print(invitation))).await?)
}

/// An ordinary build.
async fn build(folder: &Path, name: &Name, date: Date) -> Result<Blobs> {
    let Region { gtfs, osm, stations } = Region::write(folder).context("cannot write the region")?;
    let text = |path: PathBuf| path.display().to_string();
    let inputs = Inputs::from(Settings {
        gtfs: vec![text(gtfs)],
        osm: Some(text(osm)),
        stations: vec![text(stations)],
        date: Some(date),
        days: Some(2),
        ..Settings::default()
    });
    let local = LocalFlags { workers: 2, compute: ComputeFlags::default() };
    let store = StoreFlags { store: Some(text(folder.join("store"))), cloud: CloudFlag::default() };
    let mut progress = Progress::new();
    let gathered = inputs.gather(store.cloud).await?;
    local.build(&store, name, &gathered, Policy::default(), |job| progress.show(job)).await?;
    Ok(store.open()?.blobs())
}

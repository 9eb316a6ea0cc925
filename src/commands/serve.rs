use std::io::Write;
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, bail};
use hullway_proto::{CoordinatorDepot, Listener, Metrics, shutdown_on_signal};
use hullway_query_worker::{Capacity, Origin, Server, dispatch};
use hullway_store::{Depot, Name};

use crate::flags::{
    CacheFlags, CarpoolFlags, DispatchFlags, LiveFlags, MetricsFlags, SecurityFlags, StoreFlags, TrustFlags,
    parse_seconds, threads_or_cores,
};
use crate::output::Usage;

/// Answer queries over gRPC and HTTP, and follow new versions as they are published
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hullway serve --http 127.0.0.1:8080
  hullway serve --store s3://maps/hullway --name milan,rome --listen 127.0.0.1:7500 --http 127.0.0.1:8080
  hullway serve --coordinator http://127.0.0.1:7400 --version 41")]
pub struct Args {
    /// The address for gRPC, which `query --server` uses
    #[arg(long, env = "HULLWAY_LISTEN", value_name = "HOST:PORT", default_value = "127.0.0.1:7500")]
    listen: String,
    /// The address for the HTTP API, the map, /metrics, /healthz and /readyz
    #[arg(long, env = "HULLWAY_HTTP", value_name = "HOST:PORT")]
    http: Option<String>,
    /// Read the networks through this coordinator, unless --store is given
    #[arg(long, env = "HULLWAY_COORDINATOR", hide_env_values = true, value_name = "URL")]
    coordinator: Option<String>,
    #[command(flatten)]
    store: StoreFlags,
    /// The networks to serve; the first answers requests that name none
    #[arg(long = "name", env = "HULLWAY_NAME", value_name = "NAMES", value_delimiter = ',', default_values_t = [Name::default()])]
    names: Vec<Name>,
    /// Serve only this version [default: the newest that is sound and valid]
    #[arg(long, env = "HULLWAY_VERSION", value_name = "N")]
    version: Option<u64>,
    /// The time between looks for a new version
    #[arg(long, env = "HULLWAY_POLL", value_name = "SECONDS", default_value = "2", value_parser = parse_seconds)]
    poll: Duration,
    /// Threads that run queries [default: one for each core]
    #[arg(long, env = "HULLWAY_THREADS", value_name = "T")]
    threads: Option<NonZeroUsize>,
    /// How many requests may wait for a thread before more are refused [default: 64 for each thread]
    #[arg(long, env = "HULLWAY_QUEUE", value_name = "N")]
    queue: Option<usize>,
    /// The longest that a search may take, including its wait
    #[arg(long, env = "HULLWAY_TIMEOUT", value_name = "SECONDS", default_value = "10", value_parser = parse_seconds)]
    timeout: Duration,
    /// Sites whose pages may call the HTTP API, such as https://example.org, or * for all
    #[arg(long = "cors-origin", env = "HULLWAY_CORS_ORIGIN", value_name = "ORIGINS", value_delimiter = ',')]
    origins: Vec<Origin>,
    #[command(flatten)]
    cache: CacheFlags,
    #[command(flatten)]
    metrics: MetricsFlags,
    #[command(flatten)]
    security: SecurityFlags,
    #[command(flatten)]
    trust: TrustFlags,
    #[command(flatten)]
    carpool: CarpoolFlags,
    #[command(flatten)]
    dispatch: DispatchFlags,
    /// Keep accepted rebalancing suggestions in the store, not only in memory; only one server may
    #[arg(long, env = "HULLWAY_REBALANCE_LOG", value_parser = clap::builder::BoolishValueParser::new(), help_heading = "Rebalancing")]
    rebalance_log: bool,
    #[command(flatten)]
    live: LiveFlags,
}

pub async fn run(args: Args) -> Result<()> {
    if args.version.is_some() && args.names.len() > 1 {
        bail!(Usage("--version needs a single --name, as each network has its own numbers".into()));
    }
    if args.carpool.carpool && args.coordinator.is_some() && !args.store.given() {
        bail!(Usage("--carpool needs --store, where it keeps the offers and bookings".into()));
    }
    if args.dispatch.dispatch && args.coordinator.is_some() && !args.store.given() {
        bail!(Usage("--dispatch needs --store, as it keeps its log there".into()));
    }
    if args.rebalance_log && args.coordinator.is_some() && !args.store.given() {
        bail!(Usage("--rebalance-log needs --store, as it keeps its log there".into()));
    }
    let live = args.live.settings()?;
    let (security, metrics, shutdown) = (args.security.security()?, Metrics::default(), shutdown_on_signal());
    let grpc = Listener::bind(&args.listen, &security).await?;
    let mut addresses = format!("grpc listening on {}", grpc.url());
    let mut http = None;
    if let Some(address) = &args.http {
        addresses +=
            &format!("\nhttp listening on {}", http.insert(Listener::bind(address, &security).await?).url());
    }
    let depot: Arc<dyn Depot> = match &args.coordinator {
        Some(url) if !args.store.given() => {
            Arc::new(CoordinatorDepot::new(args.trust.connect(url, &args.security)?))
        }
        _ => Arc::new(args.store.open_or_create()?),
    };
    args.metrics.serve(&metrics, &security, shutdown.clone()).await?;

    let (blobs, mut dispatch) = (args.cache.blobs(depot)?, None);
    if args.dispatch.dispatch {
        let area = dispatch::Area::load(&blobs, &args.names[0], args.version).await?;
        let (store, parameters) = (args.store.open()?, args.dispatch.pooling.parameters());
        dispatch =
            Some(dispatch::Service::start(&store, area, parameters, &metrics, shutdown.clone()).await?);
    }

    let threads = threads_or_cores(args.threads);
    let server = Server {
        version: args.version,
        poll: args.poll,
        live,
        capacity: Capacity { threads, queue: args.queue.unwrap_or(64 * threads), timeout: args.timeout },
        origins: args.origins,
        grpc: Some(grpc),
        http,
        metrics,
        blobs,
        dispatch,
        rebalancing_log: args.rebalance_log.then(|| args.store.open()).transpose()?,
        names: args.names,
        carpool: args.carpool.settings(&args.store)?,
    };
    // A server goes on even if nobody reads its output.
    Ok(server.run(shutdown, || drop(writeln!(std::io::stdout(), "{addresses}"))).await?)
}

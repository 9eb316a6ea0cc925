use std::sync::Arc;
use std::{io, thread};

use hullway_build_worker::{Settings, Worker};
use hullway_proto::{CoordinatorDepot, Metrics, shutdown_on_signal};
use hullway_store::Depot;

use crate::flags::{CacheFlags, ComputeFlags, MetricsFlags, SecurityFlags, StoreFlags, TrustFlags};

/// Run a coordinator's tasks, until told to stop
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hullway worker --coordinator http://127.0.0.1:7400
  HULLWAY_TOKEN=... hullway worker --coordinator https://head:7400 --store s3://maps/hullway --threads 16")]
#[command(mut_arg("store", |store| store.help("The coordinator's store [default: go through the coordinator]")))]
pub struct Args {
    /// The coordinator, as http://HOST:PORT or https://HOST:PORT
    #[arg(long, env = "HULLWAY_COORDINATOR", hide_env_values = true, value_name = "URL")]
    coordinator: String,
    #[command(flatten)]
    store: StoreFlags,
    #[command(flatten)]
    compute: ComputeFlags,
    #[command(flatten)]
    cache: CacheFlags,
    #[command(flatten)]
    metrics: MetricsFlags,
    /// How `build` makes sure that its workers end with it
    #[arg(long, hide = true)]
    until_stdin_closes: bool,
    #[command(flatten)]
    security: SecurityFlags,
    #[command(flatten)]
    trust: TrustFlags,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let (metrics, shutdown) = (Metrics::default(), shutdown_on_signal());
    if args.until_stdin_closes {
        let shutdown = shutdown.clone();
        thread::spawn(move || {
            io::copy(&mut io::stdin(), &mut io::sink()).ok();
            shutdown.cancel();
        });
    }
    // Blobs get a connection of their own, so that no heartbeat waits behind one.
    let connect = || args.trust.connect(&args.coordinator, &args.security);
    let depot: Arc<dyn Depot> = if args.store.given() {
        Arc::new(args.store.open()?)
    } else {
        Arc::new(CoordinatorDepot::new(connect()?))
    };
    let host = std::fs::read_to_string("/proc/sys/kernel/hostname").unwrap_or_else(|_| "worker".to_owned());
    let settings = Settings {
        name: format!("{}:{}", host.trim(), std::process::id()),
        threads: args.compute.threads(1),
        instructions: args.compute.instructions(),
    };
    let worker = Worker::new(settings, connect()?, args.cache.blobs(depot)?, &metrics)?;
    args.metrics.serve(&metrics, &args.security.security()?, shutdown.clone()).await?;
    Ok(worker.run(shutdown).await?)
}

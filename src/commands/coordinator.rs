use hullway_coordinator::{Coordinator, Settings};
use hullway_proto::{Listener, Metrics, shutdown_on_signal, with_liveness};

use crate::flags::{MetricsFlags, PolicyFlags, SecurityFlags, StoreFlags, parse_size};

/// Take jobs, hand their tasks to workers, and publish the results
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hullway coordinator --store /var/lib/hullway --http 127.0.0.1:7401
  HULLWAY_TOKEN=... hullway coordinator --store s3://maps/hullway --listen 0.0.0.0:7400 \\
      --tls-cert cert.pem --tls-key key.pem")]
pub struct Args {
    #[command(flatten)]
    store: StoreFlags,
    /// The address for gRPC; port 0 picks a free one
    #[arg(long, env = "HULLWAY_LISTEN", value_name = "HOST:PORT", default_value = "127.0.0.1:7400")]
    listen: String,
    /// Serve a page of jobs and workers, and /metrics, on this address
    #[arg(long, env = "HULLWAY_HTTP", value_name = "HOST:PORT")]
    http: Option<String>,
    #[command(flatten)]
    metrics: MetricsFlags,
    /// The largest file or blob to accept, before compression
    #[arg(long, env = "HULLWAY_MAX_UPLOAD", value_name = "SIZE", default_value = "64GiB", value_parser = parse_size)]
    max_upload: u64,
    #[command(flatten)]
    policy: PolicyFlags,
    #[command(flatten)]
    security: SecurityFlags,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let (security, metrics, shutdown) = (args.security.security()?, Metrics::default(), shutdown_on_signal());
    let listener = Listener::bind(&args.listen, &security).await?;
    let settings = Settings { policy: args.policy.policy(), upload_limit: args.max_upload };
    let coordinator = Coordinator::start(args.store.open_or_create()?, settings, &metrics, shutdown.clone());
    let Some(resumed) = shutdown.run_until_cancelled(coordinator.resume()).await else { return Ok(()) };
    resumed?;

    listener.announce("grpc");
    if let Some(address) = &args.http {
        let http = Listener::bind(address, &security).await?;
        http.announce("http");
        tokio::spawn(
            http.serve_http(
                with_liveness(coordinator.status_page().merge(metrics.router())),
                shutdown.clone(),
            ),
        );
    }
    args.metrics.serve(&metrics, &security, shutdown.clone()).await?;
    listener.serve_grpc(coordinator.grpc().measured(&metrics), shutdown).await;
    Ok(())
}

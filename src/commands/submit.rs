use crate::cluster::{self, view};
use crate::flags::{CloudFlag, CoordinatorFlags, NameFlag};
use crate::inputs::Inputs;
use crate::output::{print, print_json};

/// Upload inputs to a coordinator, queue a build, and print the job's id
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hullway submit --coordinator http://127.0.0.1:7400 --gtfs feed.zip --osm city.osm.pbf --wait
  hullway submit --coordinator https://head:7400 --name germany --job nightly.toml")]
pub struct Args {
    /// Show the job's progress until it ends, and fail if it does. Ctrl-C leaves the job running
    #[arg(long)]
    wait: bool,
    /// Print the job as JSON, in place of its id
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    name: NameFlag,
    #[command(flatten)]
    cloud: CloudFlag,
    #[command(flatten)]
    coordinator: CoordinatorFlags,
    #[command(flatten)]
    inputs: Inputs,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let client = args.coordinator.client()?;
    let inputs = args.inputs.gather(args.cloud).await?;
    client.greet().await?;
    let submission =
        cluster::upload(&args.name.name, &inputs, async |path| client.upload(path).await).await?;
    drop(inputs);
    let mut job = client.submit(&submission).await?;
    if !args.json {
        print(&job.id)?;
    }
    if args.wait {
        job = cluster::wait(&client, &job.id).await?;
    }
    if args.json {
        print_json(&view::job_json(&job))?;
    } else if job.version.is_some() {
        tracing::info!(job = %job.id, "{}", view::published(&job));
    }
    cluster::ensure_success(&job)
}

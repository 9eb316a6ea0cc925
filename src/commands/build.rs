use crate::cluster::{LocalFlags, Progress, view};
use crate::flags::{NameFlag, PolicyFlags, StoreFlags};
use crate::inputs::Inputs;
use crate::output::{print, print_json};

/// Build a network on this machine, and publish it
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hullway build --gtfs feed.zip --osm city.osm.pbf --stations stations.csv --date 2026-10-20
  hullway build --tables network/ --store s3://maps/hullway --workers 2 --threads 8")]
pub struct Args {
    #[command(flatten)]
    store: StoreFlags,
    #[command(flatten)]
    name: NameFlag,
    #[command(flatten)]
    local: LocalFlags,
    /// Print the finished job as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    policy: PolicyFlags,
    #[command(flatten)]
    inputs: Inputs,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let inputs = args.inputs.gather(args.store.cloud).await?;
    let mut progress = Progress::new();
    let job = args
        .local
        .build(&args.store, &args.name.name, &inputs, args.policy.policy(), |job| progress.show(job))
        .await?;
    Ok(if args.json { print_json(&view::job_json(&job)) } else { print(view::published(&job)) }?)
}

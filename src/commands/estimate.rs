use anyhow::Context;
use hullway_coordinator::{Estimate, Policy, describe_duration};
use hullway_store::{Name, Scratch};
use serde_json::{Value, json};

use crate::cluster::{self, LocalFlags, Progress};
use crate::flags::StoreFlags;
use crate::inputs::Inputs;
use crate::output::{print, print_json};

/// Predict a build's CPU time, memory and wall time, from a sample of its tasks
///
/// The steps that cannot be divided are run in full, and about a tenth of each search. Nothing is published.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hullway estimate --gtfs germany.zip --osm germany.osm.pbf --cores 32,128
  hullway estimate --tables network/ --store /var/lib/hullway --json")]
#[command(mut_arg("store", |store| store.help("Reuse this store's results, and leave the new ones for the build [default: keep nothing]")))]
pub struct Args {
    /// The numbers of cores to give the wall time for
    #[arg(long, value_name = "K,...", value_delimiter = ',', default_value = "1,2,4,16,64,256")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    cores: Vec<u32>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    store: StoreFlags,
    #[command(flatten)]
    local: LocalFlags,
    #[command(flatten)]
    inputs: Inputs,
}

pub async fn run(Args { cores, json, mut store, local, inputs }: Args) -> anyhow::Result<()> {
    let inputs = inputs.gather(store.cloud).await?;
    let scratch = Scratch::new()?;
    store.store.get_or_insert_with(|| scratch.path().to_string_lossy().into_owned());
    let (cluster, submission) = local.start(&store, &Name::default(), &inputs, Policy::default()).await?;
    let mut progress = Progress::new();
    let (job, estimate) = cluster.estimate(submission, |job| progress.show(job)).await?;
    cluster::ensure_success(&job)?;
    let (estimate, threads) =
        (estimate.context("the sample has no result")?, local.compute.threads(local.workers));
    Ok(if json {
        print_json(&as_json(&estimate, threads, &cores))
    } else {
        print(as_text(&estimate, threads, &cores))
    }?)
}

fn as_json(estimate: &Estimate, threads: u32, cores: &[u32]) -> Value {
    let stages = estimate.stages().map(|(name, stage)| {
        json!({
            "name": name,
            "tasks": stage.tasks(),
            "cpu_seconds": stage.cpu_seconds(),
            "peak_memory_bytes": stage.peak_memory_bytes(),
        })
    });
    let wall = cores.iter().map(|&cores| json!({ "cores": cores, "seconds": estimate.wall_seconds(cores) }));
    json!({
        "core_hours": estimate.cpu_seconds() / 3600.0,
        "cpu_seconds": estimate.cpu_seconds(),
        "worker_memory_bytes": estimate.peak_memory_bytes(),
        "worker_threads": threads,
        "wall": wall.collect::<Value>(),
        "stages": stages.collect::<Vec<_>>(),
    })
}

fn as_text(estimate: &Estimate, threads: u32, cores: &[u32]) -> String {
    let memory = |estimate: &Estimate| format!("{} MiB", estimate.peak_memory_bytes().div_ceil(1 << 20));
    let mut lines = vec![format!("{:10} {:>7} {:>12} {:>11}", "Stage", "Tasks", "CPU time", "Memory")];
    for (name, stage) in estimate.stages() {
        let time = describe_duration(stage.cpu_seconds());
        lines.push(format!("{name:10} {:>7} {time:>12} {:>11}", stage.tasks(), memory(&stage)));
    }
    let seconds = estimate.cpu_seconds();
    lines.push(format!("\nCPU time: {:.3} core-hours ({})", seconds / 3600.0, describe_duration(seconds)));
    lines.push(format!("Memory per worker: {}, with --threads {threads}", memory(estimate)));
    lines.push(format!("\n{:>5} {:>12}", "Cores", "Wall time"));
    lines.extend(
        cores
            .iter()
            .map(|&cores| format!("{cores:>5} {:>12}", describe_duration(estimate.wall_seconds(cores)))),
    );
    lines.join("\n")
}

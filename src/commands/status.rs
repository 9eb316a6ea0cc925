use anyhow::Context;
use hullway_proto::v1::ListResponse;
use serde_json::{Value, json};

use crate::cluster::{self, view};
use crate::flags::CoordinatorFlags;
use crate::output::{print, print_json};

/// Show a job's stages, its time remaining, and the workers
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hullway status --coordinator http://127.0.0.1:7400
  hullway status 5f0c9a1e7b3d2c48 --coordinator http://127.0.0.1:7400 --wait --json")]
pub struct Args {
    /// The job's id [default: all that have not ended, or else the latest]
    job: Option<String>,
    /// First wait until the jobs have ended, and fail unless they succeeded
    #[arg(long)]
    wait: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    coordinator: CoordinatorFlags,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let client = args.coordinator.client()?;
    if args.wait {
        client.greet().await?;
    }
    let ListResponse { mut jobs, mut workers } = client.list().await?;
    match &args.job {
        Some(id) => jobs = vec![client.job(id).await?],
        None if jobs.iter().all(|job| job.ended_at.is_some()) => jobs = Vec::from_iter(jobs.pop()),
        None => jobs.retain(|job| job.ended_at.is_none()),
    }
    if args.wait {
        jobs.first().context("there is no job to wait for; start one with `hullway submit`")?;
        for job in &mut jobs {
            *job = cluster::wait(&client, &job.id).await?;
        }
        workers = client.list().await.map_or(workers, |list| list.workers);
    }

    if args.json {
        let jobs: Value = jobs.iter().map(view::job_json).collect();
        print_json(
            &json!({ "jobs": jobs, "workers": workers.iter().map(view::worker_json).collect::<Value>() }),
        )?;
    } else {
        let mut parts: Vec<_> = jobs.iter().map(view::job_text).collect();
        parts.extend(jobs.is_empty().then(|| "No job has been submitted.".to_owned()));
        parts.push(view::workers_text(&workers));
        print(parts.join("\n\n"))?;
    }
    jobs.iter().filter(|_| args.wait).try_for_each(cluster::ensure_success)
}

use anyhow::{bail, ensure};
use hullway_coordinator::state_name;
use hullway_proto::v1::job::State;

use crate::cluster::view;
use crate::flags::CoordinatorFlags;
use crate::output::{Usage, print, print_json};

/// Stop a job. It publishes nothing, and later jobs can reuse what it has finished
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hullway cancel 5f0c9a1e7b3d2c48 --coordinator http://127.0.0.1:7400")]
pub struct Args {
    /// The job's id [default: the only job that has not ended]
    job: Option<String>,
    /// Print the job as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    coordinator: CoordinatorFlags,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let client = args.coordinator.client()?;
    let id = match args.job {
        Some(id) => id,
        None => {
            let open = client.list().await?.jobs.into_iter().filter(|job| job.ended_at.is_none());
            match open.map(|job| job.id).collect::<Vec<_>>().as_slice() {
                [] => bail!("no job is queued or running"),
                [id] => id.clone(),
                ids => bail!(Usage(format!("name the job to cancel: {}", ids.join(", ")))),
            }
        }
    };
    let job = client.cancel(&id).await?;
    ensure!(job.state() == State::Cancelled, "job {id} has already {}", state_name(job.state()));
    Ok(if args.json { print_json(&view::job_json(&job)) } else { print(format_args!("Cancelled job {id}")) }?)
}

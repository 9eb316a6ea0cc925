use serde_json::Value;

use crate::cluster::view;
use crate::flags::CoordinatorFlags;
use crate::output::{print, print_json};

/// List a coordinator's jobs, oldest first
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hullway list --coordinator http://127.0.0.1:7400")]
pub struct Args {
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    coordinator: CoordinatorFlags,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let jobs = args.coordinator.client()?.list().await?.jobs;
    if args.json {
        return Ok(print_json(&jobs.iter().map(view::job_json).collect::<Value>())?);
    }
    let id_width = jobs.iter().map(|job| job.id.len()).fold("JOB".len(), usize::max);
    let name_width = jobs.iter().map(|job| job.name.len()).fold("NAME".len(), usize::max);
    let line = |[id, name, submitted, state]: [&str; 4]| {
        print(format!("{id:id_width$}  {name:name_width$}  {submitted:20}  {state}"))
    };
    line(["JOB", "NAME", "SUBMITTED", "STATE"])?;
    for job in &jobs {
        line([
            &job.id,
            &job.name,
            &job.submitted_at,
            view::standing(job).lines().next().unwrap_or_default(),
        ])?;
    }
    Ok(())
}

//! Jobs and workers, as text and as JSON.

use hullway_coordinator::{describe_duration, describe_stage, state_name};
use hullway_proto::v1::job::State;
use hullway_proto::v1::{Job, Stage, Worker};
use serde_json::{Value, json};

/// A larger cluster is only counted. `--json` lists all of it.
const LISTED_WORKERS: usize = 20;

pub fn job_json(job: &Job) -> Value {
    json!({
        "id": job.id,
        "name": job.name,
        "state": state_name(job.state()),
        "submitted_at": job.submitted_at,
        "ended_at": job.ended_at,
        "remaining_seconds": job.remaining_seconds,
        "version": job.version,
        "digest": job.digest,
        "error": job.error,
        "stages": job.stages.iter().map(stage_json).collect::<Value>(),
    })
}

fn stage_json(stage: &Stage) -> Value {
    json!({
        "name": stage.name,
        "done": stage.done,
        "tasks": stage.tasks,
        "finished_tasks": stage.finished_tasks,
        "reused_tasks": stage.reused_tasks,
        "running_tasks": stage.running_tasks,
        "cpu_seconds": stage.cpu_seconds,
        "wall_seconds": stage.wall_seconds,
        "peak_memory_bytes": stage.peak_memory_bytes,
        "remaining_seconds": stage.remaining_seconds,
    })
}

pub fn worker_json(worker: &Worker) -> Value {
    json!({
        "name": worker.name,
        "threads": worker.threads,
        "simd": worker.simd,
        "running_tasks": worker.running_tasks,
        "finished_tasks": worker.finished_tasks,
    })
}

pub fn published(job: &Job) -> String {
    format!("Published version {} of '{}', digest {}", job.version(), job.name, job.digest())
}

/// The state, and the one thing most worth knowing in it.
pub fn standing(job: &Job) -> String {
    let state = state_name(job.state());
    match (job.state(), job.remaining_seconds) {
        (State::Succeeded, _) => format!("{state}, version {}", job.version()),
        (State::Failed, _) => format!("{state}: {}", job.error()),
        (State::Running, Some(seconds)) => format!("{state}, about {} left", describe_duration(seconds)),
        _ => state.to_owned(),
    }
}

pub fn job_text(job: &Job) -> String {
    let mut lines =
        vec![format!("Job {} for '{}', submitted {}: {}", job.id, job.name, job.submitted_at, standing(job))];
    lines.extend(job.stages.iter().map(|stage| format!("  {:10} {}", stage.name, describe_stage(stage))));
    lines.join("\n")
}

pub fn workers_text(workers: &[Worker]) -> String {
    let sum = |count: fn(&Worker) -> u32| workers.iter().map(count).sum::<u32>();
    let (threads, running) = (sum(|worker| worker.threads), sum(|worker| worker.running_tasks));
    let mut lines = vec![format!("Workers: {}, threads: {threads}, running tasks: {running}", workers.len())];
    let listed = &workers[..workers.len().min(LISTED_WORKERS)];
    let width = listed.iter().map(|worker| worker.name.chars().count()).max().unwrap_or_default();
    lines.extend(listed.iter().map(|Worker { name, threads, simd, running_tasks, finished_tasks }| {
        format!("  {name:width$}  {threads} x {simd}, {running_tasks} running, {finished_tasks} finished")
    }));
    lines.extend(
        (listed.len() < workers.len()).then(|| format!("  and {} more", workers.len() - listed.len())),
    );
    lines.join("\n")
}

//! A small web page of jobs, stages and workers. It needs no scripts and nothing from the internet.

use std::sync::Arc;

use axum::Router;
use axum::http::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY};
use axum::response::Html;
use axum::routing::get;
use hullway_proto::v1::{Job, ListResponse, Stage, Worker};
use hullway_proto::{Right, restrict};

use crate::{Coordinator, describe_duration, describe_stage, state_name};

const TEMPLATE: &str = include_str!("page.html");
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";

impl Coordinator {
    /// `GET /`, for callers that may submit.
    pub fn status_page(self: &Arc<Self>) -> Router {
        let coordinator = self.clone();
        let page = get(move || async move {
            (
                [(CONTENT_SECURITY_POLICY, POLICY), (CACHE_CONTROL, "no-store")],
                Html(render(&coordinator.list())),
            )
        });
        restrict(Router::new().route("/", page), &[Right::Submit])
    }
}

fn render(ListResponse { jobs, workers }: &ListResponse) -> String {
    let (open, ended): (Vec<_>, Vec<_>) = jobs.iter().partition(|job| job.ended_at.is_none());
    let threads: u32 = workers.iter().map(|worker| worker.threads).sum();
    let content = [
        section("Jobs", "No job is queued or running.", open.into_iter().map(job).collect()),
        section(
            &format!("Workers <small>connected: {}, threads: {threads}</small>", workers.len()),
            "No worker is connected.",
            worker_table(workers),
        ),
        section("Ended jobs", "None yet.", ended.into_iter().rev().map(job).collect()),
    ];
    TEMPLATE.replace("<!-- content -->", &content.concat())
}

fn section(title: &str, if_empty: &str, body: String) -> String {
    format!("<h2>{title}</h2>{}", if body.is_empty() { format!("<p>{if_empty}</p>") } else { body })
}

fn job(job: &Job) -> String {
    let state = state_name(job.state());
    let remark = match (job.version, job.remaining_seconds) {
        (Some(version), _) => format!("version {version}"),
        (_, Some(seconds)) => format!("about {} left", describe_duration(seconds)),
        _ => String::new(),
    };
    let heading = format!(
        "<b>{}</b> <span class=\"{state}\">{state}</span> {remark} <small><code>{}</code> submitted {}</small>",
        escape(&job.name),
        escape(&job.id),
        job.submitted_at
    );
    let detail = match (&job.error, &job.ended_at) {
        (Some(error), _) => format!("<pre>{}</pre>", escape(error)),
        (None, Some(_)) => String::new(),
        (None, None) => format!("<table>{}</table>", job.stages.iter().map(stage_row).collect::<String>()),
    };
    format!("<article><p>{heading}</p>{detail}</article>")
}

fn stage_row(stage: &Stage) -> String {
    let (finished, tasks) = if stage.done { (1, 1) } else { (stage.finished_tasks, stage.tasks.max(1)) };
    let bar =
        format!("<progress value=\"{finished}\" max=\"{tasks}\" aria-label=\"{}\"></progress>", stage.name);
    row("td", [stage.name.clone(), bar, describe_stage(stage)])
}

fn worker_table(workers: &[Worker]) -> String {
    let rows = workers.iter().map(|Worker { name, threads, simd, running_tasks, finished_tasks }| {
        row(
            "td",
            [
                escape(name),
                threads.to_string(),
                escape(simd),
                running_tasks.to_string(),
                finished_tasks.to_string(),
            ],
        )
    });
    let head = row("th", ["Name", "Threads", "SIMD", "Running", "Finished"].map(str::to_owned));
    if workers.is_empty() {
        String::new()
    } else {
        format!("<table>{head}{}</table>", rows.collect::<String>())
    }
}

fn row<const N: usize>(tag: &str, cells: [String; N]) -> String {
    format!("<tr>{}</tr>", cells.map(|cell| format!("<{tag}>{cell}</{tag}>")).concat())
}

/// For text between tags.
fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_and_errors_stay_text() {
        let markup = "<script>alert(1)</script>".to_owned();
        let page = render(&ListResponse {
            jobs: vec![Job { error: Some(markup.clone()), ..Job::default() }],
            workers: vec![Worker { name: markup.clone(), simd: markup, ..Worker::default() }],
        });
        assert!(!page.contains("<script"));
        assert_eq!(page.matches("&lt;script&gt;alert(1)").count(), 3);
    }
}

//! A job's progress on standard error: bars on a terminal, and elsewhere a log line now and then.

use std::io::{IsTerminal, Write, stderr};
use std::time::{Duration, Instant};

use hullway_coordinator::describe_stage;
use hullway_proto::v1::job::State;
use hullway_proto::v1::{Job, Stage};
use indicatif::{MultiProgress, ProgressBar, ProgressStyle};
use tracing::Level;

use crate::logging;

const LOG_INTERVAL: Duration = Duration::from_secs(10);

pub struct Progress {
    terminal: Option<MultiProgress>,
    bars: Vec<ProgressBar>,
    /// The stages that have been logged as done.
    done: Vec<String>,
    last_log: Instant,
    has_reported: bool,
}

impl Progress {
    pub fn new() -> Self {
        let bars = MultiProgress::new();
        let terminal = (stderr().is_terminal() && logging::is_text() && !bars.is_hidden()).then_some(bars);
        Self { terminal, bars: Vec::new(), done: Vec::new(), last_log: Instant::now(), has_reported: false }
    }

    pub fn show(&mut self, job: &Job) {
        if !tracing::enabled!(Level::INFO) {
            return;
        }
        if let Some(report) = job.report.as_ref().filter(|_| !self.has_reported) {
            self.has_reported = true;
            self.report(job, report.trim_end());
        }
        match self.terminal.clone() {
            Some(terminal) => self.draw(&terminal, job),
            None => self.log(job),
        }
    }

    fn report(&self, job: &Job, report: &str) {
        // If standard error is closed, the build is still worth finishing.
        let print = || drop(writeln!(stderr(), "{report}"));
        match &self.terminal {
            Some(terminal) => terminal.suspend(print),
            None if logging::is_text() => print(),
            None => tracing::info!(job = job.id, report, "imported"),
        }
    }

    fn draw(&mut self, terminal: &MultiProgress, job: &Job) {
        let style =
            ProgressStyle::with_template("{prefix:10} {bar:20} {wide_msg}").expect("the template is valid");
        for stage in job.stages.iter().skip(self.bars.len()) {
            let bar = ProgressBar::new(1).with_style(style.clone()).with_prefix(stage.name.clone());
            self.bars.push(terminal.add(bar));
        }
        for (bar, stage) in self.bars.iter().zip(&job.stages) {
            let (finished, tasks) =
                if stage.done { (1, 1) } else { (stage.finished_tasks, stage.tasks.max(1)) };
            bar.update(|state| {
                state.set_len(tasks.into());
                state.set_pos(finished.into());
            });
            bar.set_message(describe_stage(stage));
            if job.ended_at.is_some() {
                bar.abandon();
            }
        }
    }

    fn log(&mut self, job: &Job) {
        let due = self.last_log.elapsed() >= LOG_INTERVAL;
        let log = |stage: &Stage| tracing::info!(job = %job.id, "{}: {}", stage.name, describe_stage(stage));
        if due {
            self.last_log = Instant::now();
        }
        if due && job.state() == State::Queued {
            return tracing::info!(job = %job.id, "waiting for a free worker");
        }
        for stage in &job.stages {
            if stage.done && !self.done.contains(&stage.name) {
                self.done.push(stage.name.clone());
                log(stage);
            } else if due && !stage.done && stage.tasks > 0 {
                log(stage);
            }
        }
    }
}

//! How far a job has come, and how long the rest will take.

use std::cmp::Reverse;
use std::collections::HashSet;
use std::time::{Duration, Instant};

use hullway_proto::task::{Outcome, STAGES, Step, USUAL_STAGES};
use hullway_proto::v1;
use hullway_store::{StageStats, TaskKey};
use serde::{Deserialize, Serialize};

use crate::scheduler::Size;

/// What is kept of a stage when its job has ended.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct StageSummary {
    #[serde(flatten)]
    pub stats: StageStats,
    finished_tasks: u64,
    done: bool,
}

impl StageSummary {
    pub fn to_message(&self) -> v1::Stage {
        let StageStats { name, tasks, reused_tasks, cpu_seconds, wall_seconds, peak_memory_bytes } =
            self.stats.clone();
        let count = |count: u64| u32::try_from(count).unwrap_or(u32::MAX);
        v1::Stage {
            name,
            tasks: count(tasks),
            finished_tasks: count(self.finished_tasks),
            reused_tasks: count(reused_tasks),
            done: self.done,
            cpu_seconds,
            wall_seconds,
            peak_memory_bytes,
            ..v1::Stage::default()
        }
    }
}

#[derive(Default)]
struct Stage {
    summary: StageSummary,
    started: Option<Instant>,
    /// The estimates of the batches that are still to finish, and of those that have.
    open_cost: Duration,
    finished_cost: Duration,
    /// How long the finished batches held a thread, with transfers and any wait for a busy machine.
    finished_seconds: f64,
}

#[derive(Default)]
pub(crate) struct Progress {
    stages: [Stage; STAGES.len()],
    pub report: Option<String>,
    /// The stages of the version that this job will replace. They are the best guess for those ahead.
    pub previous: Vec<StageStats>,
    /// Two operators or two days may have the very same tasks. That is no reuse, and is paid for once.
    pub made_here: HashSet<TaskKey>,
    paid_for: HashSet<TaskKey>,
}

impl Progress {
    fn stage(&mut self, step: Step) -> &mut Stage {
        let index = STAGES.iter().position(|&stage| stage == step.stage());
        &mut self.stages[index.expect("each step belongs to a stage")]
    }

    /// Starts counting afresh.
    pub fn restart(&mut self) {
        *self = Self { previous: std::mem::take(&mut self.previous), ..Self::default() };
    }

    pub fn expect(&mut self, step: Step, size: Size) {
        let stage = self.stage(step);
        stage.started.get_or_insert_with(Instant::now);
        stage.summary.stats.tasks += 1;
        if let Size::Batch { batch: Reverse(cost), .. } = size {
            stage.open_cost += cost;
        }
    }

    /// An outcome is the job's `own` if it was computed for it, perhaps under an earlier coordinator.
    pub fn finish(
        &mut self,
        step: Step,
        size: Size,
        key: TaskKey,
        outcome: &Outcome,
        stored: bool,
        own: bool,
    ) {
        let reused = stored && !self.made_here.contains(&key);
        let charged = own && self.paid_for.insert(key);
        let stage = self.stage(step);
        stage.count(1, reused, charged.then_some(outcome));
        if let Size::Batch { batch: Reverse(cost), .. } = size {
            stage.open_cost -= cost;
            stage.finished_cost += cost;
            stage.finished_seconds += outcome.usage.iter().map(|usage| usage.wall_seconds).sum::<f64>();
        }
    }

    /// Counts all batches of a search whose union was in the store.
    pub fn reuse_search(&mut self, step: Step, key: TaskKey, outcome: &Outcome, own: bool) {
        let reused = !self.made_here.contains(&key);
        let charged = own && reused && self.paid_for.insert(key);
        let (stage, tasks) = (self.stage(step), outcome.usage.len() as u64);
        stage.started.get_or_insert_with(Instant::now);
        stage.summary.stats.tasks += tasks;
        stage.count(tasks, reused, charged.then_some(outcome));
    }

    /// A stage is done when its tasks are and a later one has begun, since until then it may get more.
    pub fn summaries(&self) -> Vec<StageSummary> {
        let summaries = self.stages.iter().zip(STAGES).enumerate().map(|(index, (stage, name))| {
            let mut summary = stage.summary.clone();
            let next = if index + 1 < USUAL_STAGES { index + 1 } else { index };
            let settled = self.stages[next..].iter().any(|later| later.started.is_some());
            summary.stats.name = name.to_owned();
            summary.done = settled && summary.finished_tasks == summary.stats.tasks;
            if let (false, Some(started)) = (summary.done, stage.started) {
                summary.stats.wall_seconds = started.elapsed().as_secs_f64();
            }
            summary
        });
        let unused = self.stages[USUAL_STAGES..].iter().rev().take_while(|stage| stage.started.is_none());
        summaries.take(STAGES.len() - unused.count()).collect()
    }

    /// The stages as they stand, when `threads` are at work.
    pub fn to_messages(&self, threads: u32) -> Vec<v1::Stage> {
        let messages = self.stages.iter().zip(self.summaries()).map(|(stage, summary)| {
            let previous = self.previous.iter().find(|previous| previous.name == summary.stats.name);
            let as_before = previous.map(|previous| previous.wall_seconds - summary.stats.wall_seconds);
            let remaining_seconds = match stage.open_seconds() {
                _ if summary.done || threads == 0 => None,
                Some(seconds) => Some(seconds / f64::from(threads)),
                None => as_before.filter(|&seconds| seconds > 0.0),
            };
            v1::Stage { remaining_seconds, ..summary.to_message() }
        });
        messages.collect()
    }
}

impl Stage {
    fn count(&mut self, tasks: u64, reused: bool, charged: Option<&Outcome>) {
        let StageSummary { stats, finished_tasks, .. } = &mut self.summary;
        *finished_tasks += tasks;
        stats.reused_tasks += if reused { tasks } else { 0 };
        stats.wall_seconds = self.started.map_or(0.0, |started| started.elapsed().as_secs_f64());
        for usage in charged.iter().flat_map(|outcome| &outcome.usage) {
            stats.cpu_seconds += usage.cpu_seconds;
            stats.peak_memory_bytes = stats.peak_memory_bytes.max(usage.peak_memory_bytes);
        }
    }

    /// The thread time of the open batches: their estimates, corrected by how the finished ones turned out.
    fn open_seconds(&self) -> Option<f64> {
        let correction = if self.finished_cost.is_zero() {
            1.0
        } else {
            self.finished_seconds / self.finished_cost.as_secs_f64()
        };
        (!self.open_cost.is_zero()).then_some(self.open_cost.as_secs_f64() * correction)
    }
}

#[cfg(test)]
mod tests {
    use hullway_proto::task::Usage;

    use super::*;

    #[test]
    fn time_remaining_learns_from_finished_batches_and_from_the_last_build() {
        let index = StageStats { name: "index".to_owned(), wall_seconds: 7.0, ..StageStats::default() };
        let mut progress = Progress { previous: vec![index], ..Progress::default() };
        let size = Size::Batch { search: Reverse(Duration::ZERO), batch: Reverse(Duration::from_secs(10)) };
        (0..5).for_each(|_| progress.expect(Step::SearchShortcuts, size));
        let remaining = |progress: &Progress, threads| -> Vec<_> {
            progress.to_messages(threads).iter().filter_map(|stage| stage.remaining_seconds).collect()
        };
        assert_eq!(remaining(&progress, 2), [25.0, 7.0]);

        let outcome =
            Outcome { usage: vec![Usage { wall_seconds: 30.0, ..Usage::default() }], ..Outcome::default() };
        progress.finish(Step::SearchShortcuts, size, TaskKey::of(&1), &outcome, false, true);
        assert_eq!(remaining(&progress, 2), [60.0, 7.0]);
        assert!(remaining(&progress, 0).is_empty());
    }
}

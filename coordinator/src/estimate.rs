//! What a whole build would take, from the undivided steps and a sample of each search.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Duration;

use hullway_proto::task::{Batch, STAGES, Step, USUAL_STAGES, Usage};

/// A search this short is run whole.
const SHORT_SEARCH: Duration = Duration::from_secs(2);
const SAMPLED_SHARE: usize = 10;
const SAMPLE_SIZES: (usize, usize) = (4, 64);

/// Evenly spaced batches, as neighbours in the list may be alike.
pub(crate) fn sample(batches: &[Batch]) -> Vec<Batch> {
    let size = (batches.len() / SAMPLED_SHARE).clamp(SAMPLE_SIZES.0, SAMPLE_SIZES.1);
    if size >= batches.len() || batches.iter().map(Batch::cost).sum::<Duration>() < SHORT_SEARCH {
        return batches.to_vec();
    }
    (0..size).map(|index| batches[(2 * index + 1) * batches.len() / (2 * size)].clone()).collect()
}

/// Scales each batch's estimate by how far off those of the sample were.
pub(crate) fn extrapolate(sample: &[Batch], measured: &[Usage], batches: &[Batch]) -> Vec<Usage> {
    let weight = |batch: &Batch| batch.microseconds.max(1) as f64;
    let rate =
        measured.iter().map(|usage| usage.cpu_seconds).sum::<f64>() / sample.iter().map(weight).sum::<f64>();
    let peak_memory_bytes = measured.iter().map(|usage| usage.peak_memory_bytes).max().unwrap_or_default();
    let seconds = batches.iter().map(|batch| weight(batch) * rate);
    seconds.map(|seconds| Usage { cpu_seconds: seconds, wall_seconds: seconds, peak_memory_bytes }).collect()
}

/// The measured or predicted usage of every task of a build.
#[derive(Clone, Debug)]
pub struct Estimate(pub(crate) Vec<(Step, Usage)>);

impl Estimate {
    /// The stages that the build would show.
    pub fn stages(&self) -> impl Iterator<Item = (&'static str, Self)> {
        let stages = STAGES.into_iter().map(|name| (name, self.of_stage(name))).enumerate();
        stages
            .filter(|(index, (_, stage))| *index < USUAL_STAGES || stage.tasks() > 0)
            .map(|(_, stage)| stage)
    }

    fn of_stage(&self, stage: &str) -> Self {
        Self(self.0.iter().filter(|(step, _)| step.stage() == stage).copied().collect())
    }

    pub fn tasks(&self) -> usize {
        self.0.len()
    }

    pub fn cpu_seconds(&self) -> f64 {
        self.0.iter().fold(0.0, |sum, (_, usage)| sum + usage.cpu_seconds)
    }

    pub fn peak_memory_bytes(&self) -> u64 {
        self.0.iter().map(|(_, usage)| usage.peak_memory_bytes).max().unwrap_or_default()
    }

    /// Errs on the slow side: each step waits for the one before, and no task spreads over more cores
    /// than it was seen to use.
    pub fn wall_seconds(&self, cores: u32) -> f64 {
        let of_step = |&wanted: &Step| {
            let tasks: Vec<_> =
                self.0.iter().filter(|&&(step, _)| step == wanted).map(|&(_, usage)| usage).collect();
            makespan(&tasks, cores)
        };
        Step::ALL.iter().map(of_step).sum()
    }
}

/// Gives out the longest task first, each to the core that is free first.
fn makespan(tasks: &[Usage], cores: u32) -> f64 {
    let shortest =
        |usage: &Usage| usage.wall_seconds.clamp(usage.cpu_seconds / f64::from(cores), usage.cpu_seconds);
    let mut lengths: Vec<_> = tasks.iter().map(|usage| Duration::from_secs_f64(shortest(usage))).collect();
    lengths.sort_unstable_by_key(|&length| Reverse(length));
    let mut ends: BinaryHeap<_> = vec![Reverse(Duration::ZERO); lengths.len().min(cores as usize)].into();
    for length in lengths {
        if let Some(mut first) = ends.peek_mut() {
            first.0 += length;
        }
    }
    let last_end = ends.into_iter().map(|Reverse(end)| end).max().unwrap_or_default();
    last_end.as_secs_f64().max(tasks.iter().map(|usage| usage.cpu_seconds).sum::<f64>() / f64::from(cores))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn usage(cpu_seconds: f64, wall_seconds: f64) -> Usage {
        Usage { cpu_seconds, wall_seconds, peak_memory_bytes: 0 }
    }

    #[test]
    fn more_cores_shorten_the_searches_but_not_the_serial_steps() {
        let mut tasks = vec![(Step::Import, usage(100.0, 110.0)), (Step::Index, usage(40.0, 20.0))];
        tasks.extend([(Step::SearchShortcuts, usage(10.0, 10.0)); 100]);
        let estimate = Estimate(tasks);
        assert_eq!([1, 2, 16, 1000].map(|cores| estimate.wall_seconds(cores)), [1140.0, 620.0, 190.0, 130.0]);
    }

    #[test]
    fn a_sample_spans_the_search_and_corrects_its_estimates() {
        let batches: Vec<_> = (0..100_u64)
            .map(|index| Batch { parameters: index.into(), microseconds: (1 + index % 3) << 20 })
            .collect();
        let sample = sample(&batches);
        let chosen: Vec<_> = sample.iter().filter_map(|batch| batch.parameters.as_u64()).collect();
        assert_eq!(chosen, [5, 15, 25, 35, 45, 55, 65, 75, 85, 95]);

        let truth = |batch: &Batch| (batch.microseconds >> 19) as f64;
        let measured: Vec<_> = sample.iter().map(|batch| usage(truth(batch), 0.0)).collect();
        let predicted = extrapolate(&sample, &measured, &batches);
        assert!(predicted.iter().map(|usage| usage.cpu_seconds).eq(batches.iter().map(truth)));
    }
}

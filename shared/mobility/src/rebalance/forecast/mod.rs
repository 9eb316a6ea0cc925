//! Forecasts of the change in each station's bikes over the next hour, and their scores.
//!
//! A forecast at a snapshot reads nothing later. So it is the same whether the history ends there or not,
//! and scoring needs no second code path.
//!
//! The constants of the features and the regression are tuned on hours that are not scored. docs/benchmarks.md says how.

mod features;
mod regression;

use std::collections::BTreeMap;

use self::features::Situation;
use self::regression::Lesson;
use super::history::{History, LONGEST_GAP};
use super::hour::{DAY, HOUR, Hour};

/// Two snapshots count as an hour apart if they are within this of it.
const LEEWAY: i64 = 300;
/// The regression learns from this long before each forecast.
const LEARNING_PERIOD: i64 = 28 * DAY;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Model {
    /// The paper's: the last hour's change, plus the mean step from that hour to this on days of this type.
    RandomWalk,
    /// The mean change in this hour on days of this type.
    Mean,
    /// A weighted sum of such means and of how the station differs from its usual state.
    #[default]
    Regression,
}

impl Model {
    pub const ALL: [Self; 3] = [Self::RandomWalk, Self::Mean, Self::Regression];

    pub fn name(self) -> &'static str {
        match self {
            Self::RandomWalk => "random-walk",
            Self::Mean => "mean",
            Self::Regression => "regression",
        }
    }
}

/// How forecasts compare with what happened.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Score {
    pub hours: usize,
    pub forecasts: usize,
    changes: f64,
    squared_changes: f64,
    squared_errors: f64,
    absolute_errors: f64,
}

impl Score {
    fn add(&mut self, forecast: f64, change: f64) {
        self.forecasts += 1;
        self.changes += change;
        self.squared_changes += change * change;
        self.squared_errors += (forecast - change).powi(2);
        self.absolute_errors += (forecast - change).abs();
    }

    /// The share of the changes' variance that the forecasts explain. `None` if there is no variance.
    pub fn r_squared(&self) -> Option<f64> {
        let spread = self.squared_changes - self.changes.powi(2) / self.forecasts as f64;
        (spread > 0.0).then(|| 1.0 - self.squared_errors / spread)
    }

    pub fn root_mean_squared_error(&self) -> f64 {
        (self.squared_errors / self.forecasts as f64).sqrt()
    }

    pub fn mean_absolute_error(&self) -> f64 {
        self.absolute_errors / self.forecasts as f64
    }
}

pub struct Forecaster<'a> {
    history: &'a History,
    /// By the snapshot at which each starts, as far as they have been needed.
    lessons: BTreeMap<usize, Lesson>,
}

impl<'a> Forecaster<'a> {
    pub fn new(history: &'a History) -> Self {
        Self { history, lessons: BTreeMap::new() }
    }

    /// For the hour after the last snapshot. A station that has not been seen for a day has none.
    pub fn next_hour(&mut self, model: Model) -> Vec<Option<f32>> {
        let history = self.history;
        let recent =
            history.times.partition_point(|&time| time < history.span().1 - DAY)..history.times.len();
        let is_seen = |station: usize| recent.clone().rev().any(|own| history.snapshot(own)[station].is_read);
        let forecasts = self.forecast(model, &Situation::new(history, recent.end - 1, HOUR));
        forecasts.into_iter().enumerate().map(|(station, own)| is_seen(station).then_some(own)).collect()
    }

    /// Scores each of [`Model::ALL`] on the snapshots from `since` on that have another an hour later.
    pub fn evaluate(&mut self, since: i64) -> [Score; 3] {
        let (history, mut scores) = (self.history, [Score::default(); 3]);
        for start in history.times.partition_point(|&time| time < since)..history.times.len() {
            let Some((end, HOUR)) = self.step_from(start) else { continue };
            let situation = Situation::new(history, start, HOUR);
            for (model, score) in Model::ALL.into_iter().zip(&mut scores) {
                let states = history.snapshot(start).iter().zip(history.snapshot(end));
                for (forecast, (before, after)) in self.forecast(model, &situation).into_iter().zip(states) {
                    if before.is_read && after.is_read {
                        score.add(forecast.into(), (after.bikes - before.bikes).into());
                    }
                }
                score.hours += 1;
            }
        }
        scores
    }

    fn forecast(&mut self, model: Model, situation: &Situation) -> Vec<f32> {
        let stations = situation.stations.iter();
        match model {
            Model::RandomWalk => stations.map(|station| station.random_walk).collect(),
            Model::Mean => stations.map(|station| station.plain_mean).collect(),
            Model::Regression => {
                let weights = regression::fit(&self.lessons_before(situation.time), situation);
                stations.map(|station| station.forecast(&weights)).collect()
            }
        }
    }

    /// Those whose end is settled at `time`: no later snapshot can be nearer to their full hour.
    fn lessons_before(&mut self, time: i64) -> Vec<&Lesson> {
        let history = self.history;
        let from = |time: i64| history.times.partition_point(|&own| own < time);
        let starts = from(time - LEARNING_PERIOD)..from(time - HOUR - LEEWAY + 1);
        self.lessons = self.lessons.split_off(&starts.start);
        for start in starts.clone() {
            if let Some((end, length)) = self.step_from(start).filter(|&(end, _)| history.times[end] <= time)
            {
                self.lessons.entry(start).or_insert_with(|| Lesson::new(history, start, end, length));
            }
        }
        self.lessons.range(starts).map(|(_, lesson)| lesson).filter(|lesson| lesson.end <= time).collect()
    }

    /// The snapshot about an hour after `start` or else the next, and the seconds that this counts as.
    /// Of frequent snapshots, only the first in each hour starts a step.
    pub(super) fn step_from(&self, start: usize) -> Option<(usize, i64)> {
        let History { times, zone, .. } = self.history;
        let gap = |end: usize| times[end] - times[start];
        let first = times.partition_point(|&time| time < times[start] + HOUR - LEEWAY);
        let end = if first == start + 1 {
            first
        } else if start == 0 || times[start - 1] < Hour::at(zone, times[start]).start {
            let near = (first..times.len()).take_while(|&end| gap(end) <= HOUR + LEEWAY);
            near.min_by_key(|&end| (gap(end) - HOUR).abs()).unwrap_or(first)
        } else {
            return None;
        };
        let gap = (end < times.len()).then(|| gap(end)).filter(|&gap| gap <= LONGEST_GAP)?;
        Some((end, if gap <= HOUR + LEEWAY { HOUR } else { gap }))
    }
}

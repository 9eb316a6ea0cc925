//! Learns the features' weights from the history itself, by ridge regression over all stations.
//!
//! The first guess is corrected by all past hours, and the result by those at the same time of day. So a
//! short history stays near the guess, and a long one gets other weights for the rush than for the night.

use super::features::{FEATURES, FIRST_GUESS, Situation, Weights};
use crate::rebalance::history::History;
use crate::rebalance::hour::{DAY, in_hours};

/// How firmly each step holds to the one before, in mean squared changes.
const FIRMNESS: [f64; 2] = [10.0, 5.0];
/// In hours. A lesson from this much earlier or later in the day has a third of the weight.
const NEAR_HOURS: f32 = 0.5;
const FAR_WEIGHT: f64 = 0.001;
const OTHER_DAY_TYPE: f64 = 0.5;
/// Features mean less with few earlier days behind them, so lessons with a like experience count most.
const NEAR_EXPERIENCE: f32 = 0.2;
const UNLIKE_WEIGHT: f64 = 0.01;

/// Normal equations: a row for each feature, with the right-hand side last.
type Equations = [[f64; FEATURES + 1]; FEATURES];

/// What one past step teaches.
pub struct Lesson {
    pub end: i64,
    time_of_day: i64,
    is_weekend: bool,
    experience: f32,
    /// Less for a step of several hours, which says little of its first.
    weight: f64,
    equations: Equations,
    squared_changes: f64,
    stations: f64,
}

impl Lesson {
    pub fn new(history: &History, start: usize, end: usize, length: i64) -> Self {
        let Situation { time_of_day, is_weekend, experience, stations, .. } =
            Situation::new(history, start, length);
        let mut lesson = Self {
            end: history.times[end],
            time_of_day,
            is_weekend,
            experience,
            weight: in_hours(length).recip().into(),
            equations: Equations::default(),
            squared_changes: 0.0,
            stations: 0.0,
        };
        let states = history.snapshot(start).iter().zip(history.snapshot(end));
        for (station, (before, after)) in stations.iter().zip(states) {
            let change = (after.bikes - before.bikes) / in_hours(length);
            if !change.is_nan() {
                lesson.add(&station.features, change.into());
            }
        }
        lesson
    }

    fn add(&mut self, features: &[f32; FEATURES], change: f64) {
        let terms = std::array::from_fn(|column| features.get(column).map_or(change, |&own| own.into()));
        for (row, &feature) in self.equations.iter_mut().zip(features) {
            add_multiple(row, &terms, feature.into());
        }
        self.squared_changes += change * change;
        self.stations += 1.0;
    }
}

pub fn fit(lessons: &[&Lesson], now: &Situation) -> Weights {
    let total = |part: fn(&Lesson) -> f64| lessons.iter().map(|lesson| part(lesson)).sum::<f64>();
    // The floor keeps the equations solvable where nothing has moved.
    let scale = (total(|lesson| lesson.squared_changes) / total(|lesson| lesson.stations)).max(0.01);
    let overall = |lesson: &Lesson| {
        lesson.weight * (UNLIKE_WEIGHT + bell((lesson.experience - now.experience) / NEAR_EXPERIENCE))
    };
    let at_this_time = |lesson: &Lesson| {
        let apart = (lesson.time_of_day - now.time_of_day + DAY / 2).rem_euclid(DAY) - DAY / 2;
        let day_type = if lesson.is_weekend == now.is_weekend { 1.0 } else { OTHER_DAY_TYPE };
        overall(lesson) * day_type * (FAR_WEIGHT + bell(in_hours(apart) / NEAR_HOURS))
    };
    let general = refine(FIRST_GUESS, FIRMNESS[0] * scale, lessons, overall);
    refine(general, FIRMNESS[1] * scale, lessons, at_this_time)
}

fn bell(distance: f32) -> f64 {
    (-f64::from(distance).powi(2)).exp()
}

/// The weights with the least sum of weighted squared errors and `firmness` times the squared way from `guess`.
fn refine(guess: Weights, firmness: f64, lessons: &[&Lesson], weight: impl Fn(&Lesson) -> f64) -> Weights {
    let mut equations = Equations::default();
    for (index, row) in equations.iter_mut().enumerate() {
        (row[index], row[FEATURES]) = (firmness, firmness * guess[index]);
    }
    for lesson in lessons {
        let weight = weight(lesson);
        equations.iter_mut().zip(&lesson.equations).for_each(|(row, own)| add_multiple(row, own, weight));
    }
    // The matrix is positive definite, so elimination needs no pivoting.
    for index in 0..FEATURES {
        let pivot = equations[index];
        for (_, row) in equations.iter_mut().enumerate().filter(|&(other, _)| other != index) {
            add_multiple(row, &pivot, -row[index] / pivot[index]);
        }
    }
    std::array::from_fn(|index| equations[index][FEATURES] / equations[index][index])
}

#[inline]
fn add_multiple(row: &mut [f64; FEATURES + 1], other: &[f64; FEATURES + 1], factor: f64) {
    row.iter_mut().zip(other).for_each(|(own, other)| *own += factor * other);
}

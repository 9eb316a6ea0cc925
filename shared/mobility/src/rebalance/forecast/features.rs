//! What is known of each station at a snapshot: its state, and what it did at this time on earlier days.

use crate::rebalance::history::{Blend, History, State};
use crate::rebalance::hour::{HOUR, Hour, days_before, in_hours, time_of_day};
use crate::rebalance::netflow::REMEMBERED_DAYS;

pub const FEATURES: usize = 12;
pub type Weights = [f64; FEATURES];

/// The weights before anything is learnt: the first of [`Sums::features`], the usual change, alone.
pub const FIRST_GUESS: Weights = [1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0];

/// A day on which the station held this many bikes more or fewer than now is half as much alike.
const ALIKE_BIKES: f32 = 2.0;
/// How fast a day loses weight with the distance of its snapshots from the times in question.
const BLUR_PENALTY: f32 = 5.0;
/// In squared bikes. A system that usually moves fewer is not judged busy or quiet by one hour.
const USUAL_BUSTLE: f32 = 50.0;
/// The weight of a day of the other type.
const OTHER_DAY_TYPE: f32 = 0.1;
/// The weight of the day without change from which a cautious mean starts.
const QUIET_WEIGHT: f32 = 0.05;

pub struct Situation {
    pub time: i64,
    pub time_of_day: i64,
    pub is_weekend: bool,
    /// From 0 to 1: how much is known of earlier days like this one.
    pub experience: f32,
    pub stations: Vec<Station>,
}

/// Changes are in bikes per hour.
pub struct Station {
    pub features: [f32; FEATURES],
    /// The least and the greatest change that it has room for.
    range: (f32, f32),
    pub plain_mean: f32,
    pub random_walk: f32,
}

impl Station {
    pub fn forecast(&self, weights: &Weights) -> f32 {
        let sum: f64 = self.features.iter().zip(weights).map(|(&own, weight)| f64::from(own) * weight).sum();
        (sum as f32).max(self.range.0).min(self.range.1)
    }
}

/// The same time on an earlier day.
struct EarlierDay<'a> {
    /// An hour before the start, the start, the end, and an hour after the end.
    marks: [Blend<'a>; 4],
    weight: f32,
    is_same_type: bool,
}

/// A weighted mean that passes over what is not a number.
#[derive(Clone, Copy, Default)]
struct Mean {
    sum: f32,
    weight: f32,
}

impl Mean {
    #[inline]
    fn add(&mut self, value: f32, weight: f32) {
        if !(value * weight).is_nan() {
            self.sum += value * weight;
            self.weight += weight;
        }
    }

    /// Not a number if nothing was added.
    fn plain(self) -> f32 {
        self.sum / self.weight
    }

    /// Drawn toward zero while there is little behind it.
    fn cautious(self) -> f32 {
        self.sum / (self.weight + QUIET_WEIGHT)
    }
}

/// One station's earlier days.
#[derive(Clone, Copy, Default)]
struct Sums {
    change: Mean,
    on_any_day: Mean,
    hour_before: Mean,
    hour_after: Mean,
    /// On days when it held about as many bikes as now.
    when_alike: Mean,
    /// Had it started with the bikes and docks of now.
    within_limits: Mean,
    losses: Mean,
    bikes: Mean,
    docks: Mean,
    most_bikes: f32,
    /// Unweighted, on days of the same type.
    plain_change: Mean,
    plain_step: Mean,
}

impl Sums {
    #[inline]
    fn add(&mut self, day: &EarlierDay<'_>, station: usize, now: Level, hours: f32) {
        let [before, start, end, after] = day.marks.each_ref().map(|mark| mark.bikes(station));
        let change = (end - start) / hours;
        if change.is_nan() {
            return;
        }
        let weight = if day.is_same_type { day.weight } else { day.weight * OTHER_DAY_TYPE };
        let unlikeness = or_zero((start - now.bikes) / ALIKE_BIKES).powi(2);
        self.change.add(change, weight);
        self.on_any_day.add(change, day.weight);
        self.hour_before.add(start - before, weight);
        self.hour_after.add(after - end, weight);
        self.when_alike.add(change, weight / (1.0 + unlikeness));
        // `max` and `min` pass over a limit that is not a number.
        self.within_limits.add((end - start).max(-now.bikes).min(now.docks) / hours, weight);
        self.losses.add(change.min(0.0), weight);
        self.bikes.add(start, weight);
        self.docks.add(day.marks[1].docks(station), weight);
        self.most_bikes = self.most_bikes.max(end);
        if day.is_same_type {
            self.plain_change.add(change, 1.0);
            self.plain_step.add(change - (start - before), 1.0);
        }
    }

    fn experience(&self) -> f32 {
        self.change.weight / (self.change.weight + QUIET_WEIGHT)
    }

    /// `bustle` is by how much the whole system's last hour exceeded the usual, as a share.
    fn features(&self, now: Level, last_change: f32, bustle: f32) -> [f32; FEATURES] {
        let (usual, losses) = (self.change.cautious(), self.losses.plain());
        let (bikes, docks) = (self.bikes.plain(), self.docks.plain());
        [
            usual,
            self.on_any_day.cautious(),
            self.hour_before.cautious(),
            self.hour_after.cautious(),
            last_change,
            usual * bustle,
            self.when_alike.cautious(),
            self.within_limits.cautious(),
            (now.bikes - bikes) * self.experience(),
            // The usual losses and gains, in proportion to the bikes and docks that there are for them.
            losses * now.bikes / (bikes + 1.0),
            (self.change.plain() - losses) * now.docks / (docks + 1.0),
            self.withheld(now),
        ]
        .map(or_zero)
    }

    /// Bikes that fill docks but are not offered, as while a system is closed for the night.
    fn withheld(&self, now: Level) -> f32 {
        self.bikes.plain() + self.docks.plain() - now.bikes - now.docks
    }

    fn station(&self, now: Level, last_change: f32, bustle: f32) -> Station {
        let room = now.docks + self.withheld(now).max(0.0);
        Station {
            features: self.features(now, last_change, bustle),
            // Some stations take more bikes than they have docks.
            range: (-now.bikes, if room.is_nan() { room } else { room.max(self.most_bikes - now.bikes) }),
            plain_mean: or_zero(self.plain_change.plain()),
            random_walk: or_zero(last_change) + or_zero(self.plain_step.plain()),
        }
    }
}

/// Either is not a number where it is unknown.
#[derive(Clone, Copy)]
struct Level {
    bikes: f32,
    docks: f32,
}

impl Situation {
    /// For the `length` seconds after a snapshot.
    pub fn new(history: &History, snapshot: usize, length: i64) -> Self {
        let (time, states) = (history.times[snapshot], history.snapshot(snapshot));
        let is_weekend = Hour::at(&history.zone, time).is_weekend;
        let level = |state: &State| Level {
            bikes: if history.has_levels { state.bikes } else { f32::NAN },
            docks: state.docks(),
        };
        let mut sums = vec![Sums::default(); states.len()];
        for day in (1..=REMEMBERED_DAYS).filter_map(|age| EarlierDay::new(history, time, length, age)) {
            for (station, (sums, state)) in sums.iter_mut().zip(states).enumerate() {
                sums.add(&day, station, level(state), in_hours(length));
            }
        }
        let hour_ago = history.at(time - HOUR);
        let last_change =
            |station: usize| hour_ago.map_or(f32::NAN, |then| states[station].bikes - then.bikes(station));
        let bustle = bustle(
            sums.iter().enumerate().map(|(own, sums)| (last_change(own), sums.hour_before.cautious())),
        );
        let station =
            |(own, sums): (usize, &Sums)| sums.station(level(&states[own]), last_change(own), bustle);
        Self {
            time,
            time_of_day: time_of_day(&history.zone, time),
            is_weekend,
            experience: sums.iter().map(Sums::experience).fold(0.0, f32::max),
            stations: sums.iter().enumerate().map(station).collect(),
        }
    }
}

impl<'a> EarlierDay<'a> {
    fn new(history: &'a History, time: i64, length: i64, age: i64) -> Option<Self> {
        let then = days_before(&history.zone, time, age);
        let (start, end) = (history.at(then)?, history.at(then + length)?);
        let (before, after) = (history.at(then - HOUR), history.at(then + length + HOUR));
        let is_weekend = |time| Hour::at(&history.zone, time).is_weekend;
        Some(Self {
            marks: [before.unwrap_or(start), start, end, after.unwrap_or(end)],
            weight: 1.0 / (1.0 + BLUR_PENALTY * (start.blur + end.blur)),
            is_same_type: is_weekend(then) == is_weekend(time),
        })
    }
}

/// From each station's last change and its usual one. Rain and holidays make it negative.
fn bustle(changes: impl Iterator<Item = (f32, f32)>) -> f32 {
    let (mut shared, mut usual_squared) = (USUAL_BUSTLE, USUAL_BUSTLE);
    for (last, usual) in changes.filter(|(last, _)| !last.is_nan()) {
        shared += last * usual;
        usual_squared += usual * usual;
    }
    (shared / usual_squared - 1.0).clamp(-1.0, 1.0)
}

#[inline]
fn or_zero(value: f32) -> f32 {
    if value.is_nan() { 0.0 } else { value }
}

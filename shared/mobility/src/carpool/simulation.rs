//! The paper's experiment: random offers and requests between meeting points, from 06:00 to 20:00.

use std::time::Duration;

use hullway_network::{Id, Time};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::{
    Algorithm, Car, DistanceTable, Drive, Market, PointId, Request, Rules, Share, Slot, Terms, Walk,
};
use crate::chart::{self, Axis, Chart, Series};

const DAYTIME: std::ops::Range<u32> = 6 * 3600..20 * 3600;

#[derive(Clone, Debug)]
pub struct Experiment {
    pub offers: usize,
    pub requests: usize,
    pub seed: u64,
    pub slot: Slot,
    /// For drivers and riders alike.
    pub delays: Vec<Share>,
    /// `None` is the same as the delay.
    pub detour: Option<Share>,
    pub hop_limits: Vec<Option<u32>>,
    pub algorithm: Algorithm,
}

/// The outcome at one delay and hop limit.
#[derive(Clone, Copy, Debug)]
pub struct Figures {
    pub delay: Share,
    pub detour: Share,
    pub max_hops: Option<u32>,
    pub matched: usize,
    /// This and all below are means.
    pub rate: f64,
    pub settled: f64,
    pub match_ms: f64,
    pub offer_ms: f64,
}

impl Experiment {
    /// By delay and then by hop limit. `clock` gives the calling thread's CPU time.
    pub fn run(&self, table: &DistanceTable, clock: fn() -> Duration) -> Vec<Figures> {
        let (offers, requests) = (self.trips(table, 0, self.offers), self.trips(table, 1, self.requests));
        let mut all = Vec::new();
        for &delay in &self.delays {
            let detour = self.detour.unwrap_or(delay);
            let (mut market, start) = (Market::new(table.clone()), clock());
            for &(source, target, departure) in &offers {
                let terms = Terms { departure, delay, detour, seats: 1 };
                market.add(Car::new(terms, &Drive::between(table, source, target)));
            }
            let offer_ms = mean(1e3 * (clock() - start).as_secs_f64(), self.offers);
            for &max_hops in &self.hop_limits {
                let rules = Rules { slot: self.slot, max_hops, algorithm: self.algorithm };
                let tallies = requests.par_iter().map(|&(source, target, departure)| {
                    let request = Request {
                        starts: Walk::none(source),
                        ends: Walk::none(target),
                        departure,
                        delay,
                        seats: 1,
                    };
                    let start = clock();
                    let outcome = market.best_match(&request, rules);
                    (usize::from(outcome.best.is_some()), outcome.settled, clock() - start)
                });
                let (matched, settled, time) =
                    tallies.reduce(Default::default, |a, b| (a.0 + b.0, a.1 + b.1, a.2 + b.2));
                let [rate, settled, match_ms] = [matched as f64, settled as f64, 1e3 * time.as_secs_f64()]
                    .map(|sum| mean(sum, self.requests));
                all.push(Figures { delay, detour, max_hops, matched, rate, settled, match_ms, offer_ms });
            }
        }
        all
    }

    fn trips(&self, table: &DistanceTable, stream: u64, count: usize) -> Vec<(PointId, PointId, Time)> {
        let (mut random, points) = (ChaCha8Rng::seed_from_u64(self.seed), table.points().count());
        random.set_stream(stream);
        let trip = |_| {
            let source = random.random_range(0..points);
            let target = (source + random.random_range(1..points.max(2))) % points;
            (PointId::new(source), PointId::new(target), Time(random.random_range(DAYTIME)))
        };
        (0..count).map(trip).collect()
    }

    /// The matching rate by delay and by hops, from what `run` gave.
    pub fn chart(&self, figures: &[Figures]) -> String {
        let hops = |limit: &Option<u32>| limit.map_or("any".to_owned(), |limit| limit.to_string());
        let series = |name: String, belongs: &dyn Fn(&&Figures) -> bool| Series {
            name,
            values: figures.iter().filter(belongs).map(|row| 100.0 * row.rate).collect(),
        };
        let by_limit = self
            .hop_limits
            .iter()
            .map(|limit| series(format!("hops: {}", hops(limit)), &|row| row.max_hops == *limit));
        let by_delay = self
            .delays
            .iter()
            .map(|&delay| series(format!("δ = {}", delay.value()), &|row| row.delay == delay));
        let chart = |title: &str, x_label: &str, x, series| Chart {
            title: title.to_owned(),
            x_label: x_label.to_owned(),
            y_label: "requests matched, %".to_owned(),
            x,
            series,
        };
        let delays = Axis::Lines(self.delays.iter().map(|delay| delay.value()).collect());
        let limits = Axis::Bars(self.hop_limits.iter().map(hops).collect());
        chart::svg(&[
            chart("Matching rate by delay", "delay δ", delays, by_limit.collect()),
            chart("Matching rate by hops", "most hops", limits, by_delay.collect()),
        ])
    }
}

fn mean(sum: f64, count: usize) -> f64 {
    sum / count.max(1) as f64
}

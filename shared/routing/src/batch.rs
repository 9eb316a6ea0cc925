//! How a search is divided into tasks.

use std::ops::Range;

use hullway_network::narrow;
use serde::{Deserialize, Serialize};

/// Long enough to hide a task's overhead, and short enough to lose little to a crash or an idle core.
const TARGET_COST: u64 = 4_000_000;

/// Small searches are still divided this far, so that they use several cores.
const FEWEST_BATCHES: u64 = 16;
const LEAST_COST: u64 = 50_000;

/// A run of a search's units of work. No result depends on how the units are divided.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Batch {
    pub start: u32,
    pub end: u32,
    /// An estimate, in CPU microseconds.
    pub cost: u64,
}

impl Batch {
    /// Divides units of the given costs into at least one batch.
    pub(crate) fn divide(costs: &[u64]) -> Vec<Self> {
        let target = (costs.iter().sum::<u64>() / FEWEST_BATCHES).clamp(LEAST_COST, TARGET_COST);
        let mut batches = Vec::new();
        let mut open = Self { start: 0, end: 0, cost: 0 };
        for (unit, &cost) in costs.iter().enumerate() {
            if open.cost >= target {
                batches.push(open);
                open = Self { start: open.end, end: open.end, cost: 0 };
            }
            open.end = narrow(unit + 1);
            open.cost += cost;
        }
        batches.push(open);
        batches
    }

    /// The batch's share of `count` units.
    pub(crate) fn units(&self, count: usize) -> Range<usize> {
        (self.start as usize).min(count)..(self.end as usize).min(count)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn batches_cover_each_unit_once() {
        for count in [0, 1, 7, 1000] {
            let costs: Vec<u64> = (0..count).map(|unit| unit * 7919 % 300_000).collect();
            let batches = Batch::divide(&costs);
            let units: Vec<usize> = batches.iter().flat_map(|batch| batch.units(costs.len())).collect();
            assert_eq!(units, Vec::from_iter(0..costs.len()));
            assert!(!batches.is_empty() && batches.iter().all(|batch| batch.cost < TARGET_COST + 300_000));
        }
    }
}

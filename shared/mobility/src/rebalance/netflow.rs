//! Netflow: the demand for docks less the demand for bikes, per station and hour.

use hullway_network::flat::{Column, FormatError, Texts, ensure};
use hullway_network::flat_struct;

use super::balance::Flow;
use super::history::{History, LONGEST_GAP, State};
use super::hour::{DAY, Hour, in_hours};

/// Older days say little of today.
pub(super) const REMEMBERED_DAYS: i64 = 42;
/// The weight of a day against the one after it.
const DAILY_DECAY: f32 = 0.97;
/// The weight of a working day for a weekend's day, and the reverse.
const OTHER_DAY_TYPE: f32 = 0.04;
/// A mean starts from this many hours in which nothing happened, so that one odd hour does not decide it.
const QUIET_HOURS: f32 = 0.3;

/// What was seen of one station. Times are in hours.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Usage {
    pickups: f32,
    dropoffs: f32,
    with_bike: f32,
    with_dock: f32,
    observed: f32,
    /// As `observed`, but a gap of several hours adds up to one in all.
    sharp: f32,
}

impl Usage {
    /// Between two snapshots that are `hours` apart. Bikes that vanish as a station closes were not rented.
    fn between([before, after]: [State; 2], hours: f32, has_levels: bool) -> Option<Self> {
        let change = Some(after.bikes - before.bikes).filter(|_| before.is_open && after.is_open)?;
        let available = |counts: [f32; 2], was_used: bool| {
            let ends = counts.iter().filter(|&&count| count != 0.0 || !has_levels).count();
            hours * ends.max(was_used.into()) as f32 / 2.0
        };
        Some(Self {
            pickups: (-change).max(0.0),
            dropoffs: change.max(0.0),
            with_bike: available([before.bikes, after.bikes], change < 0.0),
            with_dock: available([before.docks(), after.docks()], change > 0.0),
            observed: hours,
            sharp: hours.min(1.0),
        })
    }

    fn add(&mut self, other: Self, weight: f32) {
        self.pickups += weight * other.pickups;
        self.dropoffs += weight * other.dropoffs;
        self.with_bike += weight * other.with_bike;
        self.with_dock += weight * other.with_dock;
        self.observed += weight * other.observed;
        self.sharp += weight * other.sharp;
    }

    /// Drop-offs over the time with a free dock, less pickups over the time with a bike.
    /// `None` if the station was not seen open.
    pub fn netflow(&self) -> Option<f32> {
        (self.observed > 0.0).then(|| self.netflow_after(f32::MIN_POSITIVE))
    }

    fn netflow_after(&self, quiet_hours: f32) -> f32 {
        self.dropoffs / (self.with_dock + quiet_hours) - self.pickups / (self.with_bike + quiet_hours)
    }
}

impl History {
    /// Visits each hour that the snapshots from `since` on tell of, with the usage of each station.
    pub fn visit_hours<E>(
        &self,
        since: i64,
        mut visit: impl FnMut(Hour, &[Usage]) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut usages = vec![Usage::default(); self.stations.len()];
        let mut current: Option<Hour> = None;
        for after in self.times.partition_point(|&time| time < since) + 1..self.times.len() {
            let (start, end) = (self.times[after - 1], self.times[after]);
            let mut time = start;
            while time < end && end - start <= LONGEST_GAP {
                let hour = Hour::at(&self.zone, time);
                if let Some(finished) = current.replace(hour).filter(|&earlier| earlier != hour) {
                    visit(finished, &usages)?;
                    usages.fill(Usage::default());
                }
                let share = (hour.end().min(end) - time) as f32 / (end - start) as f32;
                let states = self.snapshot(after - 1).iter().zip(self.snapshot(after));
                for (usage, (&before, &after)) in usages.iter_mut().zip(states) {
                    let seen = Usage::between([before, after], in_hours(end - start), self.has_levels);
                    seen.into_iter().for_each(|seen| usage.add(seen, share));
                }
                time = hour.end();
            }
        }
        current.map_or(Ok(()), |hour| visit(hour, &usages))
    }
}

flat_struct! {
    /// The netflow to expect at each station of one operator, by type of day and hour.
    #[derive(Clone, Debug, PartialEq)]
    pub struct Profile {
        pub stations: Texts<usize>,
        /// [`Hour::SLOTS`] for each station.
        netflows: Column<usize, Flow>,
    }
}

impl Profile {
    /// Counts and times are each summed over the days, so an hour without bikes does not lower the demand.
    pub fn train(history: &History) -> Self {
        let mut sums = vec![[Usage::default(); Hour::SLOTS]; history.stations.len()];
        let last = history.span().1;
        let Ok(()) =
            history.visit_hours::<std::convert::Infallible>(last - REMEMBERED_DAYS * DAY, |hour, usages| {
                let recency = DAILY_DECAY.powi(((last - hour.start) / DAY) as i32);
                let twin = Hour { is_weekend: !hour.is_weekend, ..hour };
                for (slots, usage) in sums.iter_mut().zip(usages).filter(|(_, usage)| usage.observed > 0.0) {
                    let weight = recency * usage.sharp / usage.observed;
                    slots[hour.slot()].add(*usage, weight);
                    slots[twin.slot()].add(*usage, weight * OTHER_DAY_TYPE);
                }
                Ok(())
            });
        let seen = history.stations.iter().zip(&sums);
        let seen = seen.filter(|(_, slots)| slots.iter().any(|slot| slot.observed > 0.0));
        let flow = |usage: &Usage| Flow::from_bikes(usage.netflow_after(QUIET_HOURS).into());
        Self {
            stations: seen.clone().map(|(id, _)| id).collect(),
            netflows: seen.flat_map(|(_, slots)| slots.iter().map(flow)).collect(),
        }
    }

    pub(super) fn netflows(&self, station: usize) -> &[Flow] {
        &(*self.netflows)[station * Hour::SLOTS..][..Hour::SLOTS]
    }

    fn check(&self) -> Result<(), FormatError> {
        ensure(self.netflows.len() == self.stations.len() * Hour::SLOTS, "each station has 48 netflows")?;
        ensure(self.netflows.iter().all(|flow| flow.is_in_range()), "netflows are in range")
    }
}

//! What each station held, snapshot by snapshot.

use jiff::tz::TimeZone;

use super::hour::{DAY, HOUR, Hour, in_hours};

/// Readings within this many seconds are one snapshot.
const SNAPSHOT_SECONDS: i64 = 60;
/// A reading stands in for missing ones this long, as stations need not report at the same time.
const READING_LIFE: i64 = 75 * 60;
/// Nothing is assumed of what happens between snapshots that are farther apart.
pub(super) const LONGEST_GAP: i64 = 6 * HOUR;
/// Rental records with nothing for longer than this have a gap, not a quiet spell.
const LONGEST_SILENCE: i64 = 12 * HOUR;
/// Snapshots times stations. They take 8 bytes each.
const MOST_STATES: usize = 400_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum HistoryError {
    #[error(
        "it has no two snapshots within {} hours of each other, so it shows no flow of bikes. \
         Record one at least every hour, for a week or more",
        LONGEST_GAP / HOUR
    )]
    TooSparse,
    #[error(
        "its {snapshots} snapshots of {stations} stations are over the limit of {MOST_STATES} in all. \
         Give only the last ten weeks: forecasts use no more"
    )]
    TooLarge { snapshots: usize, stations: usize },
}

/// A station in one snapshot.
#[derive(Clone, Copy, Debug)]
pub struct State {
    /// Not a number where it is unknown, which carries through all sums.
    pub(super) bikes: f32,
    docks: u16,
    /// Whether it both rents and takes back bikes.
    pub(super) is_open: bool,
    /// False if an earlier reading stands in.
    pub(super) is_read: bool,
}

impl State {
    const NO_COUNT: u16 = u16::MAX;
    const UNKNOWN: Self = Self { bikes: f32::NAN, docks: Self::NO_COUNT, is_open: false, is_read: false };

    pub fn new(bikes: u16, docks: Option<u16>, is_open: bool) -> Self {
        Self { bikes: bikes.into(), docks: docks.unwrap_or(Self::NO_COUNT), is_open, is_read: true }
    }

    /// Not a number where it is unknown.
    pub(super) fn docks(self) -> f32 {
        if self.docks == Self::NO_COUNT { f32::NAN } else { self.docks.into() }
    }
}

pub struct History {
    /// Their ids, with numbers in rising order.
    pub stations: Vec<String>,
    pub zone: TimeZone,
    /// Of each snapshot, rising. There are at least two.
    pub(super) times: Vec<i64>,
    states: Vec<State>,
    /// False for rental records, whose counts of bikes have an unknown zero.
    pub(super) has_levels: bool,
}

/// All stations at a time between two snapshots, as if they had changed evenly.
#[derive(Clone, Copy)]
pub(super) struct Blend<'a> {
    before: &'a [State],
    after: &'a [State],
    share: f32,
    /// In hours. It is zero at a snapshot, and greatest in the middle of a long gap.
    pub blur: f32,
}

impl Blend<'_> {
    #[inline]
    pub fn bikes(&self, station: usize) -> f32 {
        self.mix(self.before[station].bikes, self.after[station].bikes)
    }

    #[inline]
    pub fn docks(&self, station: usize) -> f32 {
        self.mix(self.before[station].docks(), self.after[station].docks())
    }

    #[inline]
    fn mix(&self, before: f32, after: f32) -> f32 {
        before + self.share * (after - before)
    }
}

impl History {
    /// Each reading has a Unix time and a position in `stations`. They may come in any order.
    pub fn of_readings(
        stations: Vec<String>,
        zone: TimeZone,
        mut readings: Vec<(i64, u32, State)>,
    ) -> Result<Self, HistoryError> {
        readings.sort_by_key(|reading| reading.0);
        let (mut snapshots, mut rest) = (Vec::new(), &readings[..]);
        while let Some(&(first, ..)) = rest.first() {
            let snapshot;
            (snapshot, rest) = rest.split_at(rest.partition_point(|own| own.0 < first + SNAPSHOT_SECONDS));
            snapshots.push(snapshot);
        }
        let times = snapshots.iter().map(|snapshot| snapshot[snapshot.len() - 1].0).collect();
        let (mut history, columns) = Self::new(stations, zone, times, true)?;
        let mut latest = vec![(i64::MIN, State::UNKNOWN); columns.len()];
        for (snapshot, &time) in snapshots.into_iter().zip(&history.times) {
            latest.iter_mut().for_each(|(_, state)| state.is_read = false);
            snapshot
                .iter()
                .for_each(|&(_, station, state)| latest[columns[station as usize]] = (time, state));
            let alive = |&(read, state)| if read >= time - READING_LIFE { state } else { State::UNKNOWN };
            history.states.extend(latest.iter().map(alive));
        }
        Ok(history)
    }

    /// Each event is a pickup, with -1, or a drop-off, with 1. They become a snapshot at each full hour.
    pub fn of_rentals(
        stations: Vec<String>,
        zone: TimeZone,
        mut events: Vec<(i64, u32, i8)>,
    ) -> Result<Self, HistoryError> {
        events.sort_unstable();
        // Records end with the last pickup, though bikes come back for long after.
        events.truncate(events.iter().rposition(|event| event.2 < 0).map_or(0, |last| last + 1));
        let mut times = Vec::new();
        for spell in events.chunk_by(|one, next| next.0 - one.0 <= LONGEST_SILENCE) {
            let first = Hour::at(&zone, spell[0].0).start;
            times.extend((first..=spell[spell.len() - 1].0).step_by(HOUR as usize));
        }
        let (mut history, columns) = Self::new(stations, zone, times, false)?;
        let mut counts = vec![State::UNKNOWN; columns.len()];
        let mut events = events.into_iter().peekable();
        for &time in &history.times {
            while let Some((_, station, change)) = events.next_if(|event| event.0 < time) {
                let count = &mut counts[columns[station as usize]];
                if !count.is_read {
                    *count = State::new(0, None, true);
                    let previous = history.states.len().checked_sub(columns.len());
                    previous.inspect(|row| history.states[row + columns[station as usize]] = *count);
                }
                count.bikes += f32::from(change);
            }
            history.states.extend_from_slice(&counts);
        }
        Ok(history)
    }

    /// It has no states yet. Also gives each station's new position, so that the input's order has no effect.
    fn new(
        stations: Vec<String>,
        zone: TimeZone,
        times: Vec<i64>,
        has_levels: bool,
    ) -> Result<(Self, Vec<usize>), HistoryError> {
        if !times.windows(2).any(|pair| pair[1] - pair[0] <= LONGEST_GAP) {
            return Err(HistoryError::TooSparse);
        }
        let size = times.len().saturating_mul(stations.len());
        if size > MOST_STATES {
            return Err(HistoryError::TooLarge { snapshots: times.len(), stations: stations.len() });
        }
        let mut columns = vec![0; stations.len()];
        let mut numbered: Vec<_> = stations.into_iter().enumerate().collect();
        numbered.sort_by(|(_, one), (_, other)| (one.len(), one).cmp(&(other.len(), other)));
        numbered.iter().enumerate().for_each(|(column, &(given, _))| columns[given] = column);
        let stations = numbered.into_iter().map(|(_, id)| id).collect();
        Ok((Self { stations, zone, times, states: Vec::with_capacity(size), has_levels }, columns))
    }

    pub fn snapshot_count(&self) -> usize {
        self.times.len()
    }

    /// The times of the first snapshot and the last.
    pub fn span(&self) -> (i64, i64) {
        (self.times[0], self.times[self.times.len() - 1])
    }

    /// What it lacks for good forecasts.
    pub fn shortcomings(&self) -> Vec<String> {
        let mut gaps: Vec<_> = self.times.windows(2).map(|pair| pair[1] - pair[0]).collect();
        gaps.sort_unstable();
        let (median, (first, last)) = (gaps[gaps.len() / 2], self.span());
        let is_sparse = (median > 3 * HOUR / 2).then(|| {
            format!(
                "its snapshots are typically {} minutes apart, so the flows between them are spread evenly \
                 and peaks come out too low; record one at least every hour",
                median / 60
            )
        });
        let is_short = (last - first < 7 * DAY).then(|| {
            format!(
                "it covers only {:.1} days, and it takes a week to show working days and weekends",
                in_hours(last - first) / 24.0
            )
        });
        is_sparse.into_iter().chain(is_short).collect()
    }

    pub(super) fn snapshot(&self, snapshot: usize) -> &[State] {
        &self.states[snapshot * self.stations.len()..][..self.stations.len()]
    }

    /// `None` outside the history and in its long gaps.
    pub(super) fn at(&self, time: i64) -> Option<Blend<'_>> {
        let after = self.times.partition_point(|&own| own < time);
        let end = *self.times.get(after)?;
        let before = if end == time { after } else { after.checked_sub(1)? };
        let start = self.times[before];
        let share = (time - start) as f32 / (end - start).max(1) as f32;
        (end - start <= LONGEST_GAP).then(|| Blend {
            before: self.snapshot(before),
            after: self.snapshot(after),
            share,
            blur: share * in_hours(end - time),
        })
    }
}

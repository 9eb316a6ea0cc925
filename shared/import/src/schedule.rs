//! Collects trips with the occasions on which they run, and lays them out in days and windows.

use std::hash::BuildHasher;

use hullway_network::flat::{ListsBuilder, Texts};
use hullway_network::{
    Calendar, Call, Day, Id, LineId, Rename, Run, Seconds, Stop, StopId, StopTime, Time, Timetable,
    TimetableBuilder, TripId, TripLabels, TripPartId, WindowId, narrow,
};
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::grouped::Names;
use crate::limits;

/// One vehicle's calls, under one or more trips of a feed.
#[derive(Default)]
pub(crate) struct Trip<'a> {
    pub calls: Vec<Call>,
    pub times: Vec<StopTime>,
    pub takes_bikes: bool,
    pub parts: Vec<Part<'a>>,
}

pub(crate) struct Part<'a> {
    pub first_call: u32,
    pub line: LineId,
    pub id: &'a str,
    pub headsign: &'a str,
    pub direction: Option<bool>,
    /// Empty for 1, 2, 3 and so on.
    pub sequences: &'a [u32],
}

/// A part without its id: what twin trips have in common.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Signage {
    first_call: u32,
    line: LineId,
    headsign: u32,
    direction: u8,
    numbering: u32,
}

/// One added trip. Twins, which differ only in their ids, are stored as one trip, so that days which have
/// different twins still share a window.
struct Twin {
    trip: TripId,
    /// Where its parts' ids start in `Schedule::ids`.
    first_id: usize,
}

#[derive(Default)]
pub(crate) struct Schedule {
    timetable: TimetableBuilder,
    first_parts: Vec<TripPartId>,
    signage: Vec<Signage>,
    headsigns: Names,
    sequences: ListsBuilder<usize, u32>,
    numberings: FxHashMap<Box<[u32]>, u32>,
    ids: Vec<Box<str>>,
    twins: Vec<Twin>,
    /// For each twin, counted from time zero.
    shifts: ListsBuilder<usize, i32>,
    by_content: FxHashMap<u64, TripId>,
    run_count: usize,
    call_count: u64,
}

impl Schedule {
    pub fn add_stop(&mut self, stop: Stop) -> StopId {
        self.timetable.add_stop(stop)
    }

    /// How often a trip has been added.
    pub fn added_count(&self) -> usize {
        self.twins.len()
    }

    pub fn is_over_limit(&self) -> bool {
        self.run_count > limits::RUNS || self.call_count > limits::ROWS
    }

    /// Of the trips added from number `first` on, those with a run that an earlier twin has too.
    pub fn repeats(&self, first: usize) -> impl Iterator<Item = usize> {
        self.families(first).into_iter().filter(|twins| twins.len() > 1).flat_map(|twins| {
            let occasions = self.occasions(&twins);
            occasions
                .windows(2)
                .filter(|pair| pair[0].0 == pair[1].0)
                .map(|pair| pair[1].1)
                .collect::<Vec<_>>()
        })
    }

    /// The twins of each stored trip, among those added from number `first` on.
    fn families(&self, first: usize) -> Vec<Vec<usize>> {
        let mut order: Vec<usize> = (first..self.twins.len()).collect();
        order.sort_by_key(|&twin| self.twins[twin].trip);
        order.chunk_by(|&a, &b| self.twins[a].trip == self.twins[b].trip).map(Vec::from).collect()
    }

    /// Every shift of these twins with the twin that has it, in order.
    fn occasions(&self, twins: &[usize]) -> Vec<(i32, usize)> {
        let all = twins.iter().flat_map(|&twin| self.shifts[twin].iter().map(move |&shift| (shift, twin)));
        let mut occasions: Vec<_> = all.collect();
        occasions.sort_unstable();
        occasions
    }

    /// Adds a trip that runs once for each shift.
    pub fn add(&mut self, trip: &Trip<'_>, shifts: &[i32]) {
        let signage = self.signage_of(trip);
        let hash = FxBuildHasher.hash_one((&trip.calls, &trip.times, trip.takes_bikes, &signage));
        let is_same = |&known: &TripId| {
            self.timetable.is_trip(known, &trip.calls, &trip.times, trip.takes_bikes)
                && self.signage[self.parts(known)] == signage
        };
        let stored = self.by_content.get(&hash).copied().filter(is_same);
        let stored = stored.unwrap_or_else(|| self.store(trip, &signage));
        self.by_content.insert(hash, stored);
        self.add_twin(stored, trip, shifts);
    }

    /// Adds a trip that runs at its own times, and keeps it apart from its twins.
    pub fn add_once(&mut self, trip: &Trip<'_>) {
        let signage = self.signage_of(trip);
        let stored = self.store(trip, &signage);
        self.add_twin(stored, trip, &[0]);
    }

    fn signage_of(&mut self, trip: &Trip<'_>) -> Vec<Signage> {
        let signage = trip.parts.iter().map(|part| Signage {
            first_call: part.first_call,
            line: part.line,
            headsign: self.headsigns.number(part.headsign),
            direction: part.direction.map_or(TripLabels::UNKNOWN_DIRECTION, u8::from),
            numbering: *(self.numberings.entry(part.sequences.into()))
                .or_insert_with(|| narrow(self.sequences.push(part.sequences.iter().copied()))),
        });
        signage.collect()
    }

    fn store(&mut self, trip: &Trip<'_>, signage: &[Signage]) -> TripId {
        self.first_parts.push(TripPartId::new(self.signage.len()));
        self.signage.extend(signage);
        self.call_count += trip.calls.len() as u64;
        self.timetable.add_trip(&trip.calls, &trip.times, trip.takes_bikes)
    }

    fn add_twin(&mut self, stored: TripId, trip: &Trip<'_>, shifts: &[i32]) {
        self.twins.push(Twin { trip: stored, first_id: self.ids.len() });
        self.ids.extend(trip.parts.iter().map(|part| part.id.into()));
        self.shifts.push(shifts.iter().copied());
        self.run_count += shifts.len();
    }

    fn parts(&self, trip: TripId) -> std::ops::Range<usize> {
        let end = self.first_parts.get(trip.index() + 1).map_or(self.signage.len(), |part| part.index());
        self.first_parts[trip].index()..end
    }

    /// `bounds` holds each day's start, and the last one's end.
    pub fn finish(self, bounds: &[Time]) -> (Timetable, TripLabels) {
        let (runs, labels) = self.runs_and_labels();
        let mut timetable = self.timetable.finish(Calendar::once(0));
        timetable.calendar = lay_out(&timetable, &runs, bounds);
        (timetable, labels)
    }

    /// One endless day, for trips that were added with [`Self::add_once`].
    pub fn finish_once(self) -> (Timetable, TripLabels) {
        let (runs, labels) = self.runs_and_labels();
        (self.timetable.finish(Calendar::once(runs.len())), labels)
    }

    /// All runs in order, and which twin's ids each of them shows.
    fn runs_and_labels(&self) -> (Vec<Run>, TripLabels) {
        let mut runs = Vec::with_capacity(self.run_count);
        let (mut ids, mut renames, mut new_ids) = (Vec::new(), Vec::new(), Vec::new());
        for twins in self.families(0) {
            let trip = self.twins[twins[0]].trip;
            let mut occasions = self.occasions(&twins);
            occasions.dedup_by_key(|&mut (shift, _)| shift);
            runs.extend(occasions.iter().map(|&(shift, _)| Run { trip, shift }));
            occasions.dedup_by_key(|&mut (_, twin)| twin);
            for (offset, part) in self.parts(trip).enumerate() {
                let id = |twin: usize| &self.ids[self.twins[twin].first_id + offset];
                ids.push(id(occasions.first().map_or(twins[0], |first| first.1)));
                for &(from_shift, twin) in occasions.iter().skip(1) {
                    renames.push(Rename { part: TripPartId::new(part), from_shift });
                    new_ids.push(id(twin));
                }
            }
        }
        let labels = TripLabels {
            first_parts: self.first_parts.clone().into(),
            first_calls: self.signage.iter().map(|part| part.first_call).collect(),
            lines: self.signage.iter().map(|part| part.line).collect(),
            ids: ids.into_iter().collect(),
            headsigns: self.signage.iter().map(|part| self.headsigns.name(part.headsign)).collect(),
            directions: self.signage.iter().map(|part| part.direction).collect(),
            numberings: self.signage.iter().map(|part| part.numbering).collect(),
            sequences: self.sequences.clone().finish(),
            renames: renames.into(),
            new_ids: new_ids.into_iter().collect::<Texts<usize>>(),
        };
        (runs, labels)
    }
}

/// A trip's first and last departure.
pub(crate) fn departures(times: &[StopTime]) -> (i64, i64) {
    (times[0].departure.0.into(), times[times.len() - 2].departure.0.into())
}

/// Gives each day the runs that depart between its start and 24 hours after its end.
fn lay_out(timetable: &Timetable, runs: &[Run], bounds: &[Time]) -> Calendar {
    let (starts, ends) = (&bounds[..bounds.len() - 1], &bounds[1..]);
    let mut runs_by_day = vec![Vec::new(); starts.len()];
    for (index, run) in runs.iter().enumerate() {
        let (first, last) = departures(&timetable.trip_times[run.trip]);
        let (first, last) = (first + i64::from(run.shift), last + i64::from(run.shift));
        let from = ends.partition_point(|end| i64::from(end.0) + i64::from(Seconds::DAY.0) <= first);
        let to = starts.partition_point(|start| i64::from(start.0) <= last);
        (from..to).for_each(|day| runs_by_day[day].push(narrow(index)));
    }
    let mut windows = ListsBuilder::<WindowId, Run>::default();
    let mut known = FxHashMap::<u64, Vec<WindowId>>::default();
    let days = runs_by_day.into_iter().zip(starts.iter().zip(ends)).map(|(indexes, (&start, &end))| {
        let from_start = |run: Run| Run { shift: run.shift.saturating_sub_unsigned(start.0), ..run };
        let own: Vec<Run> = indexes.into_iter().map(|index| from_start(runs[index as usize])).collect();
        let alike = known.entry(FxBuildHasher.hash_one(&own)).or_default();
        let window = alike.iter().copied().find(|&window| windows[window] == own).unwrap_or_else(|| {
            alike.push(windows.push(own));
            alike[alike.len() - 1]
        });
        Day { start, end, window }
    });
    Calendar { days: days.collect(), windows: windows.finish() }
}

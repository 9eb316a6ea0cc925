//! Buckets that change with the routes, and the table that a scan of them fills.
//!
//! The hierarchy's own [`Buckets`](hullway_routing::hierarchy::Buckets) are one array that is sorted once. These
//! take a hundred insertions and removals for each booking, and are sorted by the leeway that is left.

use hullway_network::{Seconds, narrow};
use hullway_routing::NodeId;

/// A leg or a vehicle reaches, or is reached from, the bucket's node in `time`.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    /// The time less the owner's leeway. Buckets are sorted by it.
    excess: i32,
    pub owner: u32,
    pub time: Seconds,
}

impl Entry {
    /// Where it stands or belongs in a sorted bucket. One number to compare keeps the search free of branches.
    fn position_in(&self, bucket: &[Self]) -> usize {
        let key = |entry: &Self| i64::from(entry.excess) << 32 | i64::from(entry.owner);
        bucket.partition_point(|other| key(other) < key(self))
    }

    /// Whether `extra` on top of its time overruns the owner's leeway by more than `allowance`.
    #[inline(always)]
    pub fn overruns(&self, extra: Seconds, allowance: Seconds) -> bool {
        i64::from(self.excess) > i64::from(allowance.0) - i64::from(extra.0)
    }
}

pub struct Buckets {
    pub is_sorted: bool,
    /// Each node's place in `buckets`. Place 0 stays empty.
    places: Vec<u32>,
    buckets: Vec<Vec<Entry>>,
    /// Each owner's entries, with their buckets' places.
    owned: Vec<Vec<(u32, Entry)>>,
}

impl Buckets {
    pub fn new(node_count: usize, is_sorted: bool) -> Self {
        Self { is_sorted, places: vec![0; node_count], buckets: vec![Vec::new()], owned: Vec::new() }
    }

    #[inline(always)]
    pub fn at(&self, node: NodeId) -> &[Entry] {
        &self.buckets[self.places[node] as usize]
    }

    pub fn add(&mut self, owner: u32, leeway: Seconds, times: impl Iterator<Item = (NodeId, Seconds)>) {
        self.owned.resize_with(self.owned.len().max(owner as usize + 1), Vec::new);
        for (node, time) in times {
            if self.places[node] == 0 {
                self.places[node] = narrow(self.buckets.len());
                self.buckets.push(Vec::new());
            }
            let entry = Entry { excess: time.0.cast_signed() - leeway.0.cast_signed(), owner, time };
            let bucket = &mut self.buckets[self.places[node] as usize];
            let position = if self.is_sorted { entry.position_in(bucket) } else { bucket.len() };
            bucket.insert(position, entry);
            self.owned[owner as usize].push((self.places[node], entry));
        }
    }

    pub fn remove(&mut self, owner: u32) {
        for (place, entry) in self.owned.get_mut(owner as usize).into_iter().flat_map(|owned| owned.drain(..))
        {
            let bucket = &mut self.buckets[place as usize];
            if self.is_sorted {
                bucket.remove(entry.position_in(bucket));
            } else if let Some(position) = bucket.iter().position(|other| other.owner == owner) {
                bucket.swap_remove(position);
            }
        }
    }
}

/// For some owners, a row with a time for each meeting point.
#[derive(Default)]
pub struct Table {
    width: usize,
    /// The width, filled up to whole bundles.
    stride: usize,
    /// Each owner's row, counted from 1.
    rows: Vec<u32>,
    owners: Vec<u32>,
    times: Vec<Seconds>,
}

impl Table {
    /// Leaves no rows. Owners are numbered below `owner_count`.
    pub fn reset(&mut self, owner_count: usize, width: usize, lanes: usize) {
        self.owners.drain(..).for_each(|owner| self.rows[owner as usize] = 0);
        self.rows.resize(owner_count, 0);
        self.times.clear();
        (self.width, self.stride) = (width, width.next_multiple_of(lanes));
    }

    /// Those that have a row.
    pub fn owners(&self) -> &[u32] {
        &self.owners
    }

    #[inline(always)]
    pub fn has(&self, owner: u32) -> bool {
        self.rows[owner as usize] != 0
    }

    #[inline]
    pub fn row(&self, owner: u32) -> Option<&[Seconds]> {
        let row = self.rows[owner as usize].checked_sub(1)?;
        Some(&self.times[row as usize * self.stride..][..self.width])
    }

    /// The owner's whole stride, which is new and infinite if there was none.
    #[inline(always)]
    pub fn open(&mut self, owner: u32) -> &mut [Seconds] {
        if !self.has(owner) {
            self.owners.push(owner);
            self.rows[owner as usize] = narrow(self.owners.len());
            self.times.resize(self.times.len() + self.stride, Seconds::INFINITE);
        }
        &mut self.times[(self.rows[owner as usize] as usize - 1) * self.stride..][..self.stride]
    }
}

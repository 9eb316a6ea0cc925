//! Bucket-CH for the first and last transfers, sixteen stops at a time.
//!
//! Stops with neighbouring numbers have nearly the same hubs. So a hub's bucket has one row for each group
//! of sixteen, which is smaller than their entries would be and takes one vector instruction to apply.

use std::collections::BinaryHeap;

use bytemuck::{Pod, Zeroable};
use hullway_network::flat::{FormatError, Lists, ensure};
use hullway_network::{Id, Seconds, flat_struct, narrow};
use rayon::prelude::*;

use super::Direction;
use super::scratch::{BLOCK, Scratch};
use crate::InstructionSet;
use crate::graph::{Graph, NodeId};
use crate::hierarchy::Hierarchy;
use crate::lanes::{Kernels, Vectorised};
use crate::pool::Pool;

const GROUP: usize = 16;
const ABSENT: u16 = u16::MAX;
const FAR: u32 = Seconds::INFINITE.0;

/// The times between a hub and some stops of a group.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
struct Row {
    group: u32,
    least: Seconds,
    /// For each stop, the seconds beyond `least`, or [`ABSENT`].
    extra: [u16; GROUP],
}

flat_struct! {
    #[derive(Clone, Debug, PartialEq)]
    pub struct StopBuckets {
        /// By rising `least`. The nodes beyond the last list are no stop's hubs.
        rows: Lists<NodeId, Row>,
        pub stop_count: u32,
    }
}

impl StopBuckets {
    /// For searches in `direction` that end at `stops`, which must be rising.
    pub fn new(hierarchy: &Hierarchy, direction: Direction, stops: &[NodeId]) -> Self {
        let (upward, downward) = direction.reversed().links(hierarchy);
        let (pool, instructions) = (Pool::default(), InstructionSet::best());
        let rows_of_group = |(group, stops)| {
            let search = &mut *pool.take(|| GroupSearch::new(hierarchy.node_count()));
            instructions.run(Explore { search, upward, downward, stops });
            search.take_rows(narrow(group))
        };
        let groups: Vec<Vec<(NodeId, Row)>> =
            stops.par_chunks(GROUP).enumerate().map(rows_of_group).collect();

        // Sorting the positions of the rows spares a third copy of them.
        let positions = groups.iter().zip(0..).flat_map(|(rows, group)| {
            rows.iter().zip(0..).map(move |(&(hub, row), position)| (hub, [row.least.0, group, position]))
        });
        let by_hub: Lists<NodeId, [u32; 3]> =
            Lists::group(stops.last().map_or(0, |last| last.index() + 1), positions);
        let sorted = |positions: &[[u32; 3]]| {
            let mut positions = positions.to_vec();
            positions.sort_unstable();
            positions.into_iter().map(|[_, group, position]| groups[group as usize][position as usize].1)
        };
        Self { rows: by_hub.iter().map(sorted).collect(), stop_count: narrow(stops.len()) }
    }

    /// Sets the true time of each stop that is nearer than `limit`. Others may get too long a time, or none.
    pub fn scan(
        &self,
        instructions: InstructionSet,
        hubs: &[(NodeId, Seconds)],
        limit: Seconds,
        times: &mut Scratch<Seconds>,
    ) {
        times.reset(self.stop_count as usize);
        instructions.run(Scan { rows: &self.rows, hubs, limit, times });
    }

    fn check(&self) -> Result<(), FormatError> {
        let is_sound =
            |row: &Row| row.group < self.stop_count.div_ceil(GROUP as u32) && row.least.is_finite();
        ensure(self.rows.items().iter().all(is_sound), "buckets hold stops")
    }
}

struct Scan<'a> {
    rows: &'a Lists<NodeId, Row>,
    hubs: &'a [(NodeId, Seconds)],
    limit: Seconds,
    times: &'a mut Scratch<Seconds>,
}

impl Vectorised for Scan<'_> {
    #[inline(always)]
    fn run<S: Kernels>(self, _: S) {
        let (times, written) = self.times.parts();
        let groups: &mut [[u32; GROUP]] = bytemuck::cast_slice_mut(times);
        for &(hub, time) in self.hubs.iter().filter(|(hub, _)| hub.index() < self.rows.len()) {
            for row in &self.rows[hub] {
                let least = time.0 + row.least.0;
                if least >= self.limit.0 {
                    break;
                }
                let group = &mut groups[row.group as usize];
                let mut lowered = *group;
                for (time, extra) in lowered.iter_mut().zip(row.extra) {
                    *time = (*time).min(if extra == ABSENT { FAR } else { least + u32::from(extra) });
                }
                *group = lowered;
                written[row.group as usize * GROUP / BLOCK] = true;
            }
        }
    }
}

/// An upward search with a lane for each stop of a group.
struct GroupSearch {
    /// Each node's position in `reached`. The first position stands for all that are not reached.
    slots: Vec<u32>,
    reached: Vec<[u32; GROUP]>,
    queue: BinaryHeap<NodeId>,
    /// By falling number.
    nodes: Vec<NodeId>,
    hubs: Vec<(NodeId, [u32; GROUP])>,
}

impl GroupSearch {
    fn new(node_count: usize) -> Self {
        Self {
            slots: vec![0; node_count],
            reached: vec![[FAR; GROUP]],
            queue: BinaryHeap::new(),
            nodes: Vec::new(),
            hubs: Vec::new(),
        }
    }

    #[inline(always)]
    fn times(&mut self, node: NodeId) -> &mut [u32; GROUP] {
        if self.slots[node] == 0 {
            self.slots[node] = narrow(self.reached.len());
            self.reached.push([FAR; GROUP]);
            self.queue.push(node);
        }
        &mut self.reached[self.slots[node] as usize]
    }

    /// A hub gets several rows if its times are too far apart for one.
    fn take_rows(&mut self, group: u32) -> Vec<(NodeId, Row)> {
        self.nodes.drain(..).for_each(|node| self.slots[node] = 0);
        self.reached.truncate(1);
        let mut rows = Vec::new();
        for (hub, mut times) in self.hubs.drain(..) {
            while let Some(least) = times.into_iter().min().filter(|&least| least < FAR) {
                let take = |time: &mut u32| match u16::try_from(*time - least) {
                    Ok(extra) if extra != ABSENT && *time < FAR => {
                        *time = FAR;
                        extra
                    }
                    _ => ABSENT,
                };
                rows.push((hub, Row { group, least: Seconds(least), extra: times.each_mut().map(take) }));
            }
        }
        rows.shrink_to_fit();
        rows
    }
}

struct Explore<'a> {
    search: &'a mut GroupSearch,
    upward: &'a Graph,
    downward: &'a Graph,
    stops: &'a [NodeId],
}

#[inline(always)]
fn lower(times: &mut [u32; GROUP], from: [u32; GROUP], link: Seconds) {
    for (time, from) in times.iter_mut().zip(from) {
        *time = (*time).min(from + link.0);
    }
}

impl Vectorised for Explore<'_> {
    #[inline(always)]
    fn run<S: Kernels>(self, _: S) {
        let Self { search, upward, downward, stops } = self;
        for (lane, &stop) in stops.iter().enumerate() {
            search.times(stop)[lane] = 0;
        }
        while let Some(node) = search.queue.pop() {
            search.nodes.push(node);
            let from = *search.times(node);
            for link in &upward[node] {
                lower(search.times(link.node), from, link.time);
            }
        }
        // Coming back down finds the true times. A node is a hub only where the way up gave those.
        for &node in search.nodes.iter().rev() {
            let mut upward_times = search.reached[search.slots[node] as usize];
            let mut true_times = upward_times;
            for link in &downward[node] {
                lower(&mut true_times, search.reached[search.slots[link.node] as usize], link.time);
            }
            search.reached[search.slots[node] as usize] = true_times;
            for (time, true_time) in upward_times.iter_mut().zip(true_times) {
                *time = if *time == true_time { true_time } else { FAR };
            }
            search.hubs.push((node, upward_times));
        }
    }
}

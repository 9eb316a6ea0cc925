//! Upward searches in a hierarchy, from several starts at once with one lane for each.
//!
//! The lanes are plain arrays, which become vector instructions where a search is inlined into
//! [`InstructionSet::vectorise`](hullway_routing::InstructionSet::vectorise).
//!
//! [`Climb`](hullway_routing::hierarchy::Climb) is the search for one start that needs no memory for each node, and
//! it serves the one walk of a request. Drives need lanes, and results in order of node so that two can be merged.

use hullway_network::{Id, Seconds, narrow};
use hullway_routing::NodeId;
use hullway_routing::graph::Graph;
use hullway_routing::hierarchy::Hierarchy;

pub type Lanes<const K: usize> = [Seconds; K];

/// Lowers each of `times` to the same lane of `others` plus `extra`.
#[inline(always)]
pub fn relax<const K: usize>(times: &mut Lanes<K>, others: &Lanes<K>, extra: Seconds) {
    // Two times always fit in 32 bits, and the result is at most what was there.
    let mut lowered = *times;
    for lane in 0..K {
        lowered[lane].0 = lowered[lane].0.min(others[lane].0.wrapping_add(extra.0));
    }
    *times = lowered;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// Finds times from the starts.
    Forward,
    /// Finds times to the starts.
    Backward,
}

impl Direction {
    /// The links that a search in this direction follows, and the others.
    #[inline]
    fn links(self, hierarchy: &Hierarchy) -> (&Graph, &Graph) {
        match self {
            Self::Forward => (&hierarchy.up, &hierarchy.down),
            Self::Backward => (&hierarchy.down, &hierarchy.up),
        }
    }
}

/// The nodes at which a shortest path from or to a start can peak, by rising number.
#[derive(Default)]
pub struct Cone<const K: usize> {
    nodes: Vec<NodeId>,
    times: Vec<Lanes<K>>,
    /// These and all other nodes that the search reached, likewise.
    reached: Vec<NodeId>,
}

impl<const K: usize> Cone<K> {
    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = (NodeId, &Lanes<K>)> {
        self.nodes.iter().copied().zip(&self.times)
    }

    /// Into the first lane.
    pub fn copy_from(&mut self, single: &Cone<1>) {
        let widened =
            |&[time]: &Lanes<1>| std::array::from_fn(|lane| if lane == 0 { time } else { Seconds::INFINITE });
        self.nodes.clone_from(&single.nodes);
        self.reached.clone_from(&single.reached);
        self.times.clear();
        self.times.extend(single.times.iter().map(widened));
    }

    /// Lowers `table[i][j]` to the time between start `i` of this cone and start `j` of the opposite `other`.
    #[inline(always)]
    pub fn meet<const L: usize>(&self, other: &Cone<L>, table: &mut [Lanes<L>; K]) {
        let (mut own, mut theirs) = (0, 0);
        while let (Some(one), Some(another)) = (self.nodes.get(own), other.nodes.get(theirs)) {
            if one == another {
                // A plain loop would be vectorised across the rows, with gathers that take ten times as long.
                let (times, theirs) = (&self.times[own], other.times[theirs]);
                let mut lanes =
                    (0..K).fold(0_u32, |lanes, lane| lanes | u32::from(times[lane].is_finite()) << lane);
                while lanes != 0 {
                    let lane = lanes.trailing_zeros() as usize;
                    relax(&mut table[lane], &theirs, times[lane]);
                    lanes &= lanes - 1;
                }
            }
            own += usize::from(one <= another);
            theirs += usize::from(another <= one);
        }
    }
}

/// Reusable memory for searches on one hierarchy.
pub struct ConeSearch<const K: usize> {
    /// Each node's place in `times`. Place 0 stands for all the nodes not reached.
    places: Vec<u32>,
    times: Vec<Lanes<K>>,
    queue: NodeQueue,
    settled: Vec<NodeId>,
}

impl<const K: usize> ConeSearch<K> {
    const UNREACHED: Lanes<K> = [Seconds::INFINITE; K];

    pub fn new(hierarchy: &Hierarchy) -> Self {
        let count = hierarchy.node_count();
        Self {
            places: vec![0; count],
            times: vec![Self::UNREACHED],
            queue: NodeQueue::new(count),
            settled: Vec::new(),
        }
    }

    /// From at most `K` starts.
    #[inline(always)]
    pub fn run(
        &mut self,
        hierarchy: &Hierarchy,
        direction: Direction,
        starts: &[NodeId],
        cone: &mut Cone<K>,
    ) {
        let (links, opposite) = direction.links(hierarchy);
        for (lane, &start) in starts.iter().enumerate() {
            self.reach(start)[lane] = Seconds::ZERO;
        }
        // Links lead to lower numbers, so the highest node in the queue is final in every lane.
        while let Some(node) = self.queue.pop() {
            self.settled.push(node);
            let times = self.times[self.places[node] as usize];
            for link in &links[node] {
                relax(self.reach(link.node), &times, link.time);
            }
        }
        self.keep_peaks(opposite, cone);
        cone.reached.clear();
        cone.reached.extend(self.settled.drain(..).rev());
        self.times.truncate(1);
        cone.reached.iter().for_each(|&node| self.places[node] = 0);
    }

    #[inline(always)]
    fn reach(&mut self, node: NodeId) -> &mut Lanes<K> {
        if self.places[node] == 0 {
            self.places[node] = narrow(self.times.len());
            self.times.push(Self::UNREACHED);
            self.queue.push(node);
        }
        &mut self.times[self.places[node] as usize]
    }

    /// No shortest path peaks at a node that is reached sooner by way of an ancestor.
    #[inline(always)]
    fn keep_peaks(&mut self, opposite: &Graph, cone: &mut Cone<K>) {
        cone.nodes.clear();
        cone.times.clear();
        for &node in self.settled.iter().rev() {
            let place = self.places[node] as usize;
            let mut climbed = self.times[place];
            let mut shortest = climbed;
            for link in &opposite[node] {
                relax(&mut shortest, &self.times[self.places[link.node] as usize], link.time);
            }
            self.times[place] = shortest;
            for lane in 0..K {
                climbed[lane] =
                    if shortest[lane] < climbed[lane] { Seconds::INFINITE } else { climbed[lane] };
            }
            if least(&climbed).is_finite() {
                cone.nodes.push(node);
                cone.times.push(climbed);
            }
        }
    }
}

#[inline(always)]
pub fn least(times: &[Seconds]) -> Seconds {
    Seconds(times.iter().fold(Seconds::INFINITE.0, |least, time| least.min(time.0)))
}

/// A set of nodes that gives up its highest first: a bit for each node, and one for each word of those.
struct NodeQueue {
    words: Vec<u64>,
    summary: Vec<u64>,
    /// No later word of the summary has a bit.
    top: usize,
}

impl NodeQueue {
    fn new(count: usize) -> Self {
        Self { words: vec![0; count / 64 + 1], summary: vec![0; count / 4096 + 1], top: 0 }
    }

    #[inline(always)]
    fn push(&mut self, node: NodeId) {
        let index = node.index();
        self.words[index / 64] |= 1 << (index % 64);
        self.summary[index / 4096] |= 1 << (index / 64 % 64);
        self.top = self.top.max(index / 4096);
    }

    #[inline(always)]
    fn pop(&mut self) -> Option<NodeId> {
        while self.summary[self.top] == 0 {
            self.top = self.top.checked_sub(1)?;
        }
        let word = self.top * 64 + self.summary[self.top].ilog2() as usize;
        let bit = self.words[word].ilog2();
        self.words[word] ^= 1 << bit;
        self.summary[self.top] ^= u64::from(self.words[word] == 0) << (word % 64);
        Some(NodeId(word as u32 * 64 + bit))
    }
}

/// The times between one cone's start and any other nodes, each worked out when it is first asked for.
pub struct Distances {
    direction: Direction,
    times: Vec<Seconds>,
    is_final: Vec<bool>,
    touched: Vec<NodeId>,
    pending: Vec<NodeId>,
}

impl Distances {
    pub fn new(hierarchy: &Hierarchy) -> Self {
        Self {
            direction: Direction::Forward,
            times: vec![Seconds::INFINITE; hierarchy.node_count()],
            is_final: vec![false; hierarchy.node_count()],
            touched: Vec::new(),
            pending: Vec::new(),
        }
    }

    /// `direction` is the one in which `cone` was searched.
    pub fn start(&mut self, cone: &Cone<1>, direction: Direction) {
        for node in self.touched.drain(..) {
            (self.times[node], self.is_final[node]) = (Seconds::INFINITE, false);
        }
        self.direction = direction;
        for (node, &[time]) in cone.iter() {
            self.times[node] = time;
            self.touched.push(node);
        }
    }

    /// Works them out for all that an `opposite` search reached. That holds their ancestors, so one pass will do.
    pub fn cover(&mut self, hierarchy: &Hierarchy, opposite: &Cone<1>) {
        let (_, links) = self.direction.links(hierarchy);
        for &node in &opposite.reached {
            let mut time = [self.times[node]];
            links[node].iter().for_each(|link| relax(&mut time, &[self.times[link.node]], link.time));
            ([self.times[node]], self.is_final[node]) = (time, true);
        }
        self.touched.extend_from_slice(&opposite.reached);
    }

    #[inline]
    pub fn time(&mut self, hierarchy: &Hierarchy, node: NodeId) -> Seconds {
        if self.is_final[node] {
            return self.times[node];
        }
        let (_, links) = self.direction.links(hierarchy);
        self.pending.push(node);
        while let Some(&next) = self.pending.last() {
            let depth = self.pending.len();
            if !self.is_final[next] {
                let mut time = self.times[next];
                for link in &links[next] {
                    time = time.min(self.times[link.node] + link.time);
                    if !self.is_final[link.node] {
                        self.pending.push(link.node);
                    }
                }
                if self.pending.len() > depth {
                    continue;
                }
                (self.times[next], self.is_final[next]) = (time, true);
                self.touched.push(next);
            }
            self.pending.pop();
        }
        self.times[node]
    }
}

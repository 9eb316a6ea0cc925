//! RAPTOR's rounds in lanes, with a bike in hand, in one direction of time.

use hullway_network::flat::Lists;

use crate::graph::{Graph, NodeId};
use crate::id_set::IdSet;
use crate::lanes::{Boarding, Kernels, Labels, RouteId, RouteTable, UNREACHED, Vector};
use crate::worklist::Worklist;

/// One window of a region, as a search that runs forwards or backwards in time sees it.
pub struct Course {
    pub up: Graph,
    /// The links down, at their upper ends.
    pub children: Graph,
    pub routes: RouteTable,
    pub boardings: Lists<NodeId, Boarding>,
}

impl Course {
    pub fn new(up: &Graph, children: &Graph, routes: RouteTable) -> Self {
        Self { up: up.clone(), children: children.clone(), boardings: routes.boardings(up.len()), routes }
    }
}

/// A round is a [`Self::ride`], a [`Self::rise`] and a [`Self::fall`].
pub struct Rounds {
    pub labels: Vec<Labels>,
    /// What the next rise starts from.
    pub offers: Vec<(NodeId, Labels)>,
    /// By the last rise, or by it and its fall.
    pub improved: Vec<NodeId>,
    rising: Worklist,
    falling: Worklist,
}

impl Rounds {
    pub fn new(node_count: usize) -> Self {
        Self {
            labels: vec![Labels::all(UNREACHED); node_count],
            offers: Vec::new(),
            improved: Vec::new(),
            rising: Worklist::new(node_count),
            falling: Worklist::new(node_count),
        }
    }

    /// Forgets all labels, and cycles from `sources`.
    #[inline(always)]
    pub fn start<S: Kernels>(
        &mut self,
        simd: S,
        course: &Course,
        sources: impl IntoIterator<Item = (NodeId, Labels)>,
    ) {
        self.labels.fill(Labels::all(UNREACHED));
        self.offers.extend(sources);
        self.rise(simd, course);
        self.fall(simd, course);
    }

    /// From now on, only labels below these count as improvements.
    #[inline(always)]
    pub fn cap<S: Kernels>(&mut self, simd: S, cap: &Labels) {
        let (labels, cap) = (&mut self.labels, cap.load(simd));
        self.improved.retain(
            #[inline(always)]
            |&node| labels[node].load(simd).below(cap) != 0,
        );
        for labels in labels {
            labels.store(labels.load(simd).min(cap));
        }
    }

    /// Boards at the improved nodes, and offers the arrivals that are improvements.
    #[inline(always)]
    pub fn ride<S: Kernels>(&mut self, simd: S, course: &Course) {
        self.ride_below(
            simd,
            course,
            #[inline(always)]
            |_, labels| labels,
        );
    }

    /// Offers those below a `bound` instead, which is given each node and its labels.
    #[inline(always)]
    pub fn ride_below<S: Kernels>(
        &mut self,
        simd: S,
        course: &Course,
        bound: impl Fn(NodeId, Vector<S>) -> Vector<S>,
    ) {
        let mut routes = IdSet::<RouteId>::new(course.routes.nodes.len());
        routes.extend(self.improved.iter().flat_map(|&node| &course.boardings[node]).map(|at| at.route));
        for route in course.routes.routes().filter(|&route| routes.contains(route)) {
            let mut scan = course.routes.scan(simd, route, 0);
            for &node in &course.routes.nodes[route] {
                let ready = self.labels[node].load(simd);
                let arrival = scan.next_call(ready).arrival;
                if arrival.below(bound(node, ready)) != 0 {
                    self.offers.push((node, arrival.labels()));
                }
            }
        }
    }

    /// Spreads the offers up the hierarchy, as far as they are improvements.
    #[inline(always)]
    pub fn rise<S: Kernels>(&mut self, simd: S, course: &Course) {
        let Self { labels, offers, improved, rising, falling } = self;
        for (node, offer) in offers.drain(..) {
            rising.add_if(node, lower(simd, &mut labels[node], offer.load(simd)));
        }
        improved.clear();
        rising.descend(
            #[inline(always)]
            |rising, node| {
                improved.push(node);
                falling.add(node);
                relax(simd, labels, &course.up, node, rising);
            },
        );
    }

    #[inline(always)]
    pub fn fall<S: Kernels>(&mut self, simd: S, course: &Course) {
        let Self { labels, improved, falling, .. } = self;
        improved.clear();
        falling.ascend(
            #[inline(always)]
            |falling, node| {
                improved.push(node);
                relax(simd, labels, &course.children, node, falling);
            },
        );
    }
}

#[inline(always)]
fn relax<S: Kernels>(simd: S, labels: &mut [Labels], links: &Graph, node: NodeId, next: &mut Worklist) {
    let from = labels[node].load(simd);
    for link in &links[node] {
        next.add_if(link.node, lower(simd, &mut labels[link.node], from + link.time.0));
    }
}

#[inline(always)]
fn lower<S: Kernels>(simd: S, labels: &mut Labels, offer: Vector<S>) -> bool {
    let known = labels.load(simd);
    labels.store(known.min(offer));
    offer.below(known) != 0
}

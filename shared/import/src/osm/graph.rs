//! Turns ways into a graph whose edges run from junction to junction.

use std::ops::Range;

use hullway_network::{EdgeId, EdgeTimes, Point, Seconds, StreetsBuilder, VertexId, narrow};
use rustc_hash::FxHashSet;

use super::Extract;
use super::rules::Passage;
use super::turns::Course;
use crate::streets::{Map, Turn};
use crate::{FileReport, Outcome};

/// A part of one way with no junction, barrier or missing node inside it.
struct Stretch {
    /// At least two, in [`Extract::nodes`].
    nodes: Range<usize>,
    passage: Passage,
}

/// Twice a stretch's number for its first node, and one more for its last.
type End = usize;

pub(super) fn build(extract: &Extract, credit: String, report: &mut FileReport) -> Map {
    let whole = present_stretches(extract, report);
    let mut degrees = vec![0u8; extract.points.len()];
    for &node in whole.iter().flat_map(|stretch| extract.nodes[stretch.nodes.clone()].windows(2)).flatten() {
        degrees[node as usize] = degrees[node as usize].saturating_add(1);
    }
    extract
        .barriers
        .keys()
        .chain(extract.via_nodes.values())
        .for_each(|&node| degrees[node as usize] = u8::MAX);
    let is_junction = |node: u32| degrees[node as usize] != 2;
    let stretches: Vec<Stretch> =
        whole.into_iter().flat_map(|stretch| cut(stretch, &extract.nodes, &is_junction)).collect();
    let mut graph = Graph {
        extract,
        edges: vec![None; 2 * stretches.len()],
        stretches,
        vertices: vec![VertexId::NONE; extract.points.len()],
        builder: StreetsBuilder::default(),
        ferries: FxHashSet::default(),
    };
    graph.add_chains(&graph.partners(&is_junction));
    let turns = graph.turns(report);
    Map { streets: graph.builder.finish(), ferries: graph.ferries, turns, credit }
}

/// The ways, cut where the map lacks a node.
fn present_stretches(extract: &Extract, report: &mut FileReport) -> Vec<Stretch> {
    let mut stretches = Vec::new();
    let point = |node: &u32| extract.points[*node as usize];
    for way in &extract.ways {
        let nodes = &extract.nodes[way.nodes.clone()];
        let mut passage = way.passage;
        if nodes.iter().any(|node| point(node).is_none()) {
            report.note(
                Outcome::Repaired,
                "the way was cut where nodes are missing",
                None,
                &format!("way {}", way.id),
            );
        } else if let Some(hours) = way.hours {
            let kilometres = metres(&nodes.iter().filter_map(point).collect::<Vec<_>>()) / 1000.0;
            passage = passage.at_speed((kilometres / hours).max(f64::MIN_POSITIVE));
        }
        let mut start = way.nodes.start;
        for present in nodes.split(|node| point(node).is_none()) {
            if present.len() >= 2 {
                stretches.push(Stretch { nodes: start..start + present.len(), passage });
            }
            start += present.len() + 1;
        }
    }
    stretches
}

fn cut(whole: Stretch, nodes: &[u32], is_junction: &impl Fn(u32) -> bool) -> impl Iterator<Item = Stretch> {
    let Range { mut start, end } = whole.nodes;
    let lasts = (start + 1..end).filter(move |&position| position + 1 == end || is_junction(nodes[position]));
    lasts.map(move |last| Stretch {
        nodes: std::mem::replace(&mut start, last)..last + 1,
        passage: whole.passage,
    })
}

fn metres(points: &[Point]) -> f64 {
    points.windows(2).map(|pair| pair[0].metres_to(pair[1])).sum()
}

struct Graph<'a> {
    extract: &'a Extract,
    stretches: Vec<Stretch>,
    /// For each end, the number of the edge that enters the stretch there, if cars may take it.
    edges: Vec<Option<u32>>,
    /// By node.
    vertices: Vec<VertexId>,
    builder: StreetsBuilder,
    ferries: FxHashSet<(VertexId, VertexId)>,
}

impl Graph<'_> {
    fn node_at(&self, end: End) -> u32 {
        let nodes = &self.stretches[end / 2].nodes;
        self.extract.nodes[if end.is_multiple_of(2) { nodes.start } else { nodes.end - 1 }]
    }

    fn passage_from(&self, end: End) -> Passage {
        let passage = self.stretches[end / 2].passage;
        if end.is_multiple_of(2) { passage } else { passage.reversed() }
    }

    /// For each end, that of the stretch which carries on from it unchanged.
    fn partners(&self, is_junction: &impl Fn(u32) -> bool) -> Vec<Option<End>> {
        let mut partners = vec![None; 2 * self.stretches.len()];
        let ends = (0..partners.len()).map(|end| (self.node_at(end), end));
        let mut ends: Vec<_> = ends.filter(|&(node, _)| !is_junction(node)).collect();
        ends.sort_unstable();
        for meeting in ends.chunk_by(|one, other| one.0 == other.0) {
            if let [(_, one), (_, other)] = *meeting
                && self.passage_from(one).reversed().is_like(self.passage_from(other))
            {
                (partners[one], partners[other]) = (Some(other), Some(one));
            }
        }
        partners
    }

    /// First the chains that have an end, and then the rings.
    fn add_chains(&mut self, partners: &[Option<End>]) {
        let mut is_added = vec![false; self.stretches.len()];
        let (mut course, mut chain) = (Vec::new(), Vec::new());
        for first in (0..partners.len()).filter(|&end| partners[end].is_none()).chain(0..partners.len()) {
            let (mut next, mut car_hours) = (Some(first), [0.0; 2]);
            course.clear();
            chain.clear();
            while let Some(end) = next.filter(|end| !std::mem::replace(&mut is_added[end / 2], true)) {
                course.pop();
                let start = course.len();
                let nodes = &self.extract.nodes[self.stretches[end / 2].nodes.clone()];
                course.extend(nodes.iter().filter_map(|&node| self.extract.points[node as usize]));
                if end % 2 == 1 {
                    course[start..].reverse();
                }
                let speeds = self.passage_from(end).car;
                let length = if speeds == [0.0; 2] { 0.0 } else { metres(&course[start..]) / 1000.0 };
                car_hours = [0, 1].map(|side| car_hours[side] + length / speeds[side]);
                chain.push(end);
                next = partners[end ^ 1];
            }
            if !chain.is_empty() {
                self.add_street(&chain, &mut course, car_hours);
            }
        }
    }

    /// `chain` holds the end at which each of the street's stretches is entered.
    fn add_street(&mut self, chain: &[End], course: &mut [Point], car_hours: [f64; 2]) {
        let ends = [self.node_at(chain[0]), self.node_at(chain[chain.len() - 1] ^ 1)];
        let passage = self.passage_from(chain[0]);
        let (length, last) = (metres(course), course.len() - 1);
        let (tail, head) = (self.vertex(ends[0], course[0]), self.vertex(ends[1], course[last]));
        let time =
            |speed: f64| if speed > 0.0 { Seconds::to_cover(length, speed) } else { Seconds::INFINITE };
        let shape = &mut course[1..last];
        for (from, to, side) in [(tail, head, 0), (head, tail, 1)] {
            let mut times = EdgeTimes {
                walk: time(passage.walk),
                bike: time(passage.bike[side]),
                car: Seconds::INFINITE,
            };
            if passage.car[side] > 0.0 {
                times.car = Seconds::to_cover(1000.0, 1.0 / car_hours[side]);
                chain.iter().for_each(|end| self.edges[end ^ side] = Some(narrow(self.builder.edge_count())));
            }
            if passage.is_ferry {
                self.ferries.insert((from, to));
                self.builder.add_link(from, to, times, shape);
            } else if times.walk.min(times.bike).min(times.car).is_finite() {
                self.builder.add_edge(from, to, times, shape);
            }
            shape.reverse();
        }
    }

    /// At a barrier each street ends at a vertex of its own, which only some modes can leave for the node's.
    fn vertex(&mut self, node: u32, point: Point) -> VertexId {
        let shared = self.vertices[node as usize].some().unwrap_or_else(|| self.builder.add_vertex(point));
        self.vertices[node as usize] = shared;
        let Some(&[walk, bike, car]) = self.extract.barriers.get(&node) else { return shared };
        let own = self.builder.add_vertex(point);
        if walk || bike || car {
            let time = |passes: bool| if passes { Seconds::ZERO } else { Seconds::INFINITE };
            let times = EdgeTimes { walk: time(walk), bike: time(bike), car: time(car) };
            self.builder.add_edge(own, shared, times, &[]);
            self.builder.add_edge(shared, own, times, &[]);
        }
        own
    }

    /// The restrictions, on the edges that the finished streets will have.
    fn turns(&self, report: &mut FileReport) -> Vec<Turn> {
        let mut by_position: Vec<usize> = (0..self.stretches.len()).collect();
        by_position.sort_unstable_by_key(|&stretch| self.stretches[stretch].nodes.start);
        let ids = self.builder.edge_ids();
        let edge_along = |[from, to]: [usize; 2]| {
            let begun =
                by_position.partition_point(|&stretch| self.stretches[stretch].nodes.start <= from.min(to));
            let stretch = by_position[begun.checked_sub(1)?];
            let edge = self.edges[2 * stretch + usize::from(to < from)];
            edge.filter(|_| from.max(to) < self.stretches[stretch].nodes.end).map(|edge| ids[edge as usize])
        };
        let edges_along = |course: Course| {
            let mut edges = course.into_iter().map(edge_along).collect::<Option<Vec<EdgeId>>>()?;
            edges.dedup();
            (edges.len() >= 2).then_some(edges)
        };
        let mut turns = Vec::new();
        for relation in &self.extract.restrictions {
            let courses = relation.courses(self.extract);
            if courses.is_empty() {
                let cause = "the turn restriction's members are missing or do not join up";
                report.note(Outcome::Ignored, cause, None, &format!("relation {}", relation.id));
            }
            let is_mandatory = relation.is_mandatory;
            turns.extend(
                courses.into_iter().filter_map(edges_along).map(|edges| Turn { edges, is_mandatory }),
            );
        }
        turns
    }
}

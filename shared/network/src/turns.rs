//! Turn restrictions, as vertices and edges that only cars use.
//!
//! A car that has begun a forbidden sequence of edges is at a copy of the junction, which lacks the edge
//! that would complete it. So searches and hierarchies need to know nothing of turns.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::flat::Lists;
use crate::{EdgeTimes, Point, Seconds, StreetsBuilder, VertexId};

/// Edges that join up, by the numbers that [`StreetsBuilder::edge_count`] had when they were added.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Restriction {
    /// At least two.
    pub edges: Vec<usize>,
    /// Whether a car on the first edge must follow them. Otherwise it must not.
    pub is_mandatory: bool,
}

const CLOSED: EdgeTimes =
    EdgeTimes { walk: Seconds::INFINITE, bike: Seconds::INFINITE, car: Seconds::INFINITE };

impl StreetsBuilder {
    pub fn restrict_cars(&mut self, restrictions: &[Restriction]) {
        if restrictions.is_empty() {
            return;
        }
        let open = self.edges.iter().enumerate().filter(|(_, edge)| edge.2.car.is_finite());
        let exits: Lists<VertexId, usize> =
            Lists::group(self.points.len(), open.map(|(number, edge)| (edge.0, number)));
        let forbidden = self.forbidden_paths(restrictions, &exits);
        let mut beginnings: Vec<&[usize]> =
            forbidden.iter().flat_map(|path| (1..path.len()).map(|length| &path[..length])).collect();
        beginnings.sort_unstable();
        beginnings.dedup();
        let copies: FxHashMap<&[usize], VertexId> =
            beginnings.iter().map(|&path| (path, self.copy_junction(self.end_of(path)))).collect();

        for &path in &beginnings {
            for &exit in &exits[self.end_of(path)] {
                let longer = [path, &[exit]].concat();
                let mut endings = (0..longer.len()).map(|start| &longer[start..]);
                if !endings.clone().any(|ending| forbidden.contains(ending)) {
                    let head = endings.find_map(|ending| copies.get(ending).copied());
                    self.copy_edge(exit, copies[path], head.unwrap_or(self.edges[exit].1));
                }
            }
        }
        for &path in &beginnings {
            if let [edge] = *path {
                self.copy_edge(edge, self.edges[edge].0, copies[path]);
                self.edges[edge].2.car = Seconds::INFINITE;
            }
        }
    }

    fn forbidden_paths(
        &self,
        restrictions: &[Restriction],
        exits: &Lists<VertexId, usize>,
    ) -> FxHashSet<Vec<usize>> {
        let is_open = |restriction: &&Restriction| {
            restriction.edges.iter().all(|&edge| self.edges[edge].2.car.is_finite())
        };
        // Where two restrictions each prescribe a way, either will do.
        let prescribed: FxHashSet<&[usize]> =
            (restrictions.iter().filter(is_open).filter(|own| own.is_mandatory))
                .flat_map(|own| (2..=own.edges.len()).map(|length| &own.edges[..length]))
                .collect();
        let mut forbidden = FxHashSet::default();
        for &path in &prescribed {
            let before = &path[..path.len() - 1];
            let ways = exits[self.end_of(before)].iter().map(|&exit| [before, &[exit]].concat());
            forbidden.extend(ways.filter(|way| !prescribed.contains(&way[..])));
        }
        forbidden.extend(
            restrictions.iter().filter(is_open).filter(|own| !own.is_mandatory).map(|own| own.edges.clone()),
        );
        forbidden
    }

    fn end_of(&self, path: &[usize]) -> VertexId {
        self.edges[path[path.len() - 1]].1
    }

    /// A driver who parks at the copy walks on from the junction itself.
    fn copy_junction(&mut self, junction: VertexId) -> VertexId {
        let copy = self.add_vertex(self.points[junction]);
        self.add_link(copy, junction, EdgeTimes { walk: Seconds::ZERO, ..CLOSED }, &[]);
        copy
    }

    fn copy_edge(&mut self, edge: usize, tail: VertexId, head: VertexId) {
        let shape: Vec<Point> = self.shapes[edge].to_vec();
        self.add_link(tail, head, EdgeTimes { car: self.edges[edge].2.car, ..CLOSED }, &shape);
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::{Id, Mode, Streets};

    const SIZE: usize = 5;

    /// Every drive of `length` edges from `vertex`, as the edges' times, which tell them apart.
    fn drives(streets: &Streets, vertex: VertexId, length: usize) -> BTreeSet<Vec<usize>> {
        if length == 0 {
            return [Vec::new()].into();
        }
        let times = streets.times(Mode::Car);
        let open = streets.edges_from(vertex).filter(|&edge| times[edge].is_finite());
        let extended = open.flat_map(|edge| {
            let rests = drives(streets, streets.head(edge), length - 1).into_iter();
            rests.map(move |rest| [vec![times[edge].0 as usize], rest].concat())
        });
        extended.collect()
    }

    /// Three edges leave each vertex, and an edge's time is its number.
    fn builder() -> StreetsBuilder {
        let mut builder = StreetsBuilder::default();
        (0..SIZE).for_each(|_| _ = builder.add_vertex(Point::default()));
        for number in 0..3 * SIZE {
            let times = EdgeTimes { car: Seconds(number as u32), ..CLOSED };
            builder.add_edge(VertexId::new(number / 3), VertexId::new(head(number)), times, &[]);
        }
        builder
    }

    fn head(edge: usize) -> usize {
        (edge / 3 + [1, 2, SIZE - 1][edge % 3]) % SIZE
    }

    #[test]
    fn exactly_the_lawful_drives_remain() {
        let mut state = 1usize;
        let mut random = |count: usize| {
            state = (state * 48_271) % 2_147_483_647;
            state % count
        };
        for _ in 0..200 {
            let restrictions: Vec<_> = (0..6)
                .map(|number| {
                    let mut edges = vec![random(3 * SIZE)];
                    (0..=random(3)).for_each(|step| edges.push(3 * head(edges[step]) + random(3)));
                    Restriction { edges, is_mandatory: number == 0 }
                })
                .collect();
            let breaks =
                |rest: &[usize], Restriction { edges, is_mandatory }: &Restriction| match is_mandatory {
                    true => rest[0] == edges[0] && rest.iter().zip(edges).any(|(a, b)| a != b),
                    false => rest.starts_with(edges),
                };
            let mut restricted = builder();
            restricted.restrict_cars(&restrictions);
            let mut lawful = drives(&builder().finish(), VertexId(0), 6);
            lawful.retain(|drive| {
                (0..6).all(|start| !restrictions.iter().any(|own| breaks(&drive[start..], own)))
            });
            assert_eq!(drives(&restricted.finish(), VertexId(0), 6), lawful, "{restrictions:?}");
        }
    }
}

//! Finds again the way that a transfer took, of which the rounds keep only the time.

use hullway_network::{Seconds, VertexId, narrow};
use rustc_hash::FxHashMap;

use super::approach::Approach;
use super::clock::{Milliseconds, cutoff, milliseconds, seconds};
use super::dijkstra::Reached;
use super::guide::{Guided, Potential};
use super::session::{Session, Transfers};
use super::{Algorithm, Direction, QueryError};
use crate::expand::Place;
use crate::graph::NodeId;

pub struct TransferPath {
    /// Includes the seconds of a query's ends.
    pub time: Seconds,
    /// The seconds of the end at which the search starts, if the transfer does.
    pub lead: Seconds,
    /// In travel order. Each step is a link of a street hierarchy, a pickup or a drop-off.
    pub places: Vec<Place>,
}

/// Nodes of the model, or `None` for the search's start and its goal.
type Ends = [Option<NodeId>; 2];

impl Session<'_> {
    /// The shortest journey without trips, if it is shorter than `limit`.
    pub fn direct_path(&mut self, limit: Seconds) -> Result<Option<TransferPath>, QueryError> {
        let Transfers { start, goal, .. } = &*self.transfers;
        let below_core = start.climb.meet(&goal.climb).filter(|&(time, _)| seconds(time) < limit);
        let below_core = below_core.map(|(time, meeting)| {
            let nodes = joined(start.climb.trail(meeting), goal.climb.trail(meeting));
            let places = nodes.iter().map(|&node| self.on_foot(node)).collect();
            self.in_travel_order(time, places, true)
        });
        let limit = below_core.as_ref().map_or(limit, |path| path.time);
        Ok(self.path(None, None, self.options.direct.bikes, limit)?.or(below_core))
    }

    /// The shortest way through the core between two nodes of the rounds, in the order of the search, if it is shorter
    /// than `limit`. `None` stands for the search's start or its goal.
    pub fn path(
        &mut self,
        from: Option<NodeId>,
        to: Option<NodeId>,
        bikes: bool,
        limit: Seconds,
    ) -> Result<Option<TransferPath>, QueryError> {
        let ends = [from, to].map(|end| end.map(|node| self.model_node(node)));
        let found = match self.algorithm {
            Algorithm::Ultra => self.by_hierarchy(ends, limit),
            _ => self.by_dijkstra(ends, bikes, limit)?,
        };
        Ok(found.map(|(time, nodes)| {
            let mut places: Vec<Place> = nodes.into_iter().map(|node| self.model.place(node)).collect();
            places.reverse();
            if from.is_none() {
                self.extend_below_core(&mut places, &self.transfers.start);
            }
            places.reverse();
            if to.is_none() {
                self.extend_below_core(&mut places, &self.transfers.goal);
            }
            self.in_travel_order(time, places, from.is_none())
        }))
    }

    fn on_foot(&self, walking: NodeId) -> Place {
        Place::on_foot(self.router.parts.walk.vertices[walking])
    }

    fn walking_node(&self, vertex: VertexId) -> NodeId {
        self.router.parts.walk.nodes[vertex]
    }

    fn extend_below_core(&self, places: &mut Vec<Place>, approach: &Approach) {
        if let Some(entry) = places.last().map(|place| self.walking_node(place.vertex)) {
            places.extend(approach.climb.trail(entry).skip(1).map(|node| self.on_foot(node)));
        }
    }

    fn in_travel_order(&self, time: Milliseconds, mut places: Vec<Place>, from_start: bool) -> TransferPath {
        let lead =
            self.transfers.start.climb.cost(self.walking_node(places[0].vertex)).filter(|_| from_start);
        if self.frame.direction == Direction::ArriveBy {
            places.reverse();
        }
        TransferPath { time: seconds(time), lead: seconds(lead.unwrap_or(0)), places }
    }

    fn by_hierarchy(&mut self, ends: Ends, limit: Seconds) -> Option<(Milliseconds, Vec<NodeId>)> {
        let (hierarchy, direction) = (&self.router.parts.expanded.hierarchy, self.frame.direction);
        let Transfers { ascents, spare_ascents, .. } = self.transfers;
        for ((end, spare), direction) in
            ends.iter().zip(&mut *spare_ascents).zip([direction, direction.reversed()])
        {
            if let Some(node) = *end {
                spare.run(hierarchy, direction, &[(node, 0)], limit);
            }
        }
        let [ahead, behind] =
            [0, 1].map(|side| if ends[side].is_some() { &spare_ascents[side] } else { &ascents[side] });
        let (time, top) = ahead.meet(behind).filter(|&(time, _)| time < limit)?;

        // Links can be unpacked only in travel order.
        let (from, to) = direction.order(ahead, behind);
        let links = joined(from.trail(top), to.trail(top));
        let mut nodes = vec![links[0]];
        for link in links.windows(2) {
            hierarchy.unpack(link[0], link[1], |_, head| nodes.push(head));
        }
        if direction == Direction::ArriveBy {
            nodes.reverse();
        }
        Some((milliseconds(time), nodes))
    }

    fn by_dijkstra(
        &mut self,
        [from, to]: Ends,
        bikes: bool,
        limit: Seconds,
    ) -> Result<Option<(Milliseconds, Vec<NodeId>)>, QueryError> {
        const NO_PARENT: u32 = u32::MAX;
        let terrain = self.terrain(self.frame.direction, bikes);
        let entries = |node: Option<NodeId>, approach: &Approach| {
            node.map_or_else(|| approach.entries.clone(), |node| vec![(node, 0)])
        };
        let (starts, limit) = (entries(from, &self.transfers.start), cutoff(milliseconds(limit)));
        let goals: FxHashMap<NodeId, Milliseconds> = entries(to, &self.transfers.goal).into_iter().collect();
        let Transfers { spare, guide: memory, .. } = self.transfers;
        let potential = self.router.guide().filter(|_| to.is_none()).and_then(|guide| {
            let goals = goals.iter().map(|(&node, &rest)| (node, rest));
            Potential::new(guide, &self.router.network().stations, terrain, goals, memory)
        });
        let terrain = Guided { terrain, potential: potential.as_ref() };
        let starts = starts.iter().map(|&(node, time)| Reached {
            node,
            time: time + terrain.rest(node),
            tag: NO_PARENT,
        });
        // Each settled node, with the position here of its parent.
        let mut tree: Vec<(NodeId, u32)> = Vec::new();
        let mut best = None;
        spare.reset(self.model.node_count(), false);
        self.statistics.vertices += spare.run(terrain, 0, starts, limit, |here, limit| {
            tree.push((here.node, here.tag));
            here.tag = narrow(tree.len() - 1);
            let total = goals.get(&here.node).map(|rest| here.time - terrain.rest(here.node) + rest);
            if let Some(time) = total.filter(|time| time < limit) {
                (*limit, best) = (time, Some((time, here.tag)));
            }
        })?;
        Ok(best.map(|(time, last)| {
            let steps =
                std::iter::successors(tree.get(last as usize), |&&(_, parent)| tree.get(parent as usize));
            let mut nodes: Vec<NodeId> = steps.map(|&(node, _)| node).collect();
            nodes.reverse();
            (time, nodes)
        }))
    }
}

/// The path of two trails that lead away from one node.
fn joined(back: impl Iterator<Item = NodeId>, onward: impl Iterator<Item = NodeId>) -> Vec<NodeId> {
    let mut nodes: Vec<NodeId> = back.collect();
    nodes.reverse();
    nodes.extend(onward.skip(1));
    nodes
}

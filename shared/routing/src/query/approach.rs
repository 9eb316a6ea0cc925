//! The walk between a place and the core.

use hullway_network::Seconds;

use super::clock::{Milliseconds, milliseconds};
use super::dijkstra::Reached;
use super::model::Model;
use super::{Direction, End, Pace, QueryError};
use crate::StreetHierarchy;
use crate::graph::NodeId;
use crate::hierarchy::Climb;

/// A search up the walking hierarchy that ends wherever it meets the core.
#[derive(Debug, Default)]
pub struct Approach {
    pub climb: Climb,
    /// The model's nodes that it met, with their times.
    pub entries: Vec<(NodeId, Milliseconds)>,
}

impl Approach {
    /// Walks from `ends`, or to them for [`Direction::ArriveBy`].
    pub fn run(
        &mut self,
        walk: &StreetHierarchy,
        model: Model<'_>,
        ends: &[End],
        direction: Direction,
        pace: Pace,
    ) -> Result<(), QueryError> {
        if let Some(end) = ends.iter().find(|end| !walk.nodes.has(end.vertex)) {
            return Err(QueryError::UnknownVertex(end.vertex));
        }
        self.entries.clear();
        let links = direction.pick(&walk.hierarchy.up, &walk.hierarchy.down);
        let starts = ends.iter().map(|end| (walk.nodes[end.vertex], milliseconds(end.seconds)));
        self.climb.run(links, starts, pace.rate(), milliseconds(Seconds::INFINITE), |node, time| {
            let entry = model.entry(node);
            self.entries.extend(entry.map(|entry| (entry, time)));
            entry.is_none()
        });
        Ok(())
    }

    /// Where and when a rider who leaves at `departure` enters the core.
    pub fn starts(&self, departure: Milliseconds) -> impl Iterator<Item = Reached> {
        self.entries.iter().map(move |&(node, time)| Reached { node, time: departure + time, tag: 0 })
    }
}

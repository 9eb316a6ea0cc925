//! Rentals that count as trips.
//!
//! Transfers may then end a rental but not begin one. A round begins them instead, beside its rides.
//! An arrive-by query counts the drop-offs, which is the same.

use hullway_network::{OperatorId, Seconds};

use super::QueryError::{self, Inconsistent};
use super::clock::Clock;
use super::model::Movement;
use super::raptor::{Ride, RideId};
use super::route_table::CallId;
use super::session::Session;
use super::transfer_path::TransferPath;
use crate::graph::NodeId;

/// A switch from a node on foot to one with a vehicle.
#[derive(Clone, Copy)]
pub struct Pickup {
    from: NodeId,
    to: NodeId,
}

impl Pickup {
    /// A ride that has no call is a pickup, and has the node on foot in place of a run.
    pub fn of(ride: Ride) -> Option<Self> {
        (ride.call == CallId::NONE).then_some(Self { from: NodeId(ride.run), to: ride.node })
    }
}

impl Session<'_> {
    /// Each node with a vehicle next to `node`, with the seconds that the switch takes.
    fn switches(&self, node: NodeId, mut visit: impl FnMut(NodeId, Seconds)) {
        let (model, how) = self.terrain(self.frame.direction, true);
        if model.place(node).bike == OperatorId::NONE {
            model.follow(Movement { barred: None, ..how }, node, 0, |next, time| {
                if model.place(next).bike != OperatorId::NONE {
                    visit(next, super::clock::seconds(time));
                }
            });
        }
    }

    /// Those of the coming round, from the nodes that the last one improved.
    pub fn pickups(&mut self) -> Vec<Ride> {
        let mut pickups = Vec::new();
        let improved: Vec<(NodeId, Clock, RideId)> = self.raptor.improved().collect();
        for (from, ready, previous) in improved {
            self.switches(from, |node, time| {
                pickups.push(Ride { node, arrival: ready + time, call: CallId::NONE, run: from.0, previous });
            });
        }
        pickups
    }

    /// Like [`Self::path`], but through `pickups`, which run from its end back to its start.
    pub fn path_through(
        &mut self,
        from: Option<NodeId>,
        pickups: &[Pickup],
        mut to: Option<NodeId>,
        bikes: bool,
        limit: Seconds,
    ) -> Result<TransferPath, QueryError> {
        let mut later = Vec::new();
        for pickup in pickups {
            let mut path = self.path(Some(pickup.to), to, bikes, Seconds::INFINITE)?.ok_or(Inconsistent)?;
            let mut least = Seconds::INFINITE;
            self.switches(pickup.from, |node, time| {
                least = if node == pickup.to { time.min(least) } else { least }
            });
            path.time += least;
            later.push(path);
            to = Some(pickup.from);
        }
        let limit = if pickups.is_empty() { limit } else { Seconds::INFINITE };
        let mut whole = self.path(from, to, bikes, limit)?.ok_or(Inconsistent)?;
        for path in later.into_iter().rev() {
            let (first, second) = self.frame.direction.order(whole.places, path.places);
            whole = TransferPath {
                time: whole.time + path.time,
                lead: whole.lead,
                places: [first, second].concat(),
            };
        }
        Ok(whole)
    }
}

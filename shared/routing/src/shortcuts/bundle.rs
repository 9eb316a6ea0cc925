//! The departures of a group, dealt into lanes.

use std::cmp::Reverse;

use super::label::MOST_EXITS;
use super::network::{GroupId, SearchNetwork};
use crate::graph::NodeId;
use crate::lanes::{Boarding, LANES, Labels, NO_BOARDING, UNREACHED};

/// A later stop of a trip that leaves the source at a lane's time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Exit {
    pub node: NodeId,
    pub arrival: u32,
}

/// One search: from one stop at one time.
#[derive(Clone, Debug)]
pub struct Departure {
    pub time: u32,
    pub source: NodeId,
    /// The source's place in its group.
    pub member: u32,
    /// In the order in which they win ties: the latest arrival first, then by node.
    pub exits: Vec<Exit>,
}

/// Up to 32 departures. Spare lanes repeat the last one, without its candidates.
pub struct Bundle<'a> {
    pub departures: &'a [Departure],
    pub times: Labels,
    pub members: Labels,
    pub earliest: u32,
}

impl<'a> Bundle<'a> {
    pub fn deal(departures: &'a [Departure]) -> impl Iterator<Item = Self> {
        departures.chunks(LANES).map(|departures| {
            let at = |lane: usize| &departures[lane.min(departures.len() - 1)];
            Self {
                departures,
                times: Labels::from_fn(|lane| at(lane).time),
                members: Labels::from_fn(|lane| at(lane).member),
                earliest: departures.iter().map(|departure| departure.time).min().unwrap_or(0),
            }
        })
    }
}

impl SearchNetwork {
    /// Sorted by terminus, route and trip rather than by time: lanes that go the same way share their region.
    pub(super) fn departures(&self, group: GroupId) -> Vec<Departure> {
        let mut keyed = Vec::new();
        for (member, &source) in (0..).zip(&self.groups[group]) {
            let mut leaving: Vec<(u32, Boarding, usize)> = self.trips_leaving(source).collect();
            leaving.sort_by_key(|&(time, ..)| time);
            for together in leaving.chunk_by(|a, b| a.0 == b.0) {
                let (time, Boarding { route, .. }, trip) = together[0];
                let mut exits: Vec<Exit> =
                    together.iter().flat_map(|&(_, at, trip)| self.exits(at, trip)).collect();
                exits.sort_unstable_by_key(|exit| (Reverse(exit.arrival), exit.node));
                exits.dedup();
                // Exits beyond the number of tags take further lanes, and are witnesses in each other's.
                for exits in exits.chunks(MOST_EXITS) {
                    let key = (self.routes.nodes[route].last(), route, trip);
                    keyed.push((key, Departure { time, source, member, exits: exits.to_vec() }));
                }
            }
        }
        keyed.sort_by_key(|(key, departure)| (*key, departure.time));
        keyed.into_iter().map(|(_, departure)| departure).collect()
    }

    pub(super) fn trips_leaving(&self, source: NodeId) -> impl Iterator<Item = (u32, Boarding, usize)> {
        self.boardings[source].iter().flat_map(move |&at| {
            let trips = self.routes.departures(at.route, at.call as usize).iter().enumerate();
            let own = trips.filter(|&(_, &time)| time != NO_BOARDING && time < self.sources_end);
            own.map(move |(trip, &time)| (time, at, trip))
        })
    }

    fn exits(&self, from: Boarding, trip: usize) -> impl Iterator<Item = Exit> {
        let later = self.routes.nodes[from.route].iter().enumerate().skip(from.call as usize + 1);
        let exits = later
            .map(move |(call, &node)| Exit { node, arrival: self.routes.arrivals(from.route, call)[trip] });
        exits.filter(|exit| exit.arrival != UNREACHED)
    }
}

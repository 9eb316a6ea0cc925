//! The same search, scalar and over the whole network, as the tests' reference.

use std::cmp::Reverse;

use super::label::{self, WITNESS};
use super::network::SearchNetwork;
use super::{Shortcut, Shortcuts};
use crate::graph::NodeId;
use crate::lanes::{NO_BOARDING, RouteId, UNREACHED};

pub fn shortcuts(network: &SearchNetwork) -> Shortcuts {
    let mut found = Vec::new();
    for source in network.up.ids() {
        let mut direct = vec![UNREACHED; network.node_count()];
        direct[source] = 0;
        transfer(network, &mut direct);
        let calls = network.routes.routes().flat_map(|route| {
            let calls = network.routes.nodes[route].iter().enumerate();
            calls.filter(|&(_, &node)| node == source).map(move |(call, _)| (route, call))
        });
        let calls: Vec<(RouteId, usize)> = calls.collect();
        let mut times: Vec<u32> =
            calls.iter().flat_map(|&(route, call)| network.routes.departures(route, call)).copied().collect();
        times.retain(|&time| time != NO_BOARDING && time < network.sources_end);
        times.sort_unstable();
        times.dedup();
        for time in times {
            let on_foot: Vec<u32> =
                direct.iter().map(|step| (time - WITNESS + step).min(UNREACHED)).collect();
            search(network, &on_foot, &exits(network, &calls, time), &mut found);
        }
    }
    found.into()
}

/// Arrivals and nodes, in the order of their tags.
fn exits(network: &SearchNetwork, calls: &[(RouteId, usize)], time: u32) -> Vec<(u32, NodeId)> {
    let mut exits = Vec::new();
    for &(route, call) in calls {
        for (trip, _) in
            network.routes.departures(route, call).iter().enumerate().filter(|(_, t)| **t == time)
        {
            for (later, &node) in network.routes.nodes[route].iter().enumerate().skip(call + 1) {
                exits.push((network.routes.arrivals(route, later)[trip], node));
            }
        }
    }
    exits.retain(|&(arrival, _)| arrival != UNREACHED);
    exits.sort_unstable_by_key(|&(arrival, node)| (Reverse(arrival), node));
    exits.dedup();
    exits
}

fn search(network: &SearchNetwork, no_trip: &[u32], exits: &[(u32, NodeId)], found: &mut Vec<Shortcut>) {
    let mut one_trip = no_trip.to_vec();
    ride(network, no_trip, |_, node, arrival| one_trip[node] = one_trip[node].min(arrival));
    for (index, &(arrival, node)) in exits.iter().enumerate() {
        if one_trip[node] == arrival {
            one_trip[node] = label::candidate(arrival, index);
        }
    }
    transfer(network, &mut one_trip);
    let mut two_trips = one_trip.clone();
    ride(network, &one_trip, |_, node, arrival| two_trips[node] = two_trips[node].min(arrival));
    transfer(network, &mut two_trips);
    ride(network, &one_trip, |boarded_at, node, arrival| {
        let ready = one_trip[boarded_at];
        let is_owned = (1..WITNESS).contains(&(ready & WITNESS));
        if is_owned && arrival == two_trips[node] && arrival < one_trip[node] & !WITNESS {
            let (left_at, exit) = exits[label::exit_of(ready)];
            let [tail, head] = [exit, boarded_at].map(|node| network.expanded_nodes[node]);
            found.extend((tail != head).then(|| Shortcut {
                tail,
                head,
                time: label::seconds_between(left_at, ready),
            }));
        }
    });
}

/// Calls `arrive` with where the trip was boarded, where it arrives, and when.
fn ride(network: &SearchNetwork, ready: &[u32], mut arrive: impl FnMut(NodeId, NodeId, u32)) {
    for route in network.routes.routes() {
        let mut held: Option<(usize, NodeId)> = None;
        for (call, &node) in network.routes.nodes[route].iter().enumerate() {
            if let Some((trip, boarded_at)) = held {
                arrive(boarded_at, node, network.routes.arrivals(route, call)[trip]);
            }
            let departures = network.routes.departures(route, call);
            let first = departures.partition_point(|&departure| departure < ready[node]);
            if first < held.map_or(departures.len(), |(trip, _)| trip) {
                held = Some((first, node));
            }
        }
    }
}

fn transfer(network: &SearchNetwork, labels: &mut [u32]) {
    for node in network.up.ids().rev() {
        for step in &network.up[node] {
            labels[step.node] = labels[step.node].min(labels[node] + step.length);
        }
    }
    for (node, step) in network.down.entries() {
        labels[node] = labels[node].min(labels[step.node] + step.length);
    }
}

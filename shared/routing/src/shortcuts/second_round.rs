//! The second trip: keeps the transfers of the candidates that arrive somewhere first.

use hullway_network::Seconds;

use super::bundle::Bundle;
use super::field::Field;
use super::first_round::FirstRound;
use super::label::{self, WITNESS};
use super::network::SearchNetwork;
use super::search::Found;
use crate::graph::NodeId;
use crate::lanes::{Kernels, Labels, Mask, UNREACHED, lanes_in};

/// Witnesses transfer within this many metres of the owned stops, on links no longer than this.
const WITNESS_MARGIN: i32 = 10_000;
const WITNESS_CAP: u32 = label::step(Seconds(2 * 3600));

/// A call of a route, from the first at which a candidate boards.
struct Passage {
    node: NodeId,
    boarded: Mask,
    /// The lanes in which a candidate boards.
    owned: Mask,
    ends_route: bool,
}

pub struct SecondRound {
    arrivals: Field,
    passages: Vec<Passage>,
    /// For each passage, the arrival of the trip that each lane came in on.
    trip_arrivals: Vec<Labels>,
}

impl SecondRound {
    pub fn new(network: &SearchNetwork) -> Self {
        Self {
            arrivals: Field::new(network.node_count(), UNREACHED),
            passages: Vec::new(),
            trip_arrivals: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn run<S: Kernels>(&mut self, simd: S, network: &SearchNetwork, first: &mut FirstRound) {
        let area = first.owned_area.widened(WITNESS_MARGIN);
        first.arrivals.cap = WITNESS_CAP;
        self.arrivals.reset(simd, WITNESS_CAP);
        self.passages.clear();
        self.trip_arrivals.clear();
        for &route in first.owned_routes.members() {
            let mut scan = network.routes.scan(simd, route, 0);
            let first_passage = self.passages.len();
            for &node in &network.routes.nodes[route] {
                let is_near = area.holds(network.positions[node]);
                let ready = match is_near {
                    true => first.arrivals.get(simd, &network.down, node).load(simd),
                    false => first.arrivals.stored(node).load(simd),
                };
                let ride = scan.next_call(ready);
                let gains = ride.arrival.kept_below(label::untagged(ready));
                match is_near {
                    true => self.arrivals.offer(simd, node, gains),
                    false => self.arrivals.note(simd, node, gains),
                }
                let owned = if first.explored.contains(node) {
                    ride.boarded & label::candidates(simd, ready)
                } else {
                    0
                };
                if owned != 0 || self.passages.len() > first_passage {
                    self.passages.push(Passage { node, boarded: ride.boarded, owned, ends_route: false });
                    self.trip_arrivals.push(ride.arrival.labels());
                }
            }
            if let Some(last) = self.passages.last_mut() {
                last.ends_route = true;
            }
        }
        self.arrivals.spread(simd, &network.up);
    }

    /// Goes backwards along each route, to know at a boarding which lanes still have an unbeaten stop ahead.
    #[inline(always)]
    pub fn collect<S: Kernels>(
        &mut self,
        simd: S,
        network: &SearchNetwork,
        first: &mut FirstRound,
        bundle: &Bundle,
        found: &mut Found,
    ) {
        let mut hopeful: Mask = 0;
        for index in (0..self.passages.len()).rev() {
            let Passage { node, boarded, owned, ends_route } = self.passages[index];
            if ends_route {
                hopeful = 0;
            }
            for lane in lanes_in(owned & hopeful) {
                let ready = first.arrivals.stored(node)[lane];
                let exit = bundle.departures[lane].exits[label::exit_of(ready)];
                let time = label::seconds_between(exit.arrival, ready);
                let is_new =
                    exit.node != node && found.get(&(exit.node, node)).is_none_or(|&known| time < known);
                if is_new && self.arrives_first(simd, network, first, index + 1, lane) {
                    found.insert((exit.node, node), time);
                }
            }
            let arrival = self.trip_arrivals[index].load(simd);
            let unbeaten = arrival.equals(self.arrivals.stored(node).load(simd))
                & arrival.below(label::untagged(first.arrivals.stored(node).load(simd)));
            hopeful = hopeful & !boarded | unbeaten;
        }
    }

    /// Whether the lane's trip is first at some stop from passage `next` on, before the lane boards again.
    #[inline(always)]
    fn arrives_first<S: Kernels>(
        &mut self,
        simd: S,
        network: &SearchNetwork,
        first: &mut FirstRound,
        next: usize,
        lane: usize,
    ) -> bool {
        for (passage, arrivals) in self.passages[next..].iter().zip(&self.trip_arrivals[next..]) {
            let (node, arrival) = (passage.node, arrivals[lane]);
            // The stored labels often settle it without a pull.
            if arrival == self.arrivals.stored(node)[lane]
                && arrival < first.arrivals.stored(node)[lane] & !WITNESS
                && arrival == self.arrivals.get(simd, &network.down, node)[lane]
                && arrival < first.arrivals.get(simd, &network.down, node)[lane] & !WITNESS
            {
                return true;
            }
            if passage.ends_route || passage.boarded >> lane & 1 == 1 {
                break;
            }
        }
        false
    }
}

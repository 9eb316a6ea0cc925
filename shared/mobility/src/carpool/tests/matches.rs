//! The search against the paper's graph, with every edge stored.

use std::collections::{BTreeMap, BTreeSet};

use super::*;

/// A meeting point and a slot's number.
type Node = (PointId, u64);

struct StoredGraph {
    slot: u64,
    /// The head and the seats of each ride, by its tail.
    rides: BTreeMap<Node, Vec<(Node, u16)>>,
}

impl StoredGraph {
    fn new<'a>(town: &Town, offers: impl Iterator<Item = &'a Offer>, slot: u64) -> Self {
        let mut rides = BTreeMap::<_, Vec<_>>::new();
        let points = || town.points().vertices.ids();
        for offer in offers {
            for (from, to) in points().flat_map(|from| points().map(move |to| (from, to))) {
                if let Some((departure, arrival)) = town.ride(offer, from, to) {
                    rides
                        .entry((from, departure / slot))
                        .or_default()
                        .push(((to, arrival.div_ceil(slot)), offer.seats));
                }
            }
        }
        Self { slot, rides }
    }

    /// The arrival and the hops, from all nodes that can be reached with each number of hops.
    fn best(&self, request: &Request, max_hops: Option<u32>) -> Option<(u64, usize)> {
        let start =
            |walk: &Walk| (walk.point, u64::from(request.departure.0 + walk.time.0).div_ceil(self.slot));
        let mut frontier: BTreeSet<Node> = request.starts.iter().map(start).collect();
        let (mut seen, mut arrivals) = (BTreeSet::new(), Vec::new());
        for hops in 1..=max_hops.unwrap_or(u32::MAX) as usize {
            let waited = frontier
                .iter()
                .flat_map(|&(point, slot)| self.rides.range((point, slot)..=(point, u64::MAX)));
            let rides = waited.filter(|(tail, _)| seen.insert(**tail)).flat_map(|(_, rides)| rides);
            frontier = rides.filter(|(_, seats)| *seats >= request.seats).map(|&(head, _)| head).collect();
            for &(point, slot) in &frontier {
                let ends = request.ends.iter().filter(|end| end.point == point);
                arrivals.extend(ends.map(|end| (slot * self.slot + u64::from(end.time.0), hops)));
            }
            if frontier.is_empty() {
                break;
            }
        }
        arrivals.into_iter().min()
    }
}

fn check_chain(town: &Town, offers: &BTreeMap<CarId, Offer>, request: &Request, slot: u64, found: &Match) {
    let walk =
        |walks: &[Walk], point| walks.iter().filter(|walk| walk.point == point).map(|walk| walk.time.0).min();
    let mut point = found.rides[0].reservation.from;
    let mut time =
        u64::from(request.departure.0 + walk(&request.starts, point).unwrap()).next_multiple_of(slot);
    for Ride { car, reservation } in &found.rides {
        let (departure, arrival) = town.ride(&offers[car], point, reservation.to).unwrap();
        assert_eq!(
            (reservation.from, reservation.departure.0.into(), reservation.arrival.0.into()),
            (point, departure, arrival)
        );
        assert!(time <= departure && request.seats <= offers[car].seats);
        (point, time) = (reservation.to, arrival.next_multiple_of(slot));
    }
    assert_eq!(time + u64::from(walk(&request.ends, point).unwrap()), found.arrival.0.into());
}

#[test]
fn matches_equal_those_in_the_stored_graph() {
    let mut by_hops = [0; 4];
    for seed in 0..300 {
        let mut town = Town::new(seed);
        let (mut market, mut offers) = (Market::new(town.roads.table().clone()), BTreeMap::new());
        for _ in 0..town.one_of(&[5, 30, 90, 150]) {
            let offer = town.offer();
            offers.insert(market.add(town.car(&offer)), offer);
            let leaving = CarId::new(town.random.random_range(0..5 * offers.len()));
            offers.remove(&leaving).inspect(|_| market.remove(leaving));
        }
        let slot = town.slot();
        let graph = StoredGraph::new(&town, offers.values(), slot.into());
        for _ in 0..40 {
            let ((request, delay), max_hops) =
                (town.request(), town.one_of(&[None, None, None, Some(1), Some(2), Some(3)]));
            let vertex = |walk: &Walk| town.points().vertices[walk.point];
            let pairs =
                request.starts.iter().flat_map(|start| request.ends.iter().map(move |end| (start, end)));
            let direct = pairs
                .map(|(a, b)| town.drives[vertex(a)][vertex(b)] + u64::from(a.time.0 + b.time.0))
                .min()
                .unwrap();
            let in_time = |&(arrival, _): &(u64, usize)| {
                100 * (arrival - u64::from(request.departure.0)) <= (100 + delay) * direct
            };
            let expected = graph.best(&request, max_hops).filter(in_time);
            for algorithm in [Algorithm::AStar, Algorithm::Dijkstra] {
                let found = market.best_match(&request, Rules { algorithm, ..rules(slot, max_hops) }).best;
                let figures = found.as_ref().map(|found| (found.arrival.0.into(), found.rides.len()));
                assert_eq!(figures, expected, "seed {seed}, {algorithm:?}, {request:?}");
                found.inspect(|found| check_chain(&town, &offers, &request, slot.into(), found));
            }
            if expected.is_some() {
                assert!(market.best_match_unless(&request, rules(slot, max_hops), &|| true).is_none());
            }
            by_hops[expected.map_or(0, |(_, hops)| hops.min(3))] += 1;
        }
    }
    assert!(by_hops.iter().all(|&count| count >= 10), "the towns are too plain: {by_hops:?}");
}

#[test]
fn shares_are_exact_at_their_limits() {
    // In floating point, 1.15 × 100 and 0.29 × 100 fall just short.
    assert_eq!(share(15).stretch(Seconds(100)), Seconds(115));
    assert!(share(29).allows(Seconds(29), Seconds(100)) && !share(29).allows(Seconds(30), Seconds(100)));
    assert_eq!(Share::new(Share::MOST).unwrap().stretch(Seconds(1 << 30)), Seconds::INFINITE);
    assert!([-0.1, f64::NAN, f64::INFINITY].into_iter().all(|value| Share::new(value).is_none()));
}

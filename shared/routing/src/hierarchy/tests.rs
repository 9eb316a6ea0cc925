use hullway_network::{Id, Seconds};
use rand::prelude::*;
use rand_chacha::ChaCha8Rng;

use super::*;

/// Mostly local edges with few distinct times, so that ties abound. Every third graph is symmetric.
fn random_graph(seed: u64) -> (Graph, Vec<NodeId>) {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let count = random.random_range(1..70);
    let mut edges = Vec::new();
    for _ in 0..count * random.random_range(1..5) {
        let tail = random.random_range(0..count);
        let head = (tail + count * 8 - 4 + random.random_range(0..9)) % count;
        let time =
            Seconds(if random.random_ratio(1, 50) { 2_000_000_000 } else { random.random_range(0..4) });
        edges.push((NodeId::new(tail), Link { node: NodeId::new(head), time }));
        if seed.is_multiple_of(3) {
            edges.push((NodeId::new(head), Link { node: NodeId::new(tail), time }));
        }
    }
    let late = NodeId::range(count).filter(|_| random.random_ratio(1, 5)).collect();
    (Graph::group(count, edges.into_iter()), late)
}

/// With no summit, or one that begins at any point.
fn contract(graph: &Graph, late: &[NodeId], seed: u64) -> (Hierarchy, Vec<NodeId>) {
    numbering::number(contraction::contract(graph, late, graph.len() * (seed % 4) as usize / 3), late)
}

/// Floyd and Warshall's algorithm.
fn all_times(graph: &Graph) -> Vec<Vec<Seconds>> {
    let mut times = vec![vec![Seconds::INFINITE; graph.len()]; graph.len()];
    graph.ids().for_each(|node| times[node][node] = Seconds::ZERO);
    graph.entries().for_each(|(tail, link)| times[tail][link.node] = times[tail][link.node].min(link.time));
    for via in graph.ids() {
        for tail in graph.ids() {
            for head in graph.ids() {
                times[tail][head] = times[tail][head].min(times[tail][via] + times[via][head]);
            }
        }
    }
    times
}

#[test]
fn sweeps_and_path_searches_find_the_shortest_times() {
    for seed in 0..300 {
        let (graph, late) = random_graph(seed);
        let (hierarchy, input) = contract(&graph, &late, seed);
        assert_eq!(hierarchy.check(), Ok(()));
        let expected = all_times(&graph);
        let mut climbs = Default::default();
        for source in graph.ids() {
            let mut times = vec![Seconds::INFINITE; graph.len()];
            times[source] = Seconds::ZERO;
            sweep(&hierarchy.up, &hierarchy.down, &mut times);
            for target in graph.ids() {
                assert_eq!(times[target], expected[input[source]][input[target]], "seed {seed}");
                assert_eq!(hierarchy.time(&mut climbs, source, target), times[target], "seed {seed}");
            }
        }
    }
}

#[test]
fn links_unpack_into_edges_that_join_up_and_add_up() {
    for seed in 0..300 {
        let (graph, late) = random_graph(seed);
        let (hierarchy, input) = contract(&graph, &late, seed);
        let up = hierarchy.up.entries().map(|(node, link)| (node, link.node, link.time));
        let down = hierarchy.down.entries().map(|(node, link)| (link.node, node, link.time));
        for (tail, head, time) in up.chain(down) {
            let (mut at, mut total) = (tail, Seconds::ZERO);
            hierarchy.unpack(tail, head, |from, to| {
                assert_eq!(from, at);
                let edges = graph[input[from]].iter().filter(|edge| edge.node == input[to]);
                (at, total) = (to, total + edges.map(|edge| edge.time).min().expect("an edge of the input"));
            });
            assert_eq!((at, total), (head, time), "seed {seed}");
        }
    }
}

#[test]
fn overlays_keep_the_times_between_terminals() {
    for seed in 0..300 {
        let (graph, late) = random_graph(seed);
        let (hierarchy, input) = contract(&graph, &late, seed);
        let expected = all_times(&graph);
        let terminals: Vec<NodeId> = graph.ids().skip(seed as usize % 7).step_by(7).collect();
        let limit = Seconds(seed as u32 % 9);
        let whole = (hierarchy.closure(terminals.iter().copied()), Seconds::INFINITE);
        for (subset, limit) in [whole, (hierarchy.closure_within(&terminals, limit), limit)] {
            let times = all_times(&hierarchy.overlay(&subset));
            for (&source, &target) in terminals.iter().flat_map(|a| terminals.iter().map(move |b| (a, b))) {
                let time = times[subset.find(source).unwrap()][subset.find(target).unwrap()];
                let least = expected[input[source]][input[target]];
                assert!(time == least || (time > least && least > limit), "seed {seed}");
            }
        }
    }
}

#[test]
fn a_hub_with_many_leaves_is_contracted_last() {
    let spokes = NodeId::range(5000).skip(1).flat_map(|leaf| [(NodeId(0), leaf), (leaf, NodeId(0))]);
    let graph = Graph::group(5000, spokes.map(|(tail, node)| (tail, Link { node, time: Seconds(1) })));
    let (hierarchy, _) = Hierarchy::contract(&graph, &[]);
    assert!(hierarchy.up.items().len() < 5100);
}

#[test]
fn buckets_give_the_table_of_shortest_times() {
    for seed in 0..100 {
        let (graph, late) = random_graph(seed);
        let (hierarchy, input) = contract(&graph, &late, seed);
        let all = all_times(&graph);
        let sources: Vec<NodeId> = graph.ids().step_by(2).collect();
        let targets: Vec<NodeId> = graph.ids().step_by(3).chain([NodeId(0)]).collect();
        let row =
            |&source: &NodeId| targets.iter().map(|&target| all[input[source]][input[target]]).collect();
        let expected: Vec<Vec<Seconds>> = sources.iter().map(row).collect();
        assert_eq!(hierarchy.table(&sources, &targets), expected, "seed {seed}");
    }
}

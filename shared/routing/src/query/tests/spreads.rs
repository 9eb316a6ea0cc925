use super::*;

/// Each case, with a limit on the travel time for every other one.
fn for_each_spread(networks: u64, mut check: impl FnMut(&Router, &Case, Seconds, &mut ChaCha8Rng)) {
    for seed in seeds(networks) {
        let router = router(seed);
        let random = &mut ChaCha8Rng::seed_from_u64(seed + 1);
        for (direction, count) in [(Direction::DepartAt, 6), (Direction::ArriveBy, 2)] {
            for case in cases(router.network(), seed, count, direction) {
                let longest =
                    if random.random() { any_seconds(router.network(), random) } else { Seconds::INFINITE };
                check(&router, &case, longest, random);
            }
        }
    }
}

impl Case {
    fn spread<'a>(&'a self, longest: Seconds, options: &'a Options) -> Spread<'a> {
        let one = self.direction.pick(&self.sources, &self.targets);
        Spread { one, time: self.time, direction: self.direction, longest, options }
    }

    /// The Pareto set between the case's one place and `other`.
    fn expected_at(&self, network: &Network, other: &[End], longest: Seconds) -> ParetoSet {
        let mut case = self.clone();
        *self.direction.pick(&mut case.targets, &mut case.sources) = other.to_vec();
        let mut set = case.expected(network);
        set.retain(|entry| entry.1.0.abs_diff(self.time.0) <= longest.0);
        set
    }
}

#[test]
fn one_to_many_gives_each_place_its_pareto_set() {
    let mut workspace = Workspace::default();
    for_each_spread(100, |router, case, longest, random| {
        let network = router.network();
        let vertices = network.streets.points.ids().sample(random, 4);
        let places: Vec<Vec<End>> =
            vertices.into_iter().map(|vertex| ends(network, vertex, random)).collect();
        let expected: Vec<_> = places.iter().map(|place| case.expected_at(network, place, longest)).collect();
        for options in case.variants(router) {
            let many = router.many(&mut workspace, &places, case.direction, &options).unwrap();
            let sets =
                router.one_to_many(&mut workspace, &case.spread(longest, &options), &many).unwrap().found;
            let actual: Vec<_> = sets.iter().map(|set| case.promised_of(network, set)).collect();
            assert_eq!(
                actual, expected,
                "{:?} to {places:?} within {longest} on {case:?}",
                options.algorithm
            );
        }
    });
}

#[test]
fn one_to_all_gives_each_vertex_its_best_time() {
    let mut workspace = Workspace::default();
    for_each_spread(100, |router, case, longest, random| {
        let network = router.network();
        let mut plain = case.clone();
        let Rules { first, last, direct, .. } = &mut plain.rules;
        let (near, far) = case.direction.order(first, last);
        (*direct, *far) = (*near, Stretch::ANY);
        let vertices = network.streets.points.ids().sample(random, case.direction.pick(12, 4));
        let best_at = |&vertex: &VertexId| plain.expected_at(network, &[vertex.into()], longest).pop();
        let expected: Vec<_> = vertices.iter().map(best_at).collect();
        for options in case.variants(router) {
            let spread = case.spread(longest, &options);
            let all = router.one_to_all(&mut workspace, &spread).unwrap().found;
            let at =
                |vertex| all.binary_search_by_key(&vertex, |entry| entry.0).ok().map(|index| all[index].1);
            for (&vertex, &expected) in vertices.iter().zip(&expected) {
                if at(vertex).is_none_or(|best| best.time < horizon(network, case.time)) {
                    let actual = at(vertex).map(|best| (best.trips, best.time));
                    assert_eq!(
                        actual, expected,
                        "{:?} to {vertex} within {longest} on {case:?}",
                        options.algorithm
                    );
                }
            }
            let stops =
                network.timetable.stops.entries().filter_map(|(id, stop)| Some((id, at(stop.vertex)?)));
            assert_eq!(
                router.one_to_stops(&mut workspace, &spread).unwrap().found,
                stops.collect::<Vec<_>>()
            );
        }
    });
}

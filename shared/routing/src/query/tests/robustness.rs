use std::sync::atomic::{AtomicUsize, Ordering};

use hullway_network::flat::Flat;

use super::*;

/// Runs every kind of query, and ignores the answers.
fn ask_everything(router: &Router, workspace: &mut Workspace, case: &Case, options: &Options) {
    let Case { sources, targets, time, direction, .. } = case;
    let spread =
        Spread { one: sources, time: *time, direction: *direction, longest: Seconds::INFINITE, options };
    let _ = router.journeys(workspace, &case.query(options));
    let _ = router.window(workspace, &case.query(options), Seconds(50));
    let _ = router.one_to_all(workspace, &spread);
    if let Ok(many) = router.many(workspace, std::slice::from_ref(targets), *direction, options) {
        let _ = router.one_to_many(workspace, &spread, &many);
    }
}

/// The part with one stored number changed, if that passes its own checks.
fn damaged<T: Flat>(part: &T, random: &mut ChaCha8Rng) -> Option<T> {
    let mut bytes = part.encode().concat();
    let word = 4 * random.random_range(0..bytes.len() / 4);
    let values = [0, 1, random.random_range(0..40), i32::MAX as u32, 1 << 31, u32::MAX];
    bytes[word..word + 4].copy_from_slice(&values.choose(random)?.to_le_bytes());
    T::decode(bytes.into()).ok()
}

#[test]
fn damaged_or_mismatched_parts_are_refused_or_safe_to_use() {
    let (mut workspace, mut accepted, mut refused) = (Workspace::default(), 0, 0);
    for seed in seeds(40) {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let [parts, foreign] = [seed, seed + 1].map(|seed| Parts::build(random_network(seed)));
        let mut variants = vec![
            Parts { index: foreign.index, ..parts.clone() },
            Parts { expanded: foreign.expanded, ..parts.clone() },
            Parts { walk: parts.bike.clone(), bike: parts.walk.clone(), ..parts.clone() },
        ];
        for _ in 0..12 {
            variants.extend(damaged(&parts.index, random).map(|index| Parts { index, ..parts.clone() }));
            variants
                .extend(damaged(&parts.expanded, random).map(|expanded| Parts { expanded, ..parts.clone() }));
            variants.extend(damaged(&parts.walk, random).map(|walk| Parts { walk, ..parts.clone() }));
        }
        let directions = [Direction::DepartAt, Direction::ArriveBy];
        let cases = directions.map(|direction| cases(&parts.network, seed, 1, direction)).concat();
        for variant in variants {
            let Ok(router) = Router::new(variant) else {
                refused += 1;
                continue;
            };
            accepted += 1;
            for case in &cases {
                case.variants(&router)
                    .iter()
                    .for_each(|options| ask_everything(&router, &mut workspace, case, options));
            }
        }
    }
    assert!(accepted > 100 && refused > 40, "{accepted} accepted and {refused} refused");
}

#[test]
fn times_at_the_ends_of_the_range_are_exact_or_refused() {
    let mut workspace = Workspace::default();
    for seed in seeds(20) {
        let router = router(seed);
        let network = router.network();
        for direction in [Direction::DepartAt, Direction::ArriveBy] {
            for time in [0, 1, Time::NEVER.0 - 20, Time::NEVER.0 - 1, Time::NEVER.0, u32::MAX].map(Time) {
                let case = Case { time, direction, ..cases(network, seed, 1, Direction::DepartAt).remove(0) };
                for options in case.variants(&router) {
                    ask_everything(&router, &mut workspace, &case, &options);
                    let set = router.pareto_set(&mut workspace, &case.query(&options));
                    let expected =
                        case.day(network).filter(|_| time < Time::NEVER).map(|_| case.expected(network));
                    assert_eq!(
                        set.map(|set| case.promised_of(network, &set.found)),
                        expected.ok_or(QueryError::OutsideCalendar)
                    );
                }
            }
        }
    }
}

#[test]
fn an_unknown_vertex_is_named() {
    let router = router(1);
    let case = Case {
        targets: vec![VertexId(999).into()],
        ..cases(router.network(), 1, 1, Direction::DepartAt).remove(0)
    };
    let answer = router.journeys(&mut Workspace::default(), &case.query(&Options::default()));
    assert_eq!(answer.err(), Some(QueryError::UnknownVertex(VertexId(999))));
}

#[test]
fn a_cancelled_query_leaves_its_workspace_fit_for_the_next() {
    let (mut workspace, mut cancellations) = (Workspace::default(), 0);
    for seed in seeds(30) {
        let router = router(seed);
        for case in cases(router.network(), seed, 6, Direction::DepartAt) {
            let options = case.options(router.network(), None);
            let checks = AtomicUsize::new(0);
            let cancelled = Arc::new(move || checks.fetch_add(1, Ordering::Relaxed) >= 1);
            let hasty = Options { cancelled: Some(cancelled), ..options.clone() };
            let outcome = router.window(&mut workspace, &case.query(&hasty), Seconds(100));
            cancellations += usize::from(outcome.err() == Some(QueryError::Cancelled));
            let set = router.pareto_set(&mut workspace, &case.query(&options)).unwrap().found;
            assert_eq!(case.promised_of(router.network(), &set), case.expected(router.network()));
        }
    }
    assert!(cancellations > 50, "{cancellations} were cancelled");
}

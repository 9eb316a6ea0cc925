use super::*;

fn check_plans(direction: Direction, networks: u64, queries: usize) {
    let mut workspace = Workspace::default();
    let (mut long, mut with_bike_aboard) = (0, 0);
    for seed in seeds(networks) {
        let router = router(seed);
        let network = router.network();
        for case in cases(network, seed, queries, direction) {
            let expected = case.expected(network);
            for options in case.variants(&router) {
                let query = case.query(&options);
                let set = router.pareto_set(&mut workspace, &query).unwrap();
                assert_eq!(Some(set.algorithm), options.algorithm);
                assert_eq!(case.promised_of(network, &set.found), expected, "{} on {case:?}", set.algorithm);

                let journeys = router.journeys(&mut workspace, &query).unwrap().found;
                assert_eq!(journeys.len(), set.found.len());
                for (journey, best) in journeys.iter().zip(set.found) {
                    let (departure, arrival) = case.follow(network, journey);
                    assert!(direction.pick(departure >= case.time, arrival <= case.time), "{case:?}");
                    let time = direction.pick(arrival, departure);
                    assert_eq!(Best { trips: journey.trip_count(), time }, best, "{case:?}");
                    let has_bike = |leg: &Leg| matches!(leg.kind, LegKind::Transit { bike: Some(_), .. });
                    long += usize::from(best.trips >= 4);
                    with_bike_aboard += usize::from(journey.legs.iter().any(has_bike));
                }
            }
        }
    }
    assert!(
        long > 20 && with_bike_aboard > 20,
        "too easy: {long} long, {with_bike_aboard} with a bike aboard"
    );
}

#[test]
fn earliest_arrivals_are_exact_and_their_journeys_valid() {
    check_plans(Direction::DepartAt, 300, 30);
}

#[test]
fn latest_departures_are_exact_and_their_journeys_valid() {
    check_plans(Direction::ArriveBy, 150, 9);
}

#[test]
fn the_fastest_exact_algorithm_runs() {
    let router = (0..).map(router).find(|router| router.network().stations.operators.len() == 2).unwrap();
    let slower = Pace::from_speeds(4.5, 3.0).unwrap();
    let both = Some(vec![OperatorId(1), OperatorId(0)]);
    let short = StreetRule { longest: Seconds(900), bikes: true };
    let ends = [VertexId(0).into()];
    for (options, expected) in [
        (Options { max_trips: Some(2), operators: both, ..Options::default() }, Algorithm::Ultra),
        (Options { operators: Some(Vec::new()), ..Options::default() }, Algorithm::MrOeOp),
        (Options { walk_pace: slower, ..Options::default() }, Algorithm::MrOeOp),
        (Options { bike_pace: slower, ..Options::default() }, Algorithm::MrOd),
        (Options { trips: Some(Arc::new(|_| false)), ..Options::default() }, Algorithm::MrOd),
        (Options { last: short, ..Options::default() }, Algorithm::MrOd),
    ] {
        let run = |options: &Options| {
            let query = Query {
                sources: &ends,
                targets: &ends,
                time: Time::ZERO,
                direction: Direction::DepartAt,
                options,
            };
            router.pareto_set(&mut Workspace::default(), &query).map(|answer| answer.algorithm)
        };
        assert_eq!(run(&options), Ok(expected));
        let refusal = (expected != Algorithm::Ultra).then_some(QueryError::Unsuitable(Algorithm::Ultra));
        assert_eq!(run(&Options { algorithm: Some(Algorithm::Ultra), ..options }).err(), refusal);
    }
}

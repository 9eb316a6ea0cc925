use super::*;

/// The query's side of a journey, its other side, and its trips.
type Entry = (Time, Time, usize);

/// The best journeys of a window, from the Pareto sets of each of its seconds and of the next.
pub(super) fn second_by_second(
    case: &Case,
    network: &Network,
    length: u32,
    mut pareto_set: impl FnMut(&Case) -> ParetoSet,
) -> Vec<Entry> {
    let mut entries = Vec::new();
    let mut next = ParetoSet::new();
    for step in (0..=length).rev() {
        let time = case.direction.pick(case.time.0.checked_add(step), case.time.0.checked_sub(step));
        let case = time
            .map(|time| Case { time: Time(time), ..case.clone() })
            .filter(|case| case.day(network).is_some());
        let Some(case) = case else { continue };
        let set = pareto_set(&case);
        let is_matched = |trips, end| {
            next.iter()
                .any(|&(fewer, other)| fewer <= trips && case.direction.pick(other <= end, other >= end))
        };
        let new = set.iter().filter(|&&(trips, end)| step < length && trips > 0 && !is_matched(trips, end));
        entries.extend(new.map(|&(trips, end)| (case.time, end, trips)));
        next = set;
    }
    entries
}

/// Leaves out what depends on the day whose window is searched.
fn comparable(case: &Case, network: &Network, mut entries: Vec<Entry>) -> Vec<Entry> {
    let last_second = Time(network.timetable.calendar.days.last().unwrap().end.0 - 1);
    entries.retain(|&(time, end, _)| time.0.abs_diff(end.0) < Seconds::DAY.0 - 1);
    entries.retain(|&(time, ..)| time != last_second || case.direction == Direction::ArriveBy);
    entries.sort_unstable();
    entries
}

pub(super) fn check_window(
    router: &Router,
    workspace: &mut Workspace,
    case: &Case,
    length: u32,
    expected: Vec<Entry>,
) -> usize {
    let network = router.network();
    let expected = comparable(case, network, expected);
    for options in case.variants(router).into_iter().chain([case.options(network, None)]) {
        let query = case.query(&options);
        let mut journeys = router.window(workspace, &query, Seconds(length)).unwrap().found;
        let single = router.journeys(workspace, &query).unwrap().found;
        if let Some(direct) = single.first().filter(|journey| journey.trip_count() == 0) {
            assert_eq!(case.follow(network, &journeys.remove(0)), case.follow(network, direct));
        }
        assert!(journeys.is_sorted_by_key(|journey| journey.departure));
        let entries = journeys.iter().map(|journey| {
            let (departure, arrival) = case.follow(network, journey);
            let (time, end) = case.direction.order(departure, arrival);
            (time, end, journey.trip_count())
        });
        let actual = comparable(case, network, entries.collect());
        assert_eq!(actual, expected, "{:?} for {length} s on {case:?}", options.algorithm);
    }
    expected.len()
}

#[test]
fn short_windows_equal_an_exhaustive_search_at_each_second() {
    let (mut workspace, mut total) = (Workspace::default(), 0);
    for seed in seeds(60) {
        let router = router(seed);
        for (direction, count, length) in [(Direction::DepartAt, 6, 30), (Direction::ArriveBy, 2, 8)] {
            for case in cases(router.network(), seed, count, direction) {
                let network = router.network();
                let expected = second_by_second(&case, network, length, |case| case.expected(network));
                total += check_window(&router, &mut workspace, &case, length, expected);
            }
        }
    }
    assert!(total > 100, "too easy: {total} journeys");
}

#[test]
fn long_windows_equal_a_single_query_at_each_second() {
    let (mut workspace, mut total) = (Workspace::default(), 0);
    for seed in seeds(120) {
        let router = router(seed);
        let network = router.network();
        for direction in [Direction::DepartAt, Direction::ArriveBy] {
            for (case, length) in
                cases(network, seed, 8, direction).iter().zip([700, 100, 90, 200, 60, 50, 1, 0])
            {
                let options = case.options(network, None);
                let expected = second_by_second(case, network, length, |case| {
                    case.promised_of(
                        network,
                        &router.pareto_set(&mut workspace, &case.query(&options)).unwrap().found,
                    )
                });
                total += check_window(&router, &mut workspace, case, length, expected);
            }
        }
    }
    assert!(total > 1000, "too easy: {total} journeys");
}

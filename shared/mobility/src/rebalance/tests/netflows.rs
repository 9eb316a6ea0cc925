//! Netflows that can be worked out by hand.

use super::*;

const MONDAY: &str = "2026-05-04T08:00+02:00";

/// Each hour's start, with each station's netflow.
fn netflows(history: &History) -> Vec<(i64, Vec<Option<f32>>)> {
    let mut hours = Vec::new();
    let rounded = |usage: &Usage| usage.netflow().map(|own| (own * 100.0).round() / 100.0);
    let visit = |hour: Hour, usages: &[Usage]| {
        hours.push((hour.start, usages.iter().map(rounded).collect()));
        Ok::<_, ()>(())
    };
    history.visit_hours(i64::MIN, visit).unwrap();
    hours
}

fn every(seconds: i64, station: u32, states: &[State]) -> Vec<Reading> {
    (0..).zip(states).map(|(index, &state)| (unix(MONDAY) + index * seconds, station, state)).collect()
}

#[test]
fn demand_counts_only_the_time_in_which_it_could_be_met() {
    let closed = State::new(0, Some(10), false);
    let stations = [
        [9, 11, 8, 8, 7].map(holding),
        // Bikes for a quarter and a half: 6 pickups in 0.375 hours.
        [6, 3, 0, 0, 0].map(holding),
        [14, 17, 20, 20, 20].map(holding),
        [holding(10), holding(9), closed, closed, closed],
        [closed; 5],
    ];
    let history = history((0..).zip(&stations).flat_map(|(own, states)| every(900, own, states)).collect());
    assert_eq!(
        netflows(&history),
        [(unix(MONDAY), vec![Some(-2.0), Some(-16.0), Some(16.0), Some(-4.0), None])]
    );
}

#[test]
fn a_short_gap_is_spread_evenly_and_a_long_one_tells_nothing() {
    let at = |hours: i64, bikes| (unix(MONDAY) + hours * 3600, 0, holding(bikes));
    let hours = netflows(&history(vec![at(12, 5), at(0, 2), at(3, 8), at(11, 4)]));
    let expected = [(0, 2.0), (1, 2.0), (2, 2.0), (11, 1.0)];
    assert_eq!(hours, expected.map(|(hour, netflow)| (unix(MONDAY) + hour * 3600, vec![Some(netflow)])));
    let daily = History::of_readings(vec!["0".into()], rome(), vec![at(0, 2), at(24, 8)]);
    assert_eq!(daily.err(), Some(HistoryError::TooSparse));
}

#[test]
fn stations_count_only_while_they_report() {
    let mut readings = every(7200, 0, &[holding(5); 4]);
    readings.extend(every(7200, 1, &[holding(5), holding(7)]));
    readings.extend(every(7200, 2, &[5, 5, 5, 1].map(holding)).split_off(2));
    let hours: Vec<_> = netflows(&history(readings)).into_iter().step_by(2).map(|own| own.1).collect();
    assert_eq!(hours, [[Some(0.0), Some(1.0), None], [Some(0.0), None, None], [Some(0.0), None, Some(-2.0)]]);
}

#[test]
fn rentals_give_the_difference_of_their_counts() {
    let at = |minutes: i64, station, change| (unix(MONDAY) + minutes * 60, station, change);
    let events = vec![at(5, 0, -1), at(20, 1, 1), at(50, 0, -1), at(70, 1, 1), at(125, 1, -1), at(900, 0, 1)];
    let history = History::of_rentals(vec!["a".into(), "b".into()], rome(), events).unwrap();
    let hours: Vec<_> = netflows(&history).into_iter().map(|own| own.1).collect();
    assert_eq!(hours, [[Some(-2.0), Some(1.0)], [Some(0.0), Some(1.0)]]);
}

/// Four bikes leave from 8 to 9 on working days, and come back from 17 to 18. Clocks go back on the 25th.
#[test]
fn profiles_and_forecasts_follow_the_local_clock_and_the_type_of_day() {
    let (start, end) = (unix("2026-10-12T00:00+02:00"), unix("2026-10-26T08:00+01:00"));
    let reading = |time| {
        let hour = Hour::at(&rome(), time);
        (time, 0, holding(if !hour.is_weekend && (9..18).contains(&hour.of_day) { 6 } else { 10 }))
    };
    let history = history((start..=end).step_by(3600).map(reading).collect());
    let profile = Profile::train(&history);
    let flows: Vec<_> = profile.netflows(0).iter().map(|flow| flow.bikes().round()).collect();
    assert_eq!([flows[7], flows[8], flows[9], flows[17], flows[24 + 10]], [0.0, -4.0, 0.0, 4.0, 0.0]);
    assert!(profile.netflows(0)[24 + 8].bikes() > -0.5);
    for model in Model::ALL {
        assert_eq!(Forecaster::new(&history).next_hour(model)[0].map(f32::round), Some(-4.0), "{model:?}");
    }
}

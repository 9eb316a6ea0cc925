//! Forecasts for generated cities, in which riders come at random with a daily rhythm.

use rand::prelude::*;
use rand_chacha::ChaCha8Rng;

use super::*;

const START: &str = "2026-03-16T00:00+01:00";

/// `bustle` is the most riders of a station in an hour, and `gaps` the seconds between snapshots.
fn city(days: i64, stations: u32, bustle: f64, gaps: std::ops::Range<i64>) -> Vec<Reading> {
    let random = &mut ChaCha8Rng::seed_from_u64(days as u64);
    let mut bikes = vec![10_u16; stations as usize];
    let (mut readings, mut next) = (Vec::new(), 0);
    for time in (unix(START)..unix(START) + days * 86_400).step_by(60) {
        let hour = Hour::at(&rome(), time);
        for (station, bikes) in (0..).zip(&mut bikes) {
            let phase = hour.of_day as f64 * 0.52 + f64::from(station) + f64::from(u8::from(hour.is_weekend));
            let is_arrival = random.random_bool(0.5 + 0.4 * phase.sin());
            if random.random_bool(bustle / 60.0) {
                *bikes = if is_arrival { 20.min(*bikes + 1) } else { bikes.saturating_sub(1) };
            }
        }
        if time >= next {
            next = time + random.random_range(gaps.clone());
            let reporting = (0..stations).filter(|station| station % 7 > 0 || (time / 30_000) % 3 > 0);
            readings.extend(reporting.map(|station| (time, station, holding(bikes[station as usize]))));
        }
    }
    readings
}

fn r_squared(readings: Vec<Reading>, from_day: i64) -> [f64; 3] {
    let scores = Forecaster::new(&history(readings)).evaluate(unix(START) + from_day * 86_400);
    scores.map(|score| score.r_squared().unwrap())
}

#[test]
fn what_is_scored_is_what_a_history_that_ends_there_forecasts() {
    for gaps in [3500..3700, 200..1500, 1000..12_000] {
        let readings = city(4, 8, 8.0, gaps);
        let whole = history(readings.clone());
        let (mut squares, mut count) = ([0.0; 3], 0);
        for start in 2..whole.times.len() {
            let Some((end, 3600)) = Forecaster::new(&whole).step_from(start) else { continue };
            let prefix =
                history(readings.iter().copied().filter(|own| own.0 <= whole.times[start]).collect());
            let states = whole.snapshot(start).iter().zip(whole.snapshot(end)).enumerate();
            let scored = states.filter(|(_, (before, after))| before.is_read && after.is_read);
            for (model, squares) in Model::ALL.into_iter().zip(&mut squares) {
                let forecasts = Forecaster::new(&prefix).next_hour(model);
                for (station, (before, after)) in scored.clone() {
                    *squares += (f64::from(forecasts[station].unwrap())
                        - f64::from(after.bikes - before.bikes))
                    .powi(2);
                }
            }
            count += scored.count();
        }
        let scores = Forecaster::new(&whole).evaluate(whole.times[2]);
        assert!(count > 0);
        assert_eq!(
            scores.map(|own| own.root_mean_squared_error()),
            squares.map(|own| (own / count as f64).sqrt())
        );
    }
}

#[test]
fn the_default_model_is_the_best_in_busy_and_in_quiet_cities() {
    for (stations, bustle, gaps) in [(30, 12.0, 3550..3650), (30, 1.0, 3550..3650), (3, 6.0, 240..360)] {
        let [walk, mean, regression] = r_squared(city(18, stations, bustle, gaps), 11);
        assert!(walk < mean && mean < regression, "{bustle}: {walk} {mean} {regression}");
    }
}

#[test]
fn a_short_history_does_no_worse_than_expecting_no_change() {
    for (days, bustle) in [(1, 12.0), (1, 1.0), (3, 12.0), (3, 1.0)] {
        let [.., regression] = r_squared(city(days, 30, bustle, 3550..3650), 0);
        assert!(regression > -0.03, "{days} days at {bustle}: {regression}");
    }
}

#[test]
fn forecasts_from_a_sparse_history_have_skill_and_stay_within_the_station() {
    let dense = city(16, 30, 6.0, 3600..3601);
    let bikes_at =
        |time, station| dense.iter().find(|own| (own.0, own.1) == (time, station)).map(|own| own.2.bikes);
    let (mut errors, mut changes) = (0.0, 0.0);
    for now in (0..24).map(|hour| unix(START) + (14 * 24 + hour) * 3600) {
        let is_kept = |own: &Reading| own.0 == now || own.0 < now && (own.0 / 3600) % 7 % 4 == 0;
        let sparse = history(dense.iter().copied().filter(is_kept).collect());
        assert!(sparse.shortcomings()[0].contains("minutes apart"));
        for (station, forecast) in (0..).zip(Forecaster::new(&sparse).next_hour(Model::default())) {
            let Some((before, after)) = bikes_at(now, station).zip(bikes_at(now + 3600, station)) else {
                continue;
            };
            assert!((-0.001..20.001).contains(&(before + forecast.unwrap())), "{before} {forecast:?}");
            errors += (before + forecast.unwrap() - after).powi(2);
            changes += (before - after).powi(2);
        }
    }
    assert!(errors < 0.7 * changes, "{errors} {changes}");
}

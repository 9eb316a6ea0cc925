mod choices;
mod forecasts;
mod netflows;

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::*;

type Reading = (i64, u32, State);

fn unix(text: &str) -> i64 {
    text.parse::<Timestamp>().unwrap().as_second()
}

fn rome() -> TimeZone {
    TimeZone::get("Europe/Rome").unwrap()
}

/// Its stations are named by their numbers.
fn history(readings: Vec<Reading>) -> History {
    let count = readings.iter().map(|reading| reading.1 + 1).max().unwrap();
    History::of_readings((0..count).map(|own| own.to_string()).collect(), rome(), readings).unwrap()
}

/// At an open station with 20 docks.
fn holding(bikes: u16) -> State {
    State::new(bikes, Some(20 - bikes), true)
}

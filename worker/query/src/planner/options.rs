//! Checks a request's options and turns them into the router's.

use std::sync::Arc;

use hullway_network::{Id, Mode, OperatorId, Seconds};
use hullway_proto::v1;
use hullway_routing::query::{Direction, Options, Pace, StreetRule};

use super::Planner;
use super::modes::Modes;
use crate::error::quoted;
use crate::pool::Deadline;
use crate::{Error, Field, Result};

const DEFAULT_MATCHING_METRES: f64 = 1000.0;
const SPEEDS_KMH: std::ops::RangeInclusive<f64> = 0.1..=100.0;

#[derive(Clone)]
pub(crate) struct Settings {
    pub direction: Direction,
    pub search: Options,
    pub longest: Seconds,
    pub matching_metres: f64,
}

impl Settings {
    /// The options for a search that gives up at `deadline`.
    pub fn until(&self, deadline: &Deadline) -> Options {
        let deadline = deadline.clone();
        Options { cancelled: Some(Arc::new(move || deadline.has_passed())), ..self.search.clone() }
    }

    /// The field that names the one place of a search to or from many, and the field of the many.
    pub fn one_and_many(&self) -> (Field, Field) {
        match self.direction {
            Direction::DepartAt => (Field::From, Field::To),
            Direction::ArriveBy => (Field::To, Field::From),
        }
    }
}

impl Planner {
    pub(crate) fn settings(&self, options: Option<&v1::QueryOptions>, arrive_by: bool) -> Result<Settings> {
        let default = v1::QueryOptions::default();
        let options = options.unwrap_or(&default);
        let speeds = self.usual_speeds_kmh();
        let mut search = Options {
            algorithm: Some(&options.algorithm)
                .filter(|name| !name.is_empty())
                .map(|name| name.parse())
                .transpose()?,
            max_trips: options.max_trips.map(|trips| trips as usize),
            rentals_are_trips: options.rentals_are_trips,
            operators: self.operators(options)?,
            walk_pace: pace(Field::WalkSpeed, speeds.0, options.walk_speed_kmh)?,
            bike_pace: pace(Field::BikeSpeed, speeds.1, options.bike_speed_kmh)?,
            ..Options::default()
        };
        let has_bikes =
            search.operators.as_ref().map_or(self.network().stations.operators.len(), Vec::len) > 0;
        [search.first, search.last, search.direct] =
            [options.first, options.last, options.direct].map(|limit| {
                let limit = limit.unwrap_or_default();
                // A rule that changes nothing would only rule out the shortcuts.
                StreetRule { longest: seconds(limit.max_seconds), bikes: !(limit.no_rentals && has_bikes) }
            });
        let modes = parse_modes(&options.transit_modes)?;
        if !modes.includes(self.modes) {
            let trip_modes = self.trip_modes.clone();
            search.trips = Some(Arc::new(move |trip| modes.includes(trip_modes[trip.index()])));
        }
        let matching_metres = options.max_matching_metres.unwrap_or(DEFAULT_MATCHING_METRES);
        if matching_metres.is_nan() || matching_metres < 0.0 {
            return Err(Error::invalid("the matching distance must be 0 metres or more"));
        }
        Ok(Settings {
            direction: if arrive_by { Direction::ArriveBy } else { Direction::DepartAt },
            search,
            longest: seconds(options.max_travel_seconds),
            matching_metres,
        })
    }

    /// `None` if all are allowed.
    fn operators(&self, options: &v1::QueryOptions) -> Result<Option<Vec<OperatorId>>> {
        let stations = &self.network().stations;
        // Live data may divide an operator into several of one name.
        let name = |name: &String| self.operator(name).map(|operator| &stations.operators[operator]);
        let names =
            options.operators.iter().map(name).filter(|name| name.is_ok() || !self.has_passing_operators);
        let names = names.collect::<Result<Vec<_>>>()?;
        let is_chosen = |&operator: &OperatorId| {
            let is_refused =
                if stations.mode(operator) == Mode::Car { options.no_cars } else { options.no_bikes };
            !is_refused && (options.operators.is_empty() || names.contains(&&stations.operators[operator]))
        };
        let chosen: Vec<_> = OperatorId::range(stations.operators.len()).filter(is_chosen).collect();
        Ok((chosen.len() < stations.operators.len()).then_some(chosen))
    }

    /// Six hexadecimal digits, dark enough for white text. Operators of one name share theirs.
    pub(crate) fn operator_colour(&self, operator: OperatorId) -> String {
        const COLOURS: [&str; 10] = [
            "0b8f55", "d6336c", "d96c00", "7048e8", "0c8599", "8a7a00", "ae3ec9", "5c8a1e", "8d5236",
            "c92a2a",
        ];
        let names = &self.network().stations.operators;
        let first = names.iter().position(|name| *name == names[operator]).unwrap_or_default();
        COLOURS[first % COLOURS.len()].to_owned()
    }

    pub(crate) fn operator(&self, name: &str) -> Result<OperatorId> {
        let names = &self.network().stations.operators;
        let exact = names.iter().position(|known| known == name);
        let like = || names.iter().position(|known| operator_id(known).eq_ignore_ascii_case(name.trim()));
        exact.or_else(like).map(OperatorId::new).ok_or_else(|| {
            let known: Vec<_> = names.iter().take(20).map(quoted).collect();
            let known = if known.is_empty() { "none".to_owned() } else { known.join(", ") };
            Field::Operators.error(format!("there is no operator {}; this network has {known}", quoted(name)))
        })
    }
}

/// An operator's name in a form that can stand in a list with commas.
pub(crate) fn operator_id(name: &str) -> String {
    name.trim().replace(',', ";")
}

pub(crate) fn parse_modes(names: &[String]) -> Result<Modes> {
    if names.is_empty() {
        return Ok(Modes::ALL);
    }
    let unknown = |name: &str| {
        let known = Modes::ALL.names().collect::<Vec<_>>().join(", ");
        Field::Modes.error(format!("{} is not a transit mode; choose from RAIL, {known}", quoted(name)))
    };
    names.iter().map(|name| Modes::parse(name).ok_or_else(|| unknown(name))).collect()
}

fn seconds(limit: Option<u32>) -> Seconds {
    limit.map_or(Seconds::INFINITE, |limit| Seconds(limit).min(Seconds::INFINITE))
}

fn pace(field: Field, usual: f64, speed: Option<f64>) -> Result<Pace> {
    let Some(speed) = speed else { return Ok(Pace::default()) };
    Pace::from_speeds(usual, speed).filter(|_| SPEEDS_KMH.contains(&speed)).ok_or_else(|| {
        field.error(format!(
            "a speed of {speed} km/h is not from {} to {}",
            SPEEDS_KMH.start(),
            SPEEDS_KMH.end()
        ))
    })
}

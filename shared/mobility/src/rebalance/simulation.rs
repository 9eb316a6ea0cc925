//! A day of riders under each strategy. Every rider takes the advice, and the next one sees its effect.

use std::collections::BTreeMap;

use hullway_network::{Journey, Point, Seconds, Time};
use hullway_routing::query::{Direction, End, Options, Query, QueryError, Router, Workspace};

use super::{Advisor, Balance, Hour, Move, Outlook, Request, Terms};
use crate::chart::{self, Axis, Chart, Series};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strategy {
    Motor,
    MaxLeast,
    OnlyTransit,
    /// What riders do without advice.
    Fastest,
}

impl Strategy {
    pub const ALL: [Self; 4] = [Self::Motor, Self::MaxLeast, Self::OnlyTransit, Self::Fastest];

    pub fn name(self) -> &'static str {
        match self {
            Self::Motor => "motor",
            Self::MaxLeast => "max-least",
            Self::OnlyTransit => "only-transit",
            Self::Fastest => "fastest",
        }
    }
}

pub struct Rider {
    pub ends: [Vec<End>; 2],
    pub points: [Point; 2],
    pub time: Time,
}

/// Scores are summed over the hours in which anybody travels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Outcome {
    pub strategy: Strategy,
    pub tolerance_percent: f64,
    pub riders: usize,
    pub rentals: usize,
    pub mean_seconds: f64,
    pub unbalance_before: f64,
    pub unbalance: f64,
    pub printed_score: f64,
}

/// A rider with the router's answers, which no strategy changes.
struct Trip {
    rider: Rider,
    hour: Hour,
    journeys: Vec<Journey>,
    fastest: Journey,
    transit: Journey,
}

pub struct Simulation<'a> {
    advisor: &'a Advisor,
    outlook: &'a Outlook,
    radius_metres: f64,
    trips: Vec<Trip>,
}

impl Rider {
    fn request<'a>(&'a self, options: &'a Options, terms: Terms) -> Request<'a> {
        let [sources, targets] = &self.ends;
        let query = Query { sources, targets, time: self.time, direction: Direction::DepartAt, options };
        Request { query, points: self.points, terms, longest: Seconds::INFINITE }
    }
}

impl<'a> Simulation<'a> {
    /// Leaves out the riders who have no journey without a bike, so that all strategies serve the same ones.
    pub fn new(
        (router, advisor, outlook): (&Router, &'a Advisor, &'a Outlook),
        mut riders: Vec<Rider>,
        radius_metres: f64,
        hour_at: impl Fn(Time) -> Hour,
    ) -> Result<Self, QueryError> {
        riders.sort_by_key(|rider| rider.time);
        let options = [Options::default(), Options { operators: Some(Vec::new()), ..Options::default() }];
        let (mut workspace, mut trips) = (Workspace::default(), Vec::new());
        for rider in riders {
            let terms = Terms { tolerance_percent: 0.0, radius_metres };
            let [with_bikes, without] = options.each_ref().map(|options| rider.request(options, terms));
            let journeys = router.journeys(&mut workspace, &with_bikes.query)?.found;
            let transit = without.fastest(&router.journeys(&mut workspace, &without.query)?.found).cloned();
            if let Some((fastest, transit)) = with_bikes.fastest(&journeys).cloned().zip(transit) {
                let hour = hour_at(with_bikes.midway(with_bikes.arrival(&fastest) - rider.time));
                trips.push(Trip { hour, rider, journeys, fastest, transit });
            }
        }
        Ok(Self { advisor, outlook, radius_metres, trips })
    }

    pub fn rider_count(&self) -> usize {
        self.trips.len()
    }

    pub fn run(&self, strategy: Strategy, tolerance_percent: f64) -> Result<Outcome, QueryError> {
        let (options, terms) =
            (Options::default(), Terms { tolerance_percent, radius_metres: self.radius_metres });
        let mut hours: BTreeMap<Hour, (Balance, usize)> = BTreeMap::new();
        let mut seconds = 0.0;
        for trip in &self.trips {
            let request = trip.rider.request(&options, terms);
            let (balance, rentals) =
                hours.entry(trip.hour).or_insert_with(|| (self.outlook.balance(trip.hour), 0));
            let advice = match strategy {
                Strategy::Motor => self.advisor.suggest(&request, &trip.journeys, balance)?,
                Strategy::MaxLeast => self.advisor.max_least(&request, &trip.transit, balance)?,
                Strategy::OnlyTransit => None,
                Strategy::Fastest => Some(trip.fastest.clone()),
            };
            let journey = advice.as_ref().unwrap_or(&trip.transit);
            balance.apply(Move::of_legs(&journey.legs));
            *rentals += journey.rental_count();
            seconds += f64::from((request.arrival(journey) - trip.rider.time).0);
        }
        let untouched = || hours.iter().map(|(&hour, &(_, rentals))| (self.outlook.balance(hour), rentals));
        Ok(Outcome {
            strategy,
            tolerance_percent,
            riders: self.trips.len(),
            rentals: hours.values().map(|own| own.1).sum(),
            mean_seconds: seconds / self.trips.len() as f64,
            unbalance_before: untouched().map(|own| own.0.unbalance().squared_bikes()).sum(),
            unbalance: hours.values().map(|own| own.0.unbalance().squared_bikes()).sum(),
            printed_score: untouched().map(|(balance, rentals)| balance.printed_score(rentals)).sum(),
        })
    }
}

impl Outcome {
    /// As SVG. `rows` has the outcomes of [`Strategy::ALL`] for each tolerance.
    pub fn chart(rows: &[Vec<Self>]) -> String {
        let panel = |title: &str, y_label: &str, value: fn(&Self) -> f64| {
            let series = |(index, strategy): (usize, Strategy)| Series {
                name: strategy.name().to_owned(),
                values: rows.iter().map(|row| value(&row[index])).collect(),
            };
            Chart {
                title: title.to_owned(),
                x_label: "Tolerance".to_owned(),
                y_label: y_label.to_owned(),
                x: Axis::Bars(rows.iter().map(|row| format!("{} %", row[0].tolerance_percent)).collect()),
                series: Strategy::ALL.into_iter().enumerate().map(series).collect(),
            }
        };
        chart::svg(&[
            panel("Unbalance after the day's riders", "Sum of squared netflows", |own| own.unbalance),
            panel("Mean travel time", "Minutes", |own| own.mean_seconds / 60.0),
        ])
    }
}

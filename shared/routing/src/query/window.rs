//! Every best journey within a stretch of time, by one search for each departure, latest first.
//!
//! The labels of later departures stay, so each search explores only what leaving earlier improves.

use std::ops::Range;

use hullway_network::{Id, Journey, Seconds, Time};

use super::clock::{Clock, Frame};
use super::model::{Sheet, sheet_of};
use super::plan::{Bounds, Found};
use super::raptor::{RideId, may_beat};
use super::route_table::{CallId, RouteView};
use super::scratch::Scratch;
use super::session::{Session, Transfers};
use super::{Answer, Direction, Query, QueryError, Router, Workspace};
use crate::graph::NodeId;

/// A way to begin a journey: leave at `departure`, and just catch a run at `call`.
#[derive(Clone, Copy, Debug)]
struct Seed {
    departure: Clock,
    node: NodeId,
    call: CallId,
}

impl Router {
    /// The journeys with trips that no journey at all beats in departure, arrival and trips, and that leave
    /// within `length` from the query's time. For an arrive-by query they arrive within `length` up to it.
    ///
    /// The query's time is in the window and its other end is not, so adjacent windows join with no gap or
    /// repeat. The journey without trips comes first, at the query's time, and then the rest by departure.
    pub fn window(
        &self,
        workspace: &mut Workspace,
        query: &Query<'_>,
        length: Seconds,
    ) -> Result<Answer<Vec<Journey>>, QueryError> {
        if query.options.rentals_are_trips {
            return Err(QueryError::RentalsAsTrips);
        }
        let calendar = &self.network().timetable.calendar;
        let mut frame = Frame::at(calendar, query.time, query.direction)?;
        let (mut time, mut left) = (query.time, length.min(Seconds::INFINITE));
        let mut whole: Option<Answer<Vec<Journey>>> = None;
        loop {
            let step = left.min(frame.serves_from(time));
            let mut session = Session::new(self, workspace, query.options, frame)?;
            let departures = frame.clock(time)..frame.clock(time) + step;
            let journeys = session.range(query, departures, whole.is_none())?;
            let part = session.answer(journeys);
            let all =
                whole.get_or_insert(Answer { found: Vec::new(), statistics: Default::default(), ..part });
            all.found.extend(part.found);
            all.statistics += part.statistics;

            left = Seconds(left.0 - step.0);
            let next = query.direction.pick(time.0.checked_add(step.0), time.0.checked_sub(step.0));
            let next = next.filter(|_| left > Seconds::ZERO).map(Time);
            match next.and_then(|time| Some((time, Frame::at(calendar, time, query.direction).ok()?))) {
                Some(next) => (time, frame) = next,
                None => {
                    all.found.sort_by_key(|journey| {
                        (journey.trip_count() > 0, journey.departure, journey.arrival)
                    });
                    return Ok(whole.expect("it was just set"));
                }
            }
        }
    }
}

impl Frame {
    /// For how many seconds, from `time` on in the direction of the search, queries have this frame.
    fn serves_from(self, time: Time) -> Seconds {
        match self.direction {
            Direction::DepartAt => self.day.end - time,
            Direction::ArriveBy if self.day.start == Time::ZERO => (time - Time::ZERO) + Seconds(1),
            Direction::ArriveBy => (time - (self.day.start + Seconds::DAY)) + Seconds(1),
        }
    }
}

impl Session<'_> {
    fn range(
        &mut self,
        query: &Query<'_>,
        departures: Range<Clock>,
        with_direct: bool,
    ) -> Result<Vec<Journey>, QueryError> {
        let (start, goal) = query.direction.order(query.sources, query.targets);
        let direct = self.connect(start, goal, self.frame.end() - departures.start)?;
        let mut journeys = Vec::new();
        if with_direct && direct.is_finite() {
            let found = Found { trips: 0, arrival: departures.start + direct, last_ride: RideId::NONE };
            journeys.push(self.unpack(departures.start, found)?);
        }

        // The journeys that leave after the window only serve to beat those within it.
        let mut found = Vec::new();
        let mut bounds = Bounds::new(self.frame.end().min(departures.end + direct));
        if self.runs_on_index() {
            let Transfers { lower_bounds, last, .. } = self.transfers;
            lower_bounds.run(
                self.router.fastest_links(self.frame),
                last,
                direct.min(self.frame.end() - departures.start),
            );
            self.is_directed = true;
        }
        self.depart(departures.end, true);
        self.run_rounds(&mut bounds, &mut found)?;

        for seeds in self.seeds(departures, direct).chunk_by(|a, b| a.departure == b.departure) {
            let departure = seeds[0].departure;
            bounds.lower(0, departure + direct);
            let to_goal = self.is_directed.then_some(&self.transfers.lower_bounds.times);
            let ready = |seed: &Seed| departure + self.transfers.first.get(seed.node.index());
            if !seeds.iter().any(|seed| may_beat(bounds.at(1), seed.node, ready(seed), to_goal)) {
                continue;
            }
            self.raptor.depart();
            for seed in seeds {
                self.raptor.seed(seed.node, seed.call, ready(seed));
            }
            found.clear();
            self.run_rounds(&mut bounds, &mut found)?;
            for &found in &found {
                journeys.push(self.unpack(departure, found)?);
            }
        }
        Ok(journeys)
    }

    /// Latest first. It leaves out the stops from which nothing beats the `direct` time.
    fn seeds(&self, departures: Range<Clock>, direct: Seconds) -> Vec<Seed> {
        let (first, sheets) = (&self.transfers.first, self.raptor.sheets());
        let to_goal = self.is_directed.then_some(&self.transfers.lower_bounds.times);
        let is_promising = |&&(node, transfer): &&(NodeId, Seconds)| {
            may_beat(Clock(0) + direct, node, Clock(0) + transfer, to_goal)
        };
        let mut routes = Vec::new();
        for &(node, _) in self.transfers.near.iter().filter(is_promising) {
            let sheet = sheet_of(sheets, node);
            let boardings = &sheet.routes.boardings[NodeId::new(node.index() - sheet.first_node)];
            routes.extend(
                boardings
                    .iter()
                    .map(|boarding| (NodeId::new(sheet.first_node), sheet.routes.routes[boarding.call])),
            );
        }
        routes.sort_unstable();
        routes.dedup();

        let mut finder =
            SeedFinder { first, departures, may_walk_on: !self.options.limits_streets(), seeds: Vec::new() };
        for (node, route) in routes {
            let sheet = sheet_of(sheets, node);
            finder.add_route(sheet, &sheet.routes.route(route));
        }
        finder.seeds.sort_unstable_by_key(|seed| -seed.departure);
        finder.seeds
    }
}

struct SeedFinder<'a> {
    first: &'a Scratch<Seconds>,
    departures: Range<Clock>,
    /// Whether a first transfer to a stop can stand in for a ride to it.
    may_walk_on: bool,
    seeds: Vec<Seed>,
}

impl SeedFinder<'_> {
    fn transfer(&self, sheet: &Sheet<'_>, route: &RouteView<'_>, position: usize) -> Seconds {
        self.first.get(sheet.first_node + route.nodes[position].index())
    }

    fn add_route(&mut self, sheet: &Sheet<'_>, route: &RouteView<'_>) {
        let positions =
            (0..route.nodes.len()).filter(|&position| self.transfer(sheet, route, position).is_finite());
        let first_runs = positions.map(|position| {
            route.first_run(position, self.departures.start + self.transfer(sheet, route, position))
        });
        let first_run = first_runs.min().unwrap_or(route.runs.len());
        for run in first_run..route.runs.len() {
            if !self.add_run(sheet, route, run) {
                break;
            }
        }
    }

    /// Returns false if neither this run nor a later one can be part of the window.
    fn add_run(&mut self, sheet: &Sheet<'_>, route: &RouteView<'_>, run: usize) -> bool {
        let leave_for = |position: usize| {
            let transfer =
                Some(self.transfer(sheet, route, position)).filter(|transfer| transfer.is_finite())?;
            Some(-(-route.departure(run, position)? + transfer))
        };
        // Boarding is pointless if an earlier call of the run lets the rider leave later.
        let mut latest = -Clock::NEVER;
        let mut any_before_end = false;
        let mut seeds = Vec::new();
        for position in 0..route.nodes.len().saturating_sub(1) {
            let Some(departure) = leave_for(position).filter(|&departure| departure >= latest) else {
                continue;
            };
            latest = departure;
            any_before_end |= departure < self.departures.end;
            let is_outwalked = || {
                let on_foot = departure + self.transfer(sheet, route, position + 1);
                leave_for(position + 1) >= Some(departure)
                    && route.arrival(run, position + 1).is_none_or(|arrival| on_foot <= arrival)
            };
            if self.departures.contains(&departure) && !(self.may_walk_on && is_outwalked()) {
                let node = NodeId::new(sheet.first_node + route.nodes[position].index());
                seeds.push(Seed { departure, node, call: CallId::new(route.first_call + position) });
            }
        }
        self.seeds.append(&mut seeds);
        any_before_end
    }
}

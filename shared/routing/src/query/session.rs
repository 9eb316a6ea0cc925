//! One query's search: an algorithm, a window, and the memory that they work in.

use hullway_network::{Id, Seconds};

use super::approach::Approach;
use super::ascent::Ascent;
use super::clock::{Clock, Frame, Milliseconds, cutoff, milliseconds, seconds};
use super::dijkstra::{Dijkstra, Reached};
use super::lower_bounds::LowerBounds;
use super::model::{Model, Movement};
use super::raptor::{self, Raptor, RideId, may_beat};
use super::scratch::Scratch;
use super::{Algorithm, Answer, Direction, End, Options, Pace, QueryError, Router, Statistics, StreetRule};
use super::{guide, sweep};
use crate::graph::NodeId;

/// Memory for queries, to be reused. It grows to fit whichever [`Router`] it is used with.
#[derive(Debug, Default)]
pub struct Workspace {
    raptor: raptor::Memory,
    pub(super) transfers: Transfers,
}

/// The memory for all that happens on the streets. Pairs are in the order of the search.
#[derive(Debug, Default)]
pub(super) struct Transfers {
    pub start: Approach,
    pub goal: Approach,
    /// The first and last transfers, by the nodes of the rounds.
    pub first: Scratch<Seconds>,
    pub last: Scratch<Seconds>,
    /// The nodes whose first transfers are short enough to matter.
    pub near: Vec<(NodeId, Seconds)>,
    /// ULTRA's searches from the start and from the goal.
    pub ascents: [Ascent; 2],
    pub lower_bounds: LowerBounds,
    /// MR-∞'s transfers between trips.
    pub between: Dijkstra,
    /// For any other search on the core.
    pub spare: Dijkstra,
    /// For the streets below the core.
    pub streets: Dijkstra,
    pub spare_ascents: [Ascent; 2],
    pub guide: guide::Memory,
    pub sweep: sweep::Memory,
}

pub(super) struct Session<'a> {
    pub router: &'a Router,
    pub options: &'a Options,
    pub algorithm: Algorithm,
    pub model: Model<'a>,
    pub frame: Frame,
    pub raptor: Raptor<'a>,
    pub transfers: &'a mut Transfers,
    /// Whether the lower bounds are those of this search.
    pub is_directed: bool,
    pub statistics: Statistics,
}

impl Options {
    pub(super) fn limits_streets(&self) -> bool {
        [self.first, self.last, self.direct] != [StreetRule::default(); 3]
    }

    /// The algorithm that was asked for, or else the fastest that is exact.
    pub(super) fn choose_algorithm(&self, router: &Router) -> Result<Algorithm, QueryError> {
        let mut operators = hullway_network::OperatorId::range(router.network().stations.operators.len());
        let all_operators =
            self.operators.as_ref().is_none_or(|allowed| operators.all(|id| allowed.contains(&id)));
        if self.rentals_are_trips && self.limits_streets() {
            return Err(QueryError::RentalsAsTrips);
        }
        let stations = &router.network().stations;
        let expands =
            !self.rentals_are_trips && stations.car_operator_count == 0 && stations.zone_times.is_none();
        // A hull depends on one operator's stations, the trips and the cycling times, and on nothing else.
        let hulls_hold = self.trips.is_none() && self.bike_pace == Pace::default() && !self.limits_streets();
        let is_usual = hulls_hold && expands && all_operators && self.walk_pace == Pace::default();
        let hulls_hold = hulls_hold && expands && router.hulls_hold();
        let shortcuts_hold = is_usual && router.shortcuts_hold();
        let is_exact = |algorithm: &Algorithm| match algorithm {
            Algorithm::Ultra => shortcuts_hold,
            Algorithm::MrOdOp | Algorithm::MrOeOp => hulls_hold,
            Algorithm::MrOe => expands,
            Algorithm::MrOd => true,
        };
        match self.algorithm {
            Some(asked) => Some(asked).filter(is_exact).ok_or(QueryError::Unsuitable(asked)),
            None if is_usual && router.sweeper().is_some() => Ok(Algorithm::Ultra),
            None => Ok([Algorithm::Ultra, Algorithm::MrOeOp]
                .into_iter()
                .find(is_exact)
                .unwrap_or(Algorithm::MrOd)),
        }
    }

    pub(super) fn check_cancelled(&self) -> Result<(), QueryError> {
        if self.cancelled.as_ref().is_some_and(|cancelled| cancelled()) {
            Err(QueryError::Cancelled)
        } else {
            Ok(())
        }
    }
}

impl StreetRule {
    /// The least time that is too long for this rule, or no less than `limit`.
    pub(super) fn limit(self, limit: Seconds) -> Seconds {
        limit.min(self.longest.min(Seconds::INFINITE) + Seconds(1))
    }
}

impl<'a> Session<'a> {
    pub fn new(
        router: &'a Router,
        workspace: &'a mut Workspace,
        options: &'a Options,
        frame: Frame,
    ) -> Result<Self, QueryError> {
        let algorithm = options.choose_algorithm(router)?;
        let sheets = router.sheets(algorithm, frame);
        let raptor =
            Raptor::new(&mut workspace.raptor, sheets, options.trips.as_deref(), !options.limits_streets());
        let (model, transfers) = (router.model(algorithm), &mut workspace.transfers);
        Ok(Self {
            router,
            options,
            algorithm,
            model,
            frame,
            raptor,
            transfers,
            is_directed: false,
            statistics: Statistics::default(),
        })
    }

    pub fn answer<T>(&self, found: T) -> Answer<T> {
        let statistics = Statistics { routes: self.raptor.routes_scanned, ..self.statistics };
        Answer { found, algorithm: self.router.name_for(self.algorithm), statistics }
    }

    /// The rules for the transfers before the search's first ride and after its last.
    pub fn rules(&self) -> (StreetRule, StreetRule) {
        self.frame.direction.order(self.options.first, self.options.last)
    }

    pub fn terrain(&self, direction: Direction, bikes: bool) -> (Model<'a>, Movement<'a>) {
        let barred = self.options.rentals_are_trips.then_some(self.frame.direction);
        (self.model, Movement { direction, options: self.options, bikes, barred })
    }

    /// Finds the transfers from `start` to the stops, if they are shorter than `limit`.
    pub fn leave(&mut self, start: &[End], limit: Seconds) -> Result<(), QueryError> {
        let (walk, direction) = (&self.router.parts.walk, self.frame.direction);
        self.transfers.start.run(walk, self.model, start, direction, self.options.walk_pace)?;
        if self.algorithm == Algorithm::Ultra {
            let Transfers { start, ascents: [ahead, _], .. } = self.transfers;
            ahead.run(&self.router.parts.expanded.hierarchy, direction, &start.entries, limit);
        }
        self.find_transfers(direction, limit)
    }

    /// Finds the first and last transfers that can beat the direct one, and returns the time of that.
    /// It is infinite unless it is shorter than `limit`.
    pub fn connect(&mut self, start: &[End], goal: &[End], limit: Seconds) -> Result<Seconds, QueryError> {
        let (walk, direction, pace) = (&self.router.parts.walk, self.frame.direction, self.options.walk_pace);
        self.transfers.start.run(walk, self.model, start, direction, pace)?;
        self.transfers.goal.run(walk, self.model, goal, direction.reversed(), pace)?;
        let direct_limit = self.options.direct.limit(limit);
        let direct = if self.algorithm == Algorithm::Ultra {
            let Transfers { start, goal, ascents, .. } = self.transfers;
            let hierarchy = &self.router.parts.expanded.hierarchy;
            let below_core =
                start.climb.meet(&goal.climb).map_or(Seconds::INFINITE, |(time, _)| seconds(time));
            Ascent::run_pair(
                ascents,
                hierarchy,
                direction,
                [&start.entries, &goal.entries],
                limit.min(below_core),
            );
            ascents[0].meet(&ascents[1]).map_or(below_core, |(time, _)| time.min(below_core))
        } else {
            self.direct_path(direct_limit)?.map_or(Seconds::INFINITE, |path| path.time)
        };
        let direct = if direct < direct_limit { direct } else { Seconds::INFINITE };
        let has_routes = self.raptor.sheets().iter().any(|sheet| sheet.routes.call_count() > 0);
        let has_trips = self.options.max_trips != Some(0) && (has_routes || self.options.rentals_are_trips);
        let limit = if has_trips { limit.min(direct) } else { Seconds::ZERO };
        self.find_transfers(direction, limit)?;
        self.find_transfers(direction.reversed(), limit)?;
        Ok(direct)
    }

    /// The first transfers if `direction` is that of the search, and otherwise the last.
    fn find_transfers(&mut self, direction: Direction, limit: Seconds) -> Result<(), QueryError> {
        let rule = direction.pick(self.options.first, self.options.last);
        let (terrain, limit) = (self.terrain(direction, rule.bikes), rule.limit(limit));
        let Transfers { start, goal, first, last, near, ascents: [ahead, behind], spare, .. } =
            self.transfers;
        let is_first = direction == self.frame.direction;
        let (approach, ascent, times) = if is_first { (start, ahead, first) } else { (goal, behind, last) };
        self.statistics.vertices += if self.algorithm == Algorithm::Ultra {
            let index = &self.router.parts.index;
            direction.pick(&index.to_stops, &index.from_stops).scan(
                self.router.instructions,
                &ascent.hubs,
                limit,
                times,
            );
            ascent.hubs.len() as u64
        } else {
            times.reset(self.model.node_count());
            spare.reset(self.model.node_count(), false);
            let record = |here: &mut Reached, _: &mut Milliseconds| {
                *times.get_mut(here.node.index()) = seconds(here.time)
            };
            spare.run(terrain, 0, approach.starts(0), cutoff(milliseconds(limit)), record)?
        };
        if is_first {
            let node_count = self.raptor.node_count();
            near.clear();
            let short = times.written().filter(|&(node, time)| time < limit && node < node_count);
            short.for_each(|(node, time)| near.push((NodeId(node as u32), time)));
        }
        Ok(())
    }

    /// The model's node for a node of the rounds. ULTRA's rounds number only the stops.
    pub fn model_node(&self, node: NodeId) -> NodeId {
        if self.algorithm == Algorithm::Ultra { self.router.parts.index.stops[node] } else { node }
    }

    /// Starts the rounds, with every first transfer leaving at `departure`.
    pub fn depart(&mut self, departure: Clock, range: bool) {
        let Transfers { near, between, .. } = self.transfers;
        self.raptor.reset(range);
        let (_, mut arrivals) = self.raptor.rides();
        let reached = near.iter().map(|&(node, transfer)| (node, departure + transfer));
        for (node, time) in reached.clone() {
            arrivals.offer(node, time, RideId::NONE);
        }
        if self.algorithm != Algorithm::Ultra {
            between.reset(self.model.node_count(), range);
            if !self.options.limits_streets() {
                reached.for_each(|(node, time)| between.assume(node, time.milliseconds()));
            }
        }
    }

    /// Runs the next round if the options allow one, for arrivals before `bound`. Returns whether it found any.
    pub fn ride(&mut self, bound: Clock) -> Result<bool, QueryError> {
        self.options.check_cancelled()?;
        if self.options.max_trips.is_some_and(|most| self.raptor.round >= most) {
            return Ok(false);
        }
        self.statistics.rounds += 1;
        let pickups = if self.options.rentals_are_trips { self.pickups() } else { Vec::new() };
        let to_goal = self.is_directed.then_some(&self.transfers.lower_bounds.times);
        Ok(self.raptor.scan(bound, to_goal) | self.raptor.add_rides(pickups, bound))
    }

    /// Whether the index's routes and shortcuts are those that the rounds run on.
    pub fn runs_on_index(&self) -> bool {
        self.algorithm == Algorithm::Ultra && self.router.sweeper().is_none()
    }

    /// Sets lower bounds to the goal, once the search is so large that going over all stops costs little beside it.
    pub fn aim(&mut self) {
        const STOPS_PER_ARRIVAL: usize = 8;
        let arrivals = self.transfers.near.len() + self.raptor.ride_count();
        let is_large = arrivals * STOPS_PER_ARRIVAL > self.raptor.node_count();
        if is_large && !self.is_directed && self.runs_on_index() {
            let Transfers { lower_bounds, last, .. } = self.transfers;
            let bounds = &self.router.parts.index.windows[self.frame.day.window].bounds;
            bounds.apply(self.frame.direction, last, &mut lower_bounds.times);
            self.is_directed = true;
        }
    }

    /// The earliest arrival at the goal after one of this round's rides, if it is before `bound`.
    pub fn arrive(&mut self, mut bound: Clock) -> Option<(Clock, RideId)> {
        let mut best = None;
        for (id, ride) in self.raptor.rides().0 {
            let arrival = ride.arrival + self.transfers.last.get(ride.node.index());
            if arrival < bound {
                (bound, best) = (arrival, Some((arrival, id)));
            }
        }
        best
    }

    /// Follows the transfers after this round's rides, as far as they end before `bound`.
    pub fn change(&mut self, bound: Clock) -> Result<(), QueryError> {
        if self.options.max_trips == Some(self.raptor.round) {
            return Ok(());
        }
        let terrain = self.terrain(self.frame.direction, true);
        let round = self.raptor.round;
        let (rides, mut arrivals) = self.raptor.rides();
        let to_goal = self.is_directed.then_some(&self.transfers.lower_bounds.times);
        let rides = rides.filter(|(_, ride)| may_beat(bound, ride.node, ride.arrival, to_goal));
        if let Some(sweeper) = self.router.sweeper().filter(|_| self.algorithm == Algorithm::Ultra) {
            let (network, memory) =
                ((&self.router.parts.expanded, self.frame.direction), &mut self.transfers.sweep);
            if round == 1 {
                memory.reset();
            }
            self.statistics.vertices += sweeper.change(network, memory, rides, &mut arrivals, bound);
        } else if self.algorithm == Algorithm::Ultra {
            let shortcuts = self.router.shortcuts(self.frame);
            for (id, ride) in rides {
                self.statistics.vertices += 1;
                arrivals.offer(ride.node, ride.arrival, id);
                let room = bound - ride.arrival;
                for link in shortcuts[ride.node].iter().take_while(|link| link.time < room) {
                    arrivals.offer(link.node, ride.arrival + link.time, id);
                }
            }
        } else {
            let starts = rides.map(|(id, ride)| Reached {
                node: ride.node,
                time: ride.arrival.milliseconds(),
                tag: id.0,
            });
            let offer = |here: &mut Reached, _: &mut Milliseconds| {
                arrivals.offer(here.node, Clock::from_milliseconds(here.time), RideId(here.tag));
            };
            self.statistics.vertices +=
                self.transfers.between.run(terrain, round, starts, cutoff(bound.milliseconds()), offer)?;
        }
        Ok(())
    }
}

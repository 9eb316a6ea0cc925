//! Queries between one place and many, or all.

use hullway_network::{Mode, OperatorId, Seconds, StopId, VertexId};

use super::clock::{Clock, Frame, Milliseconds, cutoff, milliseconds};
use super::dijkstra::{Reached, Terrain};
use super::raptor::Ride;
use super::session::{Session, Transfers};
use super::{
    Algorithm, Answer, Best, Direction, End, Options, Query, QueryError, Router, Spread, Statistics,
    Workspace,
};
use crate::graph::NodeId;
use crate::hierarchy::{BucketEntry, Buckets};

/// Many places, prepared once for any number of searches with one router, direction and set of options.
#[derive(Clone, Debug)]
pub struct Many {
    places: Vec<Vec<End>>,
    /// On the walking hierarchy, for journeys that never reach the core.
    below_core: Buckets,
    /// On the expanded hierarchy for ULTRA. For MR-∞ they are where each place's walk meets the core.
    core: Buckets,
}

impl Router {
    /// The best time of each street vertex in reach, with the fewest trips that give it, by rising vertex.
    ///
    /// Of the options' limits on streets, only the one for the stretch at `spread.one` applies.
    pub fn one_to_all(
        &self,
        workspace: &mut Workspace,
        spread: &Spread<'_>,
    ) -> Result<Answer<Vec<(VertexId, Best)>>, QueryError> {
        let mut session = self.spread_session(workspace, spread)?;
        let reached = session.flood(spread, true)?;
        Ok(session.answer(reached))
    }

    /// Like [`Self::one_to_all`], but only for the stops, which is much faster.
    pub fn one_to_stops(
        &self,
        workspace: &mut Workspace,
        spread: &Spread<'_>,
    ) -> Result<Answer<Vec<(StopId, Best)>>, QueryError> {
        let mut session = self.spread_session(workspace, spread)?;
        let reached = session.flood(spread, false)?;
        Ok(session.answer(
            reached.into_iter().filter_map(|(vertex, best)| Some((self.stop_at(vertex)?, best))).collect(),
        ))
    }

    pub fn many(
        &self,
        workspace: &mut Workspace,
        places: &[Vec<End>],
        direction: Direction,
        options: &Options,
    ) -> Result<Many, QueryError> {
        let algorithm = options.choose_algorithm(self)?;
        let Transfers { goal, spare_ascents: [ascent, _], .. } = &mut workspace.transfers;
        let (mut below_core, mut core) = (Vec::new(), Vec::new());
        for (target, ends) in places.iter().enumerate() {
            options.check_cancelled()?;
            let entry = |(node, cost)| (node, BucketEntry { cost, target });
            goal.run(&self.parts.walk, self.model(algorithm), ends, direction.reversed(), options.walk_pace)?;
            below_core.extend(goal.climb.reached().map(entry));
            if algorithm == Algorithm::Ultra {
                ascent.run(
                    &self.parts.expanded.hierarchy,
                    direction.reversed(),
                    &goal.entries,
                    Seconds::INFINITE,
                );
                core.extend(ascent.hubs.iter().map(|&(node, time)| entry((node, milliseconds(time)))));
            } else {
                core.extend(goal.entries.iter().copied().map(entry));
            }
        }
        Ok(Many { places: places.to_vec(), below_core: Buckets::new(below_core), core: Buckets::new(core) })
    }

    /// A Pareto set for each of the places, which must be prepared for the same direction and options.
    pub fn one_to_many(
        &self,
        workspace: &mut Workspace,
        spread: &Spread<'_>,
        many: &Many,
    ) -> Result<Answer<Vec<Vec<Best>>>, QueryError> {
        if spread.options.limits_streets() {
            return self.one_by_one(workspace, spread, many);
        }
        let mut session = self.spread_session(workspace, spread)?;
        let sets = session.fill_buckets(spread, many)?;
        Ok(session.answer(sets))
    }

    /// A limit on the last transfer lets no ride stand in for another, so each place needs its own search.
    fn one_by_one(
        &self,
        workspace: &mut Workspace,
        spread: &Spread<'_>,
        many: &Many,
    ) -> Result<Answer<Vec<Vec<Best>>>, QueryError> {
        let Spread { one, time, direction, longest, options } = *spread;
        let mut all = Answer {
            found: Vec::new(),
            algorithm: options.choose_algorithm(self)?,
            statistics: Statistics::default(),
        };
        for place in &many.places {
            let (sources, targets) = direction.order(one, place);
            let mut answer =
                self.pareto_set(workspace, &Query { sources, targets, time, direction, options })?;
            answer.found.retain(|best| best.time.0.abs_diff(time.0) <= longest.0);
            all.found.push(answer.found);
            all.statistics += answer.statistics;
        }
        Ok(all)
    }

    fn spread_session<'a>(
        &'a self,
        workspace: &'a mut Workspace,
        spread: &Spread<'a>,
    ) -> Result<Session<'a>, QueryError> {
        let frame = Frame::at(&self.network().timetable.calendar, spread.time, spread.direction)?;
        Session::new(self, workspace, spread.options, frame)
    }
}

/// Every street, on foot. Nodes have the vertices' numbers.
#[derive(Clone, Copy)]
struct Footpaths<'a> {
    router: &'a Router,
    direction: Direction,
    options: &'a Options,
}

impl Terrain for Footpaths<'_> {
    #[inline]
    fn follow(self, node: NodeId, time: Milliseconds, mut visit: impl FnMut(NodeId, Milliseconds)) {
        let mut step = |node, duration: Seconds| {
            visit(node, time + i64::from(duration.0) * self.options.walk_pace.rate())
        };
        if self.direction == Direction::ArriveBy {
            return self.router.walks_to()[node].iter().for_each(|link| step(link.node, link.time));
        }
        let streets = &self.router.network().streets;
        let open =
            streets.edges_from(VertexId(node.0)).filter(|&edge| streets.times(Mode::Walk)[edge].is_finite());
        open.for_each(|edge| step(NodeId(streets.head(edge).0), streets.times(Mode::Walk)[edge]));
    }

    fn options(&self) -> &Options {
        self.options
    }
}

impl Session<'_> {
    /// Starts the rounds. Returns the departure, and the first instant that is too late.
    fn set_out(&mut self, spread: &Spread<'_>) -> Result<(Clock, Clock), QueryError> {
        let departure = self.frame.clock(spread.time);
        let bound = self.frame.end().min(departure + spread.longest + Seconds(1));
        self.leave(spread.one, bound - departure)?;
        self.depart(departure, false);
        self.transfers.spare.reset(self.model.node_count(), false);
        Ok((departure, bound))
    }

    /// Where and when this round's last transfers start.
    fn alightings(&mut self, departure: Clock) -> Vec<Reached> {
        if self.raptor.round == 0 {
            return self.transfers.start.starts(departure.milliseconds()).collect();
        }
        let rides: Vec<Ride> = self.raptor.rides().0.map(|(_, ride)| ride).collect();
        let start = |ride: &Ride| Reached {
            node: self.model_node(ride.node),
            time: ride.arrival.milliseconds(),
            tag: 0,
        };
        rides.iter().map(start).collect()
    }

    fn next_round(&mut self, bound: Clock) -> Result<bool, QueryError> {
        if self.raptor.round > 0 {
            self.change(bound)?;
        }
        self.ride(bound)
    }

    /// Covers the core after each round, and the streets below it if `every_vertex` is wanted.
    fn flood(
        &mut self,
        spread: &Spread<'_>,
        every_vertex: bool,
    ) -> Result<Vec<(VertexId, Best)>, QueryError> {
        let (departure, bound) = self.set_out(spread)?;
        let (model, direction, options) = (self.model, self.frame.direction, self.options);
        let vertex_count = if every_vertex { self.router.network().streets.vertex_count() } else { 0 };
        self.transfers.streets.reset(vertex_count, false);
        let mut reached: Vec<(VertexId, Clock, usize)> = Vec::new();
        loop {
            let trips = self.raptor.round;
            let rule = if trips == 0 { self.rules().0 } else { Default::default() };
            let limit = cutoff(bound.min(departure + rule.limit(Seconds::INFINITE)).milliseconds());
            let (terrain, starts) = (self.terrain(direction, rule.bikes), self.alightings(departure));
            let Transfers { spare, streets, .. } = self.transfers;
            let mut on_foot = Vec::new();
            self.statistics.vertices += spare.run(terrain, 0, starts, limit, |here, _| {
                let place = model.place(here.node);
                on_foot.extend(
                    (place.bike == OperatorId::NONE)
                        .then_some(Reached { node: NodeId(place.vertex.0), ..*here }),
                );
            })?;
            let mut record = |here: &Reached| {
                reached.push((VertexId(here.node.0), Clock::from_milliseconds(here.time), trips))
            };
            if every_vertex {
                let at_end = |end: &End| Reached {
                    node: NodeId(end.vertex.0),
                    time: (departure + end.seconds).milliseconds(),
                    tag: 0,
                };
                on_foot.extend(spread.one.iter().filter(|_| trips == 0).map(at_end));
                let footpaths = Footpaths { router: self.router, direction, options };
                self.statistics.vertices +=
                    streets.run(footpaths, 0, on_foot, limit, |here, _| record(here))?;
            } else {
                on_foot.iter().for_each(record);
            }
            if trips == 0 && options.limits_streets() {
                // The first transfer may have ended at its limit, where one after a trip can go on.
                spare.reset(model.node_count(), false);
                streets.reset(vertex_count, false);
            }
            if !self.next_round(bound)? {
                break;
            }
        }
        reached.sort_unstable();
        reached.dedup_by_key(|entry| entry.0);
        Ok(reached
            .into_iter()
            .map(|(vertex, clock, trips)| (vertex, Best { trips, time: self.frame.time(clock) }))
            .collect())
    }

    fn fill_buckets(&mut self, spread: &Spread<'_>, many: &Many) -> Result<Vec<Vec<Best>>, QueryError> {
        let (departure, mut bound) = self.set_out(spread)?;
        let mut sets = vec![Vec::new(); many.places.len()];
        // For each place, the least time that would be no improvement.
        let mut cutoffs = vec![cutoff(bound.milliseconds()); sets.len()];
        let mut times = cutoffs.clone();
        for (node, time) in self.transfers.start.climb.reached() {
            scan(many.below_core.at(node), departure.milliseconds() + time, &mut times);
        }
        loop {
            let (starts, limit) = (self.alightings(departure), cutoff(bound.milliseconds()));
            let settle = |here: &mut Reached, _: &mut Milliseconds| {
                scan(many.core.at(here.node), here.time, &mut times)
            };
            let terrain = self.terrain(self.frame.direction, true);
            self.statistics.vertices += match self.algorithm {
                Algorithm::Ultra => {
                    let upward = Upward {
                        links: self.frame.direction.links(&self.router.parts.expanded.hierarchy).0,
                        options: self.options,
                    };
                    self.transfers.spare.run(upward, 0, starts, limit, settle)?
                }
                _ => self.transfers.spare.run(terrain, 0, starts, limit, settle)?,
            };
            for ((set, known), &time) in
                sets.iter_mut().zip(&mut cutoffs).zip(&times).filter(|((_, known), time)| **time < **known)
            {
                let arrival = Clock::from_milliseconds(time);
                set.push(Best { trips: self.raptor.round, time: self.frame.time(arrival) });
                *known = cutoff(arrival.milliseconds());
            }
            bound = cutoffs.iter().max().map_or(departure, |&latest| Clock::from_milliseconds(latest));
            if !self.next_round(bound)? {
                return Ok(sets);
            }
        }
    }
}

#[inline]
fn scan(bucket: &[BucketEntry], time: Milliseconds, times: &mut [Milliseconds]) {
    for entry in bucket {
        times[entry.target] = times[entry.target].min(time + entry.cost);
    }
}

/// The upward links of the expanded hierarchy.
#[derive(Clone, Copy)]
struct Upward<'a> {
    links: &'a crate::graph::Graph,
    options: &'a Options,
}

impl Terrain for Upward<'_> {
    #[inline]
    fn follow(self, node: NodeId, time: Milliseconds, mut visit: impl FnMut(NodeId, Milliseconds)) {
        self.links[node].iter().for_each(|link| visit(link.node, time + milliseconds(link.time)));
    }

    fn options(&self) -> &Options {
        self.options
    }
}

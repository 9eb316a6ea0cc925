//! The best journeys between two places, for one departure or one arrival.

use hullway_network::{Journey, Seconds, Time, VertexId};

use super::clock::{Clock, Frame};
use super::raptor::RideId;
use super::session::Session;
use super::{Answer, Best, End, Query, QueryError, Router, Workspace};

/// A journey that a search has found.
#[derive(Clone, Copy, Debug)]
pub(super) struct Found {
    pub trips: usize,
    pub arrival: Clock,
    /// `NONE` without trips.
    pub last_ride: RideId,
}

type Journeys = Answer<Vec<Journey>>;

impl<T> Answer<T> {
    fn map<U>(self, change: impl FnOnce(T) -> U) -> Answer<U> {
        Answer { found: change(self.found), algorithm: self.algorithm, statistics: self.statistics }
    }
}

impl Query<'_> {
    /// The member of the Pareto set that one of this query's journeys stands for.
    fn best(&self, journey: &Journey) -> Best {
        let seconds = |ends: &[End], vertex: VertexId| {
            ends.iter().filter(|end| end.vertex == vertex).map(|end| end.seconds).min().unwrap_or_default()
        };
        let departure = Time(journey.departure.0.saturating_sub(seconds(self.sources, journey.source).0));
        let arrival = journey.arrival + seconds(self.targets, journey.target);
        Best { trips: journey.trip_count(), time: self.direction.pick(arrival, departure) }
    }
}

impl Router {
    /// The Pareto set over time and trips. Its times include the seconds of the query's ends.
    pub fn pareto_set(
        &self,
        workspace: &mut Workspace,
        query: &Query<'_>,
    ) -> Result<Answer<Vec<Best>>, QueryError> {
        let known = match self.still_known(workspace, query)? {
            (Some(answer), _) => {
                return Ok(answer.map(|journeys| journeys.iter().map(|own| query.best(own)).collect()));
            }
            (None, known) => known,
        };
        let (session, found) = self.plan(workspace, query, &known)?;
        let best = |found: Found| Best { trips: found.trips, time: session.frame.time(found.arrival) };
        Ok(session.answer(found.into_iter().map(best).collect()))
    }

    /// A journey for each member of the Pareto set. It runs from a source's vertex to a target's.
    pub fn journeys(
        &self,
        workspace: &mut Workspace,
        query: &Query<'_>,
    ) -> Result<Answer<Vec<Journey>>, QueryError> {
        let known = match self.still_known(workspace, query)? {
            (Some(answer), _) => return Ok(answer),
            (None, known) => known,
        };
        let (mut session, found) = self.plan(workspace, query, &known)?;
        let departure = session.frame.clock(query.time);
        let journeys =
            found.into_iter().map(|found| session.unpack(departure, found)).collect::<Result<_, _>>()?;
        Ok(session.answer(journeys))
    }

    /// The planned answer if it holds under live data, or else those of its members that can still be made.
    fn still_known(
        &self,
        workspace: &mut Workspace,
        query: &Query<'_>,
    ) -> Result<(Option<Journeys>, Vec<Best>), QueryError> {
        let Some(answer) = self.planned_answer(workspace, query)? else { return Ok((None, Vec::new())) };
        let frame = Frame::at(&self.network().timetable.calendar, query.time, query.direction)?;
        let left = answer.found.iter().filter(|journey| self.still_allows(journey, frame));
        let known: Vec<Best> = left.map(|journey| query.best(journey)).collect();
        Ok(((known.len() == answer.found.len()).then_some(answer), known))
    }

    /// No journey that is worse than one of the `known` is explored.
    fn plan<'a>(
        &'a self,
        workspace: &'a mut Workspace,
        query: &Query<'a>,
        known: &[Best],
    ) -> Result<(Session<'a>, Vec<Found>), QueryError> {
        let frame = Frame::at(&self.network().timetable.calendar, query.time, query.direction)?;
        let mut session = Session::new(self, workspace, query.options, frame)?;
        let (start, goal) = query.direction.order(query.sources, query.targets);
        let departure = frame.clock(query.time);
        let direct = session.connect(start, goal, frame.end() - departure)?;

        let mut found = Vec::new();
        if direct.is_finite() {
            found.push(Found { trips: 0, arrival: departure + direct, last_ride: RideId::NONE });
        }
        session.depart(departure, false);
        let mut bounds = Bounds::new(frame.end().min(departure + direct));
        known.iter().for_each(|best| bounds.lower(best.trips, frame.clock(best.time) + Seconds(1)));
        session.run_rounds(&mut bounds, &mut found)?;
        Ok((session, found))
    }
}

/// The earliest known arrival at the goal, by the most trips allowed.
pub(super) struct Bounds(Vec<Clock>);

impl Bounds {
    pub fn new(arrival: Clock) -> Self {
        Self(vec![arrival])
    }

    pub fn at(&self, trips: usize) -> Clock {
        self.0[trips.min(self.0.len() - 1)]
    }

    pub fn lower(&mut self, trips: usize, arrival: Clock) {
        self.0.resize(self.0.len().max(trips + 1), self.at(trips));
        self.0[trips..].iter_mut().for_each(|bound| *bound = arrival.min(*bound));
    }
}

impl Session<'_> {
    /// Runs rounds while they improve anything, and adds the journeys that beat `bounds` to `found`.
    pub fn run_rounds(&mut self, bounds: &mut Bounds, found: &mut Vec<Found>) -> Result<(), QueryError> {
        self.aim();
        while self.ride(bounds.at(self.raptor.round + 1))? {
            let trips = self.raptor.round;
            if let Some((arrival, last_ride)) = self.arrive(bounds.at(trips)) {
                bounds.lower(trips, arrival);
                found.push(Found { trips, arrival, last_ride });
            }
            self.aim();
            self.change(bounds.at(trips + 1))?;
        }
        Ok(())
    }
}

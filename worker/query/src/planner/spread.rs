//! Queries that yield times and no legs: one-to-all, matrices and batches.

use std::sync::Arc;

use hullway_network::{Seconds, Time, VertexId};
use hullway_proto::v1;
use hullway_routing::query::{Best, Direction, End, Many, Options, Query, QueryError, Spread};
use rustix::time::{ClockId, clock_gettime};

use super::Planner;
use super::options::Settings;
use super::places::Spot;
use crate::pool::Deadline;
use crate::{Error, Result};

/// The one place of a search to or from many, and when the rider is there.
struct Centre {
    spot: Spot,
    time: Time,
    settings: Settings,
}

impl Centre {
    fn spread<'a>(&'a self, options: &'a Options) -> Spread<'a> {
        spread(&self.spot, self.time, &self.settings, options)
    }
}

fn spread<'a>(one: &'a Spot, time: Time, settings: &Settings, options: &'a Options) -> Spread<'a> {
    Spread { one: &one.ends, time, direction: settings.direction, longest: settings.longest, options }
}

/// The CPU time of this thread, which other work on the machine hardly changes.
fn thread_seconds() -> f64 {
    let time = clock_gettime(ClockId::ThreadCPUTime);
    time.tv_sec as f64 + time.tv_nsec as f64 / 1e9
}

fn travel_time(time: Time, best: Best) -> v1::TravelTime {
    v1::TravelTime { trips: best.trips as u32, seconds: best.time.0.abs_diff(time.0) }
}

impl Planner {
    fn centre(&self, request: &v1::OneToAllRequest) -> Result<Centre> {
        let settings = self.settings(request.options.as_ref(), request.arrive_by)?;
        let spot = self.locate(&request.place, settings.one_and_many().0, &settings)?;
        Ok(Centre { spot, time: self.clock.parse(&request.time)?, settings })
    }

    pub(crate) fn one_to_all(
        &self,
        request: &v1::OneToAllRequest,
        deadline: &Deadline,
    ) -> Result<v1::OneToAllResponse> {
        if let Some(live) = self.live_for(&request.time) {
            return live.one_to_all(request, deadline);
        }
        let centre = self.centre(request)?;
        let options = centre.settings.until(deadline);
        let mut answer =
            self.with_workspace(|workspace| self.router.one_to_stops(workspace, &centre.spread(&options)))?;
        answer.found.sort_unstable_by_key(|&(stop, best)| (travel_time(centre.time, best).seconds, stop));
        let stops = answer.found.into_iter().map(|(stop, best)| {
            let v1::TravelTime { trips, seconds } = travel_time(centre.time, best);
            v1::ReachedStop { place: Some(self.stop_place(stop)), seconds, trips }
        });
        Ok(v1::OneToAllResponse {
            provenance: Some(self.provenance(answer.algorithm)),
            time: self.clock.unix(centre.time),
            stops: stops.collect(),
            place: Some(centre.spot.place),
        })
    }

    /// The travel time of every street vertex that is reached.
    pub(crate) fn isochrone(
        &self,
        request: &v1::OneToAllRequest,
        deadline: &Deadline,
    ) -> Result<Vec<(VertexId, Seconds)>> {
        if let Some(live) = self.live_for(&request.time) {
            return live.isochrone(request, deadline);
        }
        let centre = self.centre(request)?;
        let options = centre.settings.until(deadline);
        let answer =
            self.with_workspace(|workspace| self.router.one_to_all(workspace, &centre.spread(&options)))?;
        let timed = |(vertex, best)| (vertex, Seconds(travel_time(centre.time, best).seconds));
        Ok(answer.found.into_iter().map(timed).collect())
    }

    pub(crate) fn pareto_sets(
        &self,
        queries: &[v1::VertexQuery],
        options: Option<&v1::QueryOptions>,
        deadline: &Deadline,
    ) -> Result<v1::ParetoSetsResponse> {
        let start = thread_seconds();
        let mut algorithm = None;
        let mut answer = |query: &v1::VertexQuery| {
            let [source, target] = [query.source, query.target].map(|vertex| [End::from(VertexId(vertex))]);
            let time = Time(query.departure).min(Time::NEVER);
            let live = self.live_at(time);
            let planner = live.as_deref().unwrap_or(self);
            let settings = planner.settings(options, false)?;
            let options = &settings.until(deadline);
            let query =
                Query { sources: &source, targets: &target, time, direction: Direction::DepartAt, options };
            match self.with_workspace(|workspace| planner.router.pareto_set(workspace, &query)) {
                Ok(answer) => {
                    algorithm = Some(answer.algorithm);
                    let best = answer.found.into_iter().map(|best| travel_time(time, best));
                    let best = best.filter(|best| best.seconds <= settings.longest.0).collect();
                    Ok(v1::VertexAnswer { best, error: String::new() })
                }
                Err(error @ (QueryError::UnknownVertex(_) | QueryError::OutsideCalendar)) => {
                    Ok(v1::VertexAnswer { best: vec![], error: error.to_string() })
                }
                Err(error) => Err(Error::from(error)),
            }
        };
        let answers = queries.iter().map(&mut answer).collect::<Result<_>>()?;
        let provenance = algorithm.map(|algorithm| self.provenance(algorithm));
        Ok(v1::ParetoSetsResponse { provenance, answers, search_seconds: thread_seconds() - start })
    }
}

/// What to do with one of the many places of a row if it is too far from the streets.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum FarPlaces {
    Refuse,
    LeaveUnreached,
}

/// The work that all rows of a matrix share. Each row is then one search.
pub(crate) struct Matrix {
    planner: Arc<Planner>,
    settings: Settings,
    time: Time,
    rows: Vec<Spot>,
    columns: Vec<Spot>,
    many: Many,
}

impl Matrix {
    pub fn new(
        planner: Arc<Planner>,
        request: &v1::MatrixRequest,
        far: FarPlaces,
        deadline: &Deadline,
    ) -> Result<Self> {
        let planner = planner.live_for(&request.time).unwrap_or(planner);
        let settings = planner.settings(request.options.as_ref(), request.arrive_by)?;
        let time = planner.clock.parse(&request.time)?;
        let locate = |places: &[String], field, far| {
            let locate = |place: &String| {
                deadline.check()?;
                match far {
                    FarPlaces::Refuse => planner.locate(place, field, &settings),
                    FarPlaces::LeaveUnreached => planner.locate_if_near(place, field, &settings),
                }
            };
            places.iter().map(locate).collect::<Result<Vec<_>>>()
        };
        let (from, to) = (&request.from_places, &request.to_places);
        let (rows, columns) = if request.arrive_by { (to, from) } else { (from, to) };
        let (one, many) = settings.one_and_many();
        let (rows, columns) = (locate(rows, one, FarPlaces::Refuse)?, locate(columns, many, far)?);
        let ends: Vec<_> = columns.iter().map(|spot| spot.ends.clone()).collect();
        let options = settings.until(deadline);
        let many = planner.with_workspace(|workspace| {
            planner.router.many(workspace, &ends, settings.direction, &options)
        })?;
        Ok(Self { planner, settings, time, rows, columns, many })
    }

    pub fn row_count(&self) -> usize {
        self.rows.len()
    }

    pub fn row(&self, index: usize, deadline: &Deadline) -> Result<v1::MatrixRow> {
        let (planner, one, options) = (&self.planner, &self.rows[index], self.settings.until(deadline));
        let spread = spread(one, self.time, &self.settings, &options);
        let answer =
            planner.with_workspace(|workspace| planner.router.one_to_many(workspace, &spread, &self.many))?;
        let cells = answer.found.into_iter().zip(&self.columns).map(|(set, other)| {
            let mut best: Vec<_> = set.into_iter().map(|best| travel_time(self.time, best)).collect();
            let (from, to) =
                if spread.direction == Direction::DepartAt { (one, other) } else { (other, one) };
            if let Some(Seconds(seconds)) = planner.stroll(from, to, &self.settings) {
                best.retain(|best| best.seconds < seconds);
                if best.first().is_none_or(|first| first.trips > 0) {
                    best.insert(0, v1::TravelTime { trips: 0, seconds });
                }
            }
            v1::TravelTimes { best }
        });
        Ok(v1::MatrixRow { provenance: Some(planner.provenance(answer.algorithm)), cells: cells.collect() })
    }
}

//! Turns the rides that a search has found into a journey of legs.

use hullway_network::{EdgeId, Id, Journey, Leg, LegKind, Mode, Run, Seconds, Time, VertexId};

use super::Direction;
use super::QueryError::{self, Inconsistent};
use super::clock::Clock;
use super::model::{Sheet, sheet_of};
use super::pickups::Pickup;
use super::plan::Found;
use super::raptor::Ride;
use super::route_table::{CallId, RouteView};
use super::session::Session;
use super::transfer_path::TransferPath;
use crate::expand::Place;
use crate::graph::NodeId;

/// A ride as the search saw it: `board` is the later call in an arrive-by query.
struct Passage<'a> {
    sheet: Sheet<'a>,
    route: RouteView<'a>,
    run: usize,
    board: usize,
    alight: usize,
}

impl Passage<'_> {
    fn node(&self, position: usize) -> NodeId {
        NodeId::new(self.sheet.first_node + self.route.nodes[position].index())
    }

    fn departure(&self) -> Clock {
        self.route.departure(self.run, self.board).unwrap_or(-Clock::NEVER)
    }

    fn arrival(&self, run: usize) -> Clock {
        self.route.arrival(run, self.alight).unwrap_or(Clock::NEVER)
    }
}

impl<'a> Session<'a> {
    /// The journey that was `found` from `departure`, which must be the search's newest.
    ///
    /// Its first transfer just catches the first trip, and every other transfer follows a trip at once.
    pub fn unpack(&mut self, departure: Clock, found: Found) -> Result<Journey, QueryError> {
        let rides = std::iter::successors(found.last_ride.some(), |&id| self.raptor.ride(id).previous.some());
        // Each transfer has its pickups, if these count as trips.
        let (mut passages, mut pickups) = (Vec::new(), vec![Vec::new()]);
        for ride in rides.map(|id| self.raptor.ride(id)) {
            if let Some(pickup) = Pickup::of(ride) {
                pickups[passages.len()].push(pickup);
            } else {
                passages.push(self.passage(ride)?);
                pickups.push(Vec::new());
            }
        }
        if passages.is_empty() {
            return self.unpack_direct(departure, &pickups[0], found.arrival);
        }
        let mut paths = self.trace_back(&mut passages, &pickups, found.arrival)?;
        if self.frame.direction == Direction::DepartAt {
            passages.reverse();
            paths.reverse();
        }

        let transit =
            passages.iter().map(|passage| self.transit_leg(passage)).collect::<Result<Vec<_>, _>>()?;
        let mut legs = self.street_legs(&paths[0].places)?;
        let start = transit[0].1.0.checked_sub(total(&legs).0).map(Time).ok_or(Inconsistent)?;
        schedule(&mut legs, start);
        for ((leg, _), path) in transit.into_iter().zip(&paths[1..]) {
            let mut transfer = self.street_legs(&path.places)?;
            schedule(&mut transfer, leg.arrival);
            legs.push(leg);
            legs.append(&mut transfer);
        }
        Ok(journey(&paths[0], &paths[paths.len() - 1], start, legs))
    }

    fn unpack_direct(
        &mut self,
        departure: Clock,
        pickups: &[Pickup],
        arrival: Clock,
    ) -> Result<Journey, QueryError> {
        let limit = (arrival - departure) + Seconds(1);
        let path = match pickups {
            [] => self.direct_path(limit)?.ok_or(Inconsistent)?,
            _ => self.path_through(None, pickups, None, true, limit)?,
        };
        let mut legs = self.street_legs(&path.places)?;
        let setting_out = departure + path.lead;
        let start = self.frame.time(self.frame.direction.pick(setting_out, setting_out + total(&legs)));
        schedule(&mut legs, start);
        Ok(journey(&path, &path, start, legs))
    }

    fn passage(&self, ride: Ride) -> Result<Passage<'a>, QueryError> {
        let sheet = *sheet_of(self.raptor.sheets(), ride.node);
        let route = sheet.routes.route(sheet.routes.routes[ride.call]);
        let board = ride.call.index() - route.first_call;
        let passage = Passage { sheet, route, run: ride.run as usize, board, alight: board };

        let ends_ride = |&position: &usize| {
            passage.node(position) == ride.node && route.arrival(passage.run, position) == Some(ride.arrival)
        };
        Ok(Passage { alight: (board + 1..route.nodes.len()).find(ends_ride).ok_or(Inconsistent)?, ..passage })
    }

    /// The transfers around `passages`, both from the search's goal back to its start.
    ///
    /// The rounds board the first run that they can. Here each ride moves to the last run that still makes
    /// its connection, so that the rider waits at home and not on a platform.
    fn trace_back(
        &mut self,
        passages: &mut [Passage<'a>],
        pickups: &[Vec<Pickup>],
        arrival: Clock,
    ) -> Result<Vec<TransferPath>, QueryError> {
        let (first_rule, last_rule) = self.rules();
        let (mut to, mut deadline, mut bikes) = (None, arrival, last_rule.bikes);
        let mut paths = Vec::new();
        let count = passages.len();
        for (index, passage) in passages.iter_mut().enumerate() {
            let limit = (deadline - passage.arrival(passage.run)) + Seconds(1);
            let path =
                self.path_through(Some(passage.node(passage.alight)), &pickups[index], to, bikes, limit)?;
            let connects = |&run: &usize| passage.arrival(run) + path.time <= deadline;
            let later = (passage.run..passage.route.runs.len()).take_while(connects);
            passage.run =
                later.filter(|&run| self.raptor.allows(&passage.route, run)).last().unwrap_or(passage.run);
            if index + 1 == count && pickups[count].is_empty() {
                passage.board = self.latest_boarding(passage);
            }
            paths.push(path);
            (to, deadline, bikes) = (Some(passage.node(passage.board)), passage.departure(), true);
        }
        let limit = to.map_or(Seconds::ZERO, |node| self.transfers.first.get(node.index()) + Seconds(1));
        paths.push(self.path_through(None, &pickups[count], to, first_rule.bikes, limit)?);
        Ok(paths)
    }

    /// The call of a first ride that lets the rider set out latest.
    fn latest_boarding(&self, passage: &Passage<'_>) -> usize {
        let setting_out = |&position: &usize| {
            let transfer = self.transfers.first.get(passage.node(position).index());
            let departure = passage.route.departure(passage.run, position)?;
            transfer.is_finite().then(|| i64::from(departure.0) - i64::from(transfer.0))
        };
        (0..passage.alight).rev().max_by_key(setting_out).unwrap_or(passage.board)
    }

    /// The leg, and when the rider must be at its stop.
    fn transit_leg(&self, passage: &Passage<'_>) -> Result<(Leg, Time), QueryError> {
        let timetable = &self.router.network().timetable;
        let Run { trip, shift } = passage.route.runs[passage.run];
        let run = Run { trip, shift: shift.saturating_add_unsigned(self.frame.day.start.0) };
        let in_pattern = |position| {
            passage.sheet.routes.positions[CallId::new(passage.route.first_call + position)] as usize
        };
        let (board, alight) =
            self.frame.direction.order(in_pattern(passage.board), in_pattern(passage.alight));
        let times = timetable.trip_times[trip]
            .get(board..=alight)
            .filter(|times| times.len() > 1)
            .ok_or(Inconsistent)?;
        let shifted = |time, early: Seconds| {
            let time = u32::try_from(run.shifted(time) - i64::from(early.0)).map(Time);
            time.ok().filter(|&time| time < Time::NEVER).ok_or(Inconsistent)
        };
        let leg = Leg {
            departure: shifted(times[0].departure, Seconds::ZERO)?,
            arrival: shifted(times[times.len() - 1].arrival, Seconds::ZERO)?,
            kind: LegKind::Transit {
                run,
                board,
                alight,
                bike: self.model.place(self.model_node(passage.node(passage.board))).bike.some(),
            },
        };
        let buffer = timetable.stops[timetable.calls(trip)[board].stop].buffer;
        Ok((leg, shifted(times[0].departure, buffer)?))
    }

    /// Legs that each leave at time zero.
    fn street_legs(&self, places: &[Place]) -> Result<Vec<Leg>, QueryError> {
        let mut legs = Vec::new();
        let mut previous: Option<Place> = None;
        for stretch in places.chunk_by(|a, b| a.bike == b.bike) {
            if let Some(before) = previous {
                legs.push(self.station_leg(before, stretch[0])?);
            }
            if stretch.len() > 1 {
                legs.push(self.moving_leg(stretch)?);
            }
            previous = stretch.last().copied();
        }
        Ok(legs)
    }

    fn station_leg(&self, before: Place, after: Place) -> Result<Leg, QueryError> {
        let operator = before.bike.some().unwrap_or(after.bike);
        let here = self.router.stations_at(after.vertex).filter(|(_, station)| station.operator == operator);
        let legs = here.map(|(id, station)| match after.bike.some() {
            Some(_) => lasting(station.pickup, LegKind::Pickup { station: id }),
            None => lasting(station.dropoff, LegKind::Dropoff { station: id }),
        });
        legs.min_by_key(|leg| leg.arrival).ok_or(Inconsistent)
    }

    fn moving_leg(&self, stretch: &[Place]) -> Result<Leg, QueryError> {
        let (parts, bike) = (&self.router.parts, stretch[0].bike.some());
        let mode = parts.network.stations.mode(stretch[0].bike);
        let car = self.router.live.as_ref().and_then(|live| live.car.as_ref());
        let (hierarchy, pace) = match mode {
            Mode::Walk => (&parts.walk, self.options.walk_pace),
            Mode::Bike => (&parts.bike, self.options.bike_pace),
            Mode::Car => (car.ok_or(Inconsistent)?, super::Pace::default()),
        };
        let mut vertices = vec![stretch[0].vertex];
        for link in stretch.windows(2) {
            // Where zones bind the vehicle, each step is an edge.
            if parts.network.stations.zone_times(stretch[0].bike).is_some() {
                vertices.push(link[1].vertex);
                continue;
            }
            let (tail, head) = (hierarchy.nodes[link[0].vertex], hierarchy.nodes[link[1].vertex]);
            hierarchy.hierarchy.unpack(tail, head, |_, head| vertices.push(hierarchy.vertices[head]));
        }
        let (streets, times) = (&parts.network.streets, parts.network.times_with(stretch[0].bike));
        let fastest_edge = |ends: &[VertexId]| {
            let parallel = streets.edges_from(ends[0]).filter(|&edge| streets.head(edge) == ends[1]);
            parallel.min_by_key(|&edge| times[edge]).ok_or(Inconsistent)
        };
        let edges = vertices.windows(2).map(fastest_edge).collect::<Result<Vec<EdgeId>, _>>()?;
        let duration = pace.scale(edges.iter().fold(Seconds::ZERO, |sum, &edge| sum + times[edge]));
        Ok(match bike {
            None => lasting(duration, LegKind::Walk { edges }),
            Some(operator) => lasting(duration, LegKind::Cycle { operator, edges }),
        })
    }
}

fn lasting(duration: Seconds, kind: LegKind) -> Leg {
    Leg { departure: Time::ZERO, arrival: Time::ZERO + duration, kind }
}

fn total(legs: &[Leg]) -> Seconds {
    legs.iter().fold(Seconds::ZERO, |sum, leg| sum + (leg.arrival - leg.departure))
}

/// Lets the legs follow each other from `time` on.
fn schedule(legs: &mut [Leg], mut time: Time) {
    for leg in legs {
        (leg.departure, leg.arrival) = (time, time + (leg.arrival - leg.departure));
        time = leg.arrival;
    }
}

fn journey(first: &TransferPath, last: &TransferPath, start: Time, legs: Vec<Leg>) -> Journey {
    Journey {
        source: first.places[0].vertex,
        departure: start,
        target: last.places[last.places.len() - 1].vertex,
        arrival: legs.last().map_or(start, |leg| leg.arrival),
        legs,
    }
}

//! Turns the router's journeys into legs that riders can read.

use hullway_network::{EdgeId, Journey, Leg, LegKind, OperatorId, Point, Run, Seconds, Time, TripPartId};
use hullway_proto::v1::{self, leg::Means};

use super::modes::{form_factor, name_of_route_type};
use super::places::{Link, Spot};
use super::{Planner, tagged};
use crate::polyline;

/// A journey between vertices, with the walks that join it to its places.
pub(super) struct Itinerary<'a> {
    planner: &'a Planner,
    journey: &'a Journey,
    first: &'a Link,
    last: &'a Link,
    from: &'a Spot,
    to: &'a Spot,
}

/// A leg on the streets, whose times and perhaps ends depend on its neighbours.
#[derive(Default)]
struct Stretch {
    seconds: Seconds,
    points: Vec<Point>,
    operator: Option<OperatorId>,
    pickup: Option<v1::Place>,
    dropoff: Option<v1::Place>,
    /// Whether each of those is outside a station.
    is_loose: [bool; 2],
}

impl<'a> Itinerary<'a> {
    pub fn new(planner: &'a Planner, from: &'a Spot, to: &'a Spot, journey: &'a Journey) -> Self {
        Self { planner, journey, from, to, first: from.link(journey.source), last: to.link(journey.target) }
    }

    /// When the rider sets out and arrives, counting the time needed for boarding.
    pub fn span(&self) -> (Time, Time) {
        (
            Time(self.journey.departure.0.saturating_sub(self.first.seconds.0)),
            self.journey.arrival + self.last.seconds,
        )
    }

    /// The rider leaves as late as the first trip allows, and otherwise waits only for vehicles.
    pub fn describe(&self) -> v1::Journey {
        let planner = self.planner;
        let origin = self.first.stop.map_or_else(|| self.from.place.clone(), |stop| planner.stop_place(stop));
        let destination =
            self.last.stop.map_or_else(|| self.to.place.clone(), |stop| planner.stop_place(stop));

        let mut legs = Vec::new();
        let mut stretches = Vec::from_iter(Stretch::of_link(self.first));
        for leg in &self.journey.legs {
            let LegKind::Transit { run, board, alight, bike } = leg.kind else {
                self.add_street_leg(leg, &mut stretches);
                continue;
            };
            let rides = self.rides(run, board, alight, bike.is_some());
            let timetable = &planner.network().timetable;
            let buffer = timetable.stops[timetable.calls(run.trip)[board].stop].buffer;
            // A point is not yet the platform, so a journey from one starts in time for boarding.
            if legs.is_empty() && stretches.is_empty() && self.first.stop.is_none() && buffer > Seconds::ZERO
            {
                stretches.push(self.standstill());
            }
            let lead: i64 = stretches.iter().map(|stretch| i64::from(stretch.seconds.0)).sum();
            let start = (rides[0].departure - i64::from(buffer.0) - lead, &origin);
            self.finish_stretches(&mut legs, &mut stretches, start, rides[0].from_place.as_ref());
            legs.extend(rides);
        }
        if let Some(end) = Stretch::of_link(self.last) {
            let walk = open_stretch(&mut stretches, None);
            walk.seconds += end.seconds;
            walk.points.extend(end.points);
        }
        if legs.is_empty() && stretches.is_empty() {
            stretches.push(self.standstill());
        }
        self.finish_stretches(
            &mut legs,
            &mut stretches,
            (planner.clock.unix(self.span().0), &origin),
            Some(&destination),
        );
        journey_of(legs, self.journey.trip_count())
    }

    fn standstill(&self) -> Stretch {
        Stretch { points: vec![self.planner.point(self.journey.source)], ..Stretch::default() }
    }

    fn add_street_leg(&self, leg: &Leg, stretches: &mut Vec<Stretch>) {
        let (planner, network) = (self.planner, self.planner.network());
        let (streets, stations) = (&network.streets, &network.stations.stations);
        let stretch = match &leg.kind {
            // A stop and a station on one spot are two vertices.
            LegKind::Walk { edges }
                if is_no_walk(
                    leg.arrival - leg.departure,
                    edges.iter().map(|&edge| streets.metres(edge)),
                ) =>
            {
                return;
            }
            LegKind::Walk { edges } => self.follow(open_stretch(stretches, None), edges),
            LegKind::Cycle { operator, edges } => {
                self.follow(open_stretch(stretches, Some(*operator)), edges)
            }
            &(LegKind::Pickup { station } | LegKind::Dropoff { station }) => {
                let rental = open_stretch(stretches, Some(stations[station].operator));
                rental.points.push(planner.point(stations[station].vertex));
                let is_pickup = matches!(leg.kind, LegKind::Pickup { .. });
                rental.is_loose[usize::from(!is_pickup)] =
                    network.stations.is_spot(station) && network.stations.ids[station].is_empty();
                *(if is_pickup { &mut rental.pickup } else { &mut rental.dropoff }) =
                    Some(planner.station_place(station));
                rental
            }
            LegKind::Transit { .. } => return,
        };
        stretch.seconds += leg.arrival - leg.departure;
    }

    fn follow<'s>(&self, stretch: &'s mut Stretch, edges: &[EdgeId]) -> &'s mut Stretch {
        let streets = &self.planner.network().streets;
        stretch.points.reserve(4 * edges.len());
        stretch.points.extend(edges.first().map(|&edge| streets.points[streets.tail(edge)]));
        for &edge in edges {
            stretch.points.extend(streets.shape(edge));
            stretch.points.push(streets.points[streets.head(edge)]);
        }
        stretch
    }

    /// Appends `stretches` as legs that lead to `goal`. They follow on from `legs`, or else from `start`.
    fn finish_stretches(
        &self,
        legs: &mut Vec<v1::Leg>,
        stretches: &mut Vec<Stretch>,
        start: (i64, &v1::Place),
        goal: Option<&v1::Place>,
    ) {
        let mut stretches = stretches.drain(..).peekable();
        while let Some(stretch) = stretches.next() {
            let (departure, here) =
                legs.last().map_or((start.0, Some(start.1)), |leg| (leg.arrival, leg.to_place.as_ref()));
            let next = stretches.peek().and_then(|next| next.pickup.as_ref()).or(goal);
            let rental = stretch.operator.map(|operator| v1::Rental {
                operator: self.planner.network().stations.operators[operator].to_owned(),
                colour: self.planner.operator_colour(operator),
                picks_up: stretch.pickup.is_some(),
                drops_off: stretch.dropoff.is_some(),
                form_factor: form_factor(self.planner.network().stations.mode(operator)).to_owned(),
                starts_loose: stretch.is_loose[0],
                ends_loose: stretch.is_loose[1],
            });
            legs.push(v1::Leg {
                from_place: stretch.pickup.or_else(|| here.cloned()),
                to_place: stretch.dropoff.or_else(|| next.cloned()),
                means: rental.map(Means::Rental),
                ..leg_along(&stretch.points, departure, departure + i64::from(stretch.seconds.0))
            });
        }
    }

    /// One leg for each of the feed's trips that the vehicle runs as.
    fn rides(&self, run: Run, board: usize, alight: usize, bike_aboard: bool) -> Vec<v1::Leg> {
        let trips = &self.planner.network().labels.trips;
        let changes = trips.parts(run.trip).map(|part| trips.first_calls[part] as usize);
        let mut ends = vec![board];
        ends.extend(changes.filter(|&position| board < position && position < alight));
        ends.push(alight);
        let ride = |ends: &[usize]| {
            let ride = v1::Ride {
                bike_aboard,
                stays_seated: ends[0] > board,
                ..self.line(run, trips.part_at(run.trip, ends[0]))
            };
            self.ride(run, ends[0], ends[1], ride)
        };
        ends.windows(2).map(ride).collect()
    }

    fn ride(&self, run: Run, board: usize, alight: usize, mut ride: v1::Ride) -> v1::Leg {
        let (planner, timetable) = (self.planner, &self.planner.network().timetable);
        let (calls, times) = (timetable.calls(run.trip), &timetable.trip_times[run.trip]);
        let unix = |time| planner.clock.unix(Time::ZERO) + run.shifted(time);
        let place = |position: usize| Some(planner.stop_place(calls[position].stop));
        let live = |position| planner.live.as_ref().and_then(|live| live.planned_call(run, position));
        let planned = |position, event: usize| Some(live(position)??[event]);
        ride.is_extra = live(board) == Some(None);
        let served = (board + 1..alight)
            .filter(|&position| calls[position].can_board() || calls[position].can_alight());
        ride.intermediate_stops.extend(served.map(|position| v1::IntermediateStop {
            place: place(position),
            arrival: unix(times[position].arrival),
            departure: unix(times[position].departure),
            planned_arrival: planned(position, 0),
            planned_departure: planned(position, 1),
        }));
        let points: Vec<_> = calls[board..=alight]
            .iter()
            .map(|call| planner.point(timetable.stops[call.stop].vertex))
            .collect();
        v1::Leg {
            from_place: place(board),
            to_place: place(alight),
            means: Some(Means::Ride(ride)),
            planned_departure: planned(board, 1),
            planned_arrival: planned(alight, 0),
            ..leg_along(&points, unix(times[board].departure), unix(times[alight].arrival))
        }
    }

    fn line(&self, run: Run, part: TripPartId) -> v1::Ride {
        let network = self.planner.network();
        let (trips, lines) = (&network.labels.trips, &network.labels.lines);
        let line = trips.lines[part];
        let calls = network.timetable.calls(run.trip);
        let terminus = &network.labels.stops.names[calls[calls.len() - 1].stop];
        v1::Ride {
            mode: name_of_route_type(lines.route_types[line]).to_owned(),
            line_id: tagged(&lines.feeds[line], &lines.ids[line]),
            line_short_name: lines.short_names[line].to_owned(),
            line_long_name: lines.long_names[line].to_owned(),
            colour: lines.colours[line].to_owned(),
            agency: lines.agencies[line].to_owned(),
            trip_id: tagged(&lines.feeds[line], trips.id(part, run)),
            headsign: Some(&trips.headsigns[part])
                .filter(|sign| !sign.is_empty())
                .unwrap_or(terminus)
                .to_owned(),
            takes_bikes: network.timetable.takes_bikes(run.trip),
            ..v1::Ride::default()
        }
    }
}

impl Planner {
    /// The walk between two points of one street.
    pub(super) fn describe_stroll(
        &self,
        from: &Spot,
        to: &Spot,
        departure: i64,
        seconds: Seconds,
    ) -> v1::Journey {
        let walk = v1::Leg {
            from_place: Some(from.place.clone()),
            to_place: Some(to.place.clone()),
            ..leg_along(&self.stroll_points(from, to), departure, departure + i64::from(seconds.0))
        };
        journey_of(vec![walk], 0)
    }
}

impl Stretch {
    fn of_link(link: &Link) -> Option<Self> {
        (!is_no_walk(link.seconds, steps(&link.points))).then(|| Self {
            seconds: link.seconds,
            points: link.points.clone(),
            ..Self::default()
        })
    }
}

/// The last stretch if it goes on with a bike of `operator`, or on foot for `None`. Otherwise a new one.
fn open_stretch(stretches: &mut Vec<Stretch>, operator: Option<OperatorId>) -> &mut Stretch {
    if !stretches.last().is_some_and(|last| last.operator == operator && last.dropoff.is_none()) {
        stretches.push(Stretch { operator, ..Stretch::default() });
    }
    let last = stretches.len() - 1;
    &mut stretches[last]
}

/// The metres from each point to the next. A plan has a thousand short steps, for which the earth is flat.
fn steps(points: &[Point]) -> impl Iterator<Item = f64> {
    const METRES_PER_DEGREE: f64 = 111_195.08;
    let narrowing =
        points.get(points.len() / 2).map_or(1.0, |middle| middle.lat_degrees().to_radians().cos());
    points.windows(2).map(move |pair| {
        let north = pair[1].lat_degrees() - pair[0].lat_degrees();
        let east = pair[1].lon_degrees() - pair[0].lon_degrees();
        match north.abs().max(east.abs()) {
            ..0.01 => (north.powi(2) + (east * narrowing).powi(2)).sqrt() * METRES_PER_DEGREE,
            _ => pair[0].metres_to(pair[1]),
        }
    })
}

fn is_no_walk(seconds: Seconds, metres: impl Iterator<Item = f64>) -> bool {
    seconds == Seconds::ZERO && metres.sum::<f64>() < 1.0
}

fn leg_along(points: &[Point], departure: i64, arrival: i64) -> v1::Leg {
    v1::Leg {
        departure,
        arrival,
        polyline: polyline::of_points(points.iter().copied()),
        metres: steps(points).fold(0.0, |sum, metres| sum + metres).round(),
        ..v1::Leg::default()
    }
}

fn journey_of(legs: Vec<v1::Leg>, trips: usize) -> v1::Journey {
    v1::Journey {
        departure: legs[0].departure,
        arrival: legs[legs.len() - 1].arrival,
        trips: trips as u32,
        legs,
    }
}

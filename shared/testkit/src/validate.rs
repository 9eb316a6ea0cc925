//! Follows a journey leg by leg, as a rider would.

use hullway_network::{
    EdgeId, Journey, Leg, LegKind, Mode, Network, OperatorId, Run, Seconds, StationId, Time, VertexId,
};

use crate::{Rules, Stretch};

/// Checks that the legs join up, take their true times, obey the bike rules and give the journey's arrival.
pub fn validate(network: &Network, rules: &Rules, journey: &Journey) -> Result<(), String> {
    let mut rider = Rider { network, rules, vertex: journey.source, time: journey.departure, bike: None };
    for (index, leg) in journey.legs.iter().enumerate() {
        rider.follow(leg).map_err(|cause| format!("leg {index}: {cause}, in {journey:?}"))?;
    }
    let rentals = if rules.rentals_are_trips { journey.rental_count() } else { 0 };
    let starts_on_time =
        journey.legs.first().is_none_or(|leg| is_transit(leg) || leg.departure == journey.departure);
    require(starts_on_time, "the first leg starts at the departure")
        .and(require(rider.vertex == journey.target, "it ends at the target"))
        .and(require(rider.time == journey.arrival, "the last leg ends at the arrival"))
        .and(require(rider.bike.is_none(), "it ends without a bike"))
        .and(require(journey.trip_count() + rentals <= rules.max_trips, "it keeps to the limit on trips"))
        .and(require(keeps_to_stretches(rules, &journey.legs), "it keeps to the limits on streets"))
        .map_err(|cause| format!("{cause}, in {journey:?}"))
}

fn is_transit(leg: &Leg) -> bool {
    matches!(leg.kind, LegKind::Transit { .. })
}

fn keeps_to_stretches(rules: &Rules, legs: &[Leg]) -> bool {
    let fits = |legs: &[Leg], stretch: Stretch| {
        let duration = legs.iter().fold(Seconds::ZERO, |sum, leg| sum + (leg.arrival - leg.departure));
        let on_foot = legs.iter().all(|leg| matches!(leg.kind, LegKind::Walk { .. }));
        duration <= stretch.longest && (stretch.bikes || on_foot)
    };
    match legs.split(is_transit).collect::<Vec<_>>()[..] {
        [first, .., last] => fits(first, rules.first) && fits(last, rules.last),
        _ => fits(legs, rules.direct),
    }
}

fn require(holds: bool, rule: &str) -> Result<(), String> {
    if holds { Ok(()) } else { Err(format!("expected that {rule}")) }
}

struct Rider<'a> {
    network: &'a Network,
    rules: &'a Rules,
    vertex: VertexId,
    time: Time,
    bike: Option<OperatorId>,
}

impl Rider<'_> {
    fn follow(&mut self, leg: &Leg) -> Result<(), String> {
        require(leg.departure >= self.time, "it starts after the leg before")?;
        let duration = match leg.kind {
            LegKind::Walk { ref edges } => self.travel(edges, None)?,
            LegKind::Cycle { operator, ref edges } => self.travel(edges, Some(operator))?,
            LegKind::Pickup { station } => self.use_station(station, true)?,
            LegKind::Dropoff { station } => self.use_station(station, false)?,
            LegKind::Transit { run, board, alight, bike } => {
                require(bike == self.bike, "the rider's bike is aboard, and no other")?;
                self.ride(leg.departure, run, board, alight)?
            }
        };
        self.time = leg.departure + duration;
        require(leg.arrival == self.time, "it takes its true time")
    }

    fn travel(&mut self, edges: &[EdgeId], bike: Option<OperatorId>) -> Result<Seconds, String> {
        let streets = &self.network.streets;
        require(bike == self.bike, "the rider has that bike")?;
        require(!edges.is_empty(), "it has an edge")?;
        let (_, pace) = self.rules.movement(&self.network.stations, bike);
        let mut total = Seconds::ZERO;
        for &edge in edges {
            require(streets.tail(edge) == self.vertex, "its edges join up")?;
            self.vertex = streets.head(edge);
            total += self.network.times_with(bike.unwrap_or(OperatorId::NONE))[edge];
        }
        require(total.is_finite(), "its edges are open")?;
        Ok(Seconds((u64::from(total.0) * pace).div_ceil(1000) as u32))
    }

    fn use_station(&mut self, station: StationId, picks_up: bool) -> Result<Seconds, String> {
        let station = self.network.stations.stations[station];
        require(station.vertex == self.vertex, "the rider is at the station")?;
        require(!self.rules.closed_operators.contains(&station.operator), "the operator is allowed")?;
        let theirs = Some(station.operator);
        require(self.bike == theirs.filter(|_| !picks_up), "one bike at a time goes back to its operator")?;
        self.bike = theirs.filter(|_| picks_up);
        let duration = if picks_up { station.pickup } else { station.dropoff };
        require(duration.is_finite(), "the station is open for that").map(|()| duration)
    }

    fn ride(&mut self, departure: Time, run: Run, board: usize, alight: usize) -> Result<Seconds, String> {
        let timetable = &self.network.timetable;
        let (calls, times) = (timetable.calls(run.trip), &timetable.trip_times[run.trip]);
        require(board < alight && alight < calls.len(), "it rides forwards")?;
        require(self.takes_place(run), "the trip runs then")?;
        require(!self.rules.closed_trips.contains(&run.trip), "the trip is allowed")?;
        require(self.bike.is_none() || timetable.takes_bikes(run.trip), "the trip takes bikes")?;
        require(self.rules.movement(&self.network.stations, self.bike).0 != Mode::Car, "no car is aboard")?;
        require(calls[board].can_board() && calls[alight].can_alight(), "riders may get on and off")?;
        require(run.shifted(times[board].departure) == i64::from(departure.0), "it leaves with the trip")?;
        let stop = timetable.stops[calls[board].stop];
        require(stop.vertex == self.vertex, "the rider is at the stop")?;
        require(self.time + stop.buffer <= departure, "the buffer is kept")?;
        self.vertex = timetable.stops[calls[alight].stop].vertex;
        Ok(times[alight].arrival - times[board].departure)
    }

    fn takes_place(&self, run: Run) -> bool {
        let calendar = &self.network.timetable.calendar;
        calendar.days.iter().any(|day| {
            let shift = i32::try_from(i64::from(run.shift) - i64::from(day.start.0));
            shift.is_ok_and(|shift| calendar.windows[day.window].contains(&Run { trip: run.trip, shift }))
        })
    }
}

//! The ways to cover one stretch of streets: on foot, or with a bike between two stations.

use hullway_network::{Leg, LegKind, Network, Seconds, Station, StationId, Time, VertexId};
use hullway_routing::query::{End, Options, StreetRule};

use super::balance::{Balance, Move, Unbalance};
use super::ways::{Hubs, Side, Ways};

/// Where a stretch starts or ends: any of these vertices.
pub(super) struct Terminus(pub Vec<(End, Hubs)>);

impl Terminus {
    pub fn site(ways: &Ways, vertex: VertexId, side: Side) -> Self {
        Self(vec![(vertex.into(), ways.of_site(vertex, side))])
    }
}

#[derive(Clone, Copy)]
pub(super) enum Way<'a> {
    /// As the router found it, from or to this vertex of the query.
    Given(&'a [Leg], VertexId),
    Walk,
    Rental([StationId; 2]),
}

#[derive(Clone, Copy)]
pub(super) struct Choice<'a> {
    pub way: Way<'a>,
    pub seconds: Seconds,
    pub effect: Unbalance,
}

impl Way<'_> {
    pub fn moves(self) -> impl Iterator<Item = Move> + Clone {
        let (legs, rental) = match self {
            Self::Given(legs, _) => (legs, None),
            Self::Walk => (&[][..], None),
            Self::Rental(stations) => (&[][..], Some(stations)),
        };
        let own = rental.into_iter().flatten().zip([-1, 1]).map(|(station, bikes)| Move { station, bikes });
        Move::of_legs(legs).chain(own)
    }
}

/// Legs that each start at time zero, and the ends between which they run.
pub(super) struct Route {
    pub legs: Vec<Leg>,
    pub ends: [End; 2],
}

#[derive(Clone, Copy)]
pub(super) struct Streets<'a> {
    pub network: &'a Network,
    pub ways: &'a Ways,
    pub options: &'a Options,
    pub balance: &'a Balance,
}

/// A station, and the seconds between the start and leaving it or between reaching it and the goal.
struct Dock {
    id: StationId,
    station: Station,
    seconds: Seconds,
    hubs: Hubs,
}

impl Streets<'_> {
    pub fn choice<'w>(&self, way: Way<'w>, seconds: Seconds) -> Choice<'w> {
        Choice { way, seconds, effect: self.balance.effect(way.moves()) }
    }

    /// The walk, and each rental from one of `stations[0]` to one of `stations[1]`, that keep to `rule`.
    pub fn choices<'w>(
        &self,
        [start, goal]: [&Terminus; 2],
        stations: [&[StationId]; 2],
        rule: StreetRule,
    ) -> Vec<Choice<'w>> {
        let fits = |seconds: Seconds| seconds.is_finite() && seconds <= rule.longest;
        let walk = Some(self.walk(start, goal).0).filter(|&seconds| fits(seconds));
        let mut choices = Vec::from_iter(walk.map(|seconds| self.choice(Way::Walk, seconds)));
        if !rule.bikes || stations.iter().any(|own| own.is_empty()) {
            return choices;
        }
        let docks = |ids: &[StationId], side, seconds: &dyn Fn(Station) -> Seconds| -> Vec<Dock> {
            let dock = |&id: &StationId| {
                let station = self.network.stations.stations[id];
                let seconds = Some(seconds(station)).filter(|&seconds| fits(seconds))?;
                Some(Dock { id, station, seconds, hubs: self.ways.of_site(station.vertex, side) })
            };
            ids.iter().filter_map(dock).collect()
        };
        let pickups = docks(stations[0], Side::RIDE_FROM, &|station| {
            self.walk(start, &self.site(station, Side::WALK_TO)).0 + station.pickup
        });
        let dropoffs = docks(stations[1], Side::RIDE_TO, &|station| {
            station.dropoff + self.walk(&self.site(station, Side::WALK_FROM), goal).0
        });
        for (from, to) in pickups.iter().flat_map(|from| dropoffs.iter().map(move |to| (from, to))) {
            let is_pair =
                from.station.operator == to.station.operator && from.station.vertex != to.station.vertex;
            if is_pair && fits(from.seconds + to.seconds) {
                let seconds = from.seconds + self.ride(&from.hubs, &to.hubs) + to.seconds;
                choices.extend(fits(seconds).then(|| self.choice(Way::Rental([from.id, to.id]), seconds)));
            }
        }
        choices
    }

    fn site(&self, station: Station, side: Side) -> Terminus {
        Terminus::site(self.ways, station.vertex, side)
    }

    fn ride(&self, from: &Hubs, to: &Hubs) -> Seconds {
        let (time, _) = from.meet(to);
        if time.is_finite() { self.options.bike_pace.scale(time) } else { time }
    }

    /// The least time, with the seconds of the ends, and the positions of the ends that give it.
    fn walk(&self, start: &Terminus, goal: &Terminus) -> (Seconds, [usize; 2]) {
        let mut best = (Seconds::INFINITE, [0, 0]);
        for (first, (from, ahead)) in start.0.iter().enumerate() {
            for (last, (to, behind)) in goal.0.iter().enumerate() {
                let (time, _) = ahead.meet(behind);
                if time.is_finite() {
                    best = best
                        .min((from.seconds + self.options.walk_pace.scale(time) + to.seconds, [first, last]));
                }
            }
        }
        best
    }

    /// For one of the stretch's choices. `None` if the hierarchies do not match the streets.
    pub fn route(&self, [start, goal]: [&Terminus; 2], way: Way<'_>) -> Option<Route> {
        let [pickup, dropoff] = match way {
            Way::Given(legs, vertex) => {
                let own = |terminus: &Terminus| {
                    let ends = terminus.0.iter().map(|&(end, _)| end);
                    ends.min_by_key(|end| (end.vertex != vertex, end.seconds))
                };
                return Some(Route { legs: legs.to_vec(), ends: [own(start)?, own(goal)?] });
            }
            Way::Walk => return self.walking_route(start, goal),
            Way::Rental(stations) => stations,
        };
        let [from, to] = [pickup, dropoff].map(|id| self.network.stations.stations[id]);
        let mut route = self.walking_route(start, &self.site(from, Side::WALK_TO))?;
        let rest = self.walking_route(&self.site(to, Side::WALK_FROM), goal)?;
        let (ahead, behind) =
            (self.ways.of_site(from.vertex, Side::RIDE_FROM), self.ways.of_site(to.vertex, Side::RIDE_TO));
        let edges = self.ways.path(&self.network.streets, true, &ahead, &behind)?;
        route.legs.extend([
            lasting(from.pickup, LegKind::Pickup { station: pickup }),
            lasting(self.ride(&ahead, &behind), LegKind::Cycle { operator: from.operator, edges }),
            lasting(to.dropoff, LegKind::Dropoff { station: dropoff }),
        ]);
        route.legs.extend(rest.legs);
        route.ends[1] = rest.ends[1];
        Some(route)
    }

    fn walking_route(&self, start: &Terminus, goal: &Terminus) -> Option<Route> {
        let (_, [first, last]) = self.walk(start, goal);
        let ((from, ahead), (to, behind)) = (start.0.get(first)?, goal.0.get(last)?);
        let edges = self.ways.path(&self.network.streets, false, ahead, behind)?;
        let seconds = self.options.walk_pace.scale(ahead.meet(behind).0);
        let leg = (!edges.is_empty()).then(|| lasting(seconds, LegKind::Walk { edges }));
        Some(Route { legs: Vec::from_iter(leg), ends: [*from, *to] })
    }
}

fn lasting(seconds: Seconds, kind: LegKind) -> Leg {
    Leg { departure: Time::ZERO, arrival: Time::ZERO + seconds, kind }
}

pub(super) fn duration(legs: &[Leg]) -> Seconds {
    legs.iter().fold(Seconds::ZERO, |sum, leg| sum + (leg.arrival - leg.departure))
}

/// The same legs, one after another from `time` on.
pub(super) fn starting_at(legs: &[Leg], mut time: Time) -> impl Iterator<Item = Leg> {
    legs.iter().map(move |leg| {
        let departure = time;
        time = time + (leg.arrival - leg.departure);
        Leg { departure, arrival: time, kind: leg.kind.clone() }
    })
}

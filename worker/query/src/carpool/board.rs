//! The offers that have yet to leave, as cars on the roads of one version.

use std::collections::{BTreeSet, HashMap};

use hullway_mobility::carpool::{Car, CarId, Market, PointId, Reservation, Ride, Roads, Slot, Terms};
use hullway_network::{Id, Place, Seconds, Time, VertexId};
use rayon::prelude::*;

use super::ledger::{Booking, Ledger, Leg, Site, Trip};

pub(super) struct Board {
    pub roads: Roads,
    pub market: Market,
    /// The Unix time of [`Time::ZERO`]: the start of a slot, at least a day before the board was made.
    origin: i64,
    cars: HashMap<String, CarId>,
    /// By car: its offer's departure and id.
    offers: Vec<(i64, String)>,
    departures: BTreeSet<(i64, String)>,
}

impl Board {
    /// An offer whose ends are off these roads is left out, and one that cannot keep its promises on them is closed.
    pub fn new(roads: Roads, slot: Slot, ledger: &Ledger) -> Self {
        let (yesterday, length) = (ledger.now - i64::from(Seconds::DAY.0), i64::from(slot.0.get()));
        let mut board = Self {
            market: Market::new(roads.table().clone()),
            origin: yesterday - yesterday.rem_euclid(length),
            cars: HashMap::new(),
            offers: Vec::new(),
            departures: BTreeSet::new(),
            roads,
        };
        let coming = ledger.offers.par_iter().filter(|(_, offer)| offer.trip.departure > ledger.now);
        let cars: Vec<_> =
            coming.map(|(id, offer)| (id, offer.trip.departure, board.car(&offer.trip))).collect();
        let mut troubled = Vec::new();
        for (id, departure, car) in cars {
            let is_served = car.map(|(car, _)| board.add(id, departure, car)).is_some();
            if !is_served || !board.refresh(id, ledger) {
                troubled.push(id);
            }
        }
        if let Some(first) = troubled.first() {
            tracing::warn!(
                count = troubled.len(),
                ?first,
                "offers that do not fit this version's roads take no more riders"
            );
        }
        board
    }

    pub fn time(&self, unix: i64) -> Option<Time> {
        u32::try_from(unix.checked_sub(self.origin)?).ok().map(Time).filter(|&time| time < Time::NEVER)
    }

    pub fn unix(&self, time: Time) -> i64 {
        self.origin + i64::from(time.0)
    }

    pub fn site(&self, vertex: VertexId) -> Site {
        Site::new(vertex, self.roads.map().streets.points[vertex])
    }

    /// The vertex tells apart places with the same coordinates, as long as it still lies there.
    fn place(&self, site: Site) -> Place {
        let is_unmoved = self.roads.map().streets.points.get(site.vertex.index()) == Some(&site.point());
        if is_unmoved { Place::Vertex(site.vertex) } else { Place::Point(site.point()) }
    }

    fn meeting_point(&self, site: Site) -> Option<PointId> {
        self.roads.point_at(self.place(site)).or_else(|| self.roads.point_at(Place::Point(site.point())))
    }

    /// With the time of its direct drive. `None` if no road joins the trip's ends.
    pub fn car(&self, trip: &Trip) -> Option<(Car, Seconds)> {
        let &Trip { source, target, departure, delay, detour, seats } = trip;
        let [source, target] = [source, target].map(|site| self.roads.park(self.place(site)).ok());
        let drive = Some(self.roads.drive(source?, target?)).filter(|drive| drive.direct.is_finite())?;
        Some((
            Car::new(Terms { departure: self.time(departure)?, delay, detour, seats }, &drive),
            drive.direct,
        ))
    }

    pub fn add(&mut self, id: &str, departure: i64, car: Car) {
        let car = self.market.add(car);
        self.offers.resize_with(self.offers.len().max(car.index() + 1), Default::default);
        self.offers[car] = (departure, id.to_owned());
        self.departures.insert((departure, id.to_owned()));
        self.cars.insert(id.to_owned(), car);
    }

    fn remove(&mut self, id: &str) {
        if let Some(car) = self.cars.remove(id) {
            self.market.remove(car);
            self.departures.remove(&std::mem::take(&mut self.offers[car]));
        }
    }

    /// A driver who has left may be past the turn to any new stop.
    pub fn remove_departed(&mut self, now: i64) {
        while let Some((_, id)) = self.departures.first().filter(|&&(departure, _)| departure <= now).cloned()
        {
            self.remove(&id);
        }
    }

    /// Brings one offer's car up to date. Returns false if it had to be closed.
    pub fn refresh(&mut self, id: &str, ledger: &Ledger) -> bool {
        if !ledger.offers.contains_key(id) {
            self.remove(id);
        }
        let Some(&car) = self.cars.get(id) else { return true };
        self.market.close(car);
        self.held(car, ledger).is_some_and(|held| self.market.reserve(car, &held))
    }

    /// `None` if a promised stop is no meeting point of this version.
    fn held(&self, car: CarId, ledger: &Ledger) -> Option<Vec<Reservation>> {
        ledger.riders(&self.offers[car].1).map(|(_, seats, leg)| self.reservation(leg, seats)).collect()
    }

    fn reservation(&self, leg: &Leg, seats: u16) -> Option<Reservation> {
        let (from, to) = (self.meeting_point(leg.from)?, self.meeting_point(leg.to)?);
        Some(Reservation {
            from,
            to,
            departure: self.time(leg.departure)?,
            arrival: self.time(leg.arrival)?,
            seats,
        })
    }

    pub fn leg(&self, &Ride { car, reservation }: &Ride) -> Leg {
        let [from, to] = [reservation.from, reservation.to]
            .map(|point| self.site(self.roads.table().points().vertices[point]));
        let [departure, arrival] = [reservation.departure, reservation.arrival].map(|time| self.unix(time));
        Leg { offer: self.offers[car].1.clone(), from, to, departure, arrival }
    }

    /// The first of a booking's legs that cannot be had.
    pub fn first_unavailable<'a>(&self, booking: &'a Booking, ledger: &Ledger) -> Option<&'a Leg> {
        let ride = |leg: &Leg| {
            Some(Ride {
                car: *self.cars.get(&leg.offer)?,
                reservation: self.reservation(leg, booking.seats)?,
            })
        };
        let rides: Vec<_> = booking.legs.iter().map_while(ride).collect();
        let unavailable =
            self.market.first_unavailable(&rides, |car| self.held(car, ledger).unwrap_or_default());
        booking.legs.get(unavailable.unwrap_or(rides.len()))
    }
}

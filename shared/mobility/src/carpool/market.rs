//! All cars on offer, indexed by where they could take a rider on.

use hullway_network::{Id, Time, id_types};

use super::point_times::members;
use super::{Car, DistanceTable, PointId, Reservation, Ride};

id_types! {
    /// A car in a market. The number of one that was removed is used again.
    pub CarId;
}

pub struct Market {
    table: DistanceTable,
    cars: Vec<Option<Car>>,
    groups: Vec<Group>,
    vacant: Vec<CarId>,
}

/// A bit for each of 64 cars.
struct Group {
    /// The cars that take more riders. The bits of all others mean nothing.
    open: u64,
    /// When each is on the road. Most cars fail this test, which spares a look at the car itself.
    hours: [[Time; 2]; 64],
    /// For each meeting point.
    pickups: Box<[u64]>,
}

fn place_of(car: CarId) -> (usize, u64) {
    (car.index() / 64, 1 << (car.0 % 64))
}

impl Market {
    pub fn new(table: DistanceTable) -> Self {
        Self { table, cars: Vec::new(), groups: Vec::new(), vacant: Vec::new() }
    }

    pub fn table(&self) -> &DistanceTable {
        &self.table
    }

    /// Without removals, cars are numbered in the order in which they are added.
    pub fn add(&mut self, car: Car) -> CarId {
        let reused = self.vacant.pop();
        let id = reused.unwrap_or(CarId::new(self.cars.len()));
        let (group, bit) = place_of(id);
        if group == self.groups.len() {
            let pickups = vec![0; self.table.points().count()].into();
            self.groups.push(Group { open: 0, hours: [[Time::ZERO; 2]; 64], pickups });
        }
        let group = &mut self.groups[group];
        match reused {
            Some(_) => group.pickups.iter_mut().for_each(|cars| *cars &= !bit),
            None => self.cars.push(None),
        }
        car.pickups.points().for_each(|point| group.pickups[point] |= bit);
        group.open |= bit;
        group.hours[id.index() % 64] = car.hours();
        self.cars[id] = Some(car);
        id
    }

    /// Takes constant time.
    pub fn remove(&mut self, car: CarId) {
        if self.cars[car].take().is_some() {
            self.close(car);
            self.vacant.push(car);
        }
    }

    /// The car takes no more riders until it is given reservations that it can keep.
    pub fn close(&mut self, car: CarId) {
        let (group, bit) = place_of(car);
        self.groups[group].open &= !bit;
    }

    /// Replaces all of a car's reservations. If it cannot keep these, it is closed and the answer is false.
    pub fn reserve(&mut self, car: CarId, reservations: &[Reservation]) -> bool {
        self.close(car);
        let is_open = self.cars[car].as_mut().is_some_and(|car| car.reserve(&self.table, reservations));
        if is_open {
            let (group, bit) = place_of(car);
            self.groups[group].open |= bit;
        }
        is_open
    }

    /// The first of `rides` that can no longer be had at its times. `held` gives a car's reservations.
    pub fn first_unavailable(
        &self,
        rides: &[Ride],
        held: impl Fn(CarId) -> Vec<Reservation>,
    ) -> Option<usize> {
        (0..rides.len()).find(|&index| {
            let Ride { car: id, reservation } = rides[index];
            let (group, bit) = place_of(id);
            let Some(mut car) = self.cars[id].clone().filter(|_| self.groups[group].open & bit != 0) else {
                return true;
            };
            let mut all = held(id);
            all.extend(
                rides[..index].iter().filter(|earlier| earlier.car == id).map(|earlier| earlier.reservation),
            );
            let is_offered = car.reserve(&self.table, &all) && car.offers(&self.table, &reservation);
            all.push(reservation);
            !(is_offered && car.reserve(&self.table, &all))
        })
    }

    /// The open cars that may take a rider on at `point` from `earliest` and before `limit`.
    pub(super) fn cars_at(&self, point: PointId, earliest: Time, limit: Time) -> Vec<CarId> {
        let mut cars = Vec::new();
        for (word, group) in self.groups.iter().enumerate() {
            let is_out = |car: usize| (earliest <= group.hours[car][1]) & (group.hours[car][0] < limit);
            let near = members::<usize>(0, group.open & group.pickups[point]);
            cars.extend(members::<CarId>(
                word,
                near.fold(0, |bits, car| bits | u64::from(is_out(car)) << car),
            ));
        }
        cars
    }

    #[inline]
    pub(super) fn car(&self, car: CarId) -> &Car {
        self.cars[car].as_ref().expect("an open car has not been removed")
    }
}

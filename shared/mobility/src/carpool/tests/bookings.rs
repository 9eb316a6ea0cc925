//! Riders book, cancel and book again, and a driver who keeps to the promised times checks each car.

use super::*;

fn check_car(town: &Town, offer: &Offer, held: &[Reservation]) {
    let vertex = |point: PointId| town.points().vertices[point];
    let stops =
        held.iter().flat_map(|ride| [(ride.departure, vertex(ride.from)), (ride.arrival, vertex(ride.to))]);
    let mut stops: Vec<_> = stops.map(|(time, vertex)| (u64::from(time.0), vertex)).collect();
    let direct = town.drives[offer.source][offer.target];
    stops.extend([
        (offer.departure, offer.source),
        (offer.departure + (100 + offer.delay) * direct / 100, offer.target),
    ]);
    for (&(early, from), &(late, to)) in
        stops.iter().flat_map(|one| stops.iter().map(move |other| (one, other)))
    {
        let drive = if early < late {
            town.drives[from][to]
        } else {
            town.drives[from][to].min(town.drives[to][from])
        };
        assert!(early > late || early + drive <= late, "{offer:?} cannot keep {held:?}");
    }
    for ride in held {
        assert!(town.ride(offer, ride.from, ride.to).is_some());
        let aboard =
            held.iter().filter(|other| other.departure <= ride.departure && ride.departure < other.arrival);
        assert!(
            aboard.map(|other| other.seats).sum::<u16>() <= offer.seats,
            "{offer:?} has no room for {held:?}"
        );
    }
}

#[test]
fn bookings_keep_every_promise() {
    let (mut shared_cars, mut refused) = (0, 0);
    for seed in 0..150 {
        let mut town = Town::new(seed);
        let offers: Vec<_> = (0..25).map(|_| town.offer()).collect();
        let mut market = Market::new(town.roads.table().clone());
        for offer in &offers {
            market.add(town.car(offer));
        }
        let (mut held, mut stale) = (vec![Vec::new(); offers.len()], Vec::new());
        let rules = rules(town.slot(), None);
        for _ in 0..150 {
            if let Some(found) = market.best_match(&town.request().0, rules).best {
                let mut alone =
                    found.rides.chunks(1).map(|ride| market.first_unavailable(ride, |car| held[car].clone()));
                assert!(alone.all(|unavailable| unavailable.is_none()), "seed {seed}: {found:?}");
                stale.push(found.rides);
            }
            // Some riders are slow to book, and some book twice.
            let Some(rides) =
                stale.iter().rev().take(3).collect::<Vec<_>>().choose(&mut town.random).copied()
            else {
                continue;
            };
            if market.first_unavailable(rides, |car| held[car].clone()).is_some() {
                refused += 1;
                continue;
            }
            for &Ride { car, reservation } in rides {
                held[car].push(reservation);
                check_car(&town, &offers[car], &held[car]);
                if town.random.random_bool(0.2) {
                    held[car].remove(0);
                }
                market.reserve(car, &held[car]);
            }
        }
        shared_cars += held.iter().filter(|held| held.len() > 1).count();
    }
    assert!(shared_cars > 100 && refused > 100, "{shared_cars} {refused}");
}

#[test]
fn a_seat_is_free_again_after_its_rider_and_a_detour_delays_only_later_riders() {
    // A road from 0 to 4 with 100 s between points, and point 5 at 20 s from point 1.
    let along = |point: u32| if point == 5 { (1, 20) } else { (point, 0) };
    let time = |a: u32, b: u32| {
        if a == b { 0 } else { 100 * along(a).0.abs_diff(along(b).0) + along(a).1 + along(b).1 }
    };
    let points =
        MeetingPoints { vertices: VertexId::range(6).collect(), places: vec![Point::default(); 6].into() };
    let table =
        DistanceTable::new(points, vec![(0..36).map(|cell| Seconds(time(cell / 6, cell % 6))).collect()])
            .unwrap();
    let terms = Terms { departure: Time(0), delay: share(10), detour: share(50), seats: 2 };
    let mut market = Market::new(table.clone());
    let car = market.add(Car::new(terms, &Drive::between(&table, PointId(0), PointId(4))));
    let mut held = Vec::new();
    let mut book = |from, to, seats| {
        let (starts, ends) = (Walk::none(PointId(from)), Walk::none(PointId(to)));
        let request = Request { starts, ends, departure: Time(0), delay: share(900), seats };
        let rides = market.best_match(&request, rules(1, Some(1))).best?.rides;
        assert_eq!(market.first_unavailable(&rides, |_| held.clone()), None);
        held.push(rides[0].reservation);
        market.reserve(car, &held);
        Some((rides[0].reservation.departure.0, rides[0].reservation.arrival.0))
    };
    assert_eq!(book(0, 5, 1), Some((0, 120)));
    assert_eq!(book(0, 3, 2), None);
    assert_eq!(book(0, 3, 1), Some((0, 340)));
    assert_eq!(book(0, 1, 1), None);
    assert_eq!(book(2, 4, 1), Some((240, 440)));
    assert_eq!(book(2, 3, 1), None);
    assert_eq!(book(3, 4, 1), Some((340, 440)));
}

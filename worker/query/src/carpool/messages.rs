//! Between the service's messages and the ledger's terms.

use hullway_mobility::carpool::Share;
use hullway_network::{Point, VertexId};
use hullway_proto::v1;

use super::ledger::{Booking, Ledger, Leg, Site, Trip};
use crate::mobility::{check_text, in_range};
use crate::{Error, Result};

const MAX_SEATS: u16 = 100;
const MAX_RIDES: usize = 100;

pub(super) fn id(text: String) -> Result<String> {
    check_text("id", &text).map(|()| text)
}

pub(super) fn seats(seats: Option<u32>) -> Result<u16> {
    Ok(in_range("seats", seats.unwrap_or(1), 1..=MAX_SEATS.into())? as u16)
}

pub(super) fn share(name: &str, value: f64) -> Result<Share> {
    Share::new(value).ok_or_else(|| {
        Error::invalid(format!("{name} must be a share from 0 to {}, such as 0.2", Share::MOST))
    })
}

/// Each ride has to start where the one before ends, in a slot that begins no earlier than that one's arrival.
pub(super) fn booking(rides: Vec<v1::CarpoolRide>, wanted: Option<u32>, slot: i64) -> Result<Booking> {
    let refusal =
        || Error::invalid(format!("rides must be a chain of 1 to {MAX_RIDES}, as a match gave them"));
    let site = |point: Option<v1::CarpoolPoint>| {
        point.and_then(|point| {
            Some(Site::new(VertexId(point.vertex), Point::from_degrees(point.lat, point.lon)?))
        })
    };
    let leg = |v1::CarpoolRide { offer, from_point, to_point, departure, arrival }| {
        Some(Leg { offer, from: site(from_point)?, to: site(to_point)?, departure, arrival })
    };
    let legs: Vec<Leg> =
        rides.into_iter().take(MAX_RIDES + 1).map(leg).collect::<Option<_>>().ok_or_else(refusal)?;
    let connects = |[first, next]: &[Leg; 2]| {
        let slot_start = next.departure.saturating_sub(next.departure.rem_euclid(slot));
        first.to == next.from && first.to.vertex == next.from.vertex && first.arrival <= slot_start
    };
    if !(1..=MAX_RIDES).contains(&legs.len()) || !legs.array_windows().all(connects) {
        return Err(refusal());
    }
    Ok(Booking { seats: seats(wanted)?, legs })
}

fn point(site: Site) -> Option<v1::CarpoolPoint> {
    Some(v1::CarpoolPoint {
        vertex: site.vertex.0,
        lat: site.point().lat_degrees(),
        lon: site.point().lon_degrees(),
    })
}

pub(super) fn ride(leg: &Leg) -> v1::CarpoolRide {
    let &Leg { ref offer, from, to, departure, arrival } = leg;
    v1::CarpoolRide { offer: offer.clone(), from_point: point(from), to_point: point(to), departure, arrival }
}

pub(super) fn booked(id: &str, seats: u16, legs: &[Leg]) -> v1::CarpoolBooking {
    v1::CarpoolBooking { id: id.to_owned(), rides: legs.iter().map(ride).collect(), seats: seats.into() }
}

pub(super) fn offer(id: &str, trip: &Trip, ledger: &Ledger) -> v1::CarpoolOffer {
    let mut riders: Vec<_> = ledger.riders(id).collect();
    riders.sort_by_key(|(.., leg)| leg.departure);
    v1::CarpoolOffer {
        id: id.to_owned(),
        from_point: point(trip.source),
        to_point: point(trip.target),
        departure: trip.departure,
        delay: trip.delay.value(),
        detour: trip.detour.value(),
        seats: trip.seats.into(),
        bookings: riders
            .into_iter()
            .map(|(id, seats, leg)| booked(id, seats, std::slice::from_ref(leg)))
            .collect(),
    }
}

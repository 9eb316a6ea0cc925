//! The offers and bookings as the log holds them: places as coordinates, and times in Unix seconds.
//!
//! These types are a stored format. An entry says what was decided, so replaying it needs no network.

use std::collections::{BTreeMap, BTreeSet};

use hullway_mobility::carpool::Share;
use hullway_network::{Point, VertexId};
use hullway_store::History;
use serde::{Deserialize, Serialize};

/// Sites are equal if their coordinates are, since each version numbers its vertices anew.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Site {
    pub vertex: VertexId,
    /// In 10⁻⁷ degrees.
    lat: i32,
    lon: i32,
}

impl Site {
    pub fn new(vertex: VertexId, Point { lat, lon }: Point) -> Self {
        Self { vertex, lat, lon }
    }

    pub fn point(self) -> Point {
        Point { lat: self.lat, lon: self.lon }
    }
}

impl PartialEq for Site {
    fn eq(&self, other: &Self) -> bool {
        self.point() == other.point()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Trip {
    pub source: Site,
    pub target: Site,
    pub departure: i64,
    pub delay: Share,
    pub detour: Share,
    pub seats: u16,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Offer {
    pub trip: Trip,
    /// When it is forgotten: at its direct arrival, or after its last rider.
    end: i64,
    pub bookings: BTreeSet<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Leg {
    pub offer: String,
    pub from: Site,
    pub to: Site,
    pub departure: i64,
    pub arrival: i64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Booking {
    pub seats: u16,
    pub legs: Vec<Leg>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Change {
    Offer {
        id: String,
        trip: Trip,
        arrival: i64,
    },
    /// It cancels the offer's bookings.
    Withdraw {
        id: String,
    },
    Book {
        id: String,
        booking: Booking,
    },
    Cancel {
        id: String,
    },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Entry {
    /// What had ended by this time was gone when the change was decided.
    pub at: i64,
    pub change: Change,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Ledger {
    /// It never goes back, even if the machine's clock does.
    pub now: i64,
    pub offers: BTreeMap<String, Offer>,
    pub bookings: BTreeMap<String, Booking>,
    #[serde(skip)]
    ends: BTreeSet<(i64, String)>,
}

impl Ledger {
    pub fn replay(history: History<Self, Entry>) -> Self {
        let mut ledger = history.snapshot.unwrap_or_default();
        ledger.ends = ledger.offers.iter().map(|(id, offer)| (offer.end, id.clone())).collect();
        for Entry { at, change } in history.entries {
            ledger.expire(at);
            ledger.apply(change);
        }
        ledger
    }

    /// Forgets the trips that are over, and the bookings that have no other.
    pub fn expire(&mut self, now: i64) {
        self.now = self.now.max(now);
        while let Some((_, id)) = self.ends.first().filter(|&&(end, _)| end < self.now).cloned() {
            for booking in self.remove_offer(&id) {
                let is_held = |leg: &Leg| {
                    self.offers.get(&leg.offer).is_some_and(|offer| offer.bookings.contains(&booking))
                };
                if self.bookings.get(&booking).is_some_and(|booking| !booking.legs.iter().any(is_held)) {
                    self.bookings.remove(&booking);
                }
            }
        }
    }

    /// Returns the offers that have gone or have other riders.
    pub fn apply(&mut self, change: Change) -> Vec<String> {
        match change {
            Change::Offer { id, trip, arrival } => {
                self.ends.insert((arrival, id.clone()));
                self.offers.insert(id, Offer { trip, end: arrival, bookings: BTreeSet::new() });
                Vec::new()
            }
            Change::Withdraw { id } => {
                let bookings = self.remove_offer(&id);
                bookings.iter().flat_map(|booking| self.cancel(booking)).chain([id]).collect()
            }
            Change::Book { id, booking } => {
                for leg in &booking.legs {
                    let Some(offer) = self.offers.get_mut(&leg.offer) else { continue };
                    offer.bookings.insert(id.clone());
                    self.ends.remove(&(offer.end, leg.offer.clone()));
                    offer.end = offer.end.max(leg.arrival);
                    self.ends.insert((offer.end, leg.offer.clone()));
                }
                let offers = booking.legs.iter().map(|leg| leg.offer.clone()).collect();
                self.bookings.insert(id, booking);
                offers
            }
            Change::Cancel { id } => self.cancel(&id),
        }
    }

    /// Returns its bookings.
    fn remove_offer(&mut self, id: &str) -> BTreeSet<String> {
        let Some((id, offer)) = self.offers.remove_entry(id) else { return BTreeSet::new() };
        self.ends.remove(&(offer.end, id));
        offer.bookings
    }

    fn cancel(&mut self, id: &str) -> Vec<String> {
        let legs = self.bookings.remove(id).into_iter().flat_map(|booking| booking.legs);
        let offers = legs.map(|leg| leg.offer);
        offers
            .filter(|offer| self.offers.get_mut(offer).is_some_and(|offer| offer.bookings.remove(id)))
            .collect()
    }

    /// Each ride in an offer's car, with its booking's id and seats.
    pub fn riders<'a>(&'a self, offer: &'a str) -> impl Iterator<Item = (&'a str, u16, &'a Leg)> {
        let ids = self.offers.get(offer).into_iter().flat_map(|offer| &offer.bookings);
        ids.filter_map(|id| self.bookings.get_key_value(id)).flat_map(move |(id, booking)| {
            let own = booking.legs.iter().filter(move |leg| leg.offer == offer);
            own.map(move |leg| (id.as_str(), booking.seats, leg))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Entries as version 1 wrote them.
    fn entries(changes: &[(i64, &str, &str)]) -> Vec<Entry> {
        let site = r#"{"vertex":1,"lat":2,"lon":3}"#;
        let trip = format!(
            r#"{{"source":{site},"target":{site},"departure":5,"delay":200000000,"detour":0,"seats":1}}"#
        );
        let leg = |offer, arrival| {
            format!(r#"{{"offer":"{offer}","from":{site},"to":{site},"departure":5,"arrival":{arrival}}}"#)
        };
        let entry = |&(at, kind, id): &(i64, &str, &str)| {
            let rest = match kind {
                "offer" => format!(r#","trip":{trip},"arrival":{}"#, at + 100),
                "book" => format!(r#","booking":{{"seats":1,"legs":[{},{}]}}"#, leg("a", 50), leg("b", 300)),
                _ => String::new(),
            };
            serde_json::from_str(&format!(r#"{{"at":{at},"change":{{"{kind}":{{"id":"{id}"{rest}}}}}}}"#))
                .unwrap()
        };
        changes.iter().map(entry).collect()
    }

    fn after(changes: &[(i64, &str, &str)]) -> Ledger {
        let booked = Ledger::replay(History {
            snapshot: None,
            entries: entries(&[(0, "offer", "a"), (0, "offer", "b"), (0, "book", "x")]),
        });
        let snapshot = serde_json::from_str(&serde_json::to_string(&booked).unwrap()).unwrap();
        Ledger::replay(History { snapshot: Some(snapshot), entries: entries(changes) })
    }

    fn sizes(ledger: &Ledger) -> [usize; 4] {
        [ledger.offers.len(), ledger.bookings.len(), ledger.riders("a").count(), ledger.riders("b").count()]
    }

    #[test]
    fn a_booking_goes_whole_with_any_of_its_offers() {
        assert_eq!(sizes(&after(&[])), [2, 1, 1, 1]);
        assert_eq!(sizes(&after(&[(1, "cancel", "x")])), [2, 0, 0, 0]);
        assert_eq!(sizes(&after(&[(1, "withdraw", "a")])), [1, 0, 0, 0]);
    }

    #[test]
    fn a_booking_lasts_until_its_last_ride_and_stays_out_of_a_new_offer_under_an_old_id() {
        let mut ledger = after(&[(250, "offer", "a")]);
        assert_eq!(sizes(&ledger), [2, 1, 0, 1]);
        ledger.expire(301);
        assert_eq!(sizes(&ledger), [1, 0, 0, 0]);
        ledger.expire(351);
        assert_eq!(ledger, Ledger { now: 351, ..Ledger::default() });
    }
}

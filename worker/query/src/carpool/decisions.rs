//! What each request comes to, given the state. Nothing here changes anything.

use hullway_mobility::carpool::{Algorithm, PointId, Request, Rules, Walk};
use hullway_network::Seconds;
use hullway_proto::v1;
use tonic::Code;

use super::desk::{Decision, State};
use super::ledger::{Change, Offer, Trip};
use super::messages;
use crate::error::quoted;
use crate::planner::Planner;
use crate::pool::Deadline;
use crate::{Error, Field, Result};

const DAY: i64 = Seconds::DAY.0 as i64;
const DAYS_AHEAD: i64 = 366;
const MAX_OFFERS: usize = 1_000_000;

impl<T> Decision<T> {
    fn new(change: impl Into<Option<Change>>, answer: T) -> Self {
        Self { change: change.into(), car: None, answer }
    }
}

fn taken(id: &str, kind: &str) -> Error {
    Error::new(Code::AlreadyExists, format!("{} is the id of another {kind}", quoted(id)))
}

fn unknown(id: &str, kind: &str) -> Error {
    Error::new(Code::NotFound, format!("there is no {kind} {}; it may be over", quoted(id)))
}

impl State {
    pub(super) fn offer(&self, request: v1::CarpoolOfferRequest) -> Result<Decision<v1::CarpoolOffer>> {
        let ((planner, board), id) = (self.version()?, messages::id(request.id)?);
        let site = |text: &str, field: Field| {
            let vertex = board
                .roads
                .park(planner.place(text, field)?)
                .map_err(|cause| field.error(cause.to_string()))?;
            Ok::<_, Error>(board.site(vertex))
        };
        let trip = Trip {
            source: site(&request.from_place, Field::From)?,
            target: site(&request.to_place, Field::To)?,
            departure: planner.clock.parse_unix(&request.departure)?,
            delay: messages::share("delay", request.delay)?,
            detour: messages::share("detour", request.detour)?,
            seats: messages::seats(request.seats)?,
        };
        let answer = messages::offer(&id, &trip, &self.ledger);
        if let Some(known) = self.ledger.offers.get(&id) {
            return if known.trip == trip {
                Ok(Decision::new(None, answer))
            } else {
                Err(taken(&id, "offer"))
            };
        }
        self.check_departure(trip.departure, self.ledger.now + 1)?;
        if self.ledger.offers.len() >= MAX_OFFERS {
            return Err(Error::new(
                Code::ResourceExhausted,
                format!("there are {MAX_OFFERS} offers already; withdraw some, or wait until they are over"),
            ));
        }
        let (car, direct) =
            board.car(&trip).ok_or_else(|| Error::invalid("no road leads from from_place to to_place"))?;
        let arrival = trip.departure + i64::from(direct.0);
        Ok(Decision { change: Some(Change::Offer { id, trip, arrival }), car: Some(car), answer })
    }

    fn check_departure(&self, departure: i64, earliest: i64) -> Result<()> {
        if (earliest..=self.ledger.now + DAYS_AHEAD * DAY).contains(&departure) {
            return Ok(());
        }
        Err(Field::Time.error(format!("the departure must lie in the next {DAYS_AHEAD} days")))
    }

    fn find_offer(&self, id: &str) -> Result<&Offer> {
        self.ledger.offers.get(id).ok_or_else(|| unknown(id, "offer"))
    }

    pub(super) fn get_offer(&self, id: &str) -> Result<v1::CarpoolOffer> {
        Ok(messages::offer(id, &self.find_offer(id)?.trip, &self.ledger))
    }

    pub(super) fn withdraw(
        &self,
        request: v1::CarpoolWithdrawRequest,
    ) -> Result<Decision<v1::CarpoolWithdrawResponse>> {
        let cancelled_bookings = Vec::from_iter(self.find_offer(&request.id)?.bookings.iter().cloned());
        if !cancelled_bookings.is_empty() && !request.cancel_bookings {
            let message = format!(
                "{} has riders; set cancel_bookings to withdraw it all the same",
                quoted(&request.id)
            );
            return Err(Error::new(Code::FailedPrecondition, message));
        }
        Ok(Decision::new(
            Change::Withdraw { id: request.id },
            v1::CarpoolWithdrawResponse { cancelled_bookings },
        ))
    }

    pub(super) fn best_match(
        &self,
        request: &v1::CarpoolMatchRequest,
        deadline: &Deadline,
    ) -> Result<v1::CarpoolMatchResponse> {
        let (planner, board) = self.version()?;
        if request.max_hops == Some(0) {
            return Err(Error::invalid("max_hops must be at least 1"));
        }
        let rules = Rules { slot: self.slot, max_hops: request.max_hops, algorithm: Algorithm::AStar };
        let request = self.rider(planner, request)?;
        let outcome = board.market.best_match_unless(&request, rules, &|| deadline.has_passed());
        let Some(found) = outcome.ok_or_else(Error::late)?.best else {
            return Ok(Default::default());
        };
        let walk = |walks: &[Walk], point: PointId| {
            walks.iter().find(|walk| walk.point == point).map_or(0, |walk| walk.time.0)
        };
        Ok(v1::CarpoolMatchResponse {
            rides: found.rides.iter().map(|ride| messages::ride(&board.leg(ride))).collect(),
            arrival: board.unix(found.arrival),
            first_walk_seconds: walk(&request.starts, found.rides[0].reservation.from),
            last_walk_seconds: walk(&request.ends, found.rides[found.rides.len() - 1].reservation.to),
        })
    }

    fn rider(&self, planner: &Planner, request: &v1::CarpoolMatchRequest) -> Result<Request> {
        let board = self.version()?.1;
        let departure = planner.clock.parse_unix(&request.departure)?;
        // The caller's clock may be behind.
        self.check_departure(departure, self.ledger.now - DAY)?;
        let in_reach = |walks: Vec<Walk>, field: Field, text: &str| {
            let radius = board.roads.map().walk_radius;
            let error = || {
                field.error(format!("no meeting point is within a walk of {radius} s of {}", quoted(text)))
            };
            Some(walks).filter(|walks| !walks.is_empty()).ok_or_else(error)
        };
        let (from, to) = (&request.from_place, &request.to_place);
        Ok(Request {
            starts: in_reach(board.roads.starts(planner.place(from, Field::From)?), Field::From, from)?,
            ends: in_reach(board.roads.ends(planner.place(to, Field::To)?), Field::To, to)?,
            departure: board.time(departure).unwrap_or_default(),
            delay: messages::share("delay", request.delay)?,
            seats: messages::seats(request.seats)?,
        })
    }

    pub(super) fn book(&self, request: v1::CarpoolBookRequest) -> Result<Decision<v1::CarpoolBooking>> {
        let id = messages::id(request.id)?;
        let booking = messages::booking(request.rides, request.seats, self.slot.0.get().into())?;
        let answer = messages::booked(&id, booking.seats, &booking.legs);
        if let Some(known) = self.ledger.bookings.get(&id) {
            return if *known == booking {
                Ok(Decision::new(None, answer))
            } else {
                Err(taken(&id, "booking"))
            };
        }
        if let Some(leg) = self.version()?.1.first_unavailable(&booking, &self.ledger) {
            let message = format!("the ride with {} can no longer be had; match again", quoted(&leg.offer));
            return Err(Error::new(Code::Aborted, message));
        }
        Ok(Decision::new(Change::Book { id, booking }, answer))
    }

    pub(super) fn cancel(&self, id: String) -> Result<Decision<v1::CarpoolCancelResponse>> {
        if !self.ledger.bookings.contains_key(&id) {
            return Err(unknown(&id, "booking"));
        }
        Ok(Decision::new(Change::Cancel { id }, v1::CarpoolCancelResponse {}))
    }
}

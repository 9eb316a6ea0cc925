//! The response that holds journeys, leg by leg.

use std::borrow::Cow;

use hullway_proto::v1::{self, leg::Means};
use jiff::Timestamp;
use serde::Serialize;

use super::{Context, Geometry, Place, Style, display_name, instant, return_constraint};
use crate::planner::options::operator_id;
use crate::polyline;
use crate::rebalance::json::Suggestion;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Plan<'a> {
    request_parameters: Empty,
    debug_output: DebugOutput,
    algorithm: &'a str,
    from: Place<'a>,
    to: Place<'a>,
    direct: Vec<Itinerary<'a>>,
    itineraries: Vec<Itinerary<'a>>,
    previous_page_cursor: &'a str,
    next_page_cursor: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    rebalancing: Option<Suggestion<'a>>,
}

#[derive(Serialize)]
struct Empty {}

#[derive(Serialize)]
struct DebugOutput {
    version: u64,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Itinerary<'a> {
    duration: i64,
    start_time: Timestamp,
    end_time: Timestamp,
    transfers: u32,
    id: String,
    legs: Vec<Leg<'a>>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Leg<'a> {
    mode: &'a str,
    from: Place<'a>,
    to: Place<'a>,
    duration: i64,
    start_time: Timestamp,
    end_time: Timestamp,
    scheduled_start_time: Timestamp,
    scheduled_end_time: Timestamp,
    real_time: bool,
    scheduled: bool,
    distance: f64,
    leg_geometry: Geometry<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    rental: Option<Rental<'a>>,
    #[serde(flatten)]
    ride: Option<Ride<'a>>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Ride<'a> {
    headsign: &'a str,
    route_id: &'a str,
    route_short_name: &'a str,
    route_long_name: &'a str,
    display_name: &'a str,
    #[serde(skip_serializing_if = "str::is_empty")]
    route_color: &'a str,
    agency_name: &'a str,
    trip_id: &'a str,
    interline_with_previous_leg: bool,
    bikes_allowed: bool,
    bike_aboard: bool,
    intermediate_stops: Vec<Place<'a>>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Rental<'a> {
    provider_id: String,
    provider_group_id: String,
    system_id: String,
    system_name: &'a str,
    color: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    from_station_name: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    to_station_name: Option<&'a str>,
    form_factor: &'a str,
    return_constraint: &'static str,
}

impl<'a> Plan<'a> {
    pub fn new(response: &'a v1::PlanResponse, style: Style) -> Self {
        let context = Context::new(response.provenance.as_ref(), style);
        let itineraries = |with_trips: bool| {
            let journeys = response.journeys.iter().filter(|journey| (journey.trips > 0) == with_trips);
            journeys.map(|journey| context.itinerary(journey)).collect()
        };
        Self {
            request_parameters: Empty {},
            debug_output: DebugOutput {
                version: response.provenance.as_ref().map_or(0, |source| source.version),
            },
            algorithm: context.algorithm,
            from: context.place(&response.from_place, "START"),
            to: context.place(&response.to_place, "END"),
            direct: itineraries(false),
            itineraries: itineraries(true),
            previous_page_cursor: &response.earlier_page,
            next_page_cursor: &response.later_page,
            rebalancing: response.rebalancing.as_ref().map(Suggestion::new),
        }
    }
}

impl<'a> Context<'a> {
    fn itinerary(self, journey: &'a v1::Journey) -> Itinerary<'a> {
        let is_joined = |_: &v1::Leg, next: &v1::Leg| {
            self.style.joins_interlined && ride(next).is_some_and(|ride| ride.stays_seated)
        };
        Itinerary {
            duration: journey.arrival - journey.departure,
            start_time: instant(journey.departure),
            end_time: instant(journey.arrival),
            transfers: journey.trips.saturating_sub(1),
            id: format!("{}-{}-{}", journey.departure, journey.arrival, journey.trips),
            legs: journey.legs.chunk_by(is_joined).map(|parts| self.leg(parts)).collect(),
        }
    }

    fn leg(self, parts: &'a [v1::Leg]) -> Leg<'a> {
        let (first, last) = (&parts[0], &parts[parts.len() - 1]);
        let (start_time, end_time) = (instant(first.departure), instant(last.arrival));
        let (from, to) = (self.place(&first.from_place, "START"), self.place(&last.to_place, "END"));
        let (mode, rental) = match &first.means {
            None => ("WALK", None),
            Some(Means::Rental(rental)) => ("RENTAL", Some(Rental::new(rental, from.name, to.name))),
            Some(Means::Ride(ride)) if ride.mode == "SUBURBAN" && self.style.version < 5 => ("METRO", None),
            Some(Means::Ride(ride)) => (ride.mode.as_str(), None),
        };
        let is_extra = ride(first).is_some_and(|ride| ride.is_extra);
        Leg {
            mode,
            from: from.left(first.departure).planned(None, first.planned_departure),
            to: to.reached(last.arrival).planned(last.planned_arrival, None),
            duration: last.arrival - first.departure,
            start_time,
            end_time,
            scheduled_start_time: first.planned_departure.map_or(start_time, instant),
            scheduled_end_time: last.planned_arrival.map_or(end_time, instant),
            real_time: is_extra || first.planned_departure.is_some(),
            scheduled: !is_extra,
            distance: parts.iter().map(|part| part.metres).sum(),
            leg_geometry: self.geometry(parts),
            rental,
            ride: ride(first).map(|ride| self.ride(ride, parts)),
        }
    }

    fn ride(self, first: &'a v1::Ride, parts: &'a [v1::Leg]) -> Ride<'a> {
        let mut intermediate_stops = Vec::new();
        for (index, part) in parts.iter().enumerate() {
            let stops = ride(part).into_iter().flat_map(|ride| &ride.intermediate_stops);
            intermediate_stops.extend(stops.map(|stop| {
                let place = self.place(&stop.place, "").reached(stop.arrival).left(stop.departure);
                place.planned(stop.planned_arrival, stop.planned_departure)
            }));
            let junction = |next: &v1::Leg| {
                let place = self.place(&part.to_place, "").reached(part.arrival).left(next.departure);
                place.planned(part.planned_arrival, next.planned_departure)
            };
            intermediate_stops.extend(parts.get(index + 1).map(junction));
        }
        Ride {
            headsign: &first.headsign,
            route_id: &first.line_id,
            route_short_name: &first.line_short_name,
            route_long_name: &first.line_long_name,
            display_name: display_name(first),
            route_color: &first.colour,
            agency_name: &first.agency,
            trip_id: &first.trip_id,
            interline_with_previous_leg: first.stays_seated,
            bikes_allowed: first.takes_bikes,
            bike_aboard: first.bike_aboard,
            intermediate_stops,
        }
    }

    fn geometry(self, parts: &'a [v1::Leg]) -> Geometry<'a> {
        let more_decimals = u32::from(self.style.version == 1);
        let points = match parts {
            _ if !self.style.with_geometry => Cow::Borrowed(""),
            [only] if more_decimals == 0 => Cow::Borrowed(only.polyline.as_str()),
            _ => {
                let pairs = parts.iter().flat_map(|part| polyline::decode(&part.polyline));
                polyline::encode(pairs.map(|pair| pair.map(|units| units * 10_i64.pow(more_decimals)))).into()
            }
        };
        Geometry::new(points, polyline::PRECISION + more_decimals)
    }
}

impl<'a> Rental<'a> {
    fn new(rental: &'a v1::Rental, from: &'a str, to: &'a str) -> Self {
        let id = operator_id(&rental.operator);
        Self {
            provider_id: id.clone(),
            provider_group_id: id.clone(),
            system_id: id,
            system_name: &rental.operator,
            color: format!("#{}", rental.colour),
            from_station_name: (rental.picks_up && !rental.starts_loose).then_some(from),
            to_station_name: (rental.drops_off && !rental.ends_loose).then_some(to),
            form_factor: &rental.form_factor,
            return_constraint: return_constraint(rental.ends_loose),
        }
    }
}

fn ride(leg: &v1::Leg) -> Option<&v1::Ride> {
    match &leg.means {
        Some(Means::Ride(ride)) => Some(ride),
        _ => None,
    }
}

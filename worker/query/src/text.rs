//! Answers for people to read, laid out like a timetable.

use std::fmt::{self, Display, Formatter};

use hullway_proto::v1::{self, leg::Means};
use jiff::civil::DateTime;
use jiff::tz::TimeZone;

use crate::planner::clock::local;

/// The journeys between two places.
pub struct Plan<'a> {
    pub response: &'a v1::PlanResponse,
    pub arrive_by: bool,
}

/// The stops that one place reaches.
pub struct Reach<'a> {
    pub response: &'a v1::OneToAllResponse,
    pub arrive_by: bool,
}

/// The cells of a one-to-many query, each with its place.
pub struct Times<'a> {
    pub places: &'a [String],
    pub row: &'a v1::MatrixRow,
}

/// Shows each time as the clocks at its place do, and marks the days before and after the query's.
struct Clocks {
    zone: TimeZone,
    query: DateTime,
}

impl Clocks {
    fn new(provenance: Option<&v1::Provenance>, time: i64) -> Self {
        let zone =
            provenance.and_then(|source| TimeZone::get(&source.time_zone).ok()).unwrap_or(TimeZone::UTC);
        Self { query: local(time, &zone), zone }
    }

    fn heading(&self, arrive_by: bool) -> String {
        let (verb, zone) =
            (if arrive_by { "arriving by" } else { "leaving" }, self.zone.iana_name().unwrap_or("UTC"));
        format!("{verb} {} ({zone})", self.query.strftime("%a %Y-%m-%d %H:%M"))
    }

    fn at(&self, time: i64, place: Option<&v1::Place>) -> String {
        let own_zone = place
            .filter(|place| !place.time_zone.is_empty())
            .and_then(|place| TimeZone::get(&place.time_zone).ok());
        let shown = local(time, own_zone.as_ref().unwrap_or(&self.zone));
        match (shown.date() - self.query.date()).get_days() {
            0 => shown.strftime("%H:%M").to_string(),
            days => format!("{}{days:+}", shown.strftime("%H:%M")),
        }
    }

    fn call(&self, out: &mut Formatter<'_>, time: i64, place: Option<&v1::Place>) -> fmt::Result {
        let zone = place.map(|place| place.time_zone.as_str()).filter(|zone| !zone.is_empty());
        let zone = zone.map(|zone| format!(" ({} time)", plain(zone))).unwrap_or_default();
        write!(out, "\n  {:7} {}{zone}", self.at(time, place), name(place))
    }

    fn journey(&self, out: &mut Formatter<'_>, journey: &v1::Journey) -> fmt::Result {
        let legs = &journey.legs;
        let departure = self.at(journey.departure, legs.first().and_then(|leg| leg.from_place.as_ref()));
        let arrival = self.at(journey.arrival, legs.last().and_then(|leg| leg.to_place.as_ref()));
        let time = duration(journey.arrival - journey.departure);
        write!(out, "\n\n{departure} → {arrival}   {time}, {}", trips(journey.trips))?;
        let is_ride = |leg: &v1::Leg| matches!(leg.means, Some(Means::Ride(_)));
        for (index, leg) in legs.iter().enumerate() {
            // Where two legs meet, a vehicle's time is the one that matters.
            if index == 0 || is_ride(leg) || !is_ride(&legs[index - 1]) {
                self.call(out, leg.departure, leg.from_place.as_ref())?;
            }
            write!(out, "\n    {}       {}", if is_ride(leg) { '┃' } else { '┊' }, describe(leg))?;
            if index + 1 == legs.len() || is_ride(leg) {
                self.call(out, leg.arrival, leg.to_place.as_ref())?;
            }
        }
        Ok(())
    }
}

impl Display for Plan<'_> {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let response = self.response;
        let clocks = Clocks::new(response.provenance.as_ref(), response.time);
        let [from, to] = [&response.from_place, &response.to_place].map(|place| name(place.as_ref()));
        write!(out, "{from} → {to}, {}", clocks.heading(self.arrive_by))?;
        response.journeys.iter().try_for_each(|journey| clocks.journey(out, journey))?;
        if response.journeys.is_empty() {
            write!(out, "\n\nThere is no journey.")?;
        }
        response.rebalancing.iter().try_for_each(|own| suggestion(out, own))?;
        footer(out, response.provenance.as_ref())?;
        let pages = [("Earlier:", &response.earlier_page), ("Later:  ", &response.later_page)];
        pages
            .iter()
            .filter(|(_, page)| !page.is_empty())
            .try_for_each(|(way, page)| write!(out, "\n{way} --page {page}"))
    }
}

impl Display for Reach<'_> {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let response = self.response;
        let clocks = Clocks::new(response.provenance.as_ref(), response.time);
        let (one, all) = (name(response.place.as_ref()), count(response.stops.len(), "stop"));
        let (from, to, sign) = if self.arrive_by { (all, one, -1) } else { (one, all, 1) };
        writeln!(out, "{from} → {to}, {}", clocks.heading(self.arrive_by))?;
        for stop in &response.stops {
            let (place, seconds) = (stop.place.as_ref(), i64::from(stop.seconds));
            let (time, id) =
                (clocks.at(response.time + sign * seconds, place), place.map_or("", |place| &place.stop_id));
            write!(
                out,
                "\n  {time:7} {:>10}  {:8}  {} ({})",
                duration(seconds),
                trips(stop.trips),
                name(place),
                plain(id)
            )?;
        }
        footer(out, response.provenance.as_ref())
    }
}

impl Display for Times<'_> {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let width = self.places.iter().map(|place| place.chars().count()).max().unwrap_or(0);
        let lines = self.places.iter().zip(&self.row.cells).map(|(place, cell)| {
            let times = cell
                .best
                .iter()
                .rev()
                .map(|best| format!("{} with {}", duration(best.seconds.into()), trips(best.trips)));
            let times = times.collect::<Vec<_>>().join(", ");
            format!("{:width$}  {}", plain(place), if times.is_empty() { "no journey" } else { &times })
        });
        out.write_str(&lines.collect::<Vec<_>>().join("\n"))?;
        footer(out, self.row.provenance.as_ref())
    }
}

fn suggestion(out: &mut Formatter<'_>, suggestion: &v1::RebalancingSuggestion) -> fmt::Result {
    let v1::RebalancingSuggestion { unbalance_before, unbalance_after_fastest, unbalance_after, .. } =
        suggestion;
    match suggestion.extra_seconds {
        0 => write!(out, "\n\nNo journey arrives sooner.")?,
        extra => write!(out, "\n\nIt arrives {} after the fastest journey.", duration(extra.into()))?,
    }
    for v1::BikeMove { station, bikes } in &suggestion.moves {
        let Some(v1::StationNetflow { place, netflow, .. }) = station else { continue };
        let verb = if *bikes < 0 { "takes a bike from" } else { "brings a bike to" };
        write!(out, "\nIt {verb} {}, whose netflow is {netflow:+.1} an hour.", name(place.as_ref()))?;
    }
    write!(
        out,
        "\nThe unbalance goes from {unbalance_before:.1} to {unbalance_after:.1}, and with the fastest journey to \
         {unbalance_after_fastest:.1}. The paper's score is {:.1}.\nSuggestion {}",
        suggestion.printed_score,
        plain(&suggestion.id)
    )
}

fn footer(out: &mut Formatter<'_>, provenance: Option<&v1::Provenance>) -> fmt::Result {
    let Some(v1::Provenance { algorithm, version, network, .. }) = provenance else { return Ok(()) };
    write!(out, "\n\nFound by {algorithm} in version {version} of '{network}'.")
}

fn describe(leg: &v1::Leg) -> String {
    let time = duration(leg.arrival - leg.departure);
    let distance = match leg.metres {
        metres if metres < 1000.0 => format!("{metres:.0} m"),
        metres => format!("{:.1} km", metres / 1000.0),
    };
    plain(&match &leg.means {
        None => format!("walk {distance}, {time}"),
        Some(Means::Rental(rental)) => {
            let handling = match (rental.picks_up, rental.drops_off) {
                (true, true) => "",
                (true, false) => ", and keep it",
                (false, true) => ", and return it",
                (false, false) => ", to the next vehicle",
            };
            let verb = if rental.form_factor == "CAR" { "drive a car" } else { "ride a bike" };
            format!("{verb} of {} {distance}, {time}{handling}", rental.operator)
        }
        Some(Means::Ride(ride)) => format!(
            "{}{} {} to {}, {}, {time}{}{}",
            if ride.stays_seated { "stay seated: " } else { "" },
            vehicle(&ride.mode),
            crate::motis::display_name(ride),
            ride.headsign,
            count(ride.intermediate_stops.len() + 1, "stop"),
            if ride.bike_aboard { ", bike aboard" } else { "" },
            punctuality(leg, ride),
        ),
    })
}

/// Empty without live data.
fn punctuality(leg: &v1::Leg, ride: &v1::Ride) -> String {
    let state = |delay: i64| match delay {
        -59..60 => "on time".to_owned(),
        _ => format!("{} min {}", delay.abs() / 60, if delay > 0 { "late" } else { "early" }),
    };
    match leg.planned_departure.zip(leg.planned_arrival) {
        Some((departure, arrival)) => {
            format!("; leaves {}, arrives {}", state(leg.departure - departure), state(leg.arrival - arrival))
        }
        None if ride.is_extra => "; an extra trip".to_owned(),
        None => String::new(),
    }
}

fn vehicle(mode: &str) -> String {
    match mode {
        "HIGHSPEED_RAIL" | "LONG_DISTANCE" | "NIGHT_RAIL" | "REGIONAL_RAIL" | "SUBURBAN" => {
            "train".to_owned()
        }
        "SUBWAY" => "metro".to_owned(),
        "OTHER" => "line".to_owned(),
        mode => mode.to_lowercase().replace('_', " "),
    }
}

fn name(place: Option<&v1::Place>) -> String {
    let unnamed = |place: &v1::Place| format!("{:.5},{:.5}", place.lat, place.lon);
    place
        .map(|place| if place.name.is_empty() { unnamed(place) } else { plain(&place.name) })
        .unwrap_or_default()
}

/// A feed's text without the characters that a terminal would obey.
fn plain(text: &str) -> String {
    text.replace(char::is_control, " ")
}

fn duration(seconds: i64) -> String {
    match (seconds + 30) / 60 {
        _ if seconds < 60 => format!("{seconds} s"),
        minutes @ ..60 => format!("{minutes} min"),
        minutes => format!("{} h {:02} min", minutes / 60, minutes % 60),
    }
}

fn trips(trips: u32) -> String {
    if trips == 0 { "no trips".to_owned() } else { count(trips as usize, "trip") }
}

fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

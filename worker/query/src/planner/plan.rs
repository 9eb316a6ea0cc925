//! Journeys between two places, at one time or page by page through a window.

use hullway_network::{Journey, Seconds, Time};
use hullway_proto::v1;
use hullway_routing::query::{Algorithm, Direction, Query};

use super::Planner;
use super::legs::Itinerary;
use super::options::Settings;
use super::places::Spot;
use crate::error::quoted;
use crate::pool::Deadline;
use crate::{Field, Result};

const MAX_WINDOW: Seconds = Seconds::DAY;
/// A window that holds too few journeys grows by its length, and by no less than this.
const MIN_GROWTH: Seconds = Seconds(900);

/// Where a page begins, and which way it runs. A journey's moment is its departure, or for arrive-by its
/// arrival.
#[derive(Clone, Copy)]
enum Cursor {
    /// The moments from this time on.
    Later(Time),
    /// The moments before this time.
    Earlier(Time),
}

pub(super) struct Search<'a> {
    pub planner: &'a Planner,
    pub from: &'a Spot,
    pub to: &'a Spot,
    pub query: Query<'a>,
    pub settings: &'a Settings,
    /// The walk from one place to the other within their street, which passes no vertex.
    pub stroll: Option<Seconds>,
}

/// The journeys with trips whose moments are from `start` up to but not including `end`.
struct Page {
    start: Time,
    end: Time,
    journeys: Vec<(Time, Journey)>,
    direct: Option<Journey>,
    algorithm: Algorithm,
}

impl Planner {
    pub(crate) fn plan(&self, request: &v1::PlanRequest, deadline: &Deadline) -> Result<v1::PlanResponse> {
        let cursor = request.window.as_ref().map(|window| self.cursor(&window.page)).transpose()?.flatten();
        let time = match cursor {
            Some(Cursor::Later(time) | Cursor::Earlier(time)) => time,
            None => self.clock.parse(&request.time)?,
        };
        if let Some(live) = self.live_at(time) {
            return live.plan(request, deadline);
        }
        let settings = &self.settings(request.options.as_ref(), request.arrive_by)?;
        let from = &self.locate(&request.from_place, Field::From, settings)?;
        let to = &self.locate(&request.to_place, Field::To, settings)?;
        let options = &settings.until(deadline);
        let query =
            Query { sources: &from.ends, targets: &to.ends, time, direction: settings.direction, options };
        let search =
            Search { planner: self, from, to, query, settings, stroll: self.stroll(from, to, settings) };

        let mut response = match &request.window {
            _ if let Some(terms) = &request.rebalancing => {
                search.suggest(super::suggest::terms(request, terms)?)?
            }
            None => search.at_one_time()?,
            Some(window) => search.in_window(window, cursor, deadline)?,
        };
        response.from_place = Some(from.place.clone());
        response.to_place = Some(to.place.clone());
        response.time = self.clock.unix(time);
        Ok(response)
    }

    fn cursor(&self, text: &str) -> Result<Option<Cursor>> {
        if text.is_empty() {
            return Ok(None);
        }
        let read = || {
            let (way, unix) = text.split_once('-')?;
            let unix: i64 = unix.parse().ok()?;
            match way {
                "later" => self.clock.time_at(unix).map(Cursor::Later),
                "earlier" => {
                    self.clock.time_at(unix.checked_sub(1)?).map(|last| Cursor::Earlier(last + Seconds(1)))
                }
                _ => None,
            }
        };
        read()
            .map(Some)
            .ok_or_else(|| Field::Page.error(format!("{} is not a page of this timetable", quoted(text))))
    }
}

impl Search<'_> {
    fn at_one_time(&self) -> Result<v1::PlanResponse> {
        let planner = self.planner;
        let answer = planner.with_workspace(|workspace| planner.router.journeys(workspace, &self.query))?;
        let within_limits = |journey: &Journey| {
            let (departure, arrival) = self.itinerary(journey).span();
            self.admits((arrival - self.query.time).max(self.query.time - departure))
        };
        let found = answer.found.iter().filter(|journey| within_limits(journey));
        Ok(self.respond(found, true, answer.algorithm))
    }

    fn in_window(
        &self,
        window: &v1::TimeWindow,
        cursor: Option<Cursor>,
        deadline: &Deadline,
    ) -> Result<v1::PlanResponse> {
        if window.seconds > MAX_WINDOW.0 {
            return Err(
                Field::Window.error(format!("a window is at most {MAX_WINDOW} seconds (24 hours) long"))
            );
        }
        let is_first_page = cursor.is_none();
        let cursor = cursor.unwrap_or(match self.query.direction {
            Direction::DepartAt => Cursor::Later(self.query.time),
            Direction::ArriveBy => Cursor::Earlier(self.query.time + Seconds(1)),
        });
        let mut page = self.page(cursor, Seconds(window.seconds.max(1)))?;
        let wanted = window.min_journeys.min(window.max_journeys.unwrap_or(u32::MAX)) as usize;
        while page.journeys.len() < wanted && self.query.options.max_trips != Some(0) && deadline.is_far() {
            let length = page.end - page.start;
            let growth = length.max(MIN_GROWTH).min(Seconds(MAX_WINDOW.0 - length.0));
            let next = match cursor {
                Cursor::Later(_) if page.end < self.planner.clock.end => Cursor::Later(page.end),
                Cursor::Earlier(_) if page.start > Time::ZERO => Cursor::Earlier(page.start),
                _ => break,
            };
            if growth == Seconds::ZERO {
                break;
            }
            page.join(self.page(next, growth)?);
        }
        if let Some(count) = window.max_journeys {
            page.shorten(cursor, count.max(1) as usize);
        }
        page.journeys.sort_by_key(|(_, journey)| (self.itinerary(journey).span(), journey.trip_count()));

        let direct = page.direct.iter().filter(|_| is_first_page);
        let journeys = direct.chain(page.journeys.iter().map(|(_, journey)| journey));
        let mut response = self.respond(journeys, is_first_page, page.algorithm);
        let clock = &self.planner.clock;
        if page.start > Time::ZERO {
            response.earlier_page = format!("earlier-{}", clock.unix(page.start));
        }
        if page.end < clock.end {
            response.later_page = format!("later-{}", clock.unix(page.end));
        }
        Ok(response)
    }

    fn page(&self, cursor: Cursor, length: Seconds) -> Result<Page> {
        let planner = self.planner;
        let (start, end) = match cursor {
            Cursor::Later(start) => (start, (start + length).min(planner.clock.end)),
            Cursor::Earlier(end) => (Time(end.0.saturating_sub(length.0)), end),
        };
        let arrives_by = self.query.direction == Direction::ArriveBy;
        let query = Query { time: if arrives_by { Time(end.0 - 1) } else { start }, ..self.query };
        let answer =
            planner.with_workspace(|workspace| planner.router.window(workspace, &query, end - start))?;

        let mut page = Page { start, end, journeys: Vec::new(), direct: None, algorithm: answer.algorithm };
        for journey in answer.found {
            let (departure, arrival) = self.itinerary(&journey).span();
            if !self.admits(arrival - departure) {
                continue;
            }
            match journey.trip_count() {
                0 => page.direct = Some(journey),
                _ => page.journeys.push((if arrives_by { arrival } else { departure }, journey)),
            }
        }
        Ok(page)
    }

    /// Whether a journey that takes `seconds` is short enough, and is not beaten by the stroll.
    fn admits(&self, seconds: Seconds) -> bool {
        seconds <= self.settings.longest && self.stroll.is_none_or(|stroll| seconds < stroll)
    }

    fn itinerary<'a>(&'a self, journey: &'a Journey) -> Itinerary<'a> {
        Itinerary::new(self.planner, self.from, self.to, journey)
    }

    pub fn respond<'j>(
        &self,
        found: impl Iterator<Item = &'j Journey>,
        with_stroll: bool,
        algorithm: Algorithm,
    ) -> v1::PlanResponse {
        let describe = |journey: &Journey| {
            let rentals = if self.query.options.rentals_are_trips { journey.rental_count() } else { 0 };
            v1::Journey {
                trips: (journey.trip_count() + rentals) as u32,
                ..self.itinerary(journey).describe()
            }
        };
        let mut journeys: Vec<_> = found.map(describe).collect();
        if let Some(seconds) =
            self.stroll.filter(|_| with_stroll && journeys.first().is_none_or(|first| first.trips > 0))
        {
            let lead = if self.query.direction == Direction::ArriveBy { seconds.0 } else { 0 };
            let departure = self.planner.clock.unix(self.query.time) - i64::from(lead);
            journeys.insert(0, self.planner.describe_stroll(self.from, self.to, departure, seconds));
        }
        v1::PlanResponse {
            provenance: Some(self.planner.provenance(algorithm)),
            journeys,
            ..Default::default()
        }
    }
}

impl Page {
    fn join(&mut self, next: Self) {
        (self.start, self.end) = (self.start.min(next.start), self.end.max(next.end));
        self.journeys.extend(next.journeys);
    }

    /// Keeps the `count` journeys nearest to the cursor, and any that share the last one's moment.
    fn shorten(&mut self, cursor: Cursor, count: usize) {
        if self.journeys.len() <= count {
            return;
        }
        self.journeys.sort_by_key(|&(moment, _)| moment);
        match cursor {
            Cursor::Later(_) => self.end = self.journeys[count - 1].0 + Seconds(1),
            Cursor::Earlier(_) => self.start = self.journeys[self.journeys.len() - count].0,
        }
        self.journeys.retain(|(moment, _)| (self.start..self.end).contains(moment));
    }
}

//! The endpoints that search: plan, one-to-all and one-to-many.

use std::sync::Arc;

use hullway_proto::v1;
use tonic::Code;

use super::parameters::{Parameters, refusal};
use super::{json, options};
use crate::motis::{self, Style};
use crate::planner::Planner;
use crate::planner::spread::{FarPlaces, Matrix};
use crate::pool::Deadline;
use crate::{Error, Field, MAX_PLACES, Result};

const NEWEST_VERSION: u8 = 6;

pub(super) fn plan(
    planner: &Arc<Planner>,
    parameters: &mut Parameters,
    deadline: &Deadline,
) -> Result<Vec<u8>> {
    let style = Style {
        version: version(parameters)?,
        with_geometry: parameters.flag("detailedLegs", true)?,
        joins_interlined: parameters.flag("joinInterlinedLegs", true)?,
    };
    let rebalancing = super::rebalancing::terms(parameters)?;
    let request = v1::PlanRequest {
        network: String::new(),
        from_place: parameters.field(Field::From, "fromPlace")?,
        to_place: parameters.field(Field::To, "toPlace")?,
        time: time(parameters)?,
        arrive_by: parameters.flag("arriveBy", false)?,
        options: Some(options::read(parameters, style.version)?),
        window: window(parameters, rebalancing.is_none())?,
        rebalancing,
    };
    parameters.finish()?;
    json(&motis::Plan::new(&planner.plan(&request, deadline)?, style))
}

fn window(parameters: &mut Parameters, is_default: bool) -> Result<Option<v1::TimeWindow>> {
    let name = parameters.credit(Field::Window, "searchWindow");
    let window = v1::TimeWindow {
        seconds: parameters.whole(name)?.unwrap_or(900),
        min_journeys: parameters.whole("numItineraries")?.unwrap_or(5),
        max_journeys: parameters.whole("maxItineraries")?,
        page: parameters.field(Field::Page, "pageCursor")?,
    };
    Ok((parameters.flag("timetableView", is_default)? || !window.page.is_empty()).then_some(window))
}

pub(super) fn one_to_all(
    planner: &Arc<Planner>,
    parameters: &mut Parameters,
    deadline: &Deadline,
) -> Result<Vec<u8>> {
    let request = one_to_all_request(parameters)?;
    json(&motis::OneToAll::new(&planner.one_to_all(&request, deadline)?, request.arrive_by))
}

pub(crate) fn one_to_all_request(parameters: &mut Parameters) -> Result<v1::OneToAllRequest> {
    let (arrive_by, version) = (parameters.flag("arriveBy", false)?, version(parameters)?);
    let request = v1::OneToAllRequest {
        network: String::new(),
        place: parameters.field(if arrive_by { Field::To } else { Field::From }, "one")?,
        time: time(parameters)?,
        arrive_by,
        options: Some(options::read(parameters, version.max(3))?),
    };
    parameters.finish().map(|()| request)
}

pub(super) fn one_to_many(
    planner: &Arc<Planner>,
    parameters: &mut Parameters,
    deadline: &Deadline,
) -> Result<Vec<u8>> {
    let many = parameters.list("many").ok_or_else(|| refusal("many", "it is missing"))?;
    if many.len() > MAX_PLACES {
        return Err(refusal("many", format_args!("it may hold {MAX_PLACES} places, not {}", many.len())));
    }
    let v1::OneToAllRequest { network, place, time, arrive_by, options } = one_to_all_request(parameters)?;
    parameters.credit(if arrive_by { Field::From } else { Field::To }, "many");
    let (from_places, to_places) = if arrive_by { (many, vec![place]) } else { (vec![place], many) };
    let request = v1::MatrixRequest { network, from_places, to_places, time, arrive_by, options };
    let matrix = Matrix::new(planner.clone(), &request, FarPlaces::LeaveUnreached, deadline)?;
    json(&motis::OneToMany::new(&matrix.row(0, deadline)?))
}

fn version(parameters: &Parameters) -> Result<u8> {
    let text = parameters.in_path("version");
    let number = if text.is_empty() {
        Some(NEWEST_VERSION)
    } else {
        text.strip_prefix('v').and_then(|number| number.parse().ok())
    };
    let known = number.filter(|number| (1..=NEWEST_VERSION).contains(number));
    known.ok_or_else(|| {
        Error::new(Code::NotFound, format!("the API has the versions v1 to v{NEWEST_VERSION}"))
    })
}

pub(super) fn time(parameters: &mut Parameters) -> Result<String> {
    let mut text = parameters.field(Field::Time, "time")?;
    // The plus of an offset arrives as a space unless the client escapes it.
    if let Some(space) = text.rfind(' ').filter(|&space| text[..space].contains(':')) {
        text.replace_range(space..=space, "+");
    }
    Ok(text)
}

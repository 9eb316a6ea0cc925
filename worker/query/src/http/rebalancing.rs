//! The forecast for bike stations, and the acceptance of a suggestion.

use std::sync::Arc;

use axum::Router;
use axum::extract::Request;
use axum::http::header::CONTENT_TYPE;
use axum::routing::post;
use hullway_proto::{ServiceError, v1};

use super::parameters::{Parameters, refusal};
use super::{JSON, journeys, json, reply};
use crate::planner::Planner;
use crate::pool::Deadline;
use crate::service::Service;
use crate::{Error, Field, Result, rebalance};

pub(super) fn terms(parameters: &mut Parameters) -> Result<Option<v1::RebalancingTerms>> {
    let tolerance = parameters.credit(Field::Tolerance, "rebalanceTolerance");
    let radius = parameters.credit(Field::Radius, "rebalanceRadius");
    match (parameters.number(tolerance)?, parameters.number(radius)?) {
        (None, Some(_)) => Err(refusal(radius, format_args!("it needs {tolerance}"))),
        (percent, radius_metres) => {
            Ok(percent.map(|tolerance_percent| v1::RebalancingTerms { tolerance_percent, radius_metres }))
        }
    }
}

pub(super) fn forecast(planner: &Arc<Planner>, parameters: &mut Parameters, _: &Deadline) -> Result<Vec<u8>> {
    let time = journeys::time(parameters)?;
    parameters.finish()?;
    json(&rebalance::json::Forecast::new(&planner.netflows(&time)?))
}

pub(super) fn acceptance(service: &Arc<Service>) -> Router {
    let service = service.clone();
    let route = post(async move |request| {
        accept(&service, request).await.map(|()| reply(JSON, "{}")).map_err(ServiceError::from)
    });
    Router::new()
        .route("/rebalancing/accept", route.clone())
        .route("/networks/{network}/rebalancing/accept", route)
}

async fn accept(service: &Service, request: Request) -> Result<()> {
    // A browser sends this type to another site only if that site allows it.
    if !request.headers().get(CONTENT_TYPE).is_some_and(|kind| kind.as_bytes().starts_with(JSON.as_bytes())) {
        return Err(Error::invalid(format!("send {{\"id\": …}} with the Content-Type {JSON}")));
    }
    let mut parameters = Parameters::of(request).await?;
    let id = parameters.required("id")?;
    parameters.finish()?;
    rebalance::accept(service, parameters.in_path("network"), &id).await
}

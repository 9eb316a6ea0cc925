//! The HTTP port: a subset of the MOTIS API, the map page, probes and metrics.

mod journeys;
mod options;
pub(crate) mod parameters;
mod places;
mod rebalancing;
mod rentals;

use std::str::FromStr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::Router;
use axum::extract::{MatchedPath, Request};
use axum::http::header::{self, HeaderValue};
use axum::http::{Method, StatusCode};
use axum::middleware::{Next, from_fn};
use axum::response::{IntoResponse, Redirect, Response};
use axum::routing::{MethodFilter, get, on};
use hullway_proto::{Metrics, Right, ServiceError, restrict, with_liveness};
use hullway_routing::query::Parts;
use hullway_store::Name;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use serde::Serialize;
use tonic::Code;
use tower_http::cors::{AllowOrigin, CorsLayer};

pub(crate) use self::journeys::one_to_all_request;
use self::parameters::Parameters;
use crate::planner::Planner;
use crate::pool::{Capacity, Deadline};
use crate::service::Service;
use crate::{Error, Result, map};

const JSON: &str = "application/json";
const CONTENT_SECURITY_POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; \
    img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

/// Runs on a query thread, and yields JSON.
type Endpoint = fn(&Arc<Planner>, &mut Parameters, &Deadline) -> Result<Vec<u8>>;

const GET_OR_POST: MethodFilter = MethodFilter::GET.or(MethodFilter::POST);
const ENDPOINTS: [(&str, MethodFilter, Endpoint); 12] = [
    ("/api/{version}/plan", GET_OR_POST, journeys::plan),
    ("/api/{version}/one-to-all", MethodFilter::GET, journeys::one_to_all),
    ("/api/experimental/one-to-many-intermodal", GET_OR_POST, journeys::one_to_many),
    ("/api/v1/geocode", MethodFilter::GET, places::geocode),
    ("/api/v1/rentals", MethodFilter::GET, rentals::rentals),
    ("/rebalancing/forecast", MethodFilter::GET, rebalancing::forecast),
    ("/live", MethodFilter::GET, crate::live::status),
    ("/map/network", MethodFilter::GET, map::network),
    ("/map/place", MethodFilter::GET, map::place),
    ("/map/tiles/{zoom}/{x}/{y}", MethodFilter::GET, map::tile),
    ("/map/reach", MethodFilter::GET, map::reach),
    ("/map/hull", MethodFilter::GET, map::hull),
];

/// A site whose pages may call the API, such as `https://example.org`, or `*` for all.
#[derive(Clone, Debug)]
pub struct Origin(HeaderValue);

impl FromStr for Origin {
    type Err = &'static str;

    fn from_str(text: &str) -> std::result::Result<Self, Self::Err> {
        let text = text.trim().trim_end_matches('/').to_ascii_lowercase();
        let is_site =
            text.split_once("://").is_some_and(|(_, host)| !host.is_empty() && !host.contains(['/', '*']));
        let origin = HeaderValue::try_from(&text).ok().filter(|_| is_site || text == "*");
        origin.map(Self).ok_or("expected a site such as https://example.org, or *")
    }
}

/// The API of one network in memory, with one thread and no port: for tests and fuzzers.
pub fn api_of(parts: Parts) -> Result<Router> {
    let planner = Planner::unpublished(parts)?;
    let (capacity, metrics) = (Capacity { threads: 1, queue: 1, timeout: Duration::MAX }, Metrics::default());
    Ok(api(&Arc::new(Service::of(planner, capacity, &metrics)?)))
}

/// The endpoints and the map page, open to all.
fn api(service: &Arc<Service>) -> Router {
    let add_slash = async |request: Request| {
        let name = request.uri().path().rsplit('/').next().and_then(|name| name.parse::<Name>().ok());
        let unknown = || ServiceError::new(Code::NotFound, "no network has such a name");
        name.map(|name| Redirect::permanent(&format!("./{name}/"))).ok_or_else(unknown)
    };
    let mut router = Router::new().route("/networks/{network}", get(add_slash));
    for prefix in ["", "/networks/{network}"] {
        for (path, methods, endpoint) in ENDPOINTS {
            let service = service.clone();
            router = router.route(
                &format!("{prefix}{path}"),
                on(methods, move |request| answer(service, endpoint, request)),
            );
        }
        for (path, kind, content) in
            map::FILES.into_iter().chain([("/openapi.json", JSON, include_str!("openapi.json"))])
        {
            let headers = [
                (header::CONTENT_SECURITY_POLICY, CONTENT_SECURITY_POLICY),
                (header::CACHE_CONTROL, "no-cache"),
            ];
            router =
                router.route(&format!("{prefix}{path}"), get(async move || (headers, reply(kind, content))));
        }
    }
    router
}

pub(crate) fn router(service: &Arc<Service>, origins: &[Origin], metrics: &Metrics) -> Router {
    let router = restrict(api(service), &[Right::Query])
        .merge(restrict(rebalancing::acceptance(service), &[Right::Submit]));
    let service = service.clone();
    let readiness = async move || match service.networks.are_loaded() {
        true => (StatusCode::OK, "ready\n"),
        false => (StatusCode::SERVICE_UNAVAILABLE, "waiting for a version to load\n"),
    };
    let router = with_liveness(measured(router, metrics))
        .route("/readyz", get(readiness))
        .merge(metrics.router())
        .fallback(async || ServiceError::new(Code::NotFound, "there is no such endpoint; see /openapi.json"));
    if origins.is_empty() { router } else { router.layer(cors(origins)) }
}

async fn answer(service: Arc<Service>, endpoint: Endpoint, request: Request) -> Response {
    let outcome = async {
        let mut parameters = Parameters::of(request).await?;
        let planner = service.networks.get(parameters.in_path("network"))?;
        if planner.applier.is_none() {
            parameters.allow_any_realtime_mode();
        }
        let timeout = parameters.number("timeout")?.filter(|&seconds| seconds > 0.0);
        let ticket = service
            .pool
            .admit()?
            .within(timeout.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok()));
        let work = move |deadline: &Deadline| {
            endpoint(&planner, &mut parameters, deadline).map_err(|error| parameters.blame(error))
        };
        ticket.run(work).await
    };
    match outcome.await.map_err(ServiceError::from) {
        Ok(body) => reply(JSON, body),
        Err(error) if error.http_status() == StatusCode::SERVICE_UNAVAILABLE => {
            ([(header::RETRY_AFTER, "1")], error).into_response()
        }
        Err(error) => error.into_response(),
    }
}

fn reply(kind: &'static str, body: impl IntoResponse) -> Response {
    let headers = [(header::CONTENT_TYPE, kind), (header::X_CONTENT_TYPE_OPTIONS, "nosniff")];
    (headers.map(|(name, value)| (name, HeaderValue::from_static(value))), body).into_response()
}

pub(crate) fn json(value: &impl Serialize) -> Result<Vec<u8>> {
    let mut body = Vec::with_capacity(32 << 10);
    serde_json::to_writer(&mut body, value).map_err(|cause| Error::new(Code::Internal, cause.to_string()))?;
    Ok(body)
}

fn cors(origins: &[Origin]) -> CorsLayer {
    let allowed = match origins.iter().any(|origin| origin.0 == "*") {
        true => AllowOrigin::any(),
        false => AllowOrigin::list(origins.iter().map(|origin| origin.0.clone())),
    };
    CorsLayer::new()
        .allow_origin(allowed)
        .allow_methods([Method::GET, Method::POST])
        .allow_headers([header::AUTHORIZATION, header::CONTENT_TYPE])
        .max_age(Duration::from_secs(3600))
}

fn measured(router: Router, metrics: &Metrics) -> Router {
    let requests = Family::<[(&str, String); 2], Counter>::default();
    let requests = metrics.register("http_requests", "HTTP requests, by route and status", requests);
    let seconds = Family::<[(&str, String); 1], Histogram>::new_with_constructor(|| {
        Histogram::new(exponential_buckets(0.000_25, 2.0, 17))
    });
    let seconds = metrics.register("http_request_seconds", "Time until an HTTP reply began", seconds);
    router.route_layer(from_fn(move |route: MatchedPath, request: Request, next: Next| {
        let (requests, seconds, start) = (requests.clone(), seconds.clone(), Instant::now());
        async move {
            let response = next.run(request).await;
            let route = ("route", route.as_str().to_owned());
            requests.get_or_create(&[route.clone(), ("status", response.status().as_str().to_owned())]).inc();
            seconds.get_or_create(&[route]).observe(start.elapsed().as_secs_f64());
            response
        }
    }))
}

//! The services of one gRPC port. Each is added with the rights that it needs; only health needs none.

use std::convert::Infallible;

use axum::Router;
use axum::http::Request;
use axum::response::{IntoResponse, Response};
use futures::future::{Either, ready};
use futures::{FutureExt, TryFutureExt};
use tokio::sync::watch;
use tonic::Status;
use tonic::body::Body;
use tonic::server::NamedService;
use tonic_health::ServingStatus;
use tonic_health::server::{HealthReporter, health_reporter};
use tower::{Service, ServiceExt, service_fn};

use crate::access::admit;
use crate::{CancellationToken, DESCRIPTORS, Metrics, Right};

/// Decides what the health service says.
#[derive(Clone)]
pub struct Readiness(watch::Sender<bool>);

impl Readiness {
    pub fn set(&self, ready: bool) {
        self.0.send_replace(ready);
    }
}

pub struct Grpc {
    router: Router,
    services: Vec<&'static str>,
    readiness: Readiness,
    metrics: Option<Metrics>,
}

impl Default for Grpc {
    fn default() -> Self {
        Self::new()
    }
}

impl Grpc {
    pub fn new() -> Self {
        Self {
            router: Router::new(),
            services: vec![],
            readiness: Readiness(watch::Sender::new(true)),
            metrics: None,
        }
    }

    /// Serves `service` to callers with any of `rights`.
    pub fn add<S>(mut self, service: S, rights: &'static [Right]) -> Self
    where
        S: Service<Request<Body>, Error = Infallible, Response: IntoResponse, Future: Send>,
        S: NamedService + Clone + Send + Sync + 'static,
    {
        let guarded = service_fn(move |request: axum::extract::Request| {
            match admit(request.extensions().get(), rights) {
                Ok(()) => Either::Left(
                    service.clone().oneshot(request.map(Body::new)).map_ok(IntoResponse::into_response),
                ),
                Err(refusal) => Either::Right(ready(Ok(reply(refusal.into())))),
            }
        });
        self.router = self.router.route_service(&format!("/{}/{{method}}", S::NAME), guarded);
        self.services.push(S::NAME);
        self
    }

    /// Counts and times the calls.
    pub fn measured(self, metrics: &Metrics) -> Self {
        Self { metrics: Some(metrics.clone()), ..self }
    }

    pub fn readiness(&self) -> Readiness {
        self.readiness.clone()
    }

    pub(crate) async fn into_router(self, shutdown: CancellationToken) -> Router {
        let (reporter, health) = health_reporter();
        report_health(reporter, self.services.clone(), self.readiness(), shutdown).await;
        let Self { router, metrics, .. } = self.with_reflection();
        let health = health.map_request(|request: axum::extract::Request| request.map(Body::new));
        let router = router.route_service(&format!("/{HEALTH}/{{method}}"), health).fallback(|| {
            ready(Status::unimplemented("this port has no such gRPC service; is it the right one?"))
                .map(reply)
        });
        match metrics {
            Some(metrics) => metrics.measure_grpc(router),
            None => router,
        }
    }

    /// Both versions of reflection, since many clients know only the older one.
    fn with_reflection(self) -> Self {
        let builder = || {
            let builder = tonic_reflection::server::Builder::configure()
                .register_encoded_file_descriptor_set(DESCRIPTORS)
                .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET);
            self.services
                .iter()
                .chain([&HEALTH])
                .fold(builder, |builder, &name| builder.with_service_name(name))
        };
        let sound = "the descriptors were compiled with the program";
        let (current, older) = (builder().build_v1().expect(sound), builder().build_v1alpha().expect(sound));
        self.add(current, Right::ALL).add(older, Right::ALL)
    }
}

const HEALTH: &str = tonic_health::pb::health_server::SERVICE_NAME;

fn reply(status: Status) -> Response {
    status.into_http()
}

/// Reports the present state, and then goes on reporting changes until `shutdown`.
async fn report_health(
    reporter: HealthReporter,
    services: Vec<&'static str>,
    readiness: Readiness,
    shutdown: CancellationToken,
) {
    let mut changes = readiness.0.subscribe();
    let ready = *changes.borrow_and_update();
    set_health(&reporter, &services, ready).await;
    tokio::spawn(async move {
        while shutdown.run_until_cancelled(changes.changed()).await.is_some() {
            let ready = *readiness.0.borrow();
            set_health(&reporter, &services, ready).await;
        }
        set_health(&reporter, &services, false).await;
    });
}

async fn set_health(reporter: &HealthReporter, services: &[&str], ready: bool) {
    let status = if ready { ServingStatus::Serving } else { ServingStatus::NotServing };
    // The empty name stands for the whole server.
    for service in services.iter().chain([&""]) {
        reporter.set_service_status(service, status).await;
    }
}

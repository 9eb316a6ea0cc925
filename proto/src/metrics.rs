//! A process's Prometheus metrics.

use std::sync::{Arc, PoisonError, RwLock};
use std::time::Instant;

use axum::Router;
use axum::extract::Request;
use axum::http::header::CONTENT_TYPE;
use axum::middleware::{Next, from_fn};
use axum::routing::get;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::metrics::info::Info;
use prometheus_client::registry::{Metric, Registry};
use tonic::Code;

use crate::{Right, restrict};

const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

type Labels<const N: usize> = [(&'static str, String); N];

#[derive(Clone)]
pub struct Metrics(Arc<RwLock<Registry>>);

impl Default for Metrics {
    fn default() -> Self {
        let mut registry = Registry::with_prefix("hullway");
        registry.register(
            "build",
            "The running program",
            Info::new([("version", env!("CARGO_PKG_VERSION"))]),
        );
        Self(Arc::new(RwLock::new(registry)))
    }
}

impl Metrics {
    /// `name` gets the prefix `hullway_`, and a counter's the suffix `_total`.
    pub fn register<M: Metric + Clone>(&self, name: &str, help: &str, metric: M) -> M {
        self.0.write().unwrap_or_else(PoisonError::into_inner).register(name, help, metric.clone());
        metric
    }

    pub fn render(&self) -> String {
        let mut text = String::new();
        let registry = self.0.read().unwrap_or_else(PoisonError::into_inner);
        prometheus_client::encoding::text::encode(&mut text, &registry).expect("a string takes any text");
        text
    }

    /// `GET /metrics`, for callers with any right.
    pub fn router(&self) -> Router {
        let metrics = self.clone();
        let page = get(move || async move { ([(CONTENT_TYPE, OPEN_METRICS)], metrics.render()) });
        restrict(Router::new().route("/metrics", page), Right::ALL)
    }

    pub(crate) fn measure_grpc(&self, router: Router) -> Router {
        let calls = Family::<Labels<2>, Counter>::default();
        let calls = self.register("grpc_calls", "gRPC calls, by the code with which the reply began", calls);
        let seconds = Family::<Labels<1>, Histogram>::new_with_constructor(|| {
            Histogram::new(exponential_buckets(0.000_25, 4.0, 10))
        });
        let seconds = self.register("grpc_call_seconds", "Time until a gRPC reply began", seconds);
        router.layer(from_fn(move |request: Request, next: Next| {
            let (calls, seconds) = (calls.clone(), seconds.clone());
            async move {
                let (path, start) = (request.uri().path().to_owned(), Instant::now());
                let response = next.run(request).await;
                let code = response.headers().get("grpc-status");
                let code = code.map_or(Code::Ok, |code| Code::from_bytes(code.as_bytes()));
                // Anybody can make up paths, and each would become a series for ever.
                let unchecked = [Code::Unimplemented, Code::Unauthenticated, Code::PermissionDenied];
                let method = ("method", if unchecked.contains(&code) { "other".to_owned() } else { path });
                calls.get_or_create(&[method.clone(), ("code", format!("{code:?}"))]).inc();
                seconds.get_or_create(&[method]).observe(start.elapsed().as_secs_f64());
                response
            }
        }))
    }
}

/// Adds `GET /healthz`, which tells anybody that the process still answers.
pub fn with_liveness(router: Router) -> Router {
    router.route("/healthz", get(async || "ok\n"))
}

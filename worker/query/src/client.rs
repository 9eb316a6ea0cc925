//! Asks a server, or the same service inside this process.

use std::time::Duration;

use futures::{Stream, StreamExt, TryStreamExt, stream};
use hullway_proto::v1::planner_client::PlannerClient;
use hullway_proto::v1::planner_server::Planner as _;
use hullway_proto::{Connection, Metrics, v1};
use hullway_store::{Blobs, Manifest};
use tonic::Request;

use crate::Result;
use crate::live::{Live, LiveSettings};
use crate::planner::Planner;
use crate::pool::Capacity;
use crate::service::{MAX_BATCH, MAX_CELLS, Messages, Service};

/// A whole day's journeys across a country exceed gRPC's default.
const MAX_RESPONSE_BYTES: usize = 256 << 20;

/// From so many queries on, preparing the guide for cars saves more time than it takes.
const GUIDED_QUERIES: usize = 2500;

/// Live feeds to read once, for some queries.
pub struct LiveRun {
    pub settings: LiveSettings,
    /// As in a request. It tells which day's run an update means, if the feed does not.
    pub time: String,
    pub queries: usize,
}

pub struct Client(Backend);

enum Backend {
    Local(Service),
    Remote(PlannerClient<Connection>),
}

impl Client {
    /// Loads a version into this process, which answers with no time limit.
    pub async fn local(
        blobs: &Blobs,
        manifest: Manifest,
        threads: usize,
        live: Option<LiveRun>,
    ) -> Result<Self> {
        let mut planner = Planner::load(blobs, manifest).await?;
        if let Some(LiveRun { settings, time, queries }) = live {
            planner =
                Live::new(settings, Some(time)).apply_once(planner, blobs, queries >= GUIDED_QUERIES).await?;
        }
        let capacity = Capacity { threads, queue: usize::MAX, timeout: Duration::MAX };
        let service = Service::of(planner, capacity, &Metrics::default())?;
        service.networks.0[0].rebalancing.update(blobs).await;
        Ok(Self(Backend::Local(service)))
    }

    pub fn remote(connection: Connection) -> Self {
        Self(Backend::Remote(PlannerClient::new(connection).max_decoding_message_size(MAX_RESPONSE_BYTES)))
    }

    pub async fn plan(&self, request: v1::PlanRequest) -> Result<v1::PlanResponse> {
        Ok(match &self.0 {
            Backend::Local(service) => service.plan(Request::new(request)).await?.into_inner(),
            Backend::Remote(server) => server.clone().plan(request).await?.into_inner(),
        })
    }

    /// All stops in one response.
    pub async fn one_to_all(&self, request: v1::OneToAllRequest) -> Result<v1::OneToAllResponse> {
        let mut shares = match &self.0 {
            Backend::Local(service) => service.one_to_all(Request::new(request)).await?.into_inner(),
            Backend::Remote(server) => server.clone().one_to_all(request).await?.into_inner().boxed(),
        };
        let mut all = shares.try_next().await?.unwrap_or_default();
        while let Some(share) = shares.try_next().await? {
            all.stops.extend(share.stops);
        }
        Ok(all)
    }

    /// Takes more pairs than one request may hold.
    pub fn matrix(&self, mut request: v1::MatrixRequest) -> impl Stream<Item = Result<v1::MatrixRow>> {
        if request.time.is_empty() {
            request.time = jiff::Timestamp::now().to_string();
        }
        let rows = std::mem::take(rows_of(&mut request));
        let columns = request.from_places.len() + request.to_places.len();
        let blocks = stream::iter(rows).chunks((MAX_CELLS / columns.max(1)).max(1)).then(move |rows| {
            let mut request = request.clone();
            *rows_of(&mut request) = rows;
            self.matrix_block(request)
        });
        blocks.try_flatten().err_into()
    }

    async fn matrix_block(
        &self,
        request: v1::MatrixRequest,
    ) -> std::result::Result<Messages<v1::MatrixRow>, tonic::Status> {
        Ok(match &self.0 {
            Backend::Local(service) => service.matrix(Request::new(request)).await?.into_inner(),
            Backend::Remote(server) => server.clone().matrix(request).await?.into_inner().boxed(),
        })
    }

    /// Takes any number of queries, and yields their answers a share at a time.
    pub fn pareto_sets(
        &self,
        mut request: v1::ParetoSetsRequest,
    ) -> impl Stream<Item = Result<v1::ParetoSetsResponse>> {
        stream::iter(std::mem::take(&mut request.queries)).chunks(MAX_BATCH).then(move |queries| {
            let request = v1::ParetoSetsRequest { queries, ..request.clone() };
            async move {
                Ok(match &self.0 {
                    Backend::Local(service) => service.pareto_sets(Request::new(request)).await?.into_inner(),
                    Backend::Remote(server) => server.clone().pareto_sets(request).await?.into_inner(),
                })
            }
        })
    }
}

fn rows_of(request: &mut v1::MatrixRequest) -> &mut Vec<String> {
    if request.arrive_by { &mut request.to_places } else { &mut request.from_places }
}

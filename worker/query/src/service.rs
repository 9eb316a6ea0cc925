//! The gRPC service. It admits a request, picks its network and runs it on the query threads.

use std::sync::Arc;

use futures::stream::{self, BoxStream};
use futures::{StreamExt, TryStreamExt};
use hullway_proto::Metrics;
use hullway_proto::v1::{self, planner_server};
use tonic::{Code, Request, Response, Status};

use crate::networks::{Networks, Slot};
use crate::planner::Planner;
use crate::planner::spread::{FarPlaces, Matrix};
use crate::pool::{Capacity, Pool};
use crate::{Error, Result};

/// On each side of a matrix.
pub const MAX_PLACES: usize = 10_000;
pub(crate) const MAX_CELLS: usize = 1_000_000;
pub(crate) const MAX_BATCH: usize = 10_000;
/// Enough to make the hand-off between threads cheap, and few enough to let other requests in between.
const QUERIES_PER_JOB: usize = 16;
const STOPS_PER_MESSAGE: usize = 2000;

pub(crate) type Messages<T> = BoxStream<'static, std::result::Result<T, Status>>;
type Reply<T> = std::result::Result<Response<T>, Status>;

pub(crate) struct Service {
    pub networks: Networks,
    pub pool: Pool,
}

impl Service {
    /// For one version, which is never replaced.
    pub fn of(planner: Planner, capacity: Capacity, metrics: &Metrics) -> Result<Self> {
        let pool = Pool::start(capacity, metrics)
            .map_err(|cause| Error::new(Code::Internal, format!("cannot start threads: {cause}")))?;
        Ok(Self { networks: Networks(vec![Slot::new(planner.manifest.name.clone(), Some(planner))]), pool })
    }
}

fn at_most(count: usize, limit: usize, what: &str) -> Result<()> {
    if count > limit {
        return Err(Error::invalid(format!("a request may hold {limit} {what}, not {count}; split it")));
    }
    Ok(())
}

#[tonic::async_trait]
impl planner_server::Planner for Service {
    type OneToAllStream = Messages<v1::OneToAllResponse>;
    type MatrixStream = Messages<v1::MatrixRow>;

    async fn plan(&self, request: Request<v1::PlanRequest>) -> Reply<v1::PlanResponse> {
        let request = request.into_inner();
        let planner = self.networks.get(&request.network)?;
        Ok(self.pool.admit()?.run(move |deadline| planner.plan(&request, deadline)).await?.into())
    }

    async fn one_to_all(&self, request: Request<v1::OneToAllRequest>) -> Reply<Self::OneToAllStream> {
        let request = request.into_inner();
        let (planner, ticket) = (self.networks.get(&request.network)?, self.pool.admit()?);
        let mut head = ticket.clone().run(move |deadline| planner.one_to_all(&request, deadline)).await?;
        let count = head.stops.len().div_ceil(STOPS_PER_MESSAGE).max(1);
        let mut stops = std::mem::take(&mut head.stops).into_iter();
        let messages = stream::iter(0..count).map(move |_| {
            // An answer that waits for a slow reader takes memory, so it keeps its place in the queue.
            let _held = &ticket;
            Ok(v1::OneToAllResponse {
                stops: stops.by_ref().take(STOPS_PER_MESSAGE).collect(),
                ..head.clone()
            })
        });
        Ok(messages.boxed().into())
    }

    async fn matrix(&self, request: Request<v1::MatrixRequest>) -> Reply<Self::MatrixStream> {
        let request = request.into_inner();
        let sides = [request.from_places.len(), request.to_places.len()];
        at_most(sides[0].max(sides[1]), MAX_PLACES, "places on each side")?;
        at_most(sides[0] * sides[1], MAX_CELLS, "pairs of places")?;
        let (planner, ticket) = (self.networks.get(&request.network)?, self.pool.admit()?);
        let prepare =
            ticket.clone().run(move |deadline| Matrix::new(planner, &request, FarPlaces::Refuse, deadline));
        let matrix = Arc::new(prepare.await?);
        let rows = stream::iter(0..matrix.row_count()).map(move |index| {
            let matrix = matrix.clone();
            ticket.clone().run(move |deadline| matrix.row(index, deadline))
        });
        Ok(rows.buffered(self.pool.jobs_per_request()).err_into().boxed().into())
    }

    async fn pareto_sets(&self, request: Request<v1::ParetoSetsRequest>) -> Reply<v1::ParetoSetsResponse> {
        let v1::ParetoSetsRequest { network, queries, options } = request.into_inner();
        at_most(queries.len(), MAX_BATCH, "queries")?;
        let (planner, ticket) = (self.networks.get(&network)?, self.pool.admit()?);
        let shares = stream::iter(queries).chunks(QUERIES_PER_JOB).map(|share| {
            let (planner, options) = (planner.clone(), options.clone());
            ticket.clone().run(move |deadline| planner.pareto_sets(&share, options.as_ref(), deadline))
        });
        let mut shares = shares.buffered(self.pool.jobs_per_request());
        let mut all = v1::ParetoSetsResponse::default();
        while let Some(share) = shares.try_next().await? {
            all.provenance = all.provenance.or(share.provenance);
            all.answers.extend(share.answers);
            all.search_seconds += share.search_seconds;
        }
        Ok(all.into())
    }
}

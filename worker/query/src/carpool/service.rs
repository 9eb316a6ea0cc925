//! The gRPC service, and its upkeep.

use std::sync::Arc;
use std::time::Duration;

use futures::future::{join_all, try_join_all};
use hullway_proto::v1::{self, carpool_server};
use hullway_proto::{Metrics, Right, require};
use hullway_store::Blobs;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use tonic::{Request, Response, Status};

use super::Settings;
use super::desk::{Decision, Desk, State};
use crate::Result;
use crate::pool::Deadline;
use crate::service::Service;

/// How often past offers are dropped and a new version is looked for.
const UPKEEP_PAUSE: Duration = Duration::from_millis(500);
/// After a version's table has failed to load.
const RETRY_PAUSE: Duration = Duration::from_secs(10);

type Reply<T> = std::result::Result<Response<T>, Status>;

pub(crate) struct Carpool {
    service: Arc<Service>,
    blobs: Blobs,
    /// One for each network.
    desks: Vec<Arc<Desk>>,
    /// Offers and bookings.
    counts: [Family<[(&'static str, String); 1], Gauge>; 2],
}

impl Carpool {
    /// Fails if another process serves one of these networks' carpools.
    pub async fn claim(
        service: Arc<Service>,
        blobs: Blobs,
        settings: Settings,
        metrics: &Metrics,
    ) -> hullway_store::Result<Self> {
        let claims = service.networks.0.iter().map(|slot| Desk::claim(slot.name.clone(), settings.clone()));
        let counts = [
            metrics.register("carpool_offers", "Offers whose trips are not over", Family::default()),
            metrics.register("carpool_bookings", "Bookings whose rides are not over", Family::default()),
        ];
        Ok(Self { desks: try_join_all(claims).await?, service, blobs, counts })
    }

    /// Follows the versions in service and drops what is past. Says whether all of that worked.
    pub async fn update(&self) -> bool {
        let update = async |desk: &Arc<Desk>| {
            let counts = desk.expire().await;
            for (family, count) in self.counts.iter().zip(counts) {
                family.get_or_create(&[("name", desk.name.to_string())]).set(count as i64);
            }
            let Ok(planner) = self.service.networks.get(desk.name.as_str()) else { return true };
            let followed = desk.follow(planner, &self.blobs).await;
            followed
                .inspect_err(
                    |error| tracing::warn!(name = %desk.name, "carpools cannot use this version: {error}"),
                )
                .is_ok()
        };
        join_all(self.desks.iter().map(update)).await.into_iter().all(|worked| worked)
    }

    pub async fn keep_up(&self) {
        loop {
            tokio::time::sleep(if self.update().await { UPKEEP_PAUSE } else { RETRY_PAUSE }).await;
        }
    }

    pub async fn release(&self) {
        join_all(self.desks.iter().map(|desk| desk.release())).await;
    }

    fn desk(&self, network: &str) -> Result<Arc<Desk>> {
        Ok(self.desks[self.service.networks.position(network)?].clone())
    }

    async fn look<T: Send + 'static>(
        &self,
        network: &str,
        look: impl FnOnce(&State, &Deadline) -> Result<T> + Send + 'static,
    ) -> Reply<T> {
        let desk = self.desk(network)?;
        desk.check_held().await?;
        Ok(self.service.pool.admit()?.run(move |deadline| look(&desk.read(), deadline)).await?.into())
    }

    async fn change<R: Send + 'static, T: Send + 'static>(
        &self,
        request: Request<R>,
        network: fn(&R) -> &str,
        decide: impl FnOnce(&State, R) -> Result<Decision<T>> + Send + 'static,
    ) -> Reply<T> {
        require(&request, Right::Submit)?;
        let request = request.into_inner();
        let desk = self.desk(network(&request))?;
        Ok(desk.change(self.service.pool.admit()?, |state| decide(state, request)).await?.into())
    }
}

#[tonic::async_trait]
impl carpool_server::Carpool for Carpool {
    async fn offer(&self, request: Request<v1::CarpoolOfferRequest>) -> Reply<v1::CarpoolOffer> {
        self.change(request, |request| &request.network, State::offer).await
    }

    async fn get_offer(&self, request: Request<v1::CarpoolGetOfferRequest>) -> Reply<v1::CarpoolOffer> {
        require(&request, Right::Submit)?;
        let v1::CarpoolGetOfferRequest { network, id } = request.into_inner();
        self.look(&network, move |state, _| state.get_offer(&id)).await
    }

    async fn withdraw(
        &self,
        request: Request<v1::CarpoolWithdrawRequest>,
    ) -> Reply<v1::CarpoolWithdrawResponse> {
        self.change(request, |request| &request.network, State::withdraw).await
    }

    async fn r#match(&self, request: Request<v1::CarpoolMatchRequest>) -> Reply<v1::CarpoolMatchResponse> {
        let request = request.into_inner();
        self.look(&request.network.clone(), move |state, deadline| state.best_match(&request, deadline)).await
    }

    async fn book(&self, request: Request<v1::CarpoolBookRequest>) -> Reply<v1::CarpoolBooking> {
        self.change(request, |request| &request.network, State::book).await
    }

    async fn cancel(&self, request: Request<v1::CarpoolCancelRequest>) -> Reply<v1::CarpoolCancelResponse> {
        self.change(request, |request| &request.network, |state, request| state.cancel(request.id)).await
    }
}

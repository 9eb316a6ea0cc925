//! The gRPC service, and its upkeep.

use std::sync::Arc;
use std::time::Duration;

use futures::future::{join_all, try_join_all};
use hullway_proto::v1::{self, rebalancing_server};
use hullway_proto::{Metrics, Right, require};
use hullway_store::{Blobs, Store};
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use tonic::{Request, Response, Status};

use super::Desk;
use super::ledger::Suggestion;
use crate::error::quoted;
use crate::mobility::to_the_end;
use crate::service::Service;
use crate::{Error, Result};

type Reply<T> = std::result::Result<Response<T>, Status>;
type ByName = Family<[(&'static str, String); 1], Gauge>;

pub(crate) struct Rebalancing {
    service: Arc<Service>,
    blobs: Blobs,
    versions: ByName,
    accepted: ByName,
}

impl Rebalancing {
    /// With `log`, it fails if another process keeps one of these networks' logs there.
    pub async fn start(
        service: Arc<Service>,
        blobs: Blobs,
        log: Option<Store>,
        metrics: &Metrics,
    ) -> hullway_store::Result<Self> {
        let gauge = |name, help| metrics.register(name, help, Family::default());
        let versions = gauge("rebalancing_forecast_version", "The forecast in service, or 0");
        let accepted = gauge("rebalancing_accepted", "Accepted suggestions that still count");
        let rebalancing = Self { service, blobs, versions, accepted };
        if let Some(store) = &log {
            try_join_all(rebalancing.desks().map(|desk| desk.claim(store))).await?;
        }
        Ok(rebalancing)
    }

    fn desks(&self) -> impl Iterator<Item = &Desk> {
        self.service.networks.0.iter().map(|slot| &*slot.rebalancing)
    }

    pub async fn update(&self) {
        join_all(self.desks().map(|desk| self.update_desk(desk))).await;
    }

    async fn update_desk(&self, desk: &Desk) {
        if let Some(fault) = desk.update(&self.blobs).await {
            tracing::warn!(name = %desk.name, "cannot follow the forecast: {fault}");
        }
        let (label, state) = ([("name", desk.name.to_string())], desk.read());
        let version = state.published.as_ref().map_or(0, |own| own.record.version.cast_signed());
        if self.versions.get_or_create(&label).set(version) != version {
            tracing::info!(name = %desk.name, version, "serving a forecast");
        }
        self.accepted.get_or_create(&label).set(state.ledger.len() as i64);
    }

    pub async fn keep_up(&self, poll: Duration) {
        loop {
            tokio::time::sleep(poll).await;
            self.update().await;
        }
    }

    pub async fn release(&self) {
        join_all(self.desks().map(Desk::release)).await;
    }
}

/// Moves at stations that have gone since, or never were, are left out.
pub(crate) async fn accept(service: &Service, network: &str, id: &str) -> Result<()> {
    let desk = service.networks.0[service.networks.position(network)?].rebalancing.clone();
    let (planner, ticket) = (service.networks.get(network)?, service.pool.admit()?);
    let period = planner.clock.unix(hullway_network::Time::ZERO) - 3600
        ..planner.clock.unix(planner.clock.end) + 86_400;
    let mut suggestion =
        Suggestion::from_id(id).filter(|suggestion| period.contains(&suggestion.hour)).ok_or_else(|| {
            Error::invalid(format!("{} is not the id of a suggestion for this timetable", quoted(id)))
        })?;
    let check = ticket.clone().run(move |_| {
        let planner = planner.live_now().unwrap_or(planner);
        let forecast = planner.forecast()?;
        suggestion.moves.retain(|(station, _)| forecast.knows(station));
        Ok(suggestion)
    });
    let suggestion = check.await?;
    to_the_end(async move {
        let _place_in_queue = ticket;
        desk.accept(suggestion).await
    })
    .await
}

#[tonic::async_trait]
impl rebalancing_server::Rebalancing for Rebalancing {
    async fn forecast(
        &self,
        request: Request<v1::RebalancingForecastRequest>,
    ) -> Reply<v1::RebalancingForecast> {
        require(&request, Right::Query)?;
        let v1::RebalancingForecastRequest { network, time } = request.into_inner();
        let planner = self.service.networks.get(&network)?;
        Ok(self.service.pool.admit()?.run(move |_| planner.netflows(&time)).await?.into())
    }

    async fn accept(
        &self,
        request: Request<v1::RebalancingAcceptRequest>,
    ) -> Reply<v1::RebalancingAcceptResponse> {
        require(&request, Right::Submit)?;
        let v1::RebalancingAcceptRequest { network, id } = request.into_inner();
        accept(&self.service, &network, &id).await?;
        Ok(v1::RebalancingAcceptResponse {}.into())
    }
}

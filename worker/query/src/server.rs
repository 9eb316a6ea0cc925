//! A query worker: its ports, its threads and its watch on the store.

use std::sync::Arc;
use std::time::Duration;

use futures::future::{OptionFuture, join_all};
use hullway_proto::v1::carpool_server::CarpoolServer;
use hullway_proto::v1::dispatch_server::DispatchServer;
use hullway_proto::v1::planner_server::PlannerServer;
use hullway_proto::v1::rebalancing_server::RebalancingServer;
use hullway_proto::{CancellationToken, Grpc, Listener, Metrics, Right};
use hullway_store::{Blobs, Name, Store};

use crate::carpool::{self, Carpool};
use crate::dispatch;
use crate::http::{self, Origin};
use crate::live::{Live, LiveSettings};
use crate::networks::{Networks, Slot, SwapMetrics, Watcher};
use crate::pool::{Capacity, Pool};
use crate::rebalance::Rebalancing;
use crate::service::Service;

pub struct Server {
    pub blobs: Blobs,
    /// The first answers the requests that name no network.
    pub names: Vec<Name>,
    /// Serves only this version.
    pub version: Option<u64>,
    /// The time between looks at the store.
    pub poll: Duration,
    pub live: Option<LiveSettings>,
    pub capacity: Capacity,
    /// The sites whose pages may call the HTTP API.
    pub origins: Vec<Origin>,
    pub grpc: Option<Listener>,
    pub http: Option<Listener>,
    pub metrics: Metrics,
    pub carpool: Option<carpool::Settings>,
    pub dispatch: Option<dispatch::Service>,
    /// Where accepted suggestions are kept, if not only in memory.
    pub rebalancing_log: Option<Store>,
}

impl Server {
    /// Answers probes at once, and calls `started` after the first attempt to load each network.
    pub async fn run(self, shutdown: CancellationToken, started: impl FnOnce()) -> std::io::Result<()> {
        let Self {
            blobs,
            names,
            version,
            poll,
            live,
            capacity,
            origins,
            grpc,
            http,
            metrics,
            carpool,
            dispatch,
            rebalancing_log,
        } = self;
        let networks = Networks(names.into_iter().map(|name| Slot::new(name, None)).collect());
        let service = Arc::new(Service { networks, pool: Pool::start(capacity, &metrics)? });

        let carpool =
            carpool.map(|settings| Carpool::claim(service.clone(), blobs.clone(), settings, &metrics));
        let carpool =
            OptionFuture::from(carpool).await.transpose().map_err(std::io::Error::other)?.map(Arc::new);

        let rebalancing = Rebalancing::start(service.clone(), blobs.clone(), rebalancing_log, &metrics);
        let rebalancing = Arc::new(rebalancing.await.map_err(std::io::Error::other)?);

        let mut services =
            Grpc::new().add(PlannerServer::from_arc(service.clone()), &[Right::Query]).measured(&metrics);
        services =
            services.add(RebalancingServer::from_arc(rebalancing.clone()), &[Right::Query, Right::Submit]);
        if let Some(carpool) = &carpool {
            services = services.add(CarpoolServer::from_arc(carpool.clone()), &[Right::Query, Right::Submit]);
        }
        if let Some(dispatch) = &dispatch {
            services = services.add(DispatchServer::new(dispatch.clone()), &[Right::Submit]);
        }
        let readiness = services.readiness();
        readiness.set(false);
        let grpc = grpc.map(|listener| listener.serve_grpc(services, shutdown.clone()));
        let router = http::router(&service, &origins, &metrics);
        let http = http.map(|listener| listener.serve_http(router, shutdown.clone()));

        let live = live.map(|settings| Live::new(settings, None));
        let follow = OptionFuture::from(live.as_ref().map(|live| live.follow(&service.networks, &metrics)));
        let swap_metrics = SwapMetrics::new(&metrics);
        let watcher = |slot: &Arc<Slot>| {
            Watcher::new(slot.clone(), blobs.clone(), version, live.clone(), swap_metrics.clone())
        };
        let mut watchers: Vec<_> = service.networks.0.iter().map(watcher).collect();
        let report = || {
            if service.networks.are_loaded() && !shutdown.is_cancelled() {
                readiness.set(true);
            }
        };
        let watch = async {
            OptionFuture::from(live.as_ref().map(|live| live.first_attempts())).await;
            rebalancing.update().await;
            join_all(watchers.iter_mut().map(Watcher::update)).await;
            OptionFuture::from(carpool.as_deref().map(Carpool::update)).await;
            report();
            started();
            let polling = join_all(watchers.iter_mut().map(async |watcher| {
                loop {
                    tokio::time::sleep(poll).await;
                    watcher.update().await;
                    report();
                }
            }));
            tokio::join!(
                polling,
                rebalancing.keep_up(poll),
                OptionFuture::from(carpool.as_deref().map(Carpool::keep_up))
            )
        };
        tokio::join!(
            OptionFuture::from(grpc),
            OptionFuture::from(http),
            shutdown.run_until_cancelled(watch),
            shutdown.run_until_cancelled(follow)
        );
        OptionFuture::from(carpool.as_deref().map(Carpool::release)).await;
        OptionFuture::from(dispatch.map(dispatch::Service::stop)).await;
        rebalancing.release().await;
        Ok(())
    }
}

//! The gRPC service. Calls take turns, and each change is in the log before anybody hears of it.

use std::sync::Arc;

use futures::StreamExt;
use futures::stream;
use hullway_mobility::dispatch::Parameters;
use hullway_proto::v1::{self, dispatch_server};
use hullway_proto::{CancellationToken, Metrics, ServiceError};
use hullway_store::{History, Log, LogOptions, Store};
use prometheus_client::metrics::gauge::Gauge;
use tokio::sync::{Mutex, OwnedSemaphorePermit, Semaphore, broadcast};
use tonic::{Code, Request, Response, Status};

use super::Area;
use super::desk::Desk;
use super::records::Changes;
use crate::mobility::{blocking, to_the_end};
use crate::service::Messages;
use crate::{Error, Result};

const MOST_WAITING_CALLS: usize = 1024;
const MOST_WATCHERS: usize = 20_000;
/// The changes by which a watcher may fall behind.
const BACKLOG: usize = 1024;

type Reply<T> = std::result::Result<Response<T>, Status>;
type Routes = Arc<[v1::VehicleRoute]>;

#[derive(Clone)]
pub struct Service(Arc<Shared>);

struct Shared {
    area: Arc<Area>,
    parameters: Parameters,
    log: Log<Changes, Changes>,
    /// `None` if it is to be restored from the log, as after a failure, which may have left it ahead.
    desk: Mutex<Option<Desk>>,
    news: broadcast::Sender<Routes>,
    calls: Arc<Semaphore>,
    watchers: Arc<Semaphore>,
    clock: Gauge,
    shutdown: CancellationToken,
}

fn admit(places: &Arc<Semaphore>, what: &str) -> Result<OwnedSemaphorePermit> {
    let full = |_| Error::new(Code::ResourceExhausted, format!("too many {what}; try again later"));
    places.clone().try_acquire_owned().map_err(full)
}

impl Service {
    /// Fails while another process holds the network's log.
    pub async fn start(
        store: &Store,
        area: Area,
        parameters: Parameters,
        metrics: &Metrics,
        shutdown: CancellationToken,
    ) -> Result<Self> {
        let claim = Log::claim(store, &area.name, "dispatch", LogOptions::default());
        let (log, history) = claim.await.map_err(ServiceError::from)?;
        let service = Self(Arc::new(Shared {
            area: Arc::new(area),
            parameters,
            log,
            desk: Mutex::new(None),
            news: broadcast::Sender::new(BACKLOG),
            calls: Arc::new(Semaphore::new(MOST_WAITING_CALLS)),
            watchers: Arc::new(Semaphore::new(MOST_WATCHERS)),
            clock: metrics.register("dispatch_clock_seconds", "The dispatcher's time", Gauge::default()),
            shutdown,
        }));
        // Other streets or parameters may move the times, which no caller may hear of before the log does.
        let shared = service.0.clone();
        let resumed = to_the_end(async move {
            let desk = shared.restore(history).await?;
            let (logged, desk) = shared.snapshot(desk).await;
            *shared.desk.lock().await = desk;
            Ok(logged.map_err(ServiceError::from)?)
        });
        if let Err(error) = resumed.await {
            service.stop().await;
            return Err(error);
        }
        Ok(service)
    }

    /// Lets the next server take over at once.
    pub async fn stop(self) {
        let _turn = self.0.desk.lock().await;
        // The log reports a failure, which only makes the next server wait.
        drop(self.0.log.release().await);
    }

    async fn call<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Desk) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (shared, place) = (self.0.clone(), admit(&self.0.calls, "calls are waiting")?);
        to_the_end(async move {
            let _place = place;
            shared.take_turn(work).await
        })
        .await
    }
}

impl Shared {
    async fn restore(&self, history: History<Changes, Changes>) -> Result<Desk> {
        let (area, parameters) = (self.area.clone(), self.parameters);
        let desk = blocking(move || Desk::restore(area, parameters, history)).await?;
        self.clock.set(desk.now().0.into());
        Ok(desk)
    }

    /// Keeps the desk, unless it is better restored from the log.
    async fn snapshot(&self, mut desk: Desk) -> (hullway_store::Result<()>, Option<Desk>) {
        let (snapshot, desk) =
            blocking(move || (desk.snapshot(), (!desk.is_mostly_waste()).then_some(desk))).await;
        (self.log.snapshot(snapshot).await, desk)
    }

    async fn take_turn<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Desk) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let mut turn = self.desk.lock().await;
        self.log.check_held().await.map_err(ServiceError::from)?;
        let mut desk = match turn.take() {
            Some(desk) => desk,
            None => self.restore(self.log.history().await.map_err(ServiceError::from)?).await?,
        };
        let (answer, changes, desk) = blocking(move || (work(&mut desk), desk.take_changes(), desk)).await;
        if let Some((entry, routes)) = changes {
            self.log.append(&entry).await.map_err(ServiceError::from)?;
            self.clock.set(entry.now.0.into());
            // It fails only if nobody watches.
            drop(self.news.send(routes.into()));
            if self.log.wants_snapshot().await {
                // The log reports a failure, and keeps its entries.
                (_, *turn) = self.snapshot(desk).await;
                return answer;
            }
        }
        *turn = Some(desk);
        answer
    }
}

#[tonic::async_trait]
impl dispatch_server::Dispatch for Service {
    type WatchRoutesStream = Messages<v1::VehicleRoute>;

    async fn add_vehicle(&self, request: Request<v1::AddVehicleRequest>) -> Reply<v1::VehicleRoute> {
        Ok(self.call(|desk| desk.add_vehicle(request.into_inner())).await?.into())
    }

    async fn retire_vehicle(&self, request: Request<v1::RetireVehicleRequest>) -> Reply<v1::VehicleRoute> {
        Ok(self.call(|desk| desk.retire_vehicle(&request.into_inner().vehicle)).await?.into())
    }

    async fn request_ride(&self, request: Request<v1::RideRequest>) -> Reply<v1::PooledRide> {
        Ok(self.call(|desk| desk.request_ride(request.into_inner())).await?.into())
    }

    async fn get_ride(&self, request: Request<v1::RideKey>) -> Reply<v1::PooledRide> {
        Ok(self.call(|desk| desk.ride(&request.into_inner().key)).await?.into())
    }

    async fn cancel_ride(&self, request: Request<v1::RideKey>) -> Reply<v1::PooledRide> {
        Ok(self.call(|desk| desk.cancel_ride(&request.into_inner().key)).await?.into())
    }

    async fn advance_time(&self, request: Request<v1::DispatchClock>) -> Reply<v1::DispatchClock> {
        let now = self.call(|desk| desk.advance(request.into_inner().time)).await?;
        Ok(v1::DispatchClock { time: now.0.into() }.into())
    }

    async fn watch_routes(&self, request: Request<v1::WatchRoutesRequest>) -> Reply<Self::WatchRoutesStream> {
        let (place, sender) = (admit(&self.0.watchers, "watchers")?, self.0.news.clone());
        let name: Arc<str> = request.into_inner().vehicle.into();
        // Both in one turn, so that no change falls between them.
        let wanted = name.clone();
        let (current, news) = self.call(move |desk| Ok((desk.routes(&wanted), sender.subscribe()))).await?;
        let is_wanted = move |route: &v1::VehicleRoute| name.is_empty() || *name == route.vehicle;

        let shared = self.0.clone();
        let later = stream::try_unfold((news, place), move |(mut news, place)| {
            let (shared, is_wanted) = (shared.clone(), is_wanted.clone());
            async move {
                let gone = || Status::unavailable("this server no longer dispatches");
                let routes = tokio::select! {
                    routes = news.recv() => routes.map_err(|_| Status::aborted("the reader fell behind; call again"))?,
                    () = shared.log.ended() => return Err(gone()),
                    () = shared.shutdown.cancelled() => return Err(gone()),
                };
                let wanted =
                    routes.iter().filter(|route| is_wanted(route)).cloned().map(Ok).collect::<Vec<_>>();
                Ok(Some((stream::iter(wanted), (news, place))))
            }
        });
        Ok(stream::iter(current).map(Ok).chain(futures::TryStreamExt::try_flatten(later)).boxed().into())
    }
}

//! Live data: feeds that are polled, and the planners that answer with them.
//!
//! Each feed has a task that keeps its last good content. Whenever the usable contents change, a new set of
//! planners is built beside the old one, and replaces it in one step.

mod address;
mod feed;
mod polling;
mod status;
mod views;

use std::sync::Arc;
use std::time::Duration;

use futures::future::{join_all, try_join_all};
use hullway_import::live::{Handling, System};
use hullway_network::{Area, Seconds};
use hullway_proto::{Metrics, ServiceError};
use hullway_store::{Blobs, part};
use jiff::Timestamp;
use tonic::Code;

pub use self::address::Address;
use self::feed::{Content, Feed};
pub(crate) use self::polling::read_status;
use self::status::LiveMetrics;
pub(crate) use self::status::status;
pub(crate) use self::views::{Applier, View, Views};
use crate::networks::Networks;
use crate::planner::Planner;
use crate::{Error, Result};

/// How often the feeds' contents and ages are compared with what is in service.
const TICK: Duration = Duration::from_millis(100);
/// How long a server waits for its feeds before it answers without them.
const FIRST_WAIT: Duration = Duration::from_secs(3);

#[derive(Clone, Debug)]
pub struct LiveSettings {
    pub trip_updates: Vec<Address>,
    pub systems: Vec<Address>,
    pub cars: Option<(Address, Area)>,
    pub car_handling: Handling,
    /// Stations and vehicles count for queries up to this far ahead. `None` is the default.
    pub horizon: Option<Seconds>,
    /// Older data is not used.
    pub max_age: Seconds,
    /// For feeds that do not say when to ask again.
    pub poll: Duration,
    /// Of one request.
    pub timeout: Duration,
}

impl LiveSettings {
    pub const HORIZON: Seconds = Seconds(1800);

    pub fn is_empty(&self) -> bool {
        self.trip_updates.is_empty() && self.systems.is_empty() && self.cars.is_none()
    }
}

pub(crate) struct Live {
    settings: LiveSettings,
    feeds: Vec<Feed>,
    /// Set for a single run of `query`, to its time if that is known. Files then never grow old.
    once: Option<String>,
}

pub(crate) fn now() -> i64 {
    Timestamp::now().as_second()
}

impl Live {
    pub fn new(settings: LiveSettings, once: Option<String>) -> Arc<Self> {
        let trips = settings.trip_updates.iter().map(|address| (address, Content::Trips(Arc::default())));
        let systems =
            settings.systems.iter().map(|address| (address, Content::System(System::new(&address.tag()))));
        let cars = settings
            .cars
            .iter()
            .map(|(address, area)| (address, Content::Cars(System::for_cars(area.clone()))));
        let mut feeds: Vec<Feed> = Vec::new();
        for (address, content) in trips.chain(systems).chain(cars) {
            let max_age =
                if once.is_some() && address.is_local() { Seconds::INFINITE } else { settings.max_age };
            // Addresses may differ only in what is not shown of them.
            let is_taken = feeds.iter().any(|feed| feed.label == address.to_string());
            let label =
                if is_taken { format!("{address} ({})", feeds.len() + 1) } else { address.to_string() };
            feeds.push(Feed::new(address.clone(), label, content, max_age));
        }
        Arc::new(Self { settings, feeds, once })
    }

    /// Reads each feed once, for `planner` alone. Any fault is an error.
    pub async fn apply_once(
        self: Arc<Self>,
        planner: Planner,
        blobs: &Blobs,
        is_batch: bool,
    ) -> Result<Planner> {
        let vertex_count = planner.network().streets.vertex_count();
        let reads = self.feeds.iter().map(|feed| polling::read_once(feed, &self.settings, vertex_count));
        try_join_all(reads).await.map_err(Error::invalid)?;
        let planner = self.attach(planner, blobs).await?;
        let (refusals, warnings) = status::faults(&self, &planner);
        warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        if let Some(refusal) = refusals.into_iter().next() {
            return Err(Error::invalid(refusal));
        }
        if let Some(guide) = planner.guide().filter(|_| is_batch) {
            guarded(move || guide.prepare()).await?;
        }
        Ok(planner)
    }

    /// Gives a version that is not yet in service the live data of the moment.
    pub async fn attach(self: &Arc<Self>, mut planner: Planner, blobs: &Blobs) -> Result<Planner> {
        let has_systems = self.settings.cars.is_some() || !self.settings.systems.is_empty();
        let car = match planner.manifest.blob(part::CAR).ok().filter(|_| has_systems) {
            Some(blob) => Some(blobs.load(blob).await.map_err(ServiceError::from)?),
            None => None,
        };
        planner.has_passing_operators = has_systems && self.once.is_none();
        let live = self.clone();
        guarded(move || {
            planner.applier = Some(Applier::new(live, &planner, car)?);
            planner.refresh();
            Ok(planner)
        })
        .await?
    }

    /// Ends when each feed has been tried once, or soon in any case.
    pub async fn first_attempts(&self) {
        let all = join_all(self.feeds.iter().map(Feed::first_attempt));
        tokio::time::timeout(FIRST_WAIT, all).await.ok();
    }

    /// Polls the feeds, and keeps every network up with them. It never ends.
    pub async fn follow(&self, networks: &Networks, metrics: &Metrics) {
        let metrics = &LiveMetrics::new(metrics);
        let polls = join_all(self.feeds.iter().map(|feed| polling::poll(feed, &self.settings)));
        let ages = async {
            loop {
                self.feeds.iter().for_each(|feed| metrics.observe(feed));
                tokio::time::sleep(TICK).await;
            }
        };
        let refreshes = join_all(networks.0.iter().map(async |slot| {
            let mut preparing: Option<std::thread::JoinHandle<()>> = None;
            let mut known_faults = Vec::new();
            loop {
                tokio::time::sleep(TICK).await;
                let Some(planner) = slot.current() else { continue };
                let own = planner.clone();
                if let Err(error) = guarded(move || own.refresh()).await {
                    tracing::warn!(name = %slot.name, "cannot apply the live data: {error}");
                    tokio::time::sleep(self.settings.poll).await;
                }
                metrics.observe_network(self, &planner);
                let (mut faults, warnings) = status::faults(self, &planner);
                faults.extend(warnings);
                for fault in faults.iter().filter(|&fault| !known_faults.contains(fault)) {
                    tracing::warn!(name = %slot.name, "{fault}");
                }
                known_faults = faults;
                if let Some(guide) = planner.guide().filter(|guide| !guide.is_prepared())
                    && preparing.as_ref().is_none_or(|thread| thread.is_finished())
                {
                    // Unlike a blocking task, a thread of its own does not hold up the server's exit.
                    preparing = std::thread::Builder::new().spawn(move || guide.prepare()).ok();
                }
            }
        }));
        tokio::join!(polls, ages, refreshes);
    }
}

/// Runs `work` off tokio's threads. A panic is an error, so that no feed can end the server.
async fn guarded<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
    tokio::task::spawn_blocking(work).await.map_err(|cause| Error::new(Code::Internal, cause.to_string()))
}

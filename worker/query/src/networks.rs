//! The version in service under each name, and its replacement by newer ones.

use std::collections::BTreeMap;
use std::sync::{Arc, PoisonError, RwLock};
use std::time::{Duration, Instant};

use hullway_network::{Labels, Time};
use hullway_proto::{Metrics, ServiceError};
use hullway_store::{Blobs, Digest, Error as StoreError, Manifest, Name, part};
use jiff::Timestamp;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use tonic::Code;

use crate::error::quoted;
use crate::live::Live;
use crate::planner::Planner;
use crate::rebalance::Desk;
use crate::{Error, Result};

/// How far below the newest version a usable one is looked for.
const FALLBACKS: u64 = 16;
/// A version that failed to load is tried again after twice the time since it first did, up to this.
const LONGEST_RETRY: Duration = Duration::from_secs(300);

/// A request keeps the version that it began with, so a swap never disturbs one.
pub(crate) struct Slot {
    pub name: Name,
    planner: RwLock<Option<Arc<Planner>>>,
    /// It outlasts the versions.
    pub rebalancing: Arc<Desk>,
}

pub(crate) struct Networks(pub Vec<Arc<Slot>>);

impl Slot {
    pub fn new(name: Name, planner: Option<Planner>) -> Arc<Self> {
        let rebalancing = Arc::new(Desk::new(name.clone()));
        planner.iter().for_each(|planner| planner.rebalancing.attach(&rebalancing));
        Arc::new(Self { name, planner: RwLock::new(planner.map(Arc::new)), rebalancing })
    }

    pub fn current(&self) -> Option<Arc<Planner>> {
        self.planner.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    fn replace(&self, planner: Planner) {
        planner.rebalancing.attach(&self.rebalancing);
        let old = self.planner.write().unwrap_or_else(PoisonError::into_inner).replace(Arc::new(planner));
        // Unmapping a country takes too long for an async thread.
        tokio::task::spawn_blocking(|| drop(old));
    }
}

impl Networks {
    /// An empty name is the first network.
    pub fn position(&self, name: &str) -> Result<usize> {
        self.0.iter().position(|slot| name.is_empty() || slot.name.as_str() == name).ok_or_else(|| {
            let names: Vec<_> = self.0.iter().map(|slot| slot.name.as_str()).collect();
            Error::new(
                Code::NotFound,
                format!("there is no network {} here, only {}", quoted(name), names.join(", ")),
            )
        })
    }

    pub fn get(&self, name: &str) -> Result<Arc<Planner>> {
        let slot = &self.0[self.position(name)?];
        slot.current().ok_or_else(|| {
            Error::new(Code::Unavailable, format!("no version of '{}' is loaded yet", slot.name))
        })
    }

    pub fn are_loaded(&self) -> bool {
        self.0.iter().all(|slot| slot.current().is_some())
    }
}

type ByName<Metric> = Family<[(&'static str, String); 1], Metric>;

#[derive(Clone)]
pub(crate) struct SwapMetrics {
    version: ByName<Gauge>,
    end: ByName<Gauge>,
    failures: ByName<Counter>,
}

impl SwapMetrics {
    pub fn new(metrics: &Metrics) -> Self {
        Self {
            version: metrics.register("artifact_version", "The version in service", Family::default()),
            end: metrics.register(
                "artifact_end_seconds",
                "The Unix time at which its timetable ends",
                Family::default(),
            ),
            failures: metrics.register(
                "artifact_failures",
                "Failures to find or load a version",
                Family::default(),
            ),
        }
    }
}

/// Why a version is not in service.
enum Setback {
    Failed {
        since: Instant,
        retry: Instant,
    },
    /// Its timetable begins at this Unix time.
    Early(i64),
}

/// Keeps one slot at the newest version that is sound and has begun.
pub(crate) struct Watcher {
    slot: Arc<Slot>,
    blobs: Blobs,
    pinned: Option<u64>,
    live: Option<Arc<Live>>,
    metrics: SwapMetrics,
    setbacks: BTreeMap<(u64, Digest), Setback>,
    /// What the last look at the store complained of. A lasting fault is logged once.
    complaints: Vec<String>,
}

impl Watcher {
    pub fn new(
        slot: Arc<Slot>,
        blobs: Blobs,
        pinned: Option<u64>,
        live: Option<Arc<Live>>,
        metrics: SwapMetrics,
    ) -> Self {
        Self { slot, blobs, pinned, live, metrics, setbacks: BTreeMap::new(), complaints: Vec::new() }
    }

    /// Looks at the store once.
    pub async fn update(&mut self) {
        let current =
            self.slot.current().map(|planner| (planner.manifest.clone(), planner.clock.unix(Time::ZERO)));
        if self.pinned.is_some() && current.is_some() {
            return;
        }
        let known = std::mem::take(&mut self.complaints);
        self.look(current).await;
        for complaint in self.complaints.iter().filter(|&complaint| !known.contains(complaint)) {
            tracing::warn!(name = %self.slot.name, "{complaint}");
        }
    }

    async fn look(&mut self, current: Option<(Manifest, i64)>) {
        // A version need not begin sooner than the one that it replaces.
        let horizon =
            current.as_ref().map_or(i64::MIN, |current| current.1).max(Timestamp::now().as_second());
        let horizon = if self.pinned.is_some() { i64::MAX } else { horizon };
        let (mut wanted, mut early) = (self.pinned, Vec::new());
        for _ in 0..=FALLBACKS {
            let version = match self.blobs.manifest(&self.slot.name, wanted).await {
                Ok(manifest) if current.as_ref().is_some_and(|current| key(&current.0) == key(&manifest)) => {
                    return;
                }
                Ok(manifest) => {
                    if self.try_version(&manifest, horizon).await {
                        return;
                    }
                    let version = manifest.version;
                    early.extend(
                        matches!(self.setbacks.get(&key(&manifest)), Some(Setback::Early(_)))
                            .then_some(manifest),
                    );
                    Some(version)
                }
                // `gc` has removed it.
                Err(StoreError::NoVersion(_)) if wanted != self.pinned => wanted,
                Err(error) => {
                    self.fail(error.to_string());
                    if let StoreError::UnreadableManifest { version, .. } = error { version } else { None }
                }
            };
            let floor = current.as_ref().map_or(0, |current| current.0.version);
            wanted = version.map(|version| version.saturating_sub(1)).filter(|&older| older > floor);
            if wanted.is_none() || self.pinned.is_some() {
                break;
            }
        }
        // A timetable that has not begun is better than none.
        for manifest in early.iter().filter(|_| current.is_none()) {
            if self.try_version(manifest, i64::MAX).await {
                return;
            }
        }
    }

    /// Puts a version in service if it loads and begins by `horizon`.
    async fn try_version(&mut self, manifest: &Manifest, horizon: i64) -> bool {
        let (now, version) = (Instant::now(), manifest.version);
        let since = match self.setbacks.get(&key(manifest)) {
            Some(&Setback::Early(start)) if start > horizon => return false,
            Some(&Setback::Failed { retry, .. }) if now < retry => return false,
            Some(&Setback::Failed { since, .. }) => since,
            _ => now,
        };
        let setback = match self.load(manifest, horizon).await {
            Ok(Ok(planner)) => {
                self.install(planner, now.elapsed());
                return true;
            }
            Ok(Err(start)) => {
                let begins = Timestamp::from_second(start).unwrap_or_default();
                tracing::info!(name = %self.slot.name, version, %begins, "this version is not yet valid");
                Setback::Early(start)
            }
            Err(error) => {
                self.fail(format!("cannot use version {version}: {error}"));
                Setback::Failed { since, retry: Instant::now() + (since.elapsed() * 2).min(LONGEST_RETRY) }
            }
        };
        self.setbacks.insert(key(manifest), setback);
        false
    }

    /// The inner error is the start of a timetable that begins after `horizon`.
    async fn load(&self, manifest: &Manifest, horizon: i64) -> Result<std::result::Result<Planner, i64>> {
        let labels = async { self.blobs.load::<Labels>(manifest.blob(part::LABELS)?).await };
        match labels.await.map_err(ServiceError::from)?.epoch {
            start if start > horizon => Ok(Err(start)),
            _ => match (Planner::load(&self.blobs, manifest.clone()).await?, &self.live) {
                (planner, Some(live)) => live.attach(planner, &self.blobs).await.map(Ok),
                (planner, None) => Ok(Ok(planner)),
            },
        }
    }

    fn install(&mut self, planner: Planner, took: Duration) {
        let (label, version) = (self.label(), planner.manifest.version);
        self.metrics.version.get_or_create(&label).set(version.cast_signed());
        self.metrics.end.get_or_create(&label).set(planner.clock.unix(planner.clock.end));
        self.setbacks.retain(|&(other, _), _| other > version);
        self.slot.replace(planner);
        tracing::info!(name = %self.slot.name, version, milliseconds = took.as_millis(), "serving");
    }

    fn fail(&mut self, complaint: String) {
        self.metrics.failures.get_or_create(&self.label()).inc();
        self.complaints.push(complaint);
    }

    fn label(&self) -> [(&'static str, String); 1] {
        [("name", self.slot.name.to_string())]
    }
}

/// A store that was emptied and filled again gives old numbers to new content.
fn key(manifest: &Manifest) -> (u64, Digest) {
    (manifest.version, manifest.digest)
}

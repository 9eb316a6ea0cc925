//! One loaded version of a network, and every query on it.
//!
//! Requests and responses are the gRPC messages, whichever front end asks. All of this is synchronous.

pub(crate) mod clock;
pub(crate) mod directory;
pub(crate) mod geocode;
mod legs;
pub(crate) mod lookup;
pub(crate) mod modes;
pub(crate) mod options;
pub(crate) mod places;
mod plan;
pub(crate) mod spread;
mod suggest;
#[cfg(test)]
mod tests;

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use hullway_network::{Id, Network, Point, StationId, StopId, Time, TripId, VertexId};
use hullway_proto::ServiceError;
use hullway_proto::v1::{self, place::Kind};
use hullway_routing::query::{Algorithm, Parts, Router, Workspace};
use hullway_store::{BlobId, Blobs, Digest, Manifest, Name, part};
use tonic::Code;

use self::clock::Clock;
use self::directory::Directory;
use self::modes::Modes;
use crate::live::{Applier, View};
use crate::map::Overview;
use crate::{Error, Result, rebalance};

pub(crate) struct Planner {
    pub manifest: Manifest,
    pub router: Arc<Router>,
    pub clock: Clock,
    pub directory: Arc<Directory>,
    pub trip_modes: Arc<[Modes]>,
    /// Those of all trips.
    pub modes: Modes,
    /// Made when the map page first asks.
    pub overview: OnceLock<Overview>,
    /// At most one for each thread. They go when this version does.
    idle_workspaces: Arc<Mutex<Vec<Workspace>>>,
    /// Makes the planners that stand in for this one while there is live data.
    pub applier: Option<Applier>,
    /// Set in those.
    pub live: Option<View>,
    /// Whether operators come and go with polled feeds, so that a request may name one that is not there.
    pub has_passing_operators: bool,
    pub rebalancing: rebalance::Context,
}

impl Planner {
    /// Fetches what the cache lacks, and checks all of it.
    pub async fn load(blobs: &Blobs, manifest: Manifest) -> Result<Self> {
        let parts = load_parts(blobs, &manifest).await.map_err(ServiceError::from)?;
        let assembly = tokio::task::spawn_blocking(move || {
            let label = format!("version {} of '{}'", manifest.version, manifest.name);
            Self::new(manifest, parts).map_err(|cause| format!("{label} is damaged: {cause}"))
        });
        let planner = assembly.await.map_err(|cause| cause.to_string()).flatten();
        planner.map_err(|cause| Error::new(Code::DataLoss, cause))
    }

    /// For parts that are in no store.
    pub fn unpublished(parts: Parts) -> Result<Self> {
        let manifest = Manifest {
            format: hullway_store::FORMAT,
            name: Name::default(),
            version: 1,
            digest: Digest([0; 32]),
            published: Default::default(),
            job: Name::default(),
            restored_from: None,
            blobs: Default::default(),
            work: BlobId([0; 32]),
            counts: Default::default(),
            stages: vec![],
        };
        Self::new(manifest, parts).map_err(|cause| Error::new(Code::DataLoss, cause.to_string()))
    }

    fn new(manifest: Manifest, parts: Parts) -> std::result::Result<Self, Box<dyn std::error::Error>> {
        let rebalancing = rebalance::Context::new(&parts);
        let router = Arc::new(Router::new(parts)?);
        let network @ Network { labels, timetable, .. } = router.network();
        let end = timetable.calendar.days.last().map_or(Time::ZERO, |day| day.end);
        let trip_modes = trip_modes(network, &[]);
        Ok(Self {
            manifest,
            clock: Clock::new(&labels.time_zone, labels.epoch, end)?,
            directory: Arc::new(Directory::new(network, &trip_modes)),
            modes: trip_modes.iter().copied().collect(),
            trip_modes,
            router,
            overview: OnceLock::new(),
            idle_workspaces: Arc::default(),
            applier: None,
            live: None,
            has_passing_operators: false,
            rebalancing,
        })
    }

    pub fn with_live(&self, router: Router, view: View) -> Self {
        let trip_modes = trip_modes(router.network(), &self.trip_modes);
        Self {
            manifest: self.manifest.clone(),
            router: Arc::new(router),
            clock: self.clock.clone(),
            directory: self.directory.clone(),
            modes: trip_modes.iter().copied().collect(),
            trip_modes,
            overview: OnceLock::new(),
            idle_workspaces: self.idle_workspaces.clone(),
            applier: None,
            live: Some(view),
            has_passing_operators: self.has_passing_operators,
            rebalancing: self.rebalancing.for_live_data(),
        }
    }

    pub fn network(&self) -> &Network {
        self.router.network()
    }

    pub fn with_workspace<T>(&self, search: impl FnOnce(&mut Workspace) -> T) -> T {
        let idle = || self.idle_workspaces.lock().unwrap_or_else(PoisonError::into_inner);
        let mut workspace = idle().pop().unwrap_or_default();
        let found = search(&mut workspace);
        idle().push(workspace);
        found
    }

    fn usual_speeds_kmh(&self) -> (f64, f64) {
        self.network().labels.map.speeds_kmh()
    }

    fn provenance(&self, algorithm: Algorithm) -> v1::Provenance {
        v1::Provenance {
            network: self.manifest.name.to_string(),
            version: self.manifest.version,
            algorithm: algorithm.name().to_owned(),
            time_zone: self.network().labels.time_zone.clone(),
        }
    }

    pub fn point(&self, vertex: VertexId) -> Point {
        self.network().streets.points[vertex]
    }

    pub fn stop_point(&self, stop: StopId) -> Point {
        self.point(self.network().timetable.stops[stop].vertex)
    }

    /// With its feed's tag.
    pub fn stop_id(&self, stop: StopId) -> String {
        let labels = &self.network().labels.stops;
        tagged(&labels.feeds[stop], &labels.ids[stop])
    }

    fn stop_place(&self, stop: StopId) -> v1::Place {
        let labels = &self.network().labels.stops;
        v1::Place {
            kind: Kind::Stop.into(),
            name: labels.names[stop].to_owned(),
            stop_id: self.stop_id(stop),
            time_zone: labels.time_zones[stop].to_owned(),
            ..point_place(self.stop_point(stop))
        }
    }

    pub fn station_place(&self, id: StationId) -> v1::Place {
        let stations = &self.network().stations;
        let station = stations.stations[id];
        let name = match &stations.names[id] {
            "" if stations.is_spot(id) && !station.pickup.is_finite() => "Parking spot".to_owned(),
            "" if stations.is_spot(id) => format!("Vehicle of {}", &stations.operators[station.operator]),
            "" => format!("{} station", &stations.operators[station.operator]),
            name => name.to_owned(),
        };
        v1::Place { kind: Kind::Rental.into(), name, ..point_place(self.point(station.vertex)) }
    }
}

/// `known` has those of the first trips.
fn trip_modes(Network { labels, timetable, .. }: &Network, known: &[Modes]) -> Arc<[Modes]> {
    let line_modes: Vec<_> =
        labels.lines.route_types.iter().map(|&kind| Modes::of_route_type(kind)).collect();
    let of_trip = |trip| labels.trips.parts(trip).map(|part| line_modes[labels.trips.lines[part]]).collect();
    known
        .iter()
        .copied()
        .chain(TripId::range(timetable.trip_count()).skip(known.len()).map(of_trip))
        .collect()
}

async fn load_parts(blobs: &Blobs, manifest: &Manifest) -> hullway_store::Result<Parts> {
    let (streets, timetable, stations, labels, walk, bike, expanded, index) = tokio::try_join!(
        blobs.load(manifest.blob(part::STREETS)?),
        blobs.load(manifest.blob(part::TIMETABLE)?),
        blobs.load(manifest.blob(part::STATIONS)?),
        blobs.load(manifest.blob(part::LABELS)?),
        blobs.load(manifest.blob(part::WALK)?),
        blobs.load(manifest.blob(part::BIKE)?),
        blobs.load(manifest.blob(part::EXPANDED)?),
        blobs.load(manifest.blob(part::INDEX)?),
    )?;
    Ok(Parts { network: Network { streets, timetable, stations, labels }, walk, bike, expanded, index })
}

fn point_place(point: Point) -> v1::Place {
    v1::Place { lat: point.lat_degrees(), lon: point.lon_degrees(), ..v1::Place::default() }
}

pub(crate) fn tagged(feed: &str, id: &str) -> String {
    if feed.is_empty() { id.to_owned() } else { [feed, id].join("_") }
}

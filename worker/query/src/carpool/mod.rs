//! Carpool matching on a published version: for files, and as a service that keeps offers and bookings.
//!
//! The service's `ledger` is what was promised, in terms that hold for every version of the network. Its
//! `board` is the same for searching in one version. The `desk` changes both, one logged entry at a time.

mod board;
mod decisions;
mod desk;
mod files;
mod ledger;
mod messages;
mod service;

use hullway_mobility::carpool::{DistanceTable, Map, MeetingPoints, Slot};
use hullway_network::Seconds;
use hullway_proto::task::numbered;
use hullway_store::{Blobs, Error, Manifest, Result, Store, part};

pub use self::files::Batch;
pub(crate) use self::service::Carpool;
use crate::mobility::{StreetParts, blocking};

#[derive(Clone, Debug)]
pub struct Settings {
    /// Where the offers and bookings are kept.
    pub store: Store,
    pub slot: Slot,
    pub walk_radius: Seconds,
}

fn no_meeting_points(manifest: &Manifest) -> String {
    format!(
        "version {} of '{}' has no meeting points; build it with roads for cars and --meeting-points FILE, \
         or with an --osm that has car parks or stations",
        manifest.version, manifest.name
    )
}

pub async fn load_points(blobs: &Blobs, manifest: &Manifest) -> Result<MeetingPoints> {
    let blob = manifest.blobs.get(part::MEETING_POINTS);
    blobs.load(*blob.ok_or_else(|| Error::Invalid(no_meeting_points(manifest)))?).await
}

pub async fn load_table(blobs: &Blobs, manifest: &Manifest) -> Result<DistanceTable> {
    let points = load_points(blobs, manifest).await?;
    let block = async |number| blobs.load(manifest.blob(&numbered(part::DISTANCES, number))?).await;
    let blocks = futures::future::try_join_all((0..points.block_count()).map(block)).await?;
    let blob = manifest.blob(part::MEETING_POINTS)?;
    blocking(move || DistanceTable::new(points, blocks))
        .await
        .map_err(|cause| Error::Undecodable { blob, cause: cause.0 })
}

async fn load_map(
    blobs: &Blobs,
    manifest: &Manifest,
    table: &DistanceTable,
    walk_radius: Seconds,
) -> Result<Map> {
    let StreetParts { streets, labels, car, walk } = StreetParts::load(blobs, manifest).await?;
    let map = Map { streets, car, walk, walk_speed_kmh: labels.map.speeds_kmh().0, walk_radius };
    let blob = manifest.blob(part::MEETING_POINTS)?;
    map.check(table.points()).map(|()| map).map_err(|cause| Error::Undecodable { blob, cause: cause.0 })
}

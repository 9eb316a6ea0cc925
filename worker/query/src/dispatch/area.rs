//! The parts of an artifact that ride pooling needs.

use hullway_mobility::dispatch::Roads;
use hullway_network::{Id, Mode, Parking, Point, Streets, VertexId};
use hullway_proto::ServiceError;
use hullway_store::{BlobId, Blobs, Name, part};
use tonic::Code;

use crate::error::quoted;
use crate::mobility::{StreetParts, blocking};
use crate::planner::lookup::parse_degrees;
use crate::{Error, Result};

const MATCHING_METRES: f64 = 1000.0;

pub struct Area {
    pub(super) name: Name,
    /// Vertices keep their numbers while this stays the same.
    pub(super) streets_id: BlobId,
    pub(super) streets: Streets,
    pub(super) roads: Roads,
    pub(super) parking: Parking,
}

impl Area {
    pub async fn load(blobs: &Blobs, name: &Name, version: Option<u64>) -> Result<Self> {
        let manifest = blobs.manifest(name, version).await.map_err(ServiceError::from)?;
        if manifest.blob(part::CAR).is_err() {
            let advice = "build it with --osm, or from tables whose edges have car_s";
            return Err(Error::new(
                Code::FailedPrecondition,
                format!("'{name}' has no streets for cars; {advice}"),
            ));
        }
        let parts = StreetParts::load(blobs, &manifest).await.map_err(ServiceError::from)?;
        let streets_id = manifest.blob(part::STREETS).map_err(ServiceError::from)?;
        Ok(blocking(move || Self::new(manifest.name, streets_id, parts)).await)
    }

    fn new(name: Name, streets_id: BlobId, StreetParts { streets, labels, car, walk }: StreetParts) -> Self {
        let (mut roads, parking) = (Roads::new(&streets, car, walk), Parking::new(&streets, Mode::Car));
        // A map's edge cuts one-way streets, and a vehicle sent into one would never come back.
        // Network tables, which have no speeds, are taken as they are.
        if labels.map.walk_speed != 0 {
            roads = roads.meeting_only_at(parking.vertices());
        }
        Self { name, streets_id, streets, roads, parking }
    }

    /// The vertex for `LAT,LON` or `vertex:NUMBER`.
    pub(super) fn locate(&self, text: &str) -> Result<VertexId> {
        let refusal = |fault: &str| Error::invalid(format!("{} {fault}", quoted(text)));
        if let Some(number) = text.trim().strip_prefix("vertex:") {
            let count = self.streets.vertex_count();
            let vertex = number.parse().ok().filter(|&vertex| vertex < count).map(VertexId::new);
            return vertex.ok_or_else(|| refusal(&format!("is none of the {count} vertices")));
        }
        let point = parse_degrees(text.trim()).and_then(|(lat, lon)| Point::from_degrees(lat, lon));
        let point = point.ok_or_else(|| refusal("is no place; write LAT,LON or vertex:NUMBER"))?;
        self.nearest(point).ok_or_else(|| {
            refusal(&format!(
                "is over {MATCHING_METRES} m from any road junction; vehicles stop only at those"
            ))
        })
    }

    pub(super) fn nearest(&self, point: Point) -> Option<VertexId> {
        self.parking.nearest(point).filter(|&(_, metres)| metres <= MATCHING_METRES).map(|(vertex, _)| vertex)
    }
}

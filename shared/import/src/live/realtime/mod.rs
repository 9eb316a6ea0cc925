//! GTFS Realtime trip updates.

mod forecast;
mod index;
mod revise;
mod wire;

pub use index::TripIndex;
use prost::Message;
use prost::bytes::Bytes;
pub use revise::Tally;
use rustc_hash::FxHashSet;
use wire::{TripStatus, TripUpdate};

use crate::json::unix_seconds;
use crate::{Error, Result, limits};

/// One message of a feed. Its vehicle positions and alerts are left out.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct TripUpdates {
    /// When the publisher made it, in Unix time.
    pub timestamp: Option<i64>,
    updates: Vec<TripUpdate>,
}

impl TripUpdates {
    pub fn read(bytes: Bytes, name: &str) -> Result<Self> {
        let damaged = |cause: &dyn std::fmt::Display| {
            Error::damaged(
                name,
                &bytes,
                format_args!("this is not GTFS Realtime, or it is cut short: {cause}"),
            )
        };
        let feed = wire::Feed::decode(bytes.clone()).map_err(|cause| damaged(&cause))?;
        let header = feed.header.ok_or_else(|| damaged(&"it has no header"))?;
        if header.is_differential {
            return Err(Error::new(name, "the feed is differential").with_advice("Use its full dataset"));
        }
        let over_limit = |limit| Error::new(name, format_args!("it is over the limit of {limit}"));
        let (mut updates, mut count) = (Vec::new(), 0);
        for entity in wire::entities(bytes.clone()) {
            let entity = entity.map_err(|cause| damaged(&cause))?;
            if entity.len() > limits::ENTITY_BYTES {
                return Err(over_limit(format!("{} MiB for one entity", limits::ENTITY_BYTES >> 20)));
            }
            let entity = wire::Entity::decode(entity).map_err(|cause| damaged(&cause))?;
            count += 1 + entity.update.as_ref().map_or(0, |update| update.stops.len());
            if count > limits::UPDATES {
                return Err(over_limit(format!("{} entities and stop time updates", limits::UPDATES)));
            }
            updates.extend(entity.update.filter(|_| !entity.is_deleted));
        }
        drop_twins(&mut updates);
        Ok(Self { timestamp: Some(unix_seconds(header.timestamp)).filter(|&time| time > 0), updates })
    }
}

/// A feed that is moving from `ADDED` to `NEW` and `DUPLICATED` tells of each extra trip in both ways.
fn drop_twins(updates: &mut Vec<TripUpdate>) {
    let is_modern =
        |update: &&TripUpdate| matches!(update.trip.status(), TripStatus::New | TripStatus::Duplicated);
    let ids = updates.iter().filter(is_modern).flat_map(|update| {
        update.properties.iter().map(|copy| copy.id.clone()).chain([update.trip.id.clone()])
    });
    let ids: FxHashSet<Bytes> = ids.filter(|id| !id.is_empty()).collect();
    updates.retain(|update| update.trip.status() != TripStatus::Added || !ids.contains(&update.trip.id));
}

//! GTFS Realtime trip updates.

mod forecast;
mod index;
mod revise;
mod wire;

pub use index::TripIndex;
use prost::Message;
use prost::bytes::Bytes;
pub use revise::Tally;

use crate::{Error, Result, limits};

/// One message of a feed. Its vehicle positions and alerts are left out.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct TripUpdates {
    /// When the publisher made it, in Unix time.
    pub timestamp: Option<i64>,
    updates: Vec<wire::TripUpdate>,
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
        let mut updates = Vec::new();
        for entity in feed.entities {
            if entity.len() > limits::ENTITY_BYTES {
                let kibibytes = limits::ENTITY_BYTES >> 10;
                return Err(Error::new(name, format_args!("an entity is over the limit of {kibibytes} KiB")));
            }
            let entity = wire::Entity::decode(entity).map_err(|cause| damaged(&cause))?;
            updates.extend(entity.update.filter(|_| !entity.is_deleted));
        }
        Ok(Self { timestamp: Some(header.timestamp).filter(|&time| time > 0), updates })
    }

    pub fn trip_count(&self) -> usize {
        self.updates.len()
    }

    pub fn stop_count(&self) -> usize {
        self.updates.iter().map(|update| update.stops.len()).sum()
    }
}

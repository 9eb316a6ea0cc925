//! The fields of GTFS Realtime that routing uses. Ids are bytes, so that one bad id spoils only its trip.

use hullway_network::Call;
use prost::bytes::Bytes;
use prost::{DecodeError, Message, encoding};

#[derive(Message)]
pub struct Feed {
    #[prost(message, optional, tag = 1)]
    pub header: Option<Header>,
}

/// The entities of a feed that has been decoded, still encoded. As a list, they might take many times its size.
pub fn entities(mut feed: Bytes) -> impl Iterator<Item = Result<Bytes, DecodeError>> {
    const ENTITY: u32 = 2;
    let mut next = move || {
        while !feed.is_empty() {
            let (tag, kind) = encoding::decode_key(&mut feed)?;
            if tag == ENTITY {
                let mut entity = Bytes::new();
                encoding::bytes::merge(kind, &mut entity, &mut feed, Default::default())?;
                return Ok(Some(entity));
            }
            encoding::skip_field(kind, tag, &mut feed, Default::default())?;
        }
        Ok(None)
    };
    std::iter::from_fn(move || next().transpose())
}

#[derive(Message)]
pub struct Header {
    #[prost(bool, tag = 2)]
    pub is_differential: bool,
    #[prost(int64, tag = 3)]
    pub timestamp: i64,
}

#[derive(Message)]
pub struct Entity {
    #[prost(bool, tag = 2)]
    pub is_deleted: bool,
    #[prost(message, optional, tag = 3)]
    pub update: Option<TripUpdate>,
}

#[derive(Clone, PartialEq, Message)]
pub struct TripUpdate {
    #[prost(message, required, tag = 1)]
    pub trip: Trip,
    #[prost(message, repeated, tag = 2)]
    pub stops: Vec<StopUpdate>,
    #[prost(int32, optional, tag = 5)]
    pub delay: Option<i32>,
    #[prost(message, optional, tag = 6)]
    pub properties: Option<TripProperties>,
}

#[derive(Clone, PartialEq, Message)]
pub struct Trip {
    #[prost(bytes = "bytes", tag = 1)]
    pub id: Bytes,
    #[prost(bytes = "bytes", tag = 2)]
    pub start_time: Bytes,
    #[prost(bytes = "bytes", tag = 3)]
    pub start_date: Bytes,
    #[prost(enumeration = "TripStatus", tag = 4)]
    pub status: i32,
    #[prost(bytes = "bytes", tag = 5)]
    pub route: Bytes,
    #[prost(uint32, optional, tag = 6)]
    pub direction: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, prost::Enumeration)]
pub enum TripStatus {
    Scheduled = 0,
    Added = 1,
    Unscheduled = 2,
    Cancelled = 3,
    Replacement = 5,
    Duplicated = 6,
    Deleted = 7,
    New = 8,
}

#[derive(Clone, PartialEq, Message)]
pub struct TripProperties {
    #[prost(bytes = "bytes", tag = 1)]
    pub id: Bytes,
    #[prost(bytes = "bytes", tag = 2)]
    pub start_date: Bytes,
    #[prost(bytes = "bytes", tag = 3)]
    pub start_time: Bytes,
    #[prost(bytes = "bytes", tag = 5)]
    pub headsign: Bytes,
}

#[derive(Clone, PartialEq, Message)]
pub struct StopUpdate {
    #[prost(uint32, optional, tag = 1)]
    pub sequence: Option<u32>,
    #[prost(message, required, tag = 2)]
    pub arrival: Event,
    #[prost(message, required, tag = 3)]
    pub departure: Event,
    #[prost(bytes = "bytes", tag = 4)]
    pub stop: Bytes,
    #[prost(enumeration = "StopStatus", tag = 5)]
    pub status: i32,
    #[prost(message, optional, boxed, tag = 6)]
    pub properties: Option<Box<StopProperties>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, prost::Enumeration)]
pub enum StopStatus {
    Scheduled = 0,
    Skipped = 1,
    NoData = 2,
    Unscheduled = 3,
}

#[derive(Clone, PartialEq, Message)]
pub struct StopProperties {
    #[prost(bytes = "bytes", tag = 1)]
    pub assigned_stop: Bytes,
    #[prost(int32, optional, tag = 3)]
    pickup: Option<i32>,
    #[prost(int32, optional, tag = 4)]
    drop_off: Option<i32>,
}

impl StopUpdate {
    /// `call` with the doors that the update opens or closes.
    pub fn doors(&self, call: Call) -> Call {
        const NONE: i32 = 1;
        let Some(own) = &self.properties else { return call };
        let is_open = |kind: Option<i32>, usually| kind.map_or(usually, |kind| kind != NONE);
        Call::new(call.stop, is_open(own.pickup, call.can_board()), is_open(own.drop_off, call.can_alight()))
    }
}

#[derive(Clone, Copy, PartialEq, Message)]
pub struct Event {
    #[prost(int32, optional, tag = 1)]
    pub delay: Option<i32>,
    /// Unix time. Some feeds write zero for none.
    #[prost(int64, tag = 2)]
    pub time: i64,
    /// Of a trip that the timetable lacks.
    #[prost(int64, tag = 4)]
    scheduled_time: i64,
}

impl Event {
    /// The absolute time, counted from `epoch`.
    pub fn instant(self, epoch: i64) -> Option<i64> {
        (self.time > 0).then(|| self.time.min(i64::MAX / 2) - epoch)
    }

    /// The same for a trip that the timetable lacks, which may have no prediction yet.
    pub fn extra_instant(self, epoch: i64) -> Option<i64> {
        let scheduled = || Self { time: self.scheduled_time, ..self }.instant(epoch);
        self.instant(epoch).or_else(|| Some(scheduled()? + i64::from(self.delay.unwrap_or(0))))
    }
}

/// Empty unless it is UTF-8.
pub fn text(bytes: &[u8]) -> &str {
    str::from_utf8(bytes).unwrap_or_default().trim()
}

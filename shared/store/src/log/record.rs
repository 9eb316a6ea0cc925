//! A log's objects. Each is one zstd frame with a checksum, around two lines of JSON: header and body.

use std::collections::BTreeMap;
use std::io::Write;

use bytes::Bytes;
use futures::{StreamExt, TryStreamExt, stream};
use object_store::path::Path;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::History;
use crate::names::to_json;
use crate::store::{LOGS, stem};
use crate::{CONCURRENT_REQUESTS, Error, Name, Result, Store, blocking};

/// Of the header and the framing. It is apart from the artifacts' format.
pub(super) const FORMAT: u64 = 1;

/// A record's number. The next writer of a position wins it by a create-only write.
pub(super) type Position = u64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Kind {
    /// The log is this record's writer's from here on.
    Claim,
    /// Asks the holder for a sign of life: any record at the next position.
    Knock,
    Alive,
    Release,
    Entry,
    Snapshot,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Header {
    pub format: u64,
    /// The service's own version of the body.
    pub version: u32,
    pub writer: Name,
    pub kind: Kind,
    /// The last accepted entry or snapshot. One that no later record leads back to does not count.
    pub previous: Option<Position>,
}

pub(super) struct Record {
    pub header: Header,
    body: Vec<u8>,
}

impl Header {
    /// The newest entry or snapshot, if this is the last record.
    pub fn newest(&self, position: Position) -> Option<Position> {
        if matches!(self.kind, Kind::Entry | Kind::Snapshot) { Some(position) } else { self.previous }
    }
}

/// The folder of one log.
#[derive(Clone, Debug)]
pub(super) struct Folder {
    store: Store,
    pub name: String,
}

impl Folder {
    pub fn new(store: &Store, network: &Name, service: &str) -> Self {
        Self { store: store.clone(), name: format!("{LOGS}/{network}/{service}") }
    }

    fn path(&self, position: Position) -> Path {
        format!("{}/{position:020}.zst", self.name).into()
    }

    fn damaged(&self, position: Position, cause: impl ToString) -> Error {
        Error::DamagedRecord { what: self.path(position).to_string(), cause: cause.to_string() }
    }

    fn check_age(&self, position: Position, what: &str, found: u64, known: u64) -> Result<()> {
        if found <= known {
            return Ok(());
        }
        let path = self.path(position);
        Err(Error::Invalid(format!(
            "{path} has {what} {found}, and this hullway reads up to {known}; upgrade hullway"
        )))
    }

    /// In rising order.
    pub async fn positions(&self) -> Result<Vec<Position>> {
        let mut positions: Vec<_> = self.store.list(&self.name).await?.iter().filter_map(stem).collect();
        positions.sort_unstable();
        Ok(positions)
    }

    /// Returns false if another record has the position.
    pub async fn create(&self, position: Position, header: Header, body: Bytes) -> Result<bool> {
        let path = self.path(position);
        let failed = Error::file(path.as_ref().as_ref());
        let packed = blocking(move || pack(&header, &body).map_err(failed)).await?;
        self.store.create(&path, packed.into()).await
    }

    pub async fn read(&self, position: Position) -> Result<Option<Record>> {
        let Some(packed) = self.store.read(&self.path(position)).await? else { return Ok(None) };
        let folder = self.clone();
        blocking(move || folder.unpack(position, &packed).map(Some)).await
    }

    pub async fn remove(&self, position: Position) -> Result<()> {
        self.store.remove(&self.path(position)).await
    }

    fn unpack(&self, position: Position, packed: &[u8]) -> Result<Record> {
        #[derive(Deserialize)]
        struct AnyHeader {
            format: u64,
        }
        let damaged = |cause| self.damaged(position, cause);
        let mut line = zstd::decode_all(packed).map_err(|cause| self.damaged(position, cause))?;
        let body = line.split_off(line.iter().position(|&byte| byte == b'\n').unwrap_or(line.len()));
        let AnyHeader { format } = serde_json::from_slice(&line).map_err(damaged)?;
        self.check_age(position, "format", format, FORMAT)?;
        Ok(Record { header: serde_json::from_slice(&line).map_err(damaged)?, body })
    }

    /// The entries from the last snapshot up to `newest`, and the positions of them all.
    pub async fn history<S, E>(
        &self,
        newest: Option<Position>,
        version: u32,
    ) -> Result<(History<S, E>, Vec<Position>)>
    where
        S: DeserializeOwned + Send + 'static,
        E: DeserializeOwned + Send + 'static,
    {
        let wanted = self.positions().await?.into_iter().filter(move |&position| Some(position) <= newest);
        let reads = stream::iter(wanted).map(|position| async move {
            // Damage matters only in a record that the history leads through.
            match self.read(position).await {
                Err(error @ Error::Unavailable(_)) => Err(error),
                outcome => Ok((position, outcome)),
            }
        });
        let mut records: BTreeMap<_, _> = reads.buffer_unordered(CONCURRENT_REQUESTS).try_collect().await?;
        let folder = self.clone();
        blocking(move || {
            let (mut history, mut chain) = (History { snapshot: None, entries: Vec::new() }, Vec::new());
            let mut next = newest;
            while let Some(position) = next.take() {
                let record = records.remove(&position).transpose()?.flatten();
                let record = record.ok_or_else(|| folder.damaged(position, "it is missing"))?;
                chain.push(position);
                if record.header.kind == Kind::Snapshot {
                    history.snapshot = Some(folder.body(position, &record, version)?);
                } else {
                    history.entries.push(folder.body(position, &record, version)?);
                    next = record.header.previous;
                }
            }
            history.entries.reverse();
            chain.reverse();
            Ok((history, chain))
        })
        .await
    }

    fn body<T: DeserializeOwned>(&self, position: Position, record: &Record, version: u32) -> Result<T> {
        self.check_age(position, "version", record.header.version.into(), version.into())?;
        serde_json::from_slice(&record.body).map_err(|cause| self.damaged(position, cause))
    }
}

fn pack(header: &Header, body: &[u8]) -> std::io::Result<Vec<u8>> {
    let mut encoder = zstd::Encoder::new(Vec::new(), 1)?;
    encoder.include_checksum(true)?;
    [&to_json(header), &b"\n"[..], body, b"\n"].into_iter().try_for_each(|piece| encoder.write_all(piece))?;
    encoder.finish()
}

//! Getting a log, holding it and writing to it.

use std::time::Duration;

use bytes::Bytes;
use tokio::time::{Instant, sleep};

use super::LogOptions;
use super::record::{FORMAT, Folder, Header, Kind, Position, Record};
use crate::{Error, Name, Result};

/// How often a newcomer looks for the holder's answer.
const LISTEN_PAUSE: Duration = Duration::from_millis(100);

pub(super) struct Writer {
    pub folder: Folder,
    pub version: u32,
    id: Name,
    claim: Position,
    next: Position,
    /// The last snapshot and the accepted entries after it, in rising order.
    pub chain: Vec<Position>,
    /// Of the last one that this writer made.
    pub snapshot_bytes: usize,
}

impl Writer {
    /// Only the end of the chain is known afterwards.
    pub async fn claim(folder: Folder, options: LogOptions) -> Result<Self> {
        let mut writer = Self {
            folder,
            version: options.version,
            id: Name::unique(),
            claim: 0,
            next: 0,
            chain: Vec::new(),
            snapshot_bytes: 0,
        };
        if let Some(&last) = writer.folder.positions().await?.last() {
            let header = writer.folder.read(last).await?.ok_or_else(|| writer.in_use())?.header;
            (writer.next, writer.chain) = (last.saturating_add(1), header.newest(last).into_iter().collect());
            if !matches!(header.kind, Kind::Release | Kind::Knock) {
                writer.take_next(Kind::Knock).await?;
            }
            if header.kind != Kind::Release {
                writer.listen(options.patience).await?;
            }
        }
        writer.claim = writer.next;
        writer.take_next(Kind::Claim).await?;
        // The position may have been free only because a live holder had used and deleted it.
        for position in writer.folder.positions().await?.into_iter().filter(|&later| later > writer.claim) {
            if writer.folder.read(position).await?.is_none_or(|record| record.header.kind != Kind::Knock) {
                return Err(writer.in_use());
            }
        }
        Ok(writer)
    }

    async fn take_next(&mut self, kind: Kind) -> Result<()> {
        if !self.folder.create(self.next, self.header(kind), Bytes::new()).await? {
            return Err(self.in_use());
        }
        self.next = self.next.saturating_add(1);
        Ok(())
    }

    /// Succeeds if the holder stays silent, or lets go.
    async fn listen(&mut self, patience: Duration) -> Result<()> {
        tracing::info!(
            "{} was not released; waiting {patience:?} for a sign of its writer",
            self.folder.name
        );
        let start = Instant::now();
        while start.elapsed() < patience {
            sleep(LISTEN_PAUSE).await;
            let Some(answer) = self.folder.read(self.next).await? else { continue };
            if answer.header.kind != Kind::Release {
                return Err(self.in_use());
            }
            (self.next, self.chain) = (self.next + 1, answer.header.previous.into_iter().collect());
            break;
        }
        Ok(())
    }

    fn header(&self, kind: Kind) -> Header {
        let (writer, previous) = (self.id.clone(), self.chain.last().copied());
        Header { format: FORMAT, version: self.version, writer, kind, previous }
    }

    fn in_use(&self) -> Error {
        Error::InUse(self.folder.name.clone())
    }

    /// If this fails or is dropped, the record may exist all the same, and the next one passes over it.
    pub async fn write(&mut self, kind: Kind, body: Bytes) -> Result<()> {
        while !self.folder.create(self.next, self.header(kind), body.clone()).await? {
            let Some(Record { header: taker, .. }) = self.folder.read(self.next).await? else {
                // S3 also refuses a write that merely overlaps another, which may itself fail.
                self.confirm().await?;
                return Err(Error::Unavailable(format!("two writes to {} collided", self.folder.name)));
            };
            if taker.kind != Kind::Knock && taker.writer != self.id {
                return Err(self.in_use());
            }
            self.next += 1;
        }
        self.confirm().await?;
        if kind == Kind::Snapshot {
            self.chain.clear();
            self.snapshot_bytes = body.len();
        }
        if matches!(kind, Kind::Entry | Kind::Snapshot) {
            self.chain.push(self.next);
        }
        self.next += 1;
        Ok(())
    }

    /// A successor deletes in rising order. So while the claim stands, it has freed no position after it.
    async fn confirm(&self) -> Result<()> {
        let claim = self.folder.read(self.claim).await?;
        if claim.is_some_and(|record| record.header.writer == self.id) { Ok(()) } else { Err(self.in_use()) }
    }

    /// Answers a knock, or passes over an entry whose writing seemed to fail. Says whether it wrote.
    pub async fn tend(&mut self) -> Result<bool> {
        if self.folder.read(self.next).await?.is_none() {
            return self.confirm().await.map(|()| false);
        }
        self.write(Kind::Alive, Bytes::new()).await.map(|()| true)
    }

    /// Deletes the records that no longer count as of now. It needs no lock while it runs.
    pub fn prune(&self) -> impl Future<Output = Result<()>> + use<> {
        let (folder, chain, claim, last) =
            (self.folder.clone(), self.chain.clone(), self.claim, self.next - 1);
        async move {
            for position in folder.positions().await? {
                if position < last && position != claim && chain.binary_search(&position).is_err() {
                    folder.remove(position).await?;
                }
            }
            Ok(())
        }
    }
}

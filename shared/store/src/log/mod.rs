//! A durable log with one writer, for services that promise something: rides and carpool seats.
//!
//! Records are numbered objects, each made by a create-only write, so two writers never both win a number.
//! A newcomer knocks, and is refused if the holder answers. If it does not, the newcomer claims the next number, and
//! the old holder can write nothing more. Clocks decide only how long that takes, never what is kept.

mod record;
mod writer;

use std::marker::PhantomData;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::sync::{Mutex, Notify};
use tokio_util::sync::{CancellationToken, DropGuard};

use self::record::{Folder, Kind};
use self::writer::Writer;
use crate::names::to_json;
use crate::{Error, Name, Result, Store, blocking};

/// How often the holder looks for a knock.
const WATCH_PAUSE: Duration = Duration::from_secs(1);
/// A large snapshot is made that much less often, so that its cost for each entry stays the same.
const SNAPSHOT_BYTES_PER_ENTRY: usize = 16 << 10;

#[derive(Clone, Copy, Debug)]
pub struct LogOptions {
    /// The version of the service's entries and snapshots. Its types must read all earlier ones.
    pub version: u32,
    /// How long a holder that has not released the log is given to answer.
    pub patience: Duration,
    /// The fewest entries after which a snapshot is due.
    pub entries_per_snapshot: usize,
}

impl Default for LogOptions {
    fn default() -> Self {
        Self { version: 1, patience: Duration::from_secs(5), entries_per_snapshot: 1000 }
    }
}

/// All that was accepted: the last snapshot, and the entries after it in their order.
#[derive(Debug, PartialEq, Eq)]
pub struct History<S, E> {
    pub snapshot: Option<S>,
    pub entries: Vec<E>,
}

/// A log of entries `E` and snapshots `S`, held by this process. Dropping it is like a crash.
pub struct Log<S, E> {
    shared: Arc<Shared>,
    entries_per_snapshot: usize,
    _stop: DropGuard,
    types: PhantomData<fn(S, E)>,
}

struct Shared {
    writer: Mutex<Writer>,
    has_waste: Notify,
    /// Fires once the log is no longer this process's.
    ended: CancellationToken,
}

impl<S, E> Log<S, E>
where
    S: Serialize + DeserializeOwned + Send + 'static,
    E: Serialize + DeserializeOwned + Send + 'static,
{
    /// Fails with [`Error::InUse`] while another process holds the log.
    pub async fn claim(
        store: &Store,
        network: &Name,
        service: &'static str,
        options: LogOptions,
    ) -> Result<(Self, History<S, E>)> {
        let writer = Writer::claim(Folder::new(store, network, service), options).await?;
        let ended = CancellationToken::new();
        let shared =
            Arc::new(Shared { writer: writer.into(), has_waste: Notify::new(), ended: ended.clone() });
        tokio::spawn(ended.clone().run_until_cancelled_owned(watch(shared.clone())));
        let log = Self {
            shared: shared.clone(),
            entries_per_snapshot: options.entries_per_snapshot,
            _stop: ended.clone().drop_guard(),
            types: PhantomData,
        };
        let history = match log.history().await {
            Ok(history) => history,
            Err(error) => return log.release().await.and(Err(error)),
        };
        // Only now is it known which records count.
        tokio::spawn(ended.run_until_cancelled_owned(prune(shared)));
        Ok((log, history))
    }

    /// Reads all that was accepted again, for a service whose memory has run ahead of a failed `append`.
    pub async fn history(&self) -> Result<History<S, E>> {
        let writer = self.shared.writer.lock().await;
        let (folder, newest, version) = (writer.folder.clone(), writer.chain.last().copied(), writer.version);
        // Knocks must be answered while a long history is read.
        drop(writer);
        let (history, chain) = folder.history(newest, version).await?;
        let mut writer = self.shared.writer.lock().await;
        if writer.chain.last() == chain.last() {
            writer.chain = chain;
        }
        Ok(history)
    }

    /// Once this returns `Ok`, the entry survives any crash.
    ///
    /// If it fails or is dropped, carry on as if the entry had never been: the log does too. Only if the
    /// process ends before its next record may the entry come back, as the last one.
    pub async fn append(&self, entry: &E) -> Result<()> {
        self.shared.write(Kind::Entry, to_json(entry).into()).await
    }

    pub async fn wants_snapshot(&self) -> bool {
        let writer = self.shared.writer.lock().await;
        writer.chain.len() > self.entries_per_snapshot.max(writer.snapshot_bytes / SNAPSHOT_BYTES_PER_ENTRY)
    }

    /// Replaces all entries so far by `state`. No `append` may come between taking the state and this call's end.
    pub async fn snapshot(&self, state: S) -> Result<()> {
        let body = blocking(move || Ok(to_json(&state))).await?;
        self.shared.write(Kind::Snapshot, body.into()).await?;
        self.shared.has_waste.notify_one();
        Ok(())
    }

    /// Lets the next writer start without waiting.
    pub async fn release(&self) -> Result<()> {
        self.shared.write(Kind::Release, Bytes::new()).await
    }

    /// Fails once the log is released, or another process is known to have taken it over.
    pub async fn check_held(&self) -> Result<()> {
        if self.shared.ended.is_cancelled() {
            return Err(Error::InUse(self.shared.writer.lock().await.folder.name.clone()));
        }
        Ok(())
    }

    /// Waits until `check_held` would fail.
    pub fn ended(&self) -> impl Future<Output = ()> + use<S, E> {
        self.shared.ended.clone().cancelled_owned()
    }
}

impl Shared {
    async fn write(&self, kind: Kind, body: Bytes) -> Result<()> {
        let mut writer = self.writer.lock().await;
        if self.ended.is_cancelled() {
            return Err(Error::InUse(writer.folder.name.clone()));
        }
        if kind == Kind::Release {
            self.ended.cancel();
        }
        writer.write(kind, body).await.inspect_err(|error| self.note(error))
    }

    fn note(&self, error: &Error) {
        if matches!(error, Error::InUse(_)) {
            tracing::error!("{error}");
            self.ended.cancel();
        } else {
            tracing::warn!("{error}");
        }
    }
}

async fn watch(shared: Arc<Shared>) {
    loop {
        tokio::time::sleep(WATCH_PAUSE).await;
        match shared.writer.lock().await.tend().await {
            Ok(true) => shared.has_waste.notify_one(),
            Ok(false) => {}
            Err(error) => shared.note(&error),
        }
    }
}

async fn prune(shared: Arc<Shared>) {
    loop {
        let pruning = shared.writer.lock().await.prune();
        if let Err(error) = pruning.await {
            shared.note(&error);
        }
        shared.has_waste.notified().await;
    }
}

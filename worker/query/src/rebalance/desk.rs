//! One network's published forecast, and the suggestions that were accepted on top of it.

use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use futures::future::try_join_all;
use hullway_mobility::rebalance::Profile;
use hullway_proto::ServiceError;
use hullway_store::{Blobs, Forecast, Log, LogOptions, Name, Store};
use jiff::Timestamp;
use tokio::sync::Mutex;
use tonic::Code;

use super::ledger::{Acceptance, Ledger, Suggestion};
use crate::{Error, Result};

/// Of the accepted suggestions that count at one time.
const MOST_ACCEPTED: usize = 200_000;

pub(super) struct Published {
    pub record: Forecast,
    /// In the order of the record's operators.
    pub profiles: Vec<Profile>,
}

pub(crate) struct Desk {
    pub name: Name,
    state: RwLock<State>,
    /// Held by the one task that may add to the ledger.
    log: Mutex<Option<Log<Vec<Acceptance>, Acceptance>>>,
}

#[derive(Default)]
pub(super) struct State {
    pub published: Option<Arc<Published>>,
    /// Why the last look at the store failed. What was published before stays in service.
    fault: Option<String>,
    pub ledger: Ledger,
}

impl Desk {
    pub fn new(name: Name) -> Self {
        Self { name, state: RwLock::default(), log: Mutex::default() }
    }

    pub(super) fn read(&self) -> RwLockReadGuard<'_, State> {
        self.state.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self) -> RwLockWriteGuard<'_, State> {
        self.state.write().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn published(&self) -> Result<Arc<Published>> {
        let State { published, fault, .. } = &*self.read();
        published.clone().ok_or_else(|| {
            let cause = match fault {
                Some(fault) => format!("the forecast for '{}' cannot be used: {fault}", self.name),
                None => {
                    format!("'{}' has no forecast; publish one with `hullway rebalance train`", self.name)
                }
            };
            Error::new(Code::FailedPrecondition, cause)
        })
    }

    /// Looks at the store once, and drops what is past. Gives a fault unless it is the same as last time.
    pub async fn update(&self, blobs: &Blobs) -> Option<String> {
        let outcome = self.load(blobs).await;
        let mut state = self.write();
        state.ledger.expire(Timestamp::now().as_second());
        let fault = outcome.map(|published| state.published = published).err().map(|error| error.to_string());
        let known = std::mem::replace(&mut state.fault, fault.clone());
        fault.filter(|fault| known.as_ref() != Some(fault))
    }

    async fn load(&self, blobs: &Blobs) -> hullway_store::Result<Option<Arc<Published>>> {
        let Some(record) = blobs.forecast(&self.name).await? else { return Ok(None) };
        let current = self.read().published.clone();
        if current.as_ref().is_some_and(|current| current.record == record) {
            return Ok(current);
        }
        let profiles = try_join_all(record.operators.values().map(|&blob| blobs.load(blob))).await?;
        Ok(Some(Arc::new(Published { record, profiles })))
    }

    /// Fails if another process keeps this network's log.
    pub async fn claim(&self, store: &Store) -> hullway_store::Result<()> {
        let (log, history) = Log::claim(store, &self.name, "rebalancing", LogOptions::default()).await?;
        self.write().ledger = Ledger::replay(history);
        *self.log.lock().await = Some(log);
        Ok(())
    }

    /// It must run to its end, or memory could fall behind the log.
    pub(super) async fn accept(&self, suggestion: Suggestion) -> Result<()> {
        let log = self.log.lock().await;
        if suggestion.moves.is_empty() || self.read().ledger.has(&suggestion) {
            return Ok(());
        }
        if self.read().ledger.len() >= MOST_ACCEPTED {
            let cause = format!("{MOST_ACCEPTED} accepted suggestions count already; try again later");
            return Err(Error::new(Code::ResourceExhausted, cause));
        }
        let acceptance = Acceptance { at: Timestamp::now().as_second(), suggestion };
        if let Some(log) = &*log {
            log.append(&acceptance).await.map_err(ServiceError::from)?;
        }
        self.write().ledger.add(acceptance);
        if let Some(log) = &*log
            && log.wants_snapshot().await
        {
            let snapshot = self.read().ledger.snapshot();
            // The log reports a failure, and the next acceptance tries again.
            log.snapshot(snapshot).await.ok();
        }
        Ok(())
    }

    pub async fn release(&self) {
        if let Some(log) = &*self.log.lock().await {
            log.release().await.ok();
        }
    }
}

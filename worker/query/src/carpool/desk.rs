//! One network's offers and bookings. A change is decided, then logged, and only then made.

use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use hullway_mobility::carpool::{Car, Map, Roads, Slot};
use hullway_proto::ServiceError;
use hullway_store::{BlobId, Blobs, Log, LogOptions, Manifest, Name, part};
use jiff::Timestamp;
use tokio::sync::Mutex;
use tonic::Code;

use super::board::Board;
use super::ledger::{Change, Entry, Ledger};
use super::{Settings, load_map, load_table, no_meeting_points};
use crate::mobility::{blocking, to_the_end};
use crate::planner::Planner;
use crate::pool::Ticket;
use crate::{Error, Result};

pub(super) struct Desk {
    pub name: Name,
    settings: Settings,
    log: Log<Ledger, Entry>,
    /// Held by the one task that may change the state.
    turn: Mutex<()>,
    state: RwLock<State>,
}

pub(super) struct State {
    pub ledger: Ledger,
    pub slot: Slot,
    /// The version that was last followed.
    planner: Option<Arc<Planner>>,
    board: Option<Board>,
}

/// What a request comes to.
pub(super) struct Decision<T> {
    /// `None` for a request that was carried out before.
    pub change: Option<Change>,
    /// Of a new offer.
    pub car: Option<Car>,
    pub answer: T,
}

impl State {
    pub fn version(&self) -> Result<(&Planner, &Board)> {
        match (&self.planner, &self.board) {
            (Some(planner), Some(board)) => Ok((planner, board)),
            (Some(planner), None) => {
                Err(Error::new(Code::FailedPrecondition, no_meeting_points(&planner.manifest)))
            }
            (None, _) => Err(Error::new(Code::Unavailable, "the offers are not loaded yet")),
        }
    }

    fn expire(&mut self) -> i64 {
        self.ledger.expire(Timestamp::now().as_second());
        self.board.iter_mut().for_each(|board| board.remove_departed(self.ledger.now));
        self.ledger.now
    }

    fn apply(&mut self, change: Change, car: Option<Car>) {
        if let (Change::Offer { id, trip, .. }, Some(car), Some(board)) = (&change, car, &mut self.board) {
            board.add(id, trip.departure, car);
        }
        for offer in self.ledger.apply(change) {
            if let Some(board) = &mut self.board {
                board.refresh(&offer, &self.ledger);
            }
        }
    }
}

impl Desk {
    pub async fn claim(name: Name, settings: Settings) -> hullway_store::Result<Arc<Self>> {
        let (log, history) = Log::claim(&settings.store, &name, "carpool", LogOptions::default()).await?;
        let ledger = blocking(|| Ledger::replay(history)).await;
        let state = State { ledger, slot: settings.slot, planner: None, board: None };
        Ok(Arc::new(Self { name, settings, log, turn: Mutex::new(()), state: state.into() }))
    }

    /// Fails once another process has taken the log over, and so knows better.
    pub async fn check_held(&self) -> Result<()> {
        Ok(self.log.check_held().await.map_err(ServiceError::from)?)
    }

    /// It may wait, so it is for threads that compute.
    pub fn read(&self) -> RwLockReadGuard<'_, State> {
        self.state.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self) -> RwLockWriteGuard<'_, State> {
        self.state.write().unwrap_or_else(PoisonError::into_inner)
    }

    async fn run<T: Send + 'static>(self: &Arc<Self>, work: impl FnOnce(&Self) -> T + Send + 'static) -> T {
        let desk = self.clone();
        blocking(move || work(&desk)).await
    }

    pub async fn change<T: Send + 'static>(
        self: Arc<Self>,
        ticket: Ticket,
        decide: impl FnOnce(&State) -> Result<Decision<T>> + Send + 'static,
    ) -> Result<T> {
        to_the_end(async move {
            let (_turn, log) = (self.turn.lock().await, &self.log);
            self.check_held().await?;
            let (at, desk) = (self.run(|desk| desk.write().expire()).await, self.clone());
            let Decision { change, car, answer } = ticket.run(move |_| decide(&desk.read())).await?;
            let Some(change) = change else { return Ok(answer) };
            let entry = Entry { at, change };
            log.append(&entry).await.map_err(ServiceError::from)?;
            self.run(|desk| desk.write().apply(entry.change, car)).await;
            if log.wants_snapshot().await {
                // The log reports a failure, and the next change tries again.
                log.snapshot(self.run(|desk| desk.read().ledger.clone()).await).await.ok();
            }
            Ok(answer)
        })
        .await
    }

    /// Drops what is past. Gives the numbers of offers and bookings.
    pub async fn expire(self: &Arc<Self>) -> [usize; 2] {
        let _turn = self.turn.lock().await;
        let count = |desk: &Self| {
            let mut state = desk.write();
            state.expire();
            [state.ledger.offers.len(), state.ledger.bookings.len()]
        };
        self.run(count).await
    }

    /// Moves the offers to the roads of `planner`'s version. Matching goes on meanwhile, and changes wait.
    pub async fn follow(self: &Arc<Self>, planner: Arc<Planner>, blobs: &Blobs) -> hullway_store::Result<()> {
        let followed = self.run(|desk| desk.read().planner.clone()).await;
        if followed.as_ref().is_some_and(|followed| Arc::ptr_eq(followed, &planner)) {
            return Ok(());
        }
        let manifest = &planner.manifest;
        let is_unchanged =
            followed.is_some_and(|followed| roads_of(&followed.manifest) == roads_of(manifest));
        let mut roads = None;
        if !is_unchanged && manifest.blobs.contains_key(part::MEETING_POINTS) {
            let table = load_table(blobs, manifest).await?;
            let streets = planner.network().streets.clone();
            let map = Map { streets, ..load_map(blobs, manifest, &table, self.settings.walk_radius).await? };
            roads = Some(blocking(|| Roads::new(table).with_map(map).prepared()).await);
        }
        let _turn = self.turn.lock().await;
        let swap = move |desk: &Self| {
            desk.write().expire();
            let board = roads.map(|roads| Board::new(roads, desk.settings.slot, &desk.read().ledger));
            let mut state = desk.write();
            // What is replaced is dropped after the lock.
            let old = (
                state.planner.replace(planner),
                (!is_unchanged).then(|| std::mem::replace(&mut state.board, board)),
            );
            drop(state);
            drop(old);
        };
        self.run(swap).await;
        Ok(())
    }

    pub async fn release(&self) {
        let _turn = self.turn.lock().await;
        self.log.release().await.ok();
    }
}

/// Versions that agree in these have the same driving and walking times.
fn roads_of(manifest: &Manifest) -> [Option<&BlobId>; 2] {
    [part::STREETS, part::MEETING_POINTS].map(|part| manifest.blobs.get(part))
}

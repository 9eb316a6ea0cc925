//! The last good content of one feed, and how old it is.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use hullway_import::live::{Freshness, Member, System, TripUpdates};
use hullway_network::Seconds;
use hullway_proto::CancellationToken;

use super::Address;

/// A `ttl` may add no more than this to a file's life, or to the wait for the next.
pub(super) const LONGEST_TTL: Seconds = Seconds(3600);

#[derive(Clone)]
pub(super) enum Content {
    Trips(Arc<TripUpdates>),
    System(System),
    Cars(System),
}

/// A file of a GBFS system, or `None` for a feed's own address.
pub(super) type File = Option<Member>;

pub(super) struct Feed {
    pub address: Address,
    pub label: String,
    max_age: Seconds,
    state: Mutex<State>,
    tried: CancellationToken,
}

struct State {
    content: Content,
    /// Counts the changes of `content`.
    revision: u64,
    /// For each perishable file, the Unix times at which it was made and at which it expires.
    lives: BTreeMap<File, (i64, i64)>,
    errors: BTreeMap<File, String>,
    failures: u64,
    has_content: bool,
}

/// It differs whenever the usable content does.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Stamp {
    revision: u64,
    expired: Vec<File>,
}

pub(super) struct Health {
    /// Of its oldest perishable file, in seconds.
    pub age: Option<i64>,
    pub is_in_use: bool,
    pub failures: u64,
    pub error: Option<String>,
}

impl Feed {
    pub fn new(address: Address, label: String, content: Content, max_age: Seconds) -> Self {
        let (lives, errors) = Default::default();
        let state = State { content, revision: 0, lives, errors, failures: 0, has_content: false };
        Self { address, label, max_age, state: Mutex::new(state), tried: CancellationToken::new() }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whatever its age.
    pub fn content(&self) -> Content {
        self.state().content.clone()
    }

    /// Notes that `file` was read at `now`.
    pub fn renew(&self, file: File, freshness: Freshness, now: i64) {
        let made = freshness.updated.map_or(now, |made| made.min(now));
        let life = self.max_age + freshness.ttl.unwrap_or_default().min(LONGEST_TTL);
        let mut state = self.state();
        if file.is_none_or(Member::is_perishable) {
            state
                .lives
                .insert(file, (made, if life.is_finite() { made + i64::from(life.0) } else { i64::MAX }));
        }
        drop(state);
        self.recover(file);
    }

    pub fn recover(&self, file: File) {
        if self.state().errors.remove(&file).is_some() {
            tracing::info!(feed = self.label, "the live feed can be read again");
        }
    }

    pub fn replace(&self, content: Content) {
        let mut state = self.state();
        (state.content, state.has_content) = (content, true);
        state.revision += 1;
    }

    /// Drops all of a file that its system no longer has.
    pub fn withdraw(&self, member: Member) {
        let mut state = self.state();
        if let Content::System(system) = &mut state.content {
            system.forget(member);
        }
        state.lives.remove(&Some(member));
        state.errors.remove(&Some(member));
        state.revision += 1;
    }

    /// A lasting fault is logged once.
    pub fn fail(&self, file: File, error: String) {
        let mut state = self.state();
        state.failures += 1;
        if state.errors.insert(file, error.clone()).is_none_or(|known| known != error) {
            tracing::warn!("{error}");
        }
    }

    pub fn mark_tried(&self) {
        self.tried.cancel();
    }

    pub async fn first_attempt(&self) {
        self.tried.cancelled().await;
    }

    /// The content without what has expired.
    pub fn usable(&self, now: i64) -> (Stamp, Content) {
        let state = self.state();
        let expired: Vec<File> =
            state.lives.iter().filter(|(_, life)| life.1 < now).map(|(&file, _)| file).collect();
        let mut content = state.content.clone();
        for file in &expired {
            match &mut content {
                Content::Trips(updates) => *updates = Arc::default(),
                Content::System(system) | Content::Cars(system) => {
                    system.forget(file.unwrap_or(Member::Vehicles))
                }
            }
        }
        (Stamp { revision: state.revision, expired }, content)
    }

    pub fn health(&self, now: i64) -> Health {
        let state = self.state();
        Health {
            age: state.lives.values().map(|life| (now - life.0).max(0)).max(),
            is_in_use: state.has_content && state.lives.values().all(|life| now <= life.1),
            failures: state.failures,
            error: state.errors.values().next().cloned(),
        }
    }
}

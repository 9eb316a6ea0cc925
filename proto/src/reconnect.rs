//! Riding out a broken connection.

use std::hash::{BuildHasher, RandomState};
use std::time::{Duration, Instant};

use hullway_store::{Error, Result};
use tonic::{Code, Status};

use crate::{ServiceError, store_error};

/// Tells a broken connection, which is [`Error::Disconnected`], from an answer of the coordinator.
pub fn remote_error(status: Status) -> Error {
    use Code::{Cancelled, DeadlineExceeded, Internal, Unavailable, Unknown};
    // tonic gives some of HTTP/2's own errors other codes, but no answer has a source.
    let is_broken = std::error::Error::source(&status).is_some()
        || matches!(status.code(), Unavailable | Unknown | Internal | Cancelled | DeadlineExceeded);
    if is_broken { Error::Disconnected(ServiceError::from(status).to_string()) } else { store_error(status) }
}

/// Growing pauses, spread out so that a thousand workers do not return at the same moment.
#[derive(Default)]
pub struct Backoff {
    tries: u32,
}

impl Backoff {
    const FIRST: Duration = Duration::from_millis(25);
    const DOUBLINGS: u32 = 6;
    /// About a minute of pauses.
    const TRIES_PER_WARNING: u32 = 50;

    /// Warns of `cause` at first, and then now and again.
    pub async fn wait(&mut self, cause: &str) {
        if self.tries.is_multiple_of(Self::TRIES_PER_WARNING) {
            tracing::warn!(cause, "no connection to the coordinator; trying again");
        }
        let spread = 0.5 + (RandomState::new().hash_one(self.tries) % 100) as f64 / 200.0;
        let pause = Self::FIRST * 2_u32.pow(self.tries.min(Self::DOUBLINGS));
        self.tries = self.tries.wrapping_add(1);
        tokio::time::sleep(pause.mul_f64(spread)).await;
    }
}

/// Repeats `call` while it ends in [`Error::Disconnected`], for up to `patience` after the first time.
pub async fn while_disconnected<T, F>(patience: Duration, mut call: impl FnMut() -> F) -> Result<T>
where
    F: Future<Output = Result<T>>,
{
    let (mut backoff, mut since) = (Backoff::default(), None);
    loop {
        match call().await {
            Err(Error::Disconnected(cause))
                if since.get_or_insert_with(Instant::now).elapsed() < patience =>
            {
                backoff.wait(&cause).await;
            }
            outcome => return outcome,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fault_of_the_transport_is_no_answer_whatever_its_code() {
        let mut status = Status::resource_exhausted("too many pings");
        assert!(matches!(remote_error(status.clone()), Error::Unavailable(_)));
        status.set_source(std::sync::Arc::new(std::io::Error::other("the peer went away")));
        assert!(matches!(remote_error(status), Error::Disconnected(_)));
    }
}

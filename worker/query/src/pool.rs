//! The threads that run queries, behind a bounded queue.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, mpsc};
use std::time::{Duration, Instant};

use hullway_proto::Metrics;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::gauge::Gauge;
use tokio::sync::oneshot;
use tonic::Code;

use crate::{Error, Result};

type Job = Box<dyn FnOnce() + Send>;

#[derive(Clone, Copy, Debug)]
pub struct Capacity {
    pub threads: usize,
    /// The requests that may wait for a thread. Any more are refused.
    pub queue: usize,
    /// For one search, including its wait.
    pub timeout: Duration,
}

/// Its threads end once it and its tickets are gone.
pub(crate) struct Pool {
    jobs: mpsc::Sender<Job>,
    capacity: Capacity,
    admitted: Gauge,
    refused: Counter,
}

/// A request's place in the pool. The place is free again once the request's last job has ended.
#[derive(Clone)]
pub(crate) struct Ticket {
    jobs: mpsc::Sender<Job>,
    timeout: Duration,
    _place: Arc<Place>,
}

struct Place(Gauge);

/// Tells a search when to give up.
#[derive(Clone)]
pub(crate) struct Deadline {
    start: Instant,
    timeout: Duration,
    abandoned: Arc<AtomicBool>,
}

struct AbandonOnDrop(Arc<AtomicBool>);

impl Pool {
    pub fn start(capacity: Capacity, metrics: &Metrics) -> std::io::Result<Self> {
        let (jobs, queue) = mpsc::channel::<Job>();
        let queue = Arc::new(Mutex::new(queue));
        for _ in 0..capacity.threads {
            let queue = queue.clone();
            let next = move || queue.lock().ok()?.recv().ok();
            std::thread::Builder::new().name("query".into()).spawn(|| {
                // A panic drops the job's sender, which its caller sees.
                std::iter::from_fn(next).for_each(|job| drop(catch_unwind(AssertUnwindSafe(job))));
            })?;
        }
        Ok(Self {
            jobs,
            capacity,
            admitted: metrics.register("queries_admitted", "Requests running or waiting", Gauge::default()),
            refused: metrics.register(
                "queries_refused",
                "Requests that found the queue full",
                Counter::default(),
            ),
        })
    }

    /// How many jobs a large request keeps in the pool, so that no thread waits for its next one.
    pub fn jobs_per_request(&self) -> usize {
        2 * self.capacity.threads
    }

    pub fn admit(&self) -> Result<Ticket> {
        let ahead = self.admitted.inc().unsigned_abs();
        let place = Place(self.admitted.clone());
        if ahead >= self.capacity.threads.saturating_add(self.capacity.queue) as u64 {
            self.refused.inc();
            return Err(Error::new(Code::ResourceExhausted, "the server is busy; try again shortly"));
        }
        Ok(Ticket { jobs: self.jobs.clone(), timeout: self.capacity.timeout, _place: Arc::new(place) })
    }
}

impl Ticket {
    pub fn within(self, timeout: Option<Duration>) -> Self {
        Self { timeout: timeout.map_or(self.timeout, |timeout| timeout.min(self.timeout)), ..self }
    }

    /// Dropping the future skips `work`, or stops the search in it.
    pub async fn run<T: Send + 'static>(
        self,
        work: impl FnOnce(&Deadline) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let Self { jobs, timeout, _place: place } = self;
        let deadline = Deadline::after(timeout);
        let _abandon = AbandonOnDrop(deadline.abandoned.clone());
        let (reply, answer) = oneshot::channel();
        jobs.send(Box::new(move || {
            let outcome = deadline.check().and_then(|()| work(&deadline));
            // Before the reply, so that a caller who asks again at once finds the place free.
            drop(place);
            reply.send(outcome).ok();
        }))
        .ok();
        match tokio::time::timeout(timeout, answer).await {
            Ok(Ok(outcome)) => outcome,
            Ok(Err(_)) => Err(Error::new(Code::Internal, "the query failed; see the server's log")),
            Err(_) => Err(Error::late()),
        }
    }
}

impl Deadline {
    pub fn after(timeout: Duration) -> Self {
        Self { start: Instant::now(), timeout, abandoned: Arc::default() }
    }

    pub fn has_passed(&self) -> bool {
        self.abandoned.load(Ordering::Relaxed) || self.start.elapsed() >= self.timeout
    }

    pub fn check(&self) -> Result<()> {
        if self.has_passed() { Err(Error::late()) } else { Ok(()) }
    }

    /// Whether there is time to do all the work so far twice more.
    pub fn is_far(&self) -> bool {
        self.start.elapsed() < self.timeout / 4
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        self.0.dec();
    }
}

impl Drop for AbandonOnDrop {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use hullway_proto::ServiceError;

    use super::*;

    fn pool(queue: usize) -> Pool {
        Pool::start(Capacity { threads: 1, queue, timeout: Duration::MAX }, &Metrics::default()).unwrap()
    }

    fn code<T>(outcome: Result<T>) -> Option<Code> {
        outcome.err().map(|error| ServiceError::from(error).code())
    }

    fn until_cancelled(deadline: &Deadline) -> Result<()> {
        loop {
            deadline.check()?;
            std::thread::sleep(Duration::from_millis(1));
        }
    }

    #[tokio::test]
    async fn a_full_queue_refuses_until_a_place_is_free() {
        let pool = pool(1);
        let (first, _second) = (pool.admit().unwrap(), pool.admit().unwrap());
        assert_eq!(code(pool.admit()), Some(Code::ResourceExhausted));
        assert_eq!(first.run(|_| Ok(7)).await.unwrap(), 7);
        assert_eq!(code(pool.admit()), None);
    }

    #[tokio::test]
    async fn the_thread_outlives_late_abandoned_and_panicking_jobs() {
        let pool = pool(3);
        let late = pool.admit().unwrap().within(Some(Duration::from_millis(5))).run(until_cancelled);
        assert_eq!(code(late.await), Some(Code::DeadlineExceeded));

        let (started, has_started) = oneshot::channel();
        let abandoned = tokio::spawn(pool.admit().unwrap().run(|deadline| {
            started.send(()).unwrap();
            until_cancelled(deadline)
        }));
        has_started.await.unwrap();
        abandoned.abort();

        assert_eq!(code(pool.admit().unwrap().run::<()>(|_| panic!("a bug")).await), Some(Code::Internal));
        assert_eq!(pool.admit().unwrap().run(|_| Ok(7)).await.unwrap(), 7);
    }
}

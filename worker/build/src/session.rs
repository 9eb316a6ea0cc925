//! The conversation with the coordinator. Tasks go on while the connection is broken.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use hullway_proto::task::{MAX_MESSAGE_BYTES, Outcome, cluster_version};
use hullway_proto::v1::work_client::WorkClient;
use hullway_proto::v1::worker_message::Kind;
use hullway_proto::v1::{
    self, CoordinatorMessage, Lease, Report, WorkerMessage, coordinator_message, report,
};
use hullway_proto::{Backoff, CancellationToken, Connection, Metrics, remote_error};
use hullway_store::{Blobs, Error};
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::gauge::Gauge;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tokio::time::{MissedTickBehavior, interval, timeout};
use tokio_stream::StreamExt;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::Streaming;
use tracing::Instrument;

use crate::Settings;
use crate::error::{TaskError, WorkerError};
use crate::executor::Executor;
use crate::meter::process_cpu_time;

/// A worker that gets less than this share of one core is not computing.
const LEAST_SHARE: f64 = 0.2;
/// How long a leaving worker waits to see that it was heard.
const FAREWELL: Duration = Duration::from_secs(1);
/// A coordinator that takes longer to answer is frozen, or something else holds its port.
const GREETING: Duration = Duration::from_secs(30);

/// What a running task tells the session.
enum News {
    ThreadFree,
    Ended(Report),
}

/// The right to keep one thread busy.
struct Thread(UnboundedSender<News>);

impl Drop for Thread {
    fn drop(&mut self) {
        self.0.send(News::ThreadFree).ok();
    }
}

/// One connection. If sending fails, receiving does too, and says why.
struct Link {
    outbox: UnboundedSender<Kind>,
    inbox: Streaming<CoordinatorMessage>,
    heartbeat: Duration,
}

impl Link {
    fn send(&self, message: Kind) {
        self.outbox.send(message).ok();
    }

    async fn receive(&mut self) -> Result<coordinator_message::Kind, Error> {
        let message = self.inbox.message().await.map_err(remote_error)?.and_then(|message| message.kind);
        message.ok_or_else(|| Error::Disconnected("the coordinator closed the connection".to_owned()))
    }
}

pub struct Worker {
    settings: Settings,
    client: WorkClient<Connection>,
    executor: Arc<Executor>,
    /// The keys of the tasks that have not been reported.
    held: BTreeSet<String>,
    busy_threads: u32,
    news: (UnboundedSender<News>, UnboundedReceiver<News>),
    connected: Gauge,
    running_tasks: Gauge,
    finished_tasks: Counter,
    failed_tasks: Counter,
}

impl Worker {
    pub fn new(
        settings: Settings,
        coordinator: Connection,
        blobs: Blobs,
        metrics: &Metrics,
    ) -> Result<Self, WorkerError> {
        Ok(Self {
            client: WorkClient::new(coordinator).max_decoding_message_size(MAX_MESSAGE_BYTES),
            executor: Arc::new(Executor::new(&settings, blobs)?),
            settings,
            held: BTreeSet::new(),
            busy_threads: 0,
            news: unbounded_channel(),
            connected: metrics.register("connected", "1 while the coordinator is reached", Gauge::default()),
            running_tasks: metrics.register("running_tasks", "Tasks in hand", Gauge::default()),
            finished_tasks: metrics.register(
                "finished_tasks",
                "Tasks that gave a result",
                Counter::default(),
            ),
            failed_tasks: metrics.register("failed_tasks", "Tasks that gave an error", Counter::default()),
        })
    }

    /// Works until `shutdown`, then hands its leases back. It reconnects for as long as it takes.
    pub async fn run(mut self, shutdown: CancellationToken) -> Result<(), WorkerError> {
        let mut backoff = Backoff::default();
        loop {
            let Some(link) = shutdown.run_until_cancelled(self.join()).await else { return Ok(()) };
            let ending = match link {
                Ok(link) => {
                    backoff = Backoff::default();
                    self.serve(link, &shutdown).await
                }
                Err(error) => Err(error),
            };
            self.connected.set(0);
            match ending {
                Ok(()) => return Ok(()),
                Err(Error::Disconnected(cause)) => {
                    shutdown.run_until_cancelled(backoff.wait(&cause)).await;
                }
                Err(refusal) => return Err(WorkerError::Refused(refusal.to_string())),
            }
        }
    }

    async fn join(&mut self) -> Result<Link, Error> {
        let Settings { name, threads, instructions } = self.settings.clone();
        let (simd, held) = (instructions.to_string(), self.held.iter().cloned().collect());
        let hello =
            v1::Hello { version: cluster_version(), name: name.clone(), threads, simd: simd.clone(), held };
        let (outbox, messages) = unbounded_channel();
        let messages = tokio_stream::once(Kind::Hello(hello)).chain(UnboundedReceiverStream::new(messages));
        let call =
            timeout(GREETING, self.client.join(messages.map(|kind| WorkerMessage { kind: Some(kind) })))
                .await;
        let call = call.map_err(|_| Error::Disconnected("the coordinator does not answer".to_owned()))?;
        let mut link =
            Link { outbox, inbox: call.map_err(remote_error)?.into_inner(), heartbeat: Duration::ZERO };
        let coordinator_message::Kind::Welcome(welcome) = link.receive().await? else {
            return Err(Error::Invalid("its first message was no welcome".to_owned()));
        };
        link.heartbeat = Duration::from_millis(welcome.heartbeat_milliseconds.max(1).into());
        tracing::info!(worker = name, threads, simd, "joined the coordinator");
        self.connected.set(1);
        Ok(link)
    }

    async fn serve(&mut self, mut link: Link, shutdown: &CancellationToken) -> Result<(), Error> {
        (self.busy_threads..self.settings.threads).for_each(|_| link.send(Kind::Ask(v1::Ask {})));
        let mut heartbeats = interval(link.heartbeat);
        heartbeats.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let (mut pulse, mut idle) = (Pulse::now(), false);
        loop {
            tokio::select! {
                message = link.receive() => if let coordinator_message::Kind::Lease(lease) = message? {
                    idle = false;
                    self.start(lease);
                },
                Some(news) = self.news.1.recv() => link.send(self.digest(news)),
                _ = heartbeats.tick() => {
                    link.send(Kind::Heartbeat(v1::Heartbeat { computing: pulse.has_been_computing() }));
                    // With no task from one heartbeat to the next, the stage is over.
                    if std::mem::replace(&mut idle, self.held.is_empty()) {
                        self.executor.shelf.clear_unused();
                    }
                }
                () = shutdown.cancelled() => break,
            }
        }
        self.leave(link).await;
        Ok(())
    }

    async fn leave(&mut self, mut link: Link) {
        while let Ok(news) = self.news.1.try_recv() {
            if let report @ Kind::Report(_) = self.digest(news) {
                link.send(report);
            }
        }
        tracing::info!(tasks = self.held.len(), "handing leases back");
        link.send(Kind::Leave(v1::Leave {}));
        timeout(FAREWELL, async { while link.receive().await.is_ok() {} }).await.ok();
    }

    fn start(&mut self, Lease { key, task, job, label }: Lease) {
        self.held.insert(key.clone());
        self.busy_threads += 1;
        self.running_tasks.set(self.held.len() as i64);
        let (executor, news) = (self.executor.clone(), self.news.0.clone());
        let span = tracing::error_span!("task", job, task = key, label);
        let work = async move {
            tracing::info!("started");
            let thread = Thread(news.clone());
            let outcome = match serde_json::from_str(&task) {
                Ok(task) => executor.run(task, thread).await,
                Err(cause) => Err(TaskError::Other(format!("the task cannot be read: {cause}"))),
            };
            news.send(News::Ended(Report { key, kind: Some(describe(outcome)) })).ok();
        };
        tokio::spawn(work.instrument(span));
    }

    /// Takes note, and returns what the coordinator must be told.
    fn digest(&mut self, news: News) -> Kind {
        let News::Ended(report) = news else {
            self.busy_threads -= 1;
            return Kind::Ask(v1::Ask {});
        };
        self.held.remove(&report.key);
        self.running_tasks.set(self.held.len() as i64);
        let finished = matches!(report.kind, Some(report::Kind::Result(_)));
        if finished { &self.finished_tasks } else { &self.failed_tasks }.inc();
        Kind::Report(report)
    }
}

fn describe(outcome: Result<Outcome, TaskError>) -> report::Kind {
    match outcome {
        Ok(outcome) => {
            tracing::info!(cpu_seconds = outcome.cpu_seconds(), "finished");
            report::Kind::Result(serde_json::json!(outcome).to_string())
        }
        Err(TaskError::BadInput(cause)) => {
            tracing::info!(cause, "the input is bad");
            report::Kind::BadInput(cause)
        }
        Err(error) => {
            tracing::warn!(cause = %error, "failed");
            let lost = if let TaskError::Store(error) = &error { error.lost_blob() } else { None };
            lost.map_or_else(
                || report::Kind::Error(error.to_string()),
                |blob| report::Kind::LostBlob(blob.to_string()),
            )
        }
    }
}

/// The clock and the process's CPU time at the last heartbeat.
struct Pulse(Instant, Duration);

impl Pulse {
    fn now() -> Self {
        Self(Instant::now(), process_cpu_time())
    }

    fn has_been_computing(&mut self) -> bool {
        let last = std::mem::replace(self, Self::now());
        self.1.saturating_sub(last.1) >= (self.0 - last.0).mul_f64(LEAST_SHARE)
    }
}

//! Connects the scheduler to the clock, to the workers' streams and to the jobs that wait for results.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Mutex, MutexGuard};
use std::time::{Duration, Instant};

use hullway_proto::task::{Outcome, Task};
use hullway_proto::v1::coordinator_message::Kind;
use hullway_proto::{CancellationToken, v1};
use hullway_store::{Name, TaskKey};
use tokio::sync::{mpsc, oneshot};

use crate::error::JobError;
use crate::lock;
use crate::meters::Meters;
use crate::scheduler::{Effect, Event, JobNumber, Policy, Scheduler, Size, WorkerId};

/// A task, and what the cluster needs besides to run it.
pub(crate) struct Order {
    pub task: Task,
    pub key: TaskKey,
    /// Names it for people.
    pub label: String,
    pub size: Size,
}

/// How a task ended on one worker.
pub(crate) enum Report {
    Done(Outcome),
    Error(String),
    BadInput(String),
    LostBlob(String),
}

type Reply = Result<Outcome, JobError>;

struct Pending {
    lease: v1::Lease,
    stage: &'static str,
    waiters: Vec<(JobNumber, oneshot::Sender<Reply>)>,
}

struct Connected {
    status: v1::Worker,
    outbox: mpsc::UnboundedSender<Kind>,
    dismissed: CancellationToken,
}

/// A worker's end of the dispatcher.
pub(crate) struct Session {
    pub worker: WorkerId,
    pub outbox: mpsc::UnboundedReceiver<Kind>,
    pub dismissed: CancellationToken,
}

/// What the cluster is doing at one moment.
#[derive(Default)]
pub(crate) struct Activity {
    pub threads: u32,
    pub running_tasks: BTreeMap<(JobNumber, &'static str), u32>,
}

pub(crate) struct Dispatcher {
    state: Mutex<State>,
    pub policy: Policy,
}

struct State {
    scheduler: Scheduler,
    started: Instant,
    pending: HashMap<TaskKey, Pending>,
    workers: BTreeMap<WorkerId, Connected>,
    connections: u64,
    meters: Meters,
}

impl Dispatcher {
    pub fn new(policy: Policy, meters: Meters) -> Self {
        let state = State {
            scheduler: Scheduler::new(policy),
            started: Instant::now(),
            pending: HashMap::new(),
            workers: BTreeMap::new(),
            connections: 0,
            meters,
        };
        Self { state: Mutex::new(state), policy }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    /// Has the tasks run, and returns where each one's outcome will arrive.
    pub fn order(&self, job: JobNumber, id: &Name, orders: &[&Order]) -> Vec<oneshot::Receiver<Reply>> {
        let mut state = self.state();
        let replies = orders.iter().map(|order| {
            let pending = state.pending.entry(order.key).or_insert_with(|| Pending {
                lease: v1::Lease {
                    key: order.key.to_string(),
                    task: serde_json::json!(order.task).to_string(),
                    job: id.to_string(),
                    label: order.label.clone(),
                },
                stage: order.task.step.stage(),
                waiters: Vec::new(),
            });
            let (sender, receiver) = oneshot::channel();
            pending.waiters.push((job, sender));
            receiver
        });
        let replies = replies.collect();
        let tasks = orders.iter().map(|order| (order.key, order.size)).collect();
        state.apply(Event::Wanted { job, tasks }, None);
        replies
    }

    pub fn withdraw(&self, job: JobNumber) {
        let mut state = self.state();
        state.apply(Event::Withdrawn { job }, None);
        state.take_all_waiters(job);
    }

    pub fn join(&self, hello: v1::Hello, held: Vec<TaskKey>) -> Session {
        let v1::Hello { name, threads, simd, .. } = hello;
        tracing::info!(worker = name, threads, simd, tasks = held.len(), "a worker joined");
        let (sender, outbox) = mpsc::unbounded_channel();
        let dismissed = CancellationToken::new();
        let status = v1::Worker { name, threads, simd, ..v1::Worker::default() };
        let mut state = self.state();
        state.connections += 1;
        let worker = WorkerId(state.connections);
        state.workers.insert(worker, Connected { status, outbox: sender, dismissed: dismissed.clone() });
        state.apply(Event::Joined { worker, threads, held }, None);
        Session { worker, outbox, dismissed }
    }

    pub fn leave(&self, worker: WorkerId, handed_back: bool) {
        let mut state = self.state();
        let Some(Connected { status, .. }) = state.workers.remove(&worker) else { return };
        if handed_back {
            tracing::info!(worker = status.name, "a worker left and handed its leases back");
            state.apply(Event::Left { worker }, None);
        } else {
            tracing::warn!(worker = status.name, "the connection to a worker broke");
            state.meters.lost_workers.inc();
            state.apply(Event::Lost { worker }, None);
        }
    }

    /// Ends a worker's stream as the coordinator stops, which is no fault of the worker's tasks.
    pub fn hang_up(&self, worker: WorkerId) {
        self.state().workers.remove(&worker);
    }

    /// For the events that carry no result and change no connection.
    pub fn tell(&self, event: Event) {
        self.state().apply(event, None);
    }

    pub fn report(&self, worker: WorkerId, task: TaskKey, report: &Report) {
        let mut state = self.state();
        state.log(worker, task, report);
        let errored =
            |cause: &String, permanent| Event::Errored { worker, task, cause: cause.clone(), permanent };
        let event = match report {
            Report::Done(_) => Event::Finished { worker, task },
            Report::Error(cause) => errored(cause, false),
            Report::BadInput(cause) | Report::LostBlob(cause) => errored(cause, true),
        };
        state.apply(event, Some(report));
    }

    pub fn activity(&self) -> Activity {
        let state = self.state();
        let threads = state.workers.values().map(|worker| worker.status.threads).sum();
        let mut activity = Activity { threads, ..Activity::default() };
        for pending in state.scheduler.leased_tasks().filter_map(|key| state.pending.get(&key)) {
            for &(job, _) in &pending.waiters {
                *activity.running_tasks.entry((job, pending.stage)).or_default() += 1;
            }
        }
        activity
    }

    pub fn workers(&self) -> Vec<v1::Worker> {
        let state = self.state();
        let mut workers: BTreeMap<_, _> =
            state.workers.iter().map(|(&id, worker)| (id, worker.status.clone())).collect();
        for holder in state.scheduler.holders() {
            workers.entry(holder).and_modify(|worker| worker.running_tasks += 1);
        }
        workers.into_values().collect()
    }

    /// Lets the scheduler see time pass, for ever.
    pub async fn keep_time(&self) {
        loop {
            tokio::time::sleep(Duration::from_millis(200)).await;
            let mut state = self.state();
            state.apply(Event::Tick, None);
            state.meters.workers.set(state.workers.len() as i64);
            state.meters.queued_tasks.set(state.scheduler.queued() as i64);
            state.meters.running_tasks.set(state.scheduler.leased_tasks().count() as i64);
        }
    }
}

impl State {
    fn apply(&mut self, event: Event, report: Option<&Report>) {
        for effect in self.scheduler.handle(self.started.elapsed(), event) {
            match (effect, report) {
                (Effect::Lease { worker, task }, _) => self.lease(worker, task),
                (Effect::Merge { job, task }, Some(Report::Done(outcome))) => {
                    answer(self.take_waiters(job, task), &Ok(outcome.clone()));
                }
                (Effect::Merge { .. }, _) => unreachable!("only a finished task is merged"),
                (Effect::Fail { job, .. }, Some(Report::LostBlob(cause))) => {
                    answer(self.take_all_waiters(job), &Err(JobError::LostBlob(cause.clone())));
                }
                (Effect::Fail { job, task, failure }, _) => {
                    let label = self.pending.get(&task).map_or("", |pending| &pending.lease.label);
                    let error = JobError::of_task(label, &failure);
                    answer(self.take_all_waiters(job), &Err(error));
                }
                (Effect::Dismiss { worker }, _) => self.dismiss(worker),
            }
        }
    }

    fn lease(&self, worker: WorkerId, task: TaskKey) {
        if let (Some(worker), Some(Pending { lease, .. })) =
            (self.workers.get(&worker), self.pending.get(&task))
        {
            tracing::debug!(job = lease.job, %task, label = lease.label, worker = worker.status.name, "leased a task");
            // If the stream has closed, the news of that is on its way.
            worker.outbox.send(Kind::Lease(lease.clone())).ok();
        }
    }

    fn dismiss(&mut self, worker: WorkerId) {
        if let Some(Connected { status, dismissed, .. }) = self.workers.remove(&worker) {
            tracing::warn!(worker = status.name, "a worker fell silent and lost its leases");
            self.meters.lost_workers.inc();
            dismissed.cancel();
        }
    }

    fn log(&mut self, worker: WorkerId, task: TaskKey, report: &Report) {
        let (Some(worker), Some(pending)) = (self.workers.get_mut(&worker), self.pending.get(&task)) else {
            return;
        };
        let (status, v1::Lease { job, label, .. }) = (&mut worker.status, &pending.lease);
        match report {
            Report::Done(outcome) => {
                let cpu_seconds = outcome.cpu_seconds();
                tracing::info!(job, %task, label, worker = status.name, cpu_seconds, "a task finished");
                status.finished_tasks = status.finished_tasks.saturating_add(1);
                self.meters.count_task(pending.stage, "finished");
            }
            Report::Error(cause) | Report::LostBlob(cause) => {
                tracing::warn!(job, %task, label, worker = status.name, cause, "a task failed");
                self.meters.count_task(pending.stage, "failed");
            }
            // The job's own failure says it all.
            Report::BadInput(_) => self.meters.count_task(pending.stage, "failed"),
        }
    }

    fn take_waiters(&mut self, job: JobNumber, task: TaskKey) -> Vec<oneshot::Sender<Reply>> {
        let Some(Pending { waiters, .. }) = self.pending.get_mut(&task) else { return Vec::new() };
        let taken =
            waiters.extract_if(.., |(waiting, _)| *waiting == job).map(|(_, sender)| sender).collect();
        if waiters.is_empty() {
            self.pending.remove(&task);
        }
        taken
    }

    fn take_all_waiters(&mut self, job: JobNumber) -> Vec<oneshot::Sender<Reply>> {
        let tasks: Vec<_> = self.pending.keys().copied().collect();
        tasks.into_iter().flat_map(|task| self.take_waiters(job, task)).collect()
    }
}

fn answer(waiters: Vec<oneshot::Sender<Reply>>, reply: &Reply) {
    for waiter in waiters {
        // A job that has just been cancelled no longer listens.
        waiter.send(reply.clone()).ok();
    }
}

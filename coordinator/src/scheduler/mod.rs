//! Decides which worker runs which task.
//!
//! A pure state machine: it is given events and the time, and answers with effects. It keeps nothing
//! that must outlive the process, as finished work is in the store and workers say what they hold.

mod events;
#[cfg(test)]
mod simulation;
#[cfg(test)]
mod tests;

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

pub use events::{Effect, Event, Failure, JobNumber, Policy, Size, WorkerId};
use hullway_store::TaskKey;

/// A task waits for this part of a lease before it is tried again. A worker whose connection was only
/// cut is back by then.
const RETRY_PAUSES_PER_LEASE: u32 = 15;
/// A batch is slow once it has taken one lease and this many times its estimate.
const SLOW_FACTOR: u32 = 4;

/// The order of the queue. The last part is the order of arrival.
type Rank = (JobNumber, Size, u64);

struct Task {
    jobs: BTreeSet<JobNumber>,
    rank: Rank,
    not_before: Duration,
    errors: u32,
    lost_workers: u32,
}

struct Worker {
    threads: u32,
    /// How many more tasks it has asked for.
    asked: u32,
    last_heard: Duration,
    last_computing: Duration,
    /// When it last reported, if that was an error.
    failed_at: Option<Duration>,
}

struct Lease {
    worker: WorkerId,
    since: Duration,
}

#[derive(Default)]
pub struct Scheduler {
    policy: Policy,
    now: Duration,
    /// The tasks that some job waits for.
    tasks: BTreeMap<TaskKey, Task>,
    /// Those of them that no worker holds.
    queue: BTreeMap<Rank, TaskKey>,
    /// A computation cannot be stopped, so a lease lasts until its worker reports, wanted or not.
    leases: BTreeMap<TaskKey, Vec<Lease>>,
    workers: BTreeMap<WorkerId, Worker>,
    arrivals: u64,
    effects: Vec<Effect>,
}

impl Scheduler {
    pub fn new(policy: Policy) -> Self {
        Self { policy, ..Self::default() }
    }

    /// `now` is the time since any fixed moment. Events may come late, twice, or from dismissed workers.
    pub fn handle(&mut self, now: Duration, event: Event) -> Vec<Effect> {
        self.now = now;
        match event {
            Event::Wanted { job, tasks } => {
                tasks.into_iter().for_each(|(key, size)| self.want(job, key, size))
            }
            Event::Withdrawn { job } => self.withdraw(job),
            Event::Joined { worker, threads, held } => self.join(worker, threads, held),
            Event::Asked { worker } => {
                self.hear(worker, |worker| worker.asked = worker.asked.saturating_add(1))
            }
            Event::Heartbeat { worker, computing } => {
                self.hear(worker, |worker| {
                    if computing {
                        worker.last_computing = now;
                    }
                });
                return Vec::new();
            }
            Event::Finished { worker, task } => self.finish(worker, task),
            Event::Errored { worker, task, cause, permanent } => {
                self.count_error(worker, task, cause, permanent)
            }
            Event::Left { worker } => {
                self.remove_worker(worker).into_iter().for_each(|key| self.enqueue(key))
            }
            Event::Lost { worker } => self.lose(worker),
            Event::Tick => {
                self.dismiss_silent_workers();
                self.lease_queued_tasks();
                self.copy_slow_tasks();
            }
        }
        self.lease_queued_tasks();
        std::mem::take(&mut self.effects)
    }

    pub fn leased_tasks(&self) -> impl Iterator<Item = TaskKey> {
        self.leases.keys().copied()
    }

    /// The worker of each lease.
    pub fn holders(&self) -> impl Iterator<Item = WorkerId> {
        self.leases.values().flatten().map(|lease| lease.worker)
    }

    pub fn queued(&self) -> usize {
        self.queue.len()
    }

    fn want(&mut self, job: JobNumber, key: TaskKey, size: Size) {
        self.arrivals += 1;
        let task = self.tasks.entry(key).or_insert(Task {
            jobs: BTreeSet::new(),
            rank: (job, size, self.arrivals),
            not_before: self.now,
            errors: 0,
            lost_workers: 0,
        });
        task.jobs.insert(job);
        self.enqueue(key);
    }

    /// Queues a task if it is wanted and nobody holds it.
    fn enqueue(&mut self, key: TaskKey) {
        if let Some(task) = self.tasks.get(&key)
            && !self.leases.contains_key(&key)
        {
            self.queue.insert(task.rank, key);
        }
    }

    fn withdraw(&mut self, job: JobNumber) {
        self.tasks.retain(|_, task| {
            task.jobs.remove(&job);
            if task.jobs.is_empty() {
                self.queue.remove(&task.rank);
            }
            !task.jobs.is_empty()
        });
    }

    fn join(&mut self, id: WorkerId, threads: u32, held: Vec<TaskKey>) {
        let worker =
            Worker { threads, asked: 0, last_heard: self.now, last_computing: self.now, failed_at: None };
        self.workers.insert(id, worker);
        for key in held {
            self.hold(id, key);
            if let Some(task) = self.tasks.get_mut(&key) {
                task.lost_workers = 0;
            }
        }
    }

    fn hear(&mut self, id: WorkerId, update: impl FnOnce(&mut Worker)) {
        if let Some(worker) = self.workers.get_mut(&id) {
            worker.last_heard = self.now;
            update(worker);
        }
    }

    fn finish(&mut self, worker: WorkerId, key: TaskKey) {
        self.hear(worker, |worker| worker.failed_at = None);
        self.release(worker, key);
        if let Some(task) = self.tasks.remove(&key) {
            self.queue.remove(&task.rank);
            self.effects.extend(task.jobs.into_iter().map(|job| Effect::Merge { job, task: key }));
        }
    }

    fn count_error(&mut self, worker: WorkerId, key: TaskKey, cause: String, permanent: bool) {
        if !self.release(worker, key) {
            return;
        }
        let failed_at = (!permanent).then_some(self.now);
        self.hear(worker, |worker| worker.failed_at = failed_at);
        let Some(task) = self.tasks.get_mut(&key) else { return };
        task.errors += 1;
        task.lost_workers = 0;
        match task.errors {
            _ if permanent => self.fail(key, Failure::Permanent { cause }),
            count if count >= self.policy.max_errors => {
                self.fail(key, Failure::Errors { count, last_cause: cause })
            }
            _ => self.retry(key),
        }
    }

    fn lose(&mut self, worker: WorkerId) {
        for key in self.remove_worker(worker) {
            let Some(task) = self.tasks.get_mut(&key) else { continue };
            task.lost_workers += 1;
            match task.lost_workers {
                count if count >= self.policy.max_lost_workers => {
                    self.fail(key, Failure::LostWorkers { count })
                }
                _ => self.retry(key),
            }
        }
    }

    /// Returns the tasks that nobody holds now that it is gone.
    fn remove_worker(&mut self, worker: WorkerId) -> Vec<TaskKey> {
        self.workers.remove(&worker);
        let unheld = self.leases.extract_if(.., |_, leases| {
            leases.retain(|lease| lease.worker != worker);
            leases.is_empty()
        });
        unheld.map(|(key, _)| key).collect()
    }

    fn retry(&mut self, key: TaskKey) {
        if let Some(task) = self.tasks.get_mut(&key) {
            task.not_before = self.now + self.policy.lease / RETRY_PAUSES_PER_LEASE;
        }
        self.enqueue(key);
    }

    fn fail(&mut self, key: TaskKey, failure: Failure) {
        for job in self.tasks[&key].jobs.clone() {
            self.withdraw(job);
            self.effects.push(Effect::Fail { job, task: key, failure: failure.clone() });
        }
    }

    fn dismiss_silent_workers(&mut self) {
        let silent =
            self.workers.iter().filter(|(_, worker)| self.now >= worker.last_heard + self.policy.lease);
        for worker in silent.map(|(&id, _)| id).collect::<Vec<_>>() {
            self.effects.push(Effect::Dismiss { worker });
            self.lose(worker);
        }
    }

    fn lease_queued_tasks(&mut self) {
        while let Some((worker, key)) = self.next_lease() {
            self.lease(worker, key);
        }
    }

    /// Broken machines are always free, and must not use up a task's tries. So a task that has failed
    /// avoids workers that have just failed, and keeps its last try for one that has not.
    fn next_lease(&self) -> Option<(WorkerId, TaskKey)> {
        if self.queue.is_empty() {
            return None;
        }
        let any = self.freest_worker(|_| true)?;
        let none_sound = self.workers.values().all(|worker| worker.failed_at.is_some());
        let sound = self.freest_worker(|worker| none_sound || worker.failed_at.is_none());
        let rested =
            self.freest_worker(|worker| worker.failed_at.is_none_or(|at| self.now >= at + self.policy.lease));
        self.queue.values().find_map(|&key| {
            let worker = match &self.tasks[&key] {
                task if task.not_before > self.now => None,
                task if task.errors == 0 => sound.or(Some(any)),
                task if task.errors + 1 < self.policy.max_errors => sound.or(rested),
                _ => sound,
            };
            Some((worker?, key))
        })
    }

    fn freest_worker(&self, allowed: impl Fn(&Worker) -> bool) -> Option<WorkerId> {
        let free = self.workers.iter().filter(|(_, worker)| worker.asked > 0 && allowed(worker));
        free.min_by_key(|(_, worker)| Reverse(worker.asked)).map(|(&id, _)| id)
    }

    /// Gives workers that have nothing to do a copy of each task that all its holders are slow at.
    fn copy_slow_tasks(&mut self) {
        let slow = self.leases.iter().filter_map(|(&key, leases)| {
            let task = self.tasks.get(&key)?;
            let slow =
                leases.len() < self.policy.max_copies && leases.iter().all(|lease| self.is_slow(task, lease));
            slow.then_some((task.rank, key))
        });
        let slow: BTreeMap<Rank, TaskKey> = slow.collect();
        if slow.is_empty() {
            return;
        }
        let holders: BTreeSet<WorkerId> = self.holders().collect();
        let idle = self.workers.iter().filter(|(id, worker)| {
            worker.asked >= worker.threads && worker.failed_at.is_none() && !holders.contains(id)
        });
        let copies: Vec<_> = idle.map(|(&id, _)| id).zip(slow.into_values()).collect();
        for (worker, key) in copies {
            self.lease(worker, key);
        }
    }

    fn is_slow(&self, task: &Task, lease: &Lease) -> bool {
        let starved_since = lease.since.max(self.workers[&lease.worker].last_computing);
        let due = match task.rank {
            (_, Size::Batch { batch: Reverse(cost), .. }, _) => {
                starved_since.min(lease.since + cost * SLOW_FACTOR)
            }
            (_, Size::Whole, _) => starved_since,
        };
        self.now >= due + self.policy.lease
    }

    fn lease(&mut self, worker: WorkerId, key: TaskKey) {
        self.hold(worker, key);
        self.workers.entry(worker).and_modify(|worker| worker.asked -= 1);
        self.effects.push(Effect::Lease { worker, task: key });
    }

    fn hold(&mut self, worker: WorkerId, key: TaskKey) {
        self.leases.entry(key).or_default().push(Lease { worker, since: self.now });
        if let Some(task) = self.tasks.get(&key) {
            self.queue.remove(&task.rank);
        }
    }

    /// Returns whether the worker held the task.
    fn release(&mut self, worker: WorkerId, key: TaskKey) -> bool {
        let Some(leases) = self.leases.get_mut(&key) else { return false };
        let held = leases.extract_if(.., |lease| lease.worker == worker).count() > 0;
        if leases.is_empty() {
            self.leases.remove(&key);
        }
        held
    }
}

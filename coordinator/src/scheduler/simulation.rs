//! Runs the scheduler through seeded schedules of crashes, delays and duplicates, in simulated time.

use std::collections::VecDeque;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::tests::{batch, key};
use super::*;

const STEP: Duration = Duration::from_secs(1);
const POLICY: Policy =
    Policy { lease: Duration::from_secs(4), max_errors: 3, max_lost_workers: 25, max_copies: 3 };
/// After this many steps nothing more goes wrong, and the jobs must end.
const STORM: u32 = 25;
const DEADLINE: u32 = 1_000;

#[derive(Clone, Copy, PartialEq)]
enum Nature {
    Sound,
    /// Reports an error this many more times.
    Flaky(u32),
    AlwaysErrs,
    KillsItsWorker,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum End {
    Succeeded,
    Failed,
    Cancelled,
}

struct Job {
    submitted_at: u32,
    stages: VecDeque<BTreeSet<TaskKey>>,
    /// What the present coordinator has asked for on its behalf and not yet merged.
    waiting: Option<BTreeSet<TaskKey>>,
    merged: BTreeSet<TaskKey>,
    end: Option<End>,
}

#[derive(Default)]
struct Machine {
    threads: u32,
    connection: Option<WorkerId>,
    /// The steps of work left in each task.
    running: BTreeMap<TaskKey, u32>,
    /// Reports that wait for a connection.
    reports: Vec<(TaskKey, bool)>,
    frozen_until: u32,
    starved_until: u32,
}

/// A connection keeps the order of its messages, and delays them.
#[derive(Default)]
struct Connection {
    up: VecDeque<Event>,
    down: VecDeque<TaskKey>,
}

struct World {
    random: ChaCha8Rng,
    step: u32,
    scheduler: Scheduler,
    natures: BTreeMap<TaskKey, Nature>,
    jobs: Vec<Job>,
    machines: Vec<Machine>,
    connections: BTreeMap<WorkerId, Connection>,
    connections_made: u64,
    /// Messages of closed connections, and repeated ones, which turn up at any time.
    strays: Vec<Event>,
    /// The results in the store, which outlive the coordinator.
    stored: BTreeSet<TaskKey>,
    computed: BTreeSet<TaskKey>,
}

impl World {
    fn new(seed: u64, keys: &[TaskKey]) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut nature = || match random.random_range(0..200) {
            0..3 => Nature::AlwaysErrs,
            3 => Nature::KillsItsWorker,
            4..20 => Nature::Flaky(random.random_range(1..POLICY.max_errors)),
            _ => Nature::Sound,
        };
        let natures = keys.iter().map(|&key| (key, nature())).collect();
        let jobs = (0..random.random_range(1..4)).map(|_| Job::new(&mut random, keys)).collect();
        let machines = (0..random.random_range(1..5))
            .map(|_| Machine { threads: random.random_range(1..4), ..Machine::default() })
            .collect();
        Self {
            random,
            step: 0,
            scheduler: Scheduler::new(POLICY),
            natures,
            jobs,
            machines,
            connections: BTreeMap::new(),
            connections_made: 0,
            strays: Vec::new(),
            stored: BTreeSet::new(),
            computed: BTreeSet::new(),
        }
    }

    fn mishap(&mut self, probability: f64) -> bool {
        self.step < STORM && self.random.random_bool(probability)
    }

    fn advance(&mut self) {
        self.step += 1;
        if self.mishap(0.03) {
            self.restart_coordinator();
        }
        (0..self.jobs.len()).for_each(|job| self.advance_job(job));
        for machine in 0..self.machines.len() {
            self.harm(machine);
            self.advance_machine(machine);
        }
        self.deliver();
        self.send(Event::Tick);
    }

    fn restart_coordinator(&mut self) {
        self.scheduler = Scheduler::new(POLICY);
        self.connections.clear();
        self.jobs.iter_mut().for_each(|job| job.waiting = None);
    }

    fn advance_job(&mut self, index: usize) {
        let number = JobNumber(index as u64);
        let cancel = self.mishap(0.005);
        let job = &mut self.jobs[index];
        if job.end.is_some() || self.step < job.submitted_at {
            return;
        }
        if cancel {
            job.end = Some(End::Cancelled);
            return self.send(Event::Withdrawn { job: number });
        }
        if job.waiting.take_if(|waiting| waiting.is_empty()).is_some() {
            job.stages.pop_front();
        }
        match (&job.waiting, job.stages.front()) {
            (Some(_), _) => {}
            (None, None) => job.end = Some(End::Succeeded),
            (None, Some(stage)) => {
                let missing = stage - &self.stored;
                let size = if stage.len() == 1 { Size::Whole } else { batch(5, 1) };
                let tasks = missing.iter().map(|&key| (key, size)).collect();
                job.waiting = Some(missing);
                self.send(Event::Wanted { job: number, tasks });
            }
        }
    }

    fn harm(&mut self, index: usize) {
        if self.mishap(0.04) {
            self.stop(index, |worker| Event::Lost { worker });
        } else if self.mishap(0.02) {
            self.stop(index, |worker| Event::Left { worker });
        } else if self.mishap(0.04) {
            self.cut(index, |worker| Event::Lost { worker });
        } else if self.mishap(0.03) {
            self.machines[index].frozen_until = self.step + self.random.random_range(1..12);
        } else if self.mishap(0.03) {
            // The first machine always recovers, so that somebody can finish.
            self.machines[index].starved_until = self.step + if index == 0 { 10 } else { 60 };
        }
    }

    /// Ends a machine's process. Another one starts in its place.
    fn stop(&mut self, index: usize, last_word: fn(WorkerId) -> Event) {
        self.cut(index, last_word);
        self.machines[index] = Machine { threads: self.machines[index].threads, ..Machine::default() };
    }

    fn cut(&mut self, index: usize, last_word: fn(WorkerId) -> Event) {
        let Some(worker) = self.machines[index].connection.take() else { return };
        let Some(connection) = self.connections.remove(&worker) else { return };
        self.strays.extend(connection.up.into_iter().filter(|event| matches!(event, Event::Finished { .. })));
        // Sometimes the coordinator never learns of it.
        if !self.mishap(0.3) {
            self.strays.push(last_word(worker));
        }
    }

    fn advance_machine(&mut self, index: usize) {
        if self.step < self.machines[index].frozen_until {
            return;
        }
        let worker = self.connect(index);
        let (machine, connection) = (&mut self.machines[index], self.connections.get_mut(&worker).unwrap());
        for task in connection.down.drain(..) {
            assert!(machine.running.insert(task, self.random.random_range(1..4)).is_none(), "leased twice");
            assert!(machine.running.len() <= machine.threads as usize, "leased more than was asked for");
        }
        let computing = self.step >= machine.starved_until;
        machine.running.values_mut().for_each(|left| *left -= u32::from(computing));
        for (task, _) in machine.running.extract_if(.., |_, left| *left == 0).collect::<Vec<_>>() {
            match self.natures.get_mut(&task).unwrap() {
                Nature::KillsItsWorker => return self.stop(index, |worker| Event::Lost { worker }),
                Nature::AlwaysErrs => machine.reports.push((task, false)),
                Nature::Flaky(left @ 1..) => {
                    *left -= 1;
                    machine.reports.push((task, false));
                }
                Nature::Sound | Nature::Flaky(0) => {
                    self.computed.insert(task);
                    machine.reports.push((task, true));
                }
            }
            connection.up.push_back(Event::Asked { worker });
        }
        connection.up.extend(machine.reports.drain(..).map(|(task, finished)| match finished {
            true => Event::Finished { worker, task },
            false => Event::Errored { worker, task, cause: String::new(), permanent: false },
        }));
        connection.up.push_back(Event::Heartbeat { worker, computing });
    }

    fn connect(&mut self, index: usize) -> WorkerId {
        let machine = &mut self.machines[index];
        if let Some(worker) = machine.connection.filter(|worker| self.connections.contains_key(worker)) {
            return worker;
        }
        self.connections_made += 1;
        let worker = WorkerId(self.connections_made);
        machine.connection = Some(worker);
        let held = machine.running.keys().copied().collect();
        let mut up = VecDeque::from([Event::Joined { worker, threads: machine.threads, held }]);
        up.extend((machine.running.len()..machine.threads as usize).map(|_| Event::Asked { worker }));
        self.connections.insert(worker, Connection { up, down: VecDeque::new() });
        worker
    }

    fn deliver(&mut self) {
        for worker in self.connections.keys().copied().collect::<Vec<_>>() {
            while !self.mishap(0.15)
                && let Some(event) = self.connections.get_mut(&worker).and_then(|open| open.up.pop_front())
            {
                if matches!(event, Event::Finished { .. }) && self.mishap(0.3) {
                    self.strays.push(event.clone());
                }
                self.send(event);
            }
        }
        while !self.strays.is_empty() && !self.mishap(0.5) {
            let stray = self.strays.swap_remove(self.random.random_range(0..self.strays.len()));
            self.send(stray);
        }
    }

    fn send(&mut self, event: Event) {
        for effect in self.scheduler.handle(STEP * self.step, event) {
            match effect {
                Effect::Lease { worker, task } => {
                    self.connections.entry(worker).and_modify(|open| open.down.push_back(task));
                }
                Effect::Dismiss { worker } => drop(self.connections.remove(&worker)),
                Effect::Merge { job, task } => {
                    let job = &mut self.jobs[job.0 as usize];
                    assert!(job.end.is_none(), "merged into a job that has ended");
                    assert!(self.computed.contains(&task), "merged what nobody computed");
                    assert!(job.waiting.as_mut().is_some_and(|waiting| waiting.remove(&task)), "not wanted");
                    assert!(job.merged.insert(task), "merged twice");
                    self.stored.insert(task);
                }
                Effect::Fail { job, task, failure } => {
                    let expected = match failure {
                        Failure::LostWorkers { .. } => self.any_task_kills(),
                        _ => self.natures[&task] == Nature::AlwaysErrs,
                    };
                    assert!(expected, "a sound task failed its job: {failure:?}");
                    assert_eq!(self.jobs[job.0 as usize].end.replace(End::Failed), None);
                }
            }
        }
    }

    /// Such a task also takes down those that run beside it.
    fn any_task_kills(&self) -> bool {
        self.natures.values().any(|&nature| nature == Nature::KillsItsWorker)
    }
}

impl Job {
    /// Jobs draw from the same few tasks, so they often share some.
    fn new(random: &mut ChaCha8Rng, keys: &[TaskKey]) -> Self {
        let mut stage =
            |_| (0..random.random_range(1..7)).map(|_| keys[random.random_range(0..keys.len())]).collect();
        let stages = (0..3).map(&mut stage).collect();
        Self {
            submitted_at: random.random_range(0..10),
            stages,
            waiting: None,
            merged: BTreeSet::new(),
            end: None,
        }
    }
}

/// Names the seed when a check fails.
struct Seed(u64);

impl Drop for Seed {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("the seed was {}", self.0);
        }
    }
}

#[test]
fn in_10_000_schedules_every_job_ends_and_every_task_is_merged_once() {
    let keys: Vec<_> = (0..20).map(key).collect();
    let mut ends = Vec::new();
    for seed in (0..10_000).map(Seed) {
        let mut world = World::new(seed.0, &keys);
        let needs: Vec<BTreeSet<_>> =
            world.jobs.iter().map(|job| job.stages.iter().flatten().copied().collect()).collect();
        while world.jobs.iter().any(|job| job.end.is_none()) {
            assert!(world.step < DEADLINE, "a job never ended");
            world.advance();
        }
        for (job, needs) in world.jobs.iter().zip(needs) {
            assert!(job.end != Some(End::Succeeded) || needs.is_subset(&world.stored), "a task was skipped");
            ends.extend(job.end);
        }
        assert!(
            world.scheduler.tasks.is_empty() && world.scheduler.queue.is_empty(),
            "tasks were left behind"
        );
    }
    let share = |end| ends.iter().filter(|&&other| other == end).count() * 100 / ends.len();
    assert!(share(End::Succeeded) > 60 && share(End::Failed) > 5 && share(End::Cancelled) > 2);
}

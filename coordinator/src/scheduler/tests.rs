use super::*;

pub(super) fn key(number: u32) -> TaskKey {
    TaskKey::of(&number)
}

pub(super) fn batch(search_seconds: u64, seconds: u64) -> Size {
    Size::Batch {
        search: Reverse(Duration::from_secs(search_seconds)),
        batch: Reverse(Duration::from_secs(seconds)),
    }
}

fn lease(worker: u64, task: u32) -> Effect {
    Effect::Lease { worker: WorkerId(worker), task: key(task) }
}

fn merge(job: u64, task: u32) -> Effect {
    Effect::Merge { job: JobNumber(job), task: key(task) }
}

/// A scheduler with the default policy and a clock.
#[derive(Default)]
struct Bench {
    scheduler: Scheduler,
    now: Duration,
}

impl Bench {
    fn send(&mut self, event: Event) -> Vec<Effect> {
        self.scheduler.handle(self.now, event)
    }

    fn want(&mut self, job: u64, tasks: &[(u32, Size)]) -> Vec<Effect> {
        let tasks = tasks.iter().map(|&(task, size)| (key(task), size)).collect();
        self.send(Event::Wanted { job: JobNumber(job), tasks })
    }

    fn join_holding(&mut self, worker: u64, threads: u32, held: &[u32]) -> Vec<Effect> {
        let keys = held.iter().copied().map(key).collect();
        let mut effects = self.send(Event::Joined { worker: WorkerId(worker), threads, held: keys });
        (held.len()..threads as usize).for_each(|_| effects.extend(self.ask(worker)));
        effects
    }

    fn join(&mut self, worker: u64) -> Vec<Effect> {
        self.join_holding(worker, 1, &[])
    }

    fn ask(&mut self, worker: u64) -> Vec<Effect> {
        self.send(Event::Asked { worker: WorkerId(worker) })
    }

    fn finish(&mut self, worker: u64, task: u32) -> Vec<Effect> {
        self.send(Event::Finished { worker: WorkerId(worker), task: key(task) })
    }

    fn error(&mut self, worker: u64, task: u32, permanent: bool) -> Vec<Effect> {
        let cause = "no space".to_owned();
        let mut effects =
            self.send(Event::Errored { worker: WorkerId(worker), task: key(task), cause, permanent });
        effects.extend(self.ask(worker));
        effects
    }

    /// Lets time pass, with heartbeats from the given workers.
    fn wait(&mut self, seconds: u64, alive: &[u64], computing: bool) -> Vec<Effect> {
        let mut effects = Vec::new();
        for _ in 0..seconds {
            self.now += Duration::from_secs(1);
            for &worker in alive {
                self.send(Event::Heartbeat { worker: WorkerId(worker), computing });
            }
            effects.extend(self.send(Event::Tick));
        }
        effects
    }
}

#[test]
fn older_jobs_go_first_then_whole_steps_then_the_longest_batches_of_the_longest_search() {
    let mut bench = Bench::default();
    bench.want(2, &[(6, Size::Whole)]);
    bench.want(
        1,
        &[(5, batch(8, 8)), (4, batch(10, 3)), (3, batch(10, 7)), (1, Size::Whole), (2, Size::Whole)],
    );
    assert_eq!(bench.join_holding(1, 9, &[]), [1, 2, 3, 4, 5, 6].map(|task| lease(1, task)));
}

#[test]
fn tasks_spread_over_workers_before_any_gets_two() {
    let mut bench = Bench::default();
    bench.join_holding(1, 4, &[]);
    bench.join_holding(2, 4, &[]);
    assert_eq!(bench.want(1, &[(1, Size::Whole), (2, Size::Whole)]), [lease(1, 1), lease(2, 2)]);
}

#[test]
fn two_jobs_share_one_run_of_a_task_even_if_the_first_is_cancelled() {
    let mut bench = Bench::default();
    bench.join(1);
    bench.join(2);
    assert_eq!(bench.want(1, &[(1, Size::Whole)]), [lease(1, 1)]);
    assert_eq!(bench.send(Event::Withdrawn { job: JobNumber(1) }), []);
    assert_eq!(bench.want(2, &[(1, Size::Whole)]), []);
    assert_eq!(bench.want(3, &[(1, Size::Whole)]), []);
    assert_eq!(bench.finish(1, 1), [merge(2, 1), merge(3, 1)]);
}

#[test]
fn a_frozen_worker_loses_its_task_and_its_late_result_is_ignored() {
    let mut bench = Bench::default();
    bench.want(1, &[(1, Size::Whole)]);
    bench.join(1);
    bench.join(2);
    assert_eq!(bench.wait(14, &[2], false), []);
    assert_eq!(bench.wait(2, &[2], false), [Effect::Dismiss { worker: WorkerId(1) }, lease(2, 1)]);
    assert_eq!(bench.finish(2, 1), [merge(1, 1)]);
    assert_eq!(bench.finish(1, 1), []);
}

#[test]
fn a_batch_far_over_its_estimate_is_copied_and_the_first_result_wins() {
    let mut bench = Bench::default();
    bench.want(1, &[(1, batch(10, 10))]);
    bench.join(1);
    bench.join(2);
    assert_eq!(bench.wait(54, &[1, 2], true), []);
    assert_eq!(bench.wait(1, &[1, 2], true), [lease(2, 1)]);
    assert_eq!(bench.finish(1, 1), [merge(1, 1)]);
    assert_eq!(bench.finish(2, 1), []);
}

#[test]
fn a_whole_step_is_copied_only_when_its_worker_stops_computing() {
    let mut bench = Bench::default();
    bench.want(1, &[(1, Size::Whole)]);
    let workers = [1, 2, 3, 4];
    workers.into_iter().for_each(|worker| drop(bench.join(worker)));
    assert_eq!(bench.wait(3600, &workers, true), []);
    assert_eq!(bench.wait(3600, &workers, false), [lease(2, 1), lease(3, 1)]);
}

#[test]
fn the_third_error_fails_the_job_and_bad_input_fails_it_at_once() {
    let cause = "no space".to_owned();
    let fail = |job, task, failure| Effect::Fail { job: JobNumber(job), task: key(task), failure };
    let mut bench = Bench::default();
    bench.want(1, &[(1, Size::Whole)]);
    bench.join(1);
    for _ in 0..2 {
        assert_eq!(bench.error(1, 1, false), []);
        assert_eq!(bench.wait(1, &[1], false), [lease(1, 1)]);
    }
    assert_eq!(
        bench.error(1, 1, false),
        [fail(1, 1, Failure::Errors { count: 3, last_cause: cause.clone() })]
    );

    bench.want(2, &[(2, Size::Whole), (3, Size::Whole)]);
    assert_eq!(bench.error(1, 2, true), [fail(2, 2, Failure::Permanent { cause })]);
}

#[test]
fn broken_workers_do_not_use_up_the_tries_while_a_sound_one_is_busy() {
    let mut bench = Bench::default();
    bench.want(1, &[(1, Size::Whole), (2, Size::Whole)]);
    bench.join(1);
    bench.join(2);
    bench.error(2, 2, false);
    assert_eq!(bench.wait(14, &[1, 2], true), []);
    // It may have recovered, so it gets a second try, but not the last.
    assert_eq!(bench.wait(1, &[1, 2], true), [lease(2, 2)]);
    bench.error(2, 2, false);
    assert_eq!(bench.wait(600, &[1, 2], true), []);
    bench.finish(1, 1);
    assert_eq!(bench.ask(1), [lease(1, 2)]);
}

#[test]
fn a_task_that_loses_25_workers_in_a_row_fails_its_job() {
    let mut bench = Bench::default();
    bench.want(1, &[(1, Size::Whole)]);
    for worker in 1..25 {
        assert_eq!(bench.join(worker), [lease(worker, 1)]);
        assert_eq!(bench.send(Event::Lost { worker: WorkerId(worker) }), []);
        bench.wait(1, &[], false);
    }
    bench.join(25);
    let failure = Failure::LostWorkers { count: 25 };
    let fail = Effect::Fail { job: JobNumber(1), task: key(1), failure };
    assert_eq!(bench.send(Event::Lost { worker: WorkerId(25) }), [fail]);
}

#[test]
fn a_cut_connection_costs_neither_the_task_nor_a_try() {
    let mut bench = Bench::default();
    bench.want(1, &[(1, Size::Whole)]);
    bench.join(1);
    bench.join(0);
    for worker in 1..100 {
        assert_eq!(bench.send(Event::Lost { worker: WorkerId(worker) }), []);
        assert_eq!(bench.join_holding(worker + 1, 1, &[1]), []);
        assert_eq!(bench.wait(1, &[0, worker + 1], true), []);
    }
    assert_eq!(bench.finish(100, 1), [merge(1, 1)]);
}

#[test]
fn a_lease_that_is_handed_back_moves_on_at_once_and_costs_no_try() {
    let mut bench = Bench::default();
    bench.want(1, &[(1, Size::Whole)]);
    bench.join(1);
    for worker in 1..100 {
        bench.join(worker + 1);
        assert_eq!(bench.send(Event::Left { worker: WorkerId(worker) }), [lease(worker + 1, 1)]);
    }
}

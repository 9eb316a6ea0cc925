use std::thread::sleep;
use std::time::Duration;

use hullway_proto::v1::work_client::WorkClient;
use hullway_proto::v1::{Hello, WorkerMessage, worker_message};
use hullway_proto::{Credentials, connect};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rustix::process::Signal;

use super::*;
use crate::support::assert_contains;

#[test]
fn the_task_of_a_killed_worker_goes_to_another() {
    let cluster = Cluster::start("");
    let (submit, mut stuck, _proxy) = cluster.start_stuck_job();
    stuck.kill();
    let _other = cluster.worker("--store store");
    cluster.assert_calm_result(submit);
}

#[test]
fn a_frozen_worker_loses_its_task_and_does_no_harm_when_it_thaws() {
    let mut cluster = Cluster::start("--lease 2");
    let (submit, mut frozen, proxy) = cluster.start_stuck_job();
    frozen.signal(Signal::STOP);
    cluster.coordinator.wait_for_line(&["fell silent"]);
    let other = cluster.worker("");
    cluster.assert_calm_result(submit);

    drop(other);
    proxy.release();
    frozen.signal(Signal::CONT);
    frozen.wait_for_line(&["finished", LATE_TASK]);
    // The thawed worker is the only one left to import the city under another folder's name.
    cluster.sandbox.write_city("town");
    let job = cluster.sandbox.json(&cluster.line("submit --tables town --wait --json"));
    assert_eq!((&job["version"], stage(&job, "import", "reused_tasks")), (&2.into(), 0));
    cluster.sandbox.ok("verify --store store --version 1");
}

#[test]
fn the_task_of_a_worker_that_lives_but_gets_nowhere_is_run_again() {
    let cluster = Cluster::start("--lease 3");
    let (submit, _stuck, _proxy) = cluster.start_stuck_job();
    let _other = cluster.worker("");
    cluster.assert_calm_result(submit);
}

#[test]
fn sigterm_hands_leases_back_and_does_not_count_as_a_loss() {
    let cluster = Cluster::start("--lease 3600 --max-lost-workers 1");
    let (submit, mut stuck, _proxy) = cluster.start_stuck_job();
    stuck.signal(Signal::TERM);
    stuck.wait().expect(0);
    let _other = cluster.worker("");
    cluster.assert_calm_result(submit);
}

#[test]
fn a_task_that_loses_too_many_workers_fails_its_job_by_name() {
    let cluster = Cluster::start("--max-lost-workers 1");
    let (submit, mut stuck, _proxy) = cluster.start_stuck_job();
    stuck.kill();
    let error = submit.wait().expect(1).stderr;
    assert_contains(&error, &format!("error: task '{LATE_TASK}"));
    assert_contains(&error, "lost 1 worker");
    assert_nothing_published(&cluster.sandbox);
}

#[test]
fn a_task_that_keeps_failing_fails_its_job_with_its_name_and_cause() {
    let cluster = Cluster::start("--lease 5");
    cluster.sandbox.write("other-store/empty", "");
    let worker = cluster.worker("--store other-store");
    let error = cluster.submit_and_wait().wait().expect(1).stderr;
    assert_contains(&error, "error: task 'import' failed 3 times: the worker cannot read blob");
    assert_contains(&error, "do they have the same --store?");
    assert!(worker.stderr().matches("started").count() >= 3);
    assert_nothing_published(&cluster.sandbox);
}

#[test]
fn a_new_coordinator_goes_on_from_the_store_and_everybody_finds_it() {
    let mut cluster = Cluster::start("");
    let (submit, worker, proxy) = cluster.start_stuck_job();
    cluster.restart_coordinator();
    proxy.release();
    let version = cluster.assert_calm_result(submit);
    for name in ["import", "core", "hulls", "expand"] {
        assert_eq!(stage(&version, name, "reused_tasks"), stage(&CALM, name, "tasks"), "{name}");
    }
    let tasks: u64 = STAGES.iter().map(|name| stage(&CALM, name, "tasks")).sum();
    let started = worker.stderr().matches("started").count() as u64;
    assert!(started <= tasks + 2, "{started} tasks were started for {tasks}");

    cluster.restart_coordinator();
    assert_eq!(cluster.status()["jobs"][0]["state"], "succeeded");
}

#[test]
fn a_coordinator_that_is_told_to_stop_leaves_its_job_for_the_next() {
    let mut cluster = Cluster::start("--max-lost-workers 1");
    let (submit, mut worker, proxy) = cluster.start_stuck_job();
    cluster.coordinator.signal(Signal::TERM);
    worker.wait_for_line(&["no connection"]);
    proxy.release();
    wait_for("the coordinator to exit", || (!cluster.coordinator.is_running()).then_some(()));
    cluster.restart_coordinator();
    cluster.assert_calm_result(submit);
}

#[test]
fn a_job_that_ended_while_the_store_failed_is_not_resumed() {
    let mut cluster = Cluster::start("");
    let id = cluster.sandbox.ok(&cluster.line("submit --tables city"));
    let [jobs, away] = ["store/jobs", "away"].map(|path| cluster.sandbox.path(path));
    std::fs::rename(&jobs, &away).unwrap();
    cluster.sandbox.write("store/jobs", "a file, where no record can be put");
    cluster.sandbox.ok(&cluster.line("cancel"));
    cluster.coordinator.wait_for_line(&["cannot record the end"]);
    std::fs::remove_file(&jobs).unwrap();
    let record = jobs.join(format!("{}.json", id.trim()));
    wait_for("the record", || record.exists().then_some(()));
    cluster.restart_coordinator();
    assert_eq!(cluster.status()["jobs"][0]["state"], "cancelled");
}

#[test]
fn two_coordinators_that_run_the_same_job_publish_it_once() {
    let cluster = Cluster::start("");
    let (submit, _stuck, proxy) = cluster.start_stuck_job();
    let mut second = cluster.sandbox.spawn("coordinator --store store --listen 127.0.0.1:0");
    let url = second.url("grpc listening");
    let _worker = cluster.sandbox.spawn(&format!("worker --threads 1 --coordinator {url}"));
    proxy.release();
    let status = cluster.sandbox.json(&format!("status --wait --json --coordinator {url}"));
    assert_eq!(status["jobs"][0]["version"], 1);
    cluster.assert_calm_result(submit);
    cluster.sandbox.ok("verify --store store");
}

#[test]
fn a_blob_that_is_lost_while_the_job_runs_is_made_again() {
    let mut cluster = Cluster::start("");
    let (submit, _worker, proxy) = cluster.start_stuck_job();
    // The index task has yet to read it.
    let expanded = CALM["blobs"]["expanded"].as_str().unwrap();
    cluster.sandbox.write(&format!("store/blobs/{expanded}.zst"), "not zstd");
    proxy.release();
    cluster.coordinator.wait_for_line(&["going over the job again", expanded]);
    cluster.assert_calm_result(submit);
    cluster.sandbox.ok("verify --store store");
}

#[test]
fn twenty_random_kills_give_the_calm_digest() {
    let mut random = ChaCha8Rng::seed_from_u64(5);
    let mut kills = 0;
    // Only kills of a running job count, so on a quick machine it takes more than one job.
    while kills < 20 {
        let mut cluster = Cluster::start("--lease 3");
        let mut submit = cluster.submit_and_wait();
        let flags = ["", "--store store"];
        let mut workers = flags.map(|flags| cluster.worker(flags));
        while kills < 20 && is_at_work(&cluster, &mut submit) {
            sleep(Duration::from_millis(random.random_range(0..60)));
            match random.random_range(0..=workers.len()) {
                index if index < workers.len() => workers[index] = cluster.worker(flags[index]),
                _ => cluster.restart_coordinator(),
            }
            kills += 1;
        }
        cluster.assert_calm_result(submit);
    }
}

/// Waits until a task is running, or the job is over.
fn is_at_work(cluster: &Cluster, submit: &mut Process) -> bool {
    wait_for("a running task", || {
        let status = cluster.status();
        let busy = status["workers"].as_array().unwrap().iter().any(|worker| worker["running_tasks"] != 0);
        (busy || !submit.is_running()).then_some(busy)
    })
}

#[test]
fn a_proxy_that_cuts_connections_gives_the_calm_digest() {
    let cluster = Cluster::start("--lease 3");
    cluster.front.ration();
    let mut submit = cluster.submit_and_wait();
    submit.wait_for_line(&["no connection"]);
    let proxy = Proxy::to(&cluster.front.url());
    proxy.ration();
    wait_for("the job's id", || (!submit.stdout().is_empty() || !submit.is_running()).then_some(()));
    let _workers =
        [1, 2].map(|_| cluster.sandbox.spawn(&format!("worker --threads 1 --coordinator {}", proxy.url())));
    let mut random = ChaCha8Rng::seed_from_u64(6);
    for _ in 0..20 {
        sleep(Duration::from_millis(random.random_range(20..300)));
        cluster.front.cut_all();
    }
    cluster.assert_calm_result(submit);
    assert!(cluster.front.cuts() > 0 && proxy.cuts() > 0);
}

#[tokio::test]
async fn a_worker_of_another_version_is_refused() {
    let cluster = Cluster::start("");
    let hello = Hello { version: "0.0.1".to_owned(), threads: 1, ..Hello::default() };
    let messages = futures::stream::iter([WorkerMessage { kind: Some(worker_message::Kind::Hello(hello)) }]);
    let mut client = WorkClient::new(connect(&cluster.front.url(), &Credentials::default()).unwrap());
    let refusal = client.join(messages).await.unwrap_err();
    assert_eq!(refusal.code(), tonic::Code::FailedPrecondition);
    assert_contains(refusal.message(), "this worker is hullway 0.0.1, but the coordinator is hullway 0.");
}

#[test]
fn a_worker_that_is_refused_says_why_and_exits() {
    let cluster = Cluster::start("--token right");
    let error = cluster.sandbox.fails(1, &cluster.line("worker --token wrong"));
    assert_contains(&error, "the coordinator refused this worker: the token is wrong");
}

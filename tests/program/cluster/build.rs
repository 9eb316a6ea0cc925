use std::fs;
use std::process::Command;

use hullway_routing::InstructionSet;

use super::*;
use crate::support::assert_contains;

#[test]
fn the_digest_depends_on_neither_workers_nor_threads_nor_vector_width() {
    let sandbox = with_city();
    let mut layouts = vec!["--workers 3 --threads 1".to_owned(), "--workers 1 --threads 2".to_owned()];
    layouts.extend(InstructionSet::available().iter().map(|set| format!("--threads 1 --simd {set}")));
    for (number, flags) in layouts.iter().enumerate() {
        assert_eq!(build(&sandbox, flags, &format!("store-{number}"))["digest"], CALM["digest"], "{flags}");
    }
}

#[test]
fn a_build_reports_its_import_and_every_stage() {
    let sandbox = with_city();
    let output = sandbox.run("build --tables city --store store").expect(0);
    let digest = CALM["digest"].as_str().unwrap();
    assert_eq!(output.stdout, format!("Published version 1 of 'default', digest {digest}\n"));
    assert_contains(&output.stderr, "stops.csv");
    assert!(!output.stderr.contains("WARN"), "{}", output.stderr);
    for (name, stage) in STAGES.iter().zip(CALM["stages"].as_array().unwrap()) {
        assert_contains(&output.stderr, &format!("{name}: {} task", stage["tasks"]));
        assert!(
            stage["name"] == *name && stage["reused_tasks"] == 0 && stage["cpu_seconds"].as_f64() > Some(0.0)
        );
    }
    assert!(CALM["counts"]["shortcuts"].as_u64() > Some(0) && CALM["counts"]["operators"] == 3);
}

#[test]
fn a_network_without_stations_or_trips_builds() {
    let sandbox = with_city();
    for table in ["stations", "trips", "stop_times", "stops"] {
        let path = format!("city/{table}.csv");
        sandbox.write(&path, sandbox.read(&path).lines().next().unwrap());
    }
    let version = build(&sandbox, "", "store");
    assert_eq!((stage(&version, "hulls", "tasks"), &version["counts"]["shortcuts"]), (0, &0.into()));
}

#[test]
fn bad_input_fails_at_once_with_the_importers_message() {
    let sandbox = with_city();
    sandbox.write("city/stops.csv", "vertex,name,buffer_s\n0,Depot,soon\n");
    let expected = sandbox.fails(1, "check --tables city");
    assert_eq!(sandbox.fails(1, "build --tables city --store store --lease 86400"), expected);
    assert_nothing_published(&sandbox);
}

#[test]
fn a_failing_store_gives_an_error_and_publishes_nothing() {
    for folder in ["blobs", "jobs", "tasks", "manifests"] {
        let sandbox = with_city();
        sandbox.write(&format!("store/{folder}"), "a file where a folder must go");
        assert_contains(&sandbox.fails(1, "build --tables city --store store"), "the store failed");
        assert_nothing_published(&sandbox);
    }
}

#[test]
fn a_full_disk_gives_an_error_and_publishes_nothing() {
    let sandbox = with_city();
    // The packed inputs fit under the limit, and the worker's plain copies do not.
    let script = r#"trap '' XFSZ; ulimit -f 200; exec "$0" build --tables city --store store --lease 5"#;
    let mut command = Command::new("sh");
    command.args(["-c", script, env!("CARGO_BIN_EXE_hullway")]).current_dir(sandbox.path(""));
    let error = sandbox.spawn_command(command).wait().expect(1).stderr;
    assert_contains(&error, "error: task 'import' failed 3 times");
    assert_contains(&error, "File too large");
    assert_nothing_published(&sandbox);
    assert_eq!(build(&sandbox, "", "store")["digest"], CALM["digest"]);
}

#[test]
fn an_estimate_publishes_nothing_and_leaves_its_work_for_the_build() {
    let sandbox = with_city();
    let estimate = sandbox.json("estimate --tables city --store store --cores 1,8 --json");
    let number = |pointer| estimate.pointer(pointer).and_then(Value::as_f64).unwrap();
    assert!((number("/wall/0/seconds") - number("/cpu_seconds")).abs() < 1e-6);
    assert!(0.0 < number("/wall/1/seconds") && number("/wall/1/seconds") < number("/wall/0/seconds"));
    assert_eq!(stage(&estimate, "hulls", "tasks"), stage(&CALM, "hulls", "tasks"));
    assert_nothing_published(&sandbox);

    let version = build(&sandbox, "", "store");
    assert_eq!((&version["digest"], stage(&version, "core", "reused_tasks")), (&CALM["digest"], 2));
    assert_contains(&sandbox.ok("estimate --tables city --store store"), "core-hours");
}

/// These tests find a build's workers through `/proc`.
#[cfg(target_os = "linux")]
mod workers {
    use rustix::process::{Pid, Signal, kill_process};

    use super::*;

    /// A build that waits, with its workers started, for as long as the store has a sweep's marker.
    fn start_held_build(sandbox: &Sandbox) -> (Process, Vec<i32>) {
        sandbox.write("store/sweeps/held", "");
        let build = sandbox.spawn("build --tables city --store store --workers 2 --threads 1");
        let workers = wait_for("two workers", || Some(children(&build)).filter(|workers| workers.len() == 2));
        (build, workers)
    }

    fn children(process: &Process) -> Vec<i32> {
        let threads = fs::read_dir(format!("/proc/{}/task", process.id())).unwrap().flatten();
        let lists: String =
            threads.filter_map(|thread| fs::read_to_string(thread.path().join("children")).ok()).collect();
        lists.split_whitespace().map(|child| child.parse().unwrap()).collect()
    }

    fn is_alive(process: i32) -> bool {
        fs::read_to_string(format!("/proc/{process}/stat")).is_ok_and(|stat| !stat.contains(") Z "))
    }

    #[test]
    fn a_build_replaces_its_killed_workers() {
        let sandbox = with_city();
        let (build, workers) = start_held_build(&sandbox);
        workers
            .iter()
            .for_each(|&worker| kill_process(Pid::from_raw(worker).unwrap(), Signal::KILL).unwrap());
        fs::remove_file(sandbox.path("store/sweeps/held")).unwrap();
        assert_contains(&build.wait().expect(0).stdout, CALM["digest"].as_str().unwrap());
    }

    #[test]
    fn workers_do_not_outlive_a_build_that_is_killed_or_interrupted() {
        for signal in [Signal::KILL, Signal::INT] {
            let sandbox = with_city();
            let (mut build, workers) = start_held_build(&sandbox);
            build.signal(signal);
            assert_ne!(build.wait().status, Some(0));
            wait_for("the workers to end", || (!workers.iter().copied().any(is_alive)).then_some(()));
            assert_nothing_published(&sandbox);
        }
    }
}

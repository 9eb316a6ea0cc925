use std::fs;

use super::*;

/// The tasks that ran in each stage.
fn computed(version: &Value) -> [u64; STAGES.len()] {
    STAGES.map(|name| stage(version, name, "tasks") - stage(version, name, "reused_tasks"))
}

/// Builds the city as it is now on top of the earlier builds, and checks that against a fresh build.
#[track_caller]
fn rebuild(sandbox: &Sandbox) -> Value {
    let (version, fresh) = (build(sandbox, "", "store"), build(sandbox, "", "fresh"));
    fs::remove_dir_all(sandbox.path("fresh")).unwrap();
    assert_eq!((&version["digest"], &version["counts"]), (&fresh["digest"], &fresh["counts"]));
    assert_ne!(version["digest"], CALM["digest"]);
    version
}

fn edit(sandbox: &Sandbox, table: &str, change: impl FnOnce(String) -> String) {
    let path = format!("city/{table}.csv");
    sandbox.write(&path, change(sandbox.read(&path)));
}

#[test]
fn an_unchanged_input_runs_no_task_even_after_gc() {
    let sandbox = with_city();
    build(&sandbox, "", "store");
    for number in [2, 3] {
        let version = build(&sandbox, "--workers 2", "store");
        assert_eq!((&version["version"], &version["digest"]), (&number.into(), &CALM["digest"]));
        assert_eq!((computed(&version), &version["counts"]), ([0; _], &CALM["counts"]));
        assert!(STAGES.iter().all(|name| stage(&version, name, "tasks") == stage(&CALM, name, "tasks")));
        sandbox.ok("gc --store store --keep 1");
    }
}

#[test]
fn a_changed_timetable_reuses_the_street_hierarchies() {
    let sandbox = with_city();
    build(&sandbox, "", "store");
    edit(&sandbox, "trips", |trips| trips + "9999,Express,1\n");
    edit(&sandbox, "stop_times", |times| times + "9999,0,30000,30000\n9999,502,30100,30100\n");
    let [import, core, ..] = computed(&rebuild(&sandbox));
    assert_eq!((import, core), (1, 0));
}

#[test]
fn a_change_to_one_operator_reuses_the_hulls_of_all_others() {
    let sandbox = with_city();
    build(&sandbox, "", "store");
    let others = stage(&CALM, "hulls", "tasks");

    // A new operator, which comes first by name and by row, on a green station and on new sites.
    let amber = "\n17,amber,20,10\n5,amber,20,10\n570,amber,20,10\n";
    edit(&sandbox, "stations", |stations| stations.replacen('\n', amber, 1));
    let version = rebuild(&sandbox);
    assert_eq!((computed(&version)[1], stage(&version, "hulls", "reused_tasks")), (0, others));

    edit(&sandbox, "stations", |stations| stations + "301,amber,20,10\n");
    let version = rebuild(&sandbox);
    assert_eq!(stage(&version, "hulls", "reused_tasks"), others);
    assert!(computed(&version)[2] >= 2, "the changed operator's region and hull are computed again");
}

#[test]
fn the_next_build_repairs_damaged_and_missing_blobs_and_results() {
    let sandbox = with_city();
    build(&sandbox, "", "store");
    for round in 0..2 {
        for folder in ["store/blobs", "store/tasks"] {
            let mut files: Vec<_> =
                fs::read_dir(sandbox.path(folder)).unwrap().map(|file| file.unwrap().path()).collect();
            files.sort();
            for (number, file) in files.iter().enumerate().skip(round).step_by(2) {
                match number % 3 {
                    0 => fs::remove_file(file).unwrap(),
                    _ => fs::write(file, &fs::read(file).unwrap()[..8]).unwrap(),
                }
            }
        }
        sandbox.fails(1, "verify --store store");
        assert_eq!(build(&sandbox, "", "store")["digest"], CALM["digest"]);
        sandbox.ok("verify --store store");
    }
}

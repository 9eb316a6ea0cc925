//! `inspect`, `verify`, `rollback` and `gc`, on stores that real builds wrote.

use std::fs;

use hullway_testkit::{random_network, random_queries};

use crate::support::{Sandbox, assert_contains};

const QUERY: &str = "query --batch tables/queries.csv --cache-size 0";

/// A small random network, with a `queries.csv`.
pub fn write_tables(sandbox: &Sandbox, folder: &str, seed: u64) {
    let network = random_network(seed);
    fs::create_dir_all(sandbox.path(folder)).unwrap();
    hullway_import::tables::write(&network, &sandbox.path(folder)).unwrap();
    let queries = random_queries(&network, seed, 20).into_iter();
    let rows: String = queries
        .map(|query| format!("{},{},{}\n", query.source.0, query.target.0, query.departure.0))
        .collect();
    sandbox.write(&format!("{folder}/queries.csv"), format!("source,target,departure_s\n{rows}"));
}

fn build(sandbox: &Sandbox, seed: u64) -> serde_json::Value {
    write_tables(sandbox, "tables", seed);
    sandbox.ok("build --tables tables --workers 1");
    sandbox.json("inspect --json")
}

fn blob_files(sandbox: &Sandbox) -> Vec<std::path::PathBuf> {
    fs::read_dir(sandbox.path("hullway-store/blobs")).unwrap().map(|entry| entry.unwrap().path()).collect()
}

#[test]
fn inspect_has_the_promised_keys_and_stages() {
    let sandbox = Sandbox::new();
    assert_contains(&sandbox.fails(1, "inspect"), "there is no store at ./hullway-store");
    let json = build(&sandbox, 1);
    assert_eq!(json["version"], 1);
    assert_eq!(json["counts"]["vertices"], sandbox.read("tables/vertices.csv").lines().count() - 1);
    for count in ["stops", "trips", "stations", "operators", "hull_vertices", "shortcuts"] {
        assert!(json["counts"][count].is_u64(), "{count}");
    }
    let stages = json["stages"].as_array().unwrap();
    let names: Vec<_> = stages.iter().map(|stage| &stage["name"]).collect();
    assert_eq!(names, ["import", "core", "hulls", "expand", "shortcuts", "index"]);
    assert!(stages.iter().all(|stage| stage["tasks"].is_u64()
        && stage["reused_tasks"].is_u64()
        && stage["cpu_seconds"].is_f64()));

    let text = sandbox.ok("inspect");
    for part in [json["digest"].as_str().unwrap(), "expanded edges", "CPU s", "stop_times.csv"] {
        assert_contains(&text, part);
    }
    assert_contains(&sandbox.fails(1, "inspect --name other"), "from: default");
    assert_contains(&sandbox.fails(2, "inspect --name ../other"), "not a valid name");

    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let unread = sandbox.command("inspect").stdout(writer).output().unwrap();
    assert!(unread.status.success() && unread.stderr.is_empty());
}

#[test]
fn damage_is_never_served_and_the_next_build_repairs_all_of_it() {
    let sandbox = Sandbox::new();
    let first = build(&sandbox, 1);
    let answers = sandbox.ok(QUERY);
    let index = first["blobs"]["index"].as_str().unwrap();
    sandbox.write(&format!("hullway-store/blobs/{index}.zst"), "junk");
    assert_contains(&sandbox.fails(1, "verify"), &format!("the artifact's index: blob {index} is damaged"));
    assert_contains(&sandbox.fails(1, QUERY), index);
    build(&sandbox, 1);
    sandbox.ok("verify --version 1");

    for (number, file) in blob_files(&sandbox).into_iter().enumerate() {
        if number % 2 == 0 { fs::remove_file(file) } else { fs::write(file, "junk") }.unwrap();
    }
    assert_eq!(build(&sandbox, 1)["digest"], first["digest"]);
    sandbox.ok("verify");
    assert_eq!(sandbox.ok(QUERY), answers);
}

#[test]
fn gc_after_a_rollback_keeps_the_restored_version_and_its_work() {
    let sandbox = Sandbox::new();
    let first = build(&sandbox, 1);
    let first_blobs = blob_files(&sandbox).len();
    build(&sandbox, 2);
    assert_contains(&sandbox.ok("rollback"), "version 3 of 'default' with the content of version 1");
    assert_eq!(sandbox.json("inspect --json")["digest"], first["digest"]);

    sandbox.fails(2, "gc --keep 0");
    let foreseen = sandbox.ok("gc --keep 1 --dry-run");
    assert!(blob_files(&sandbox).len() > first_blobs);
    assert_eq!(sandbox.ok("gc --keep 1"), foreseen.replace("Would delete", "Deleted"));
    assert_eq!(blob_files(&sandbox).len(), first_blobs);
    assert_contains(&sandbox.fails(1, "rollback --version 2"), "has no version 2; it has 3");
    for stage in build(&sandbox, 1)["stages"].as_array().unwrap() {
        assert_eq!(stage["reused_tasks"], stage["tasks"]);
    }
}

#[test]
fn gc_is_safe_beside_builds_that_reuse_what_it_is_after() {
    let sandbox = Sandbox::new();
    let digests = [1, 2].map(|seed| build(&sandbox, seed)["digest"].clone());
    for (seed, digest) in (1..).zip(digests) {
        write_tables(&sandbox, "tables", seed);
        let mut building = sandbox.spawn("build --tables tables --workers 2");
        while building.is_running() {
            sandbox.ok("gc --keep 1");
        }
        building.wait().expect(0);
        sandbox.ok("verify");
        assert_eq!(sandbox.json("inspect --json")["digest"], digest);
    }
}

#[test]
fn a_store_of_a_newer_format_is_refused_and_left_alone() {
    let sandbox = Sandbox::new();
    build(&sandbox, 1);
    let manifest = "hullway-store/manifests/default/0000000001.json";
    sandbox.write(manifest, sandbox.read(manifest).replace(r#""format":1"#, r#""format":2"#));
    let blobs = blob_files(&sandbox).len();
    let refusal = "has format 2, and this hullway reads up to format 1; upgrade hullway";
    for command in ["inspect", "verify", "export --tables out", QUERY, "gc --keep 1", "build --tables tables"]
    {
        assert_contains(&sandbox.fails(1, command), refusal);
    }
    sandbox.spawn("serve --listen 127.0.0.1:0").wait_for_line(&[refusal]);
    assert_eq!(blob_files(&sandbox).len(), blobs);
    assert!(!sandbox.path(manifest.replace("1.json", "2.json")).exists());
}

//! New versions under a running server.

use std::sync::atomic::{AtomicBool, Ordering};
use std::{fs, thread};

use hullway_store::part;

use super::*;
use crate::support::{assert_contains, wait_for};

const PLAN: &str = "api/v6/plan?fromPlace=0&toPlace=2&time=1970-01-01T00:00:00Z";

/// The version that answered, and how long its trip takes.
fn ride(server: &Server, prefix: &str) -> (u64, u64) {
    let plan = server.json(&format!("{prefix}/{PLAN}"));
    (plan["debugOutput"]["version"].as_u64().unwrap(), plan["itineraries"][0]["duration"].as_u64().unwrap())
}

fn wait_for_version(server: &Server, version: u64) {
    let gauge = format!("hullway_artifact_version{{name=\"default\"}} {version}\n");
    wait_for(&gauge, || server.get("/metrics").body.contains(&gauge).then_some(()));
}

fn publish(sandbox: &Sandbox, ride_seconds: u32, flags: &str) {
    write_street(sandbox, ride_seconds);
    sandbox.ok(&format!("build --tables street {flags}"));
}

fn manifest_path(version: u64) -> String {
    format!("hullway-store/manifests/default/{version:010}.json")
}

struct StopOnDrop<'a>(&'a AtomicBool);

impl Drop for StopOnDrop<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

#[test]
fn ten_swaps_under_load_lose_no_request() {
    let sandbox = with_street();
    publish(&sandbox, 200, "");
    let (server, pinned) = (Server::start(&sandbox, "--timeout 300"), Server::start(&sandbox, "--version 1"));
    let stop = AtomicBool::new(false);
    thread::scope(|scope| {
        let _stop = StopOnDrop(&stop);
        for _ in 0..2 {
            scope.spawn(|| {
                let mut newest = 2;
                while !stop.load(Ordering::Relaxed) {
                    let (version, seconds) = ride(&server, "");
                    assert!(
                        version >= newest && seconds == 200 - version % 2 * 100,
                        "{version} gave {seconds}"
                    );
                    newest = version;
                }
            });
        }
        scope.spawn(|| {
            while !stop.load(Ordering::Relaxed) {
                assert_contains(
                    &sandbox.ok(&format!("query --from 0 --to 2 --at 0 --server {}", server.grpc)),
                    "1 trip",
                );
            }
        });
        for version in 3..=12 {
            sandbox.ok(&format!("rollback --version {}", version - 2));
            wait_for("the swap", || (ride(&server, "").0 == version).then_some(()));
        }
    });
    assert_eq!(ride(&pinned, ""), (1, 100));
}

#[test]
fn damaged_and_unknown_versions_are_passed_over_even_after_a_restart() {
    let sandbox = with_street();
    publish(&sandbox, 200, "");
    let second = sandbox.read(&manifest_path(2));
    fs::remove_file(sandbox.path(manifest_path(2))).unwrap();
    let mut server = Server::start(&sandbox, "");

    let timetable = serde_json::from_str::<Value>(&second).unwrap()["blobs"][part::TIMETABLE]
        .as_str()
        .unwrap()
        .to_owned();
    let blob = find_file(&sandbox.path("hullway-store"), &timetable).unwrap();
    let sound = fs::read(&blob).unwrap();
    fs::write(&blob, &sound[..sound.len() / 2]).unwrap();
    sandbox.write(&manifest_path(2), &second);
    server.process.wait_for_line(&["cannot use version 2"]);
    sandbox.write(&manifest_path(3), r#"{"format": 999}"#);
    server.process.wait_for_line(&["format 999"]);
    assert_eq!([ride(&server, ""), ride(&Server::start(&sandbox, ""), "")], [(1, 100); 2]);

    fs::write(&blob, sound).unwrap();
    wait_for_version(&server, 2);
    assert_eq!(ride(&server, ""), (2, 200));

    // The cache now holds all that a restart needs.
    fs::remove_file(blob).unwrap();
    assert_eq!(ride(&Server::start(&sandbox, ""), ""), (2, 200));
}

fn find_file(folder: &std::path::Path, part_of_name: &str) -> Option<std::path::PathBuf> {
    fs::read_dir(folder).ok()?.map(|entry| entry.unwrap().path()).find_map(|path| {
        if path.to_string_lossy().contains(part_of_name) {
            Some(path)
        } else {
            find_file(&path, part_of_name)
        }
    })
}

#[test]
fn a_timetable_that_has_not_begun_waits_unless_there_is_no_other() {
    let sandbox = with_street();
    let mut server = Server::start(&sandbox, "");
    Region::write(&sandbox.path("")).unwrap();
    sandbox.ok("build --gtfs alder --date 2099-01-01");
    server.process.wait_for_line(&["not yet valid"]);
    assert_eq!(ride(&server, ""), (1, 100));

    fs::remove_file(sandbox.path(manifest_path(1))).unwrap();
    assert_eq!(Server::start(&sandbox, "").json("/map/network")["start"], "2099-01-01T00:00:00Z");
}

#[test]
fn a_server_is_ready_once_each_of_its_networks_is_loaded() {
    let sandbox = Sandbox::new();
    let server = Server::start(&sandbox, "--name default,other");
    let statuses = || ["/healthz", "/readyz", &format!("/{PLAN}")].map(|path| server.get(path).status);
    assert_eq!(statuses(), [200, 503, 503]);
    publish(&sandbox, 100, "");
    wait_for("the first network", || (statuses() == [200, 503, 200]).then_some(()));
    publish(&sandbox, 300, "--name other");
    wait_for("both networks", || (statuses() == [200; 3]).then_some(()));

    assert_eq!([ride(&server, ""), ride(&server, "/networks/other")], [(1, 100), (1, 300)]);
    assert_contains(
        &sandbox.ok(&format!("query --from 0 --to 2 --at 0 --name other --server {}", server.grpc)),
        "of 'other'",
    );
    server.get(&format!("/networks/third/{PLAN}")).expect(404);
}

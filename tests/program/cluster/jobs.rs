use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::json;

use super::*;
use crate::support::assert_contains;

fn submit(cluster: &Cluster, flags: &str) -> String {
    cluster.sandbox.ok(&cluster.line(&format!("submit {flags}"))).trim().to_owned()
}

fn states(cluster: &Cluster) -> Value {
    let jobs = cluster.sandbox.json(&cluster.line("list --json"));
    jobs.as_array().unwrap().iter().map(|job| json!([job["name"], job["state"], job["version"]])).collect()
}

fn get(url: &str, path: &str) -> String {
    let mut stream = TcpStream::connect(url.trim_start_matches("http://")).unwrap();
    write!(stream, "GET {path} HTTP/1.0\r\n\r\n").unwrap();
    let mut response = String::new();
    stream.read_to_string(&mut response).unwrap();
    response
}

#[test]
fn jobs_queue_share_workers_and_can_be_cancelled() {
    let mut cluster = Cluster::start("");
    let run = |cluster: &Cluster, command: &str| cluster.sandbox.run(&cluster.line(command));
    let [north, _, south] =
        ["north", "east", "south"].map(|name| submit(&cluster, &format!("--tables city --name {name}")));
    assert_contains(&run(&cluster, "cancel").expect(2).stderr, &north);
    assert_contains(&run(&cluster, "cancel nothing").expect(1).stderr, "there is no job nothing");
    assert_eq!(
        run(&cluster, &format!("cancel {south}")).expect(0).stdout,
        format!("Cancelled job {south}\n")
    );
    cluster.restart_coordinator();
    assert_eq!(
        states(&cluster),
        json!([["north", "queued", null], ["east", "queued", null], ["south", "cancelled", null]])
    );

    let _workers = [cluster.worker(""), cluster.worker("--store store")];
    for job in cluster.sandbox.json(&cluster.line("list --json")).as_array().unwrap().iter().take(2) {
        let status = cluster.sandbox.json(&cluster.line(&format!("status {} --wait --json", job["id"])));
        assert_eq!(status["jobs"][0]["digest"], CALM["digest"]);
    }
    assert_eq!(
        states(&cluster),
        json!([["north", "succeeded", 1], ["east", "succeeded", 1], ["south", "cancelled", null]])
    );
    assert_contains(&run(&cluster, &format!("cancel {north}")).expect(1).stderr, "has already succeeded");
    assert_contains(&run(&cluster, &format!("status {south} --wait")).expect(1).stderr, "was cancelled");
    assert_contains(&run(&cluster, "list").expect(0).stdout, "succeeded, version 1");
    cluster.sandbox.fails(1, "inspect --store store --name south");
}

#[test]
fn a_running_job_shows_its_progress_everywhere_and_stops_when_cancelled() {
    let mut cluster = Cluster::start("--http 127.0.0.1:0 --log-format json");
    let (submit, _worker, proxy) = cluster.start_stuck_job();
    let status = cluster.wait_for_status("the stuck task", |status| {
        stage(&status["jobs"][0], "shortcuts", "running_tasks") == 1
    });
    let (job, worker) = (&status["jobs"][0], &status["workers"][0]);
    assert_eq!((&job["state"], &worker["running_tasks"]), (&"running".into(), &1.into()));
    assert!(job["remaining_seconds"].as_f64() > Some(0.0));
    let (id, worker) = (job["id"].as_str().unwrap(), worker["name"].as_str().unwrap());

    let http = cluster.coordinator.url("http listening");
    for text in [cluster.sandbox.ok(&cluster.line("status")), get(&http, "/")] {
        [id, worker, "2 tasks done in", "1 running, about"]
            .iter()
            .for_each(|part| assert_contains(&text, part));
    }
    assert_contains(&get(&http, "/metrics"), r#"hullway_tasks_total{stage="core",outcome="finished"} 2"#);
    let logged: Value =
        serde_json::from_str(&cluster.coordinator.wait_for_line(&["a task finished"])).unwrap();
    assert_eq!((&logged["job"], logged["task"].as_str().map(str::len)), (&id.into(), Some(64)));

    assert_eq!(cluster.sandbox.json(&cluster.line("cancel --json"))["state"], "cancelled");
    let output = submit.wait().expect(1);
    assert_eq!(output.stdout.trim(), id);
    assert_contains(&output.stderr, "stops.csv");
    proxy.release();
    cluster.wait_for_status("an idle worker", |status| status["workers"][0]["running_tasks"] == 0);
    assert_nothing_published(&cluster.sandbox);
}

#[test]
fn versions_of_one_name_appear_in_the_order_of_submission() {
    let cluster = Cluster::start("--lease 3600");
    let (older, _stuck, proxy) = cluster.start_stuck_job();
    cluster.sandbox.write("city/stations.csv", "vertex,operator,pickup_s,dropoff_s\n");
    let newer = submit(&cluster, "--tables city");
    let _other = cluster.worker("");
    cluster.wait_for_status("the newer job's last task", |status| {
        stage(&status["jobs"][1], "index", "finished_tasks") == 1
    });
    assert_nothing_published(&cluster.sandbox);
    proxy.release();
    older.wait().expect(0);
    cluster.sandbox.ok(&cluster.line(&format!("status {newer} --wait")));
    assert_eq!(states(&cluster), json!([["default", "succeeded", 1], ["default", "succeeded", 2]]));
}

#[test]
fn an_upload_over_the_limit_is_refused() {
    let cluster = Cluster::start("--max-upload 50KB");
    let error = cluster.sandbox.fails(1, &cluster.line("submit --tables city"));
    assert_contains(&error, "stop_times.csv: the upload is larger than the limit of 50000 bytes");
    assert_eq!(states(&cluster), json!([]));
}

//! Building: on one machine, on a coordinator with workers, and through faults.

mod build;
mod faults;
mod jobs;
mod limits;
mod networks;
mod proxy;
mod reuse;

use std::sync::LazyLock;

use serde_json::Value;

use crate::support::{Process, Sandbox, wait_for};
pub use proxy::Proxy;

/// Those of a network without meeting points.
const STAGES: [&str; 6] = ["import", "core", "hulls", "expand", "shortcuts", "index"];

/// The label of the tasks that come late in a job.
pub const LATE_TASK: &str = "shortcuts of window 0, batch";

/// What `inspect` says of the city when nothing disturbs its build.
static CALM: LazyLock<Value> = LazyLock::new(|| build(&with_city(), "--threads 1", "store"));

fn with_city() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write_city("city");
    sandbox
}

/// Builds the city, and returns what `inspect` says of it.
#[track_caller]
fn build(sandbox: &Sandbox, flags: &str, store: &str) -> Value {
    sandbox.ok(&format!("build --tables city --store {store} {flags}"));
    sandbox.json(&format!("inspect --json --store {store}"))
}

/// A number of one of the stages of a job or a version.
#[track_caller]
fn stage(of: &Value, name: &str, key: &str) -> u64 {
    let stage = of["stages"].as_array().unwrap().iter().find(|stage| stage["name"] == name);
    stage.unwrap()[key].as_u64().unwrap()
}

#[track_caller]
fn assert_nothing_published(sandbox: &Sandbox) {
    sandbox.fails(1, "inspect --store store");
}

/// A coordinator on the folder `store`. Everybody reaches it through a proxy, whose address outlasts it.
struct Cluster {
    coordinator: Process,
    flags: String,
    front: Proxy,
    sandbox: Sandbox,
}

impl Cluster {
    fn start(flags: &str) -> Self {
        let sandbox = with_city();
        let flags = format!("--store store --listen 127.0.0.1:0 {flags}");
        let mut coordinator = sandbox.spawn(&format!("coordinator {flags}"));
        Self { front: Proxy::to(&coordinator.url("grpc listening")), coordinator, flags, sandbox }
    }

    fn restart_coordinator(&mut self) {
        self.front.redirect(None);
        self.coordinator.kill();
        self.coordinator = self.sandbox.spawn(&format!("coordinator {}", self.flags));
        self.front.redirect(Some(&self.coordinator.url("grpc listening")));
    }

    /// A command line that names this coordinator.
    fn line(&self, command: &str) -> String {
        format!("{command} --coordinator {}", self.front.url())
    }

    fn worker(&self, flags: &str) -> Process {
        self.sandbox.spawn(&self.line(&format!("worker --threads 1 {flags}")))
    }

    /// Starts the city's job and one worker, and returns when that is stuck in the middle of a late task.
    /// The worker's heartbeats get through, and its blobs will once the proxy is released.
    fn start_stuck_job(&self) -> (Process, Process, Proxy) {
        let proxy = Proxy::to(&self.front.url());
        proxy.stall_others_after(LATE_TASK);
        let submit = self.submit_and_wait();
        let mut worker = self.sandbox.spawn(&format!("worker --threads 1 --coordinator {}", proxy.url()));
        worker.wait_for_line(&["started", LATE_TASK]);
        (submit, worker, proxy)
    }

    fn submit_and_wait(&self) -> Process {
        self.sandbox.spawn(&self.line("submit --tables city --wait"))
    }

    fn status(&self) -> Value {
        self.sandbox.json(&self.line("status --json"))
    }

    #[track_caller]
    fn wait_for_status(&self, what: &str, holds: impl Fn(&Value) -> bool) -> Value {
        wait_for(what, || Some(self.status()).filter(&holds))
    }

    /// Checks that the job succeeds and publishes once, with the calm run's digest.
    #[track_caller]
    fn assert_calm_result(&self, submit: Process) -> Value {
        submit.wait().expect(0);
        let version = self.sandbox.json("inspect --json --store store");
        assert_eq!((&version["digest"], &version["version"]), (&CALM["digest"], &1.into()));
        version
    }
}

//! How busy does one coordinator keep a large cluster?
//!
//! `cargo bench --bench many_workers -- [WORKERS [ROUNDS]]` starts a real coordinator on a local store, and
//! simulated workers with the two gRPC connections of a real one. They answer the early steps at once, and
//! take exactly 10 s for each shortcut batch, so that they all come back together. Each batch uploads
//! its own shortcuts, which the coordinator checks, stores and merges. Linux only.

use std::collections::BTreeMap;
use std::process::Stdio;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use futures::StreamExt;
use futures::channel::mpsc;
use hullway_coordinator::{Client, Submission};
use hullway_network::Seconds;
use hullway_proto::task::{Batch, Facts, Outcome, Step, Task, Usage, cluster_version};
use hullway_proto::v1::work_client::WorkClient;
use hullway_proto::v1::worker_message::Kind;
use hullway_proto::v1::{self, coordinator_message, report};
use hullway_proto::{CoordinatorDepot, Credentials, connect};
use hullway_routing::shortcuts::Shortcut;
use hullway_routing::{NodeId, Shortcuts};
use hullway_store::{Blobs, Name};
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::process::Command;
use tokio::time::sleep;

const TASK: Duration = Duration::from_secs(10);
const HEARTBEAT: Duration = Duration::from_secs(3);
/// With 12,000 batches that is 3 million, about a country's.
const SHORTCUTS_PER_BATCH: u32 = 250;
/// Every name under which the plan looks for a step's output.
const OUTPUTS: &str = "streets timetable stations labels report walk bike hierarchy expanded network index";

struct Simulation {
    url: String,
    batches: u32,
    /// When each step was first leased, and how often.
    leases: Mutex<BTreeMap<Step, (Instant, u32)>>,
}

#[tokio::main]
async fn main() -> Result<()> {
    let mut numbers = std::env::args().filter_map(|argument| argument.parse::<u32>().ok());
    let (workers, rounds) = (numbers.next().unwrap_or(1_000), numbers.next().unwrap_or(12));
    let files = rustix::process::getrlimit(rustix::process::Resource::Nofile);
    rustix::process::setrlimit(
        rustix::process::Resource::Nofile,
        rustix::process::Rlimit { current: files.maximum, ..files },
    )?;

    let store = tempfile::tempdir()?;
    let mut command = Command::new(env!("CARGO_BIN_EXE_hullway"));
    command.args(["coordinator", "--listen=127.0.0.1:0", "--log-level=error", "--store"]).arg(store.path());
    let mut coordinator = command.env_clear().stdout(Stdio::piped()).kill_on_drop(true).spawn()?;
    let greeting =
        BufReader::new(coordinator.stdout.take().context("no output")?).lines().next_line().await?;
    let url = greeting.and_then(|line| Some(line.rsplit_once(' ')?.1.to_owned())).context("no address")?;

    let client = Client::new(connect(&url, &Credentials::default())?);
    let simulation = Arc::new(Simulation { url, batches: workers * rounds, leases: Mutex::default() });
    let cluster = futures::future::try_join_all((0..workers).map(|number| simulation.clone().work(number)));
    let job = async {
        while client.list().await?.workers.len() < workers as usize {
            sleep(Duration::from_millis(100)).await;
        }
        let submission = Submission { name: Name::default(), settings: ().into(), files: BTreeMap::new() };
        client.wait(&client.submit(&submission).await?.id, |_| ()).await
    };
    let job = tokio::select! {
        job = job => job?,
        ended = cluster => return ended.map(drop),
    };
    ensure!(job.version.is_some(), "the job failed: {}", job.error());
    simulation.print(workers, coordinator.id().context("the coordinator has ended")?)
}

impl Simulation {
    async fn work(self: Arc<Self>, number: u32) -> Result<()> {
        let connection = || connect(&self.url, &Credentials::default());
        let blobs = Blobs::new(Arc::new(CoordinatorDepot::new(connection()?)), None);
        let (outbox, messages) = mpsc::unbounded();
        let send = move |kind| drop(outbox.unbounded_send(v1::WorkerMessage { kind: Some(kind) }));
        let name = format!("simulated-{number}");
        send(Kind::Hello(v1::Hello { version: cluster_version(), name, threads: 1, ..v1::Hello::default() }));
        send(Kind::Ask(v1::Ask {}));
        let mut inbox = WorkClient::new(connection()?).join(messages).await?.into_inner();
        let mut heartbeats = tokio::time::interval(HEARTBEAT);
        loop {
            let message = tokio::select! {
                message = inbox.next() => message.context("a worker was dismissed")??,
                _ = heartbeats.tick() => {
                    send(Kind::Heartbeat(v1::Heartbeat { computing: true }));
                    continue;
                }
            };
            let Some(coordinator_message::Kind::Lease(lease)) = message.kind else { continue };
            let (simulation, blobs, send) = (self.clone(), blobs.clone(), send.clone());
            tokio::spawn(async move {
                let kind = match simulation.run(&lease.task, &blobs, || send(Kind::Ask(v1::Ask {}))).await {
                    Ok(outcome) => report::Kind::Result(serde_json::json!(outcome).to_string()),
                    Err(error) => report::Kind::BadInput(format!("{error:#}")),
                };
                send(Kind::Report(v1::Report { key: lease.key, kind: Some(kind) }));
            });
        }
    }

    /// Like a real worker, it asks for the next task before it uploads a small result.
    async fn run(&self, task: &str, blobs: &Blobs, ask: impl FnOnce()) -> Result<Outcome> {
        let task: Task = serde_json::from_str(task)?;
        self.leases.lock().unwrap().entry(task.step).or_insert((Instant::now(), 0)).1 += 1;
        if let (Step::SearchShortcuts, Some(batch)) = (task.step, task.parameters.as_u64()) {
            sleep(TASK).await;
            ask();
            let shortcut =
                |head| Shortcut { tail: NodeId(batch as u32), head: NodeId(head), time: Seconds(head) };
            let found =
                blobs.save(&Shortcuts::from(Vec::from_iter((0..SHORTCUTS_PER_BATCH).map(shortcut)))).await?;
            let usage = vec![Usage { cpu_seconds: TASK.as_secs_f64(), ..Usage::default() }];
            return Ok(Outcome { blobs: [("found".to_owned(), found)].into(), usage, ..Outcome::default() });
        }
        ask();
        let blob = blobs.put(vec!["nothing".into()]).await?;
        let batch = |number: u32| Batch { parameters: number.into(), microseconds: TASK.as_micros() as u64 };
        let batches =
            (0..if task.step == Step::SearchNetwork { self.batches } else { 0 }).map(batch).collect();
        let blobs = OUTPUTS.split(' ').map(|name| (name.to_owned(), blob)).collect();
        Ok(Outcome { blobs, facts: Facts { windows: 1, batches, ..Facts::default() }, ..Outcome::default() })
    }

    /// The stage lasts from the lease of the step before it to that of the step after, merging included.
    fn print(&self, workers: u32, coordinator: u32) -> Result<()> {
        let leases = self.leases.lock().unwrap();
        let stage = (leases[&Step::Index].0 - leases[&Step::SearchNetwork].0).as_secs_f64();
        let busy = 100.0 * (TASK * self.batches).as_secs_f64() / (f64::from(workers) * stage);

        let status = std::fs::read_to_string(format!("/proc/{coordinator}/status"))?;
        let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next());
        let mebibytes = peak.context("no peak memory")?.parse::<u64>()? >> 10;
        let stat = std::fs::read_to_string(format!("/proc/{coordinator}/stat"))?;
        // The 14th and 15th fields are user and system time, in hundredths of a second.
        let cpu = stat.split(' ').skip(13).take(2).map(str::parse::<f64>).sum::<Result<f64, _>>()? / 100.0;

        let (batches, leased) = (self.batches, leases[&Step::SearchShortcuts].1);
        println!("| Workers | Tasks | Leases | Stage | Busy | Coordinator's CPU time | Its peak memory |");
        println!("|---|---|---|---|---|---|---|");
        println!(
            "| {workers} | {batches} | {leased} | {stage:.1} s | {busy:.1} % | {cpu:.1} s | {mebibytes} MiB |"
        );
        Ok(())
    }
}

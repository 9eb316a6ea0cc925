//! Builds on this machine.

use std::env;

use anyhow::{Context, Result};
use hullway_coordinator::{LocalCluster, Policy, Submission};
use hullway_proto::v1::Job;
use hullway_proto::{CancellationToken, shutdown_on_signal};
use hullway_store::Name;
use tokio::process::Command;

use super::{ensure_success, upload};
use crate::flags::{ComputeFlags, StoreFlags};
use crate::inputs::Gathered;
use crate::logging;

#[derive(Clone, clap::Args)]
pub struct LocalFlags {
    /// Worker processes. One with many threads needs less memory than many with one
    #[arg(long, env = "HULLWAY_WORKERS", value_name = "K", default_value_t = 1)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=1024))]
    pub workers: u32,
    #[command(flatten)]
    pub compute: ComputeFlags,
}

impl LocalFlags {
    /// Builds and publishes `inputs`, and returns the job if it succeeded.
    pub async fn build(
        &self,
        store: &StoreFlags,
        name: &Name,
        inputs: &Gathered,
        policy: Policy,
        show: impl FnMut(&Job),
    ) -> Result<Job> {
        let (cluster, submission) = self.start(store, name, inputs, policy).await?;
        let job = cluster.build(submission, show).await?;
        ensure_success(&job)?;
        Ok(job)
    }

    /// Starts the workers, and stores the inputs meanwhile.
    pub async fn start(
        &self,
        flags: &StoreFlags,
        name: &Name,
        inputs: &Gathered,
        policy: Policy,
    ) -> Result<(LocalCluster, Submission)> {
        let (store, interrupt) = (flags.open_or_create()?, shutdown_on_signal());
        let program = env::current_exe().context("cannot find this program, to start workers")?;
        let worker = || self.worker(Command::new(&program), flags);
        let cluster =
            LocalCluster::start(store.clone(), policy, self.workers, worker, interrupt.clone()).await?;
        let blobs = store.blobs();
        let submission =
            until(&interrupt, upload(name, inputs, async |path| blobs.put_file(path).await)).await?;
        Ok((cluster, submission))
    }

    fn worker(&self, mut command: Command, store: &StoreFlags) -> Command {
        // The variables of a deployment, such as its certificates and ports, are not meant for these workers.
        for (name, _) in env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("HULLWAY_")) {
            command.env_remove(name);
        }
        command.args(["worker", "--until-stdin-closes", "--cache-size", "0"]);
        command.args(["--threads", &self.compute.threads(self.workers).to_string()]);
        command.args(["--simd", &self.compute.instructions().to_string()]);
        command.args(store.cloud.instance_credentials.then_some("--instance-credentials"));
        command.args(logging::flags_for_children()).env("HULLWAY_STORE", store.url());
        command
    }
}

async fn until<T>(interrupt: &CancellationToken, work: impl Future<Output = Result<T>>) -> Result<T> {
    interrupt.run_until_cancelled(work).await.context("interrupted")?
}

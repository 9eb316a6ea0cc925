//! A cluster on this machine: a coordinator in this process, and worker processes that reach it on loopback.

use std::io;
use std::process::{ExitStatus, Stdio};
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures::StreamExt;
use hullway_proto::{
    CancellationToken, Listener, Metrics, Right, Security, SecurityOptions, ServiceError, SetupError, Token,
    v1,
};
use hullway_store::{Name, Store};
use tokio::process::Command;
use tokio::task::JoinSet;

use crate::job::Job;
use crate::{Coordinator, Estimate, Policy, Settings, Submission};

/// Ctrl-C reaches the workers too. This is time enough to learn that none should be started again.
const RESTART_PAUSE: Duration = Duration::from_millis(100);
/// A worker that dies this soon after its start, this often in a row, dies without any task to blame.
const QUICK_DEATH: Duration = Duration::from_secs(1);
const MAX_QUICK_DEATHS: u32 = 30;
/// A worker that is frozen cannot leave by itself.
const EXIT_PATIENCE: Duration = Duration::from_secs(2);

#[derive(Debug, thiserror::Error)]
pub enum LocalError {
    #[error(transparent)]
    Setup(#[from] SetupError),
    #[error(transparent)]
    Job(#[from] ServiceError),
    #[error("cannot run a worker process: {0}")]
    Process(io::Error),
    #[error("a worker process gave up ({0}); its own message, if it had one, is above")]
    Worker(ExitStatus),
}

pub struct LocalCluster {
    coordinator: Arc<Coordinator>,
    workers: JoinSet<Result<(), LocalError>>,
    dismiss_workers: CancellationToken,
    interrupt: CancellationToken,
}

impl LocalCluster {
    /// `worker` makes the command of a worker that leaves when its standard input closes, so that none
    /// outlives this process. `interrupt` cancels the job.
    pub async fn start(
        store: Store,
        policy: Policy,
        workers: u32,
        worker: impl Fn() -> Command,
        interrupt: CancellationToken,
    ) -> Result<Self, LocalError> {
        // Other users of the machine can reach a loopback port too.
        let token = format!("{}{}", Name::unique(), Name::unique());
        let tokens = vec![(Token::new(&token)?, &[Right::Work][..])];
        let security = Security::new(SecurityOptions { tokens, ..SecurityOptions::default() })?;
        let listener = Listener::bind("127.0.0.1:0", &security).await?;

        let (shutdown, dismiss_workers) = (CancellationToken::new(), CancellationToken::new());
        // A second run of a slow task would only compete with the first for this machine.
        let settings = Settings { policy: Policy { max_copies: 1, ..policy }, upload_limit: u64::MAX };
        let coordinator = Coordinator::start(store, settings, &Metrics::default(), shutdown.clone());
        let workers = (0..workers).map(|_| {
            let mut command = worker();
            command.env("HULLWAY_COORDINATOR", listener.url()).env("HULLWAY_TOKEN", &token);
            command.stdin(Stdio::piped()).stdout(Stdio::null()).kill_on_drop(true);
            keep_running(command, dismiss_workers.clone())
        });
        let workers = workers.collect();
        tokio::spawn(listener.serve_grpc(coordinator.grpc(), shutdown));
        Ok(Self { coordinator, workers, dismiss_workers, interrupt })
    }

    /// Runs one job, stops the cluster, and returns the job as it ended.
    pub async fn build(
        self,
        submission: Submission,
        show: impl FnMut(&v1::Job),
    ) -> Result<v1::Job, LocalError> {
        let job = self.coordinator.admit(Name::unique(), submission, true).await?;
        let work = self.coordinator.clone().run_job(job.clone());
        Ok(self.follow(&job, work, show).await?.0)
    }

    /// Like `build`, but runs only a sample and publishes nothing. There is an estimate if the job succeeded.
    pub async fn estimate(
        self,
        submission: Submission,
        show: impl FnMut(&v1::Job),
    ) -> Result<(v1::Job, Option<Estimate>), LocalError> {
        let coordinator = self.coordinator.clone();
        let job = coordinator.admit(Name::unique(), submission, true).await?;
        self.follow(&job, coordinator.sample_job(&job), show).await
    }

    async fn follow<T>(
        mut self,
        job: &Arc<Job>,
        work: impl Future<Output = T>,
        mut show: impl FnMut(&v1::Job),
    ) -> Result<(v1::Job, T), LocalError> {
        let updates = self.coordinator.clone().watch(job.clone()).for_each(|update| {
            show(&update);
            std::future::ready(())
        });
        let supervision = async {
            let trouble = tokio::select! {
                () = job.ended() => Ok(()),
                () = self.interrupt.cancelled() => Ok(()),
                Some(Ok(gave_up)) = self.workers.join_next() => gave_up,
            };
            job.cancel.cancel();
            trouble
        };
        let (value, (), trouble) = tokio::join!(work, updates, supervision);
        self.dismiss_workers.cancel();
        while self.workers.join_next().await.is_some() {}
        trouble.map(|()| (self.coordinator.describe(job), value))
    }
}

impl Drop for LocalCluster {
    fn drop(&mut self) {
        self.coordinator.shutdown.cancel();
    }
}

/// Replaces a worker that was killed or told to leave. One that gives up would only do so again.
async fn keep_running(mut command: Command, dismissed: CancellationToken) -> Result<(), LocalError> {
    let mut quick_deaths = 0;
    loop {
        let (mut child, started) = (command.spawn().map_err(LocalError::Process)?, Instant::now());
        let lifeline = child.stdin.take();
        let Some(status) = dismissed.run_until_cancelled(child.wait()).await else {
            drop(lifeline);
            if tokio::time::timeout(EXIT_PATIENCE, child.wait()).await.is_err() {
                child.kill().await.map_err(LocalError::Process)?;
            }
            return Ok(());
        };
        let status = status.map_err(LocalError::Process)?;
        quick_deaths = if started.elapsed() < QUICK_DEATH { quick_deaths + 1 } else { 0 };
        if status.code().is_some_and(|code| code != 0) || quick_deaths == MAX_QUICK_DEATHS {
            return Err(LocalError::Worker(status));
        }
        if dismissed.run_until_cancelled(tokio::time::sleep(RESTART_PAUSE)).await.is_none() {
            return Ok(());
        }
        tracing::warn!(%status, "a worker process ended; starting another");
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_worker_that_always_dies_at_its_start_is_not_started_for_ever() {
        let mut command = Command::new("sh");
        command.args(["-c", "kill -KILL $$"]);
        let ending = keep_running(command, CancellationToken::new()).await;
        assert!(matches!(ending, Err(LocalError::Worker(status)) if status.code().is_none()));
    }
}

use std::time::Duration;

use anyhow::Result;
use hullway_coordinator::{Client, Policy};
use hullway_proto::Connection;
use hullway_routing::InstructionSet;

use super::{ClientFlags, threads_or_cores};

/// For a command that talks to a coordinator.
#[derive(Clone, clap::Args)]
pub struct CoordinatorFlags {
    /// The coordinator, as http://HOST:PORT or https://HOST:PORT
    #[arg(long, env = "HULLWAY_COORDINATOR", hide_env_values = true, value_name = "URL")]
    coordinator: String,
    #[command(flatten)]
    client: ClientFlags,
}

impl CoordinatorFlags {
    pub fn connect(&self) -> Result<Connection> {
        self.client.connect(&self.coordinator)
    }

    pub fn client(&self) -> Result<Client> {
        Ok(Client::new(self.connect()?))
    }
}

#[derive(Clone, clap::Args)]
pub struct PolicyFlags {
    /// Seconds of silence after which a worker's tasks go to others
    #[arg(long, env = "HULLWAY_LEASE", value_name = "SECONDS", help_heading = "Faults")]
    #[arg(default_value_t = Policy::default().lease.as_secs(), value_parser = clap::value_parser!(u64).range(1..=86_400))]
    lease: u64,
    /// A task that reports this many errors fails its job
    #[arg(long, env = "HULLWAY_MAX_TASK_ERRORS", value_name = "N", help_heading = "Faults")]
    #[arg(default_value_t = Policy::default().max_errors, value_parser = clap::value_parser!(u32).range(1..))]
    max_task_errors: u32,
    /// A task that loses this many workers in a row fails its job
    #[arg(long, env = "HULLWAY_MAX_LOST_WORKERS", value_name = "N", help_heading = "Faults")]
    #[arg(default_value_t = Policy::default().max_lost_workers, value_parser = clap::value_parser!(u32).range(1..))]
    max_lost_workers: u32,
}

impl PolicyFlags {
    pub fn policy(&self) -> Policy {
        let lease = Duration::from_secs(self.lease);
        Policy {
            lease,
            max_errors: self.max_task_errors,
            max_lost_workers: self.max_lost_workers,
            ..Policy::default()
        }
    }
}

/// How a build worker computes.
#[derive(Clone, Default, clap::Args)]
pub struct ComputeFlags {
    /// Threads in each worker [default: the machine's cores, shared among its workers]
    #[arg(long, env = "HULLWAY_THREADS", value_name = "T", value_parser = clap::value_parser!(u32).range(1..=4096))]
    pub threads: Option<u32>,
    /// The vector instructions to use: avx512, avx2, neon or portable [default: the best there is]
    #[arg(long, env = "HULLWAY_SIMD", value_name = "NAME")]
    pub simd: Option<InstructionSet>,
}

impl ComputeFlags {
    pub fn threads(&self, workers: u32) -> u32 {
        let cores = threads_or_cores(None).min(4096) as u32;
        self.threads.unwrap_or((cores / workers).max(1))
    }

    pub fn instructions(&self) -> InstructionSet {
        self.simd.unwrap_or_else(InstructionSet::best)
    }
}

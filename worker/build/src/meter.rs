//! Measures the CPU time and the memory of tasks.
//!
//! Tasks share one thread pool, so the process's CPU time is divided evenly among those that are running.
//! The sum is exact, and with one thread so is each task's share.

use std::collections::HashMap;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use hullway_proto::task::Usage;
use rustix::time::{ClockId, clock_gettime};

use crate::lock;

const SAMPLE_INTERVAL: Duration = Duration::from_millis(100);

pub(crate) fn process_cpu_time() -> Duration {
    clock_gettime(ClockId::ProcessCPUTime).try_into().unwrap_or_default()
}

#[derive(Default)]
pub(crate) struct Meter(Mutex<Accounts>);

#[derive(Default)]
struct Accounts {
    running: HashMap<u64, Usage>,
    opened: u64,
    cpu_time: Duration,
    highest_memory: u64,
}

impl Meter {
    pub async fn measure<T>(&self, work: impl Future<Output = T>) -> (T, Usage) {
        let started = Instant::now();
        let account = self.settle(|accounts| {
            accounts.opened += 1;
            accounts.running.insert(accounts.opened, Usage::default());
            accounts.opened
        });
        let mut work = std::pin::pin!(work);
        let value = loop {
            match tokio::time::timeout(SAMPLE_INTERVAL, &mut work).await {
                Ok(value) => break value,
                Err(_) => self.settle(|_| ()),
            }
        };
        let usage = self.settle(|accounts| accounts.running.remove(&account).unwrap_or_default());
        (value, Usage { wall_seconds: started.elapsed().as_secs_f64(), ..usage })
    }

    /// Charges the running tasks with what was used since the last call, before `change` alters who they are.
    fn settle<T>(&self, change: impl FnOnce(&mut Accounts) -> T) -> T {
        let mut accounts = lock(&self.0);
        let (cpu_time, [memory, highest]) = (process_cpu_time(), resident_memory());
        let share = cpu_time.saturating_sub(accounts.cpu_time).as_secs_f64() / accounts.running.len() as f64;
        // A new record for the process was set since the last sample, however briefly.
        let peak = if highest > accounts.highest_memory { highest } else { memory };
        for usage in accounts.running.values_mut() {
            usage.cpu_seconds += share;
            usage.peak_memory_bytes = usage.peak_memory_bytes.max(peak);
        }
        (accounts.cpu_time, accounts.highest_memory) = (cpu_time, highest);
        change(&mut accounts)
    }
}

/// Now and at its highest, in bytes. Zero on systems other than Linux.
fn resident_memory() -> [u64; 2] {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    ["VmRSS:", "VmHWM:"].map(|field| {
        let kibibytes =
            status.lines().find_map(|line| line.strip_prefix(field)?.split_whitespace().next()?.parse().ok());
        kibibytes.unwrap_or(0_u64) << 10
    })
}

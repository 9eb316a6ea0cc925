//! Polls a GBFS system into a history.

use std::path::PathBuf;
use std::time::Duration;

use hullway_import::history::Recording;
use jiff::Timestamp;
use tokio::task::block_in_place;
use tokio::time::MissedTickBehavior;

use crate::Error;
use crate::files::FileError;
use crate::live::{Address, read_status};

pub struct Recorder {
    pub address: Address,
    pub history: PathBuf,
    pub every: Duration,
    pub timeout: Duration,
    /// Of the snapshots after which it ends.
    pub count: Option<u64>,
}

impl Recorder {
    /// A feed that fails at first is most likely a wrong address, so only later failures are waited out.
    pub async fn run(self) -> Result<(), FileError> {
        let mut status = Ok(read_status(&self.address, self.timeout).await.map_err(Error::invalid)?);
        let mut recording = Recording::open(&self.history)?;
        let mut ticks = tokio::time::interval(self.every);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Skip);
        ticks.tick().await;
        let (mut newest, mut recorded, mut known_fault) = (i64::MIN, 0, String::new());
        loop {
            let fault = match status {
                Ok((system, time)) if time > newest => {
                    newest = time;
                    let time = Timestamp::from_second(time).unwrap_or_default();
                    let stations = block_in_place(|| recording.add(time, system.levels()))?;
                    tracing::info!(%time, stations, "recorded");
                    recorded += 1;
                    String::new()
                }
                Ok(_) => format!("{}: it has not been updated since the last snapshot", self.address),
                Err(fault) => fault,
            };
            if !fault.is_empty() && fault != known_fault {
                tracing::warn!("{fault}");
            }
            if self.count == Some(recorded) {
                return Ok(());
            }
            known_fault = fault;
            ticks.tick().await;
            status = read_status(&self.address, self.timeout).await;
        }
    }
}

//! How builds and `gc` stay out of each other's way, without a lock.
//!
//! A sweep first puts up a marker, then reads what is wanted, then deletes, then takes its marker down.
//! A writer first says what it wants, then waits out the markers that it sees, then looks at what is there.
//! So either the sweep has seen the writer's wish, or the writer sees all that the sweep has deleted.

use std::collections::BTreeSet;
use std::time::Duration;

use object_store::{ObjectMeta, ObjectStoreExt};
use serde::{Deserialize, Serialize};
use tokio::time::{Instant, sleep};

use crate::store::{PINS, SWEEPS, if_found};
use crate::{BlobId, Name, Result, Store, TaskKey};

/// A marker that has not been renewed for this long belongs to a sweep that is dead or has given up.
pub(crate) const SWEEP_LEASE: Duration = Duration::from_secs(30);

/// Added to the lease where it is measured against another machine's clock.
const CLOCK_ALLOWANCE: Duration = Duration::from_secs(60);

const LONGEST_PAUSE: Duration = Duration::from_secs(2);

/// Things that a job or a rollback wants kept.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Pin {
    pub tasks: BTreeSet<TaskKey>,
    pub blobs: BTreeSet<BlobId>,
}

pub(crate) fn age(object: &ObjectMeta) -> Duration {
    std::time::SystemTime::from(object.last_modified).elapsed().unwrap_or_default()
}

pub(crate) fn is_dead(marker: &ObjectMeta) -> bool {
    age(marker) > SWEEP_LEASE + CLOCK_ALLOWANCE
}

impl Store {
    /// Whatever of `pin` exists after this call stays until `holder` has finished.
    pub(crate) async fn pin(&self, holder: &Name, pin: &Pin) -> Result<()> {
        self.write_record(&format!("{PINS}/{holder}/{}.json", TaskKey::of(pin)).into(), pin).await?;
        self.outlast_sweeps().await
    }

    pub(crate) async fn pinned_tasks(&self, holder: &Name) -> Result<BTreeSet<TaskKey>> {
        let objects = self.list(&format!("{PINS}/{holder}")).await?;
        let pins = self.read_records::<Pin>(objects.into_iter().map(|pin| pin.location).collect()).await?;
        Ok(pins.into_iter().flatten().flat_map(|pin| pin.tasks).collect())
    }

    pub(crate) async fn unpin(&self, holder: &Name) -> Result<()> {
        for pin in self.list(&format!("{PINS}/{holder}")).await? {
            self.remove(&pin.location).await?;
        }
        Ok(())
    }

    /// Waits for the sweeps that are under way now, but not for later ones.
    pub(crate) async fn outlast_sweeps(&self) -> Result<()> {
        for mut marker in self.list(SWEEPS).await? {
            let (mut renewed, mut pause) = (Instant::now(), Duration::from_millis(10));
            while renewed.elapsed() < SWEEP_LEASE && !is_dead(&marker) {
                sleep(pause).await;
                pause = LONGEST_PAUSE.min(pause * 2);
                let Some(latest) = if_found(self.objects.head(&marker.location).await)? else { break };
                if latest != marker {
                    (marker, renewed) = (latest, Instant::now());
                }
            }
        }
        Ok(())
    }
}

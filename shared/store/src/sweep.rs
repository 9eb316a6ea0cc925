//! Deleting garbage, under the marker that `pins` describes.

use std::convert::Infallible;

use futures::{StreamExt, stream};
use jiff::Timestamp;
use object_store::ObjectMeta;
use object_store::path::Path;
use tokio::sync::watch;

use crate::garbage::GRACE;
use crate::pins::{SWEEP_LEASE, is_dead};
use crate::store::{BLOBS, SWEEPS, if_found};
use crate::{Error, Garbage, Name, Result, Retention, Store, blocking};

/// Objects to delete between two looks at the lease.
const BATCH: usize = 256;

impl Store {
    /// Deletes what `retention` and unfinished jobs do not need. Writers pause until it returns.
    /// It ends early, with an error, once `stop` is ready.
    pub async fn collect(&self, retention: &Retention, stop: impl Future<Output = ()>) -> Result<Garbage> {
        let marker = Path::from(format!("{SWEEPS}/{}.json", Name::unique()));
        let renewed = watch::Sender::new(Timestamp::now());
        self.renew(&marker, &renewed).await?;
        let outcome = tokio::select! {
            outcome = self.sweep(retention, &renewed) => outcome,
            Err(error) = self.keep_renewing(&marker, &renewed) => Err(error),
            () = stop => Err(Error::Unavailable("gc was stopped; run it again to finish".to_owned())),
        };
        let removed = self.remove(&marker).await;
        outcome.and_then(|garbage| removed.map(|()| garbage))
    }

    /// Times are the wall clock's, which also counts while a machine is suspended.
    async fn renew(&self, marker: &Path, renewed: &watch::Sender<Timestamp>) -> Result<()> {
        let now = Timestamp::now();
        self.write_record(marker, &now).await?;
        // Writers may have gone ahead during a lapse, so the marker's return makes nothing safe again.
        check_lease(renewed)?;
        renewed.send_replace(now);
        Ok(())
    }

    async fn keep_renewing(&self, marker: &Path, renewed: &watch::Sender<Timestamp>) -> Result<Infallible> {
        loop {
            tokio::time::sleep(SWEEP_LEASE / 10).await;
            self.renew(marker, renewed).await?;
        }
    }

    async fn sweep(&self, retention: &Retention, renewed: &watch::Sender<Timestamp>) -> Result<Garbage> {
        let garbage = self.find_garbage(retention).await?;
        let dead_markers: Vec<_> = self.list(SWEEPS).await?.into_iter().filter(is_dead).collect();
        for objects in [&garbage.records, &garbage.blobs, &dead_markers] {
            for batch in objects.chunks(BATCH) {
                check_lease(renewed)?;
                self.remove_all(batch).await?;
            }
        }
        self.remove_partial_files().await?;
        Ok(garbage)
    }

    async fn remove_all(&self, objects: &[ObjectMeta]) -> Result<()> {
        let paths: Vec<_> = objects.iter().map(|object| Ok(object.location.clone())).collect();
        let outcomes: Vec<_> = self.objects.delete_stream(stream::iter(paths).boxed()).collect().await;
        outcomes.into_iter().try_for_each(|outcome| if_found(outcome).map(drop))
    }

    /// In a folder, a killed writer leaves a file `BLOB#N`, which object_store never lists.
    async fn remove_partial_files(&self) -> Result<()> {
        let Some(folder) = self.folder.as_ref().map(|folder| folder.join(BLOBS)) else { return Ok(()) };
        blocking(move || {
            for entry in std::fs::read_dir(folder).into_iter().flatten().flatten() {
                let written = entry.metadata().and_then(|metadata| metadata.modified());
                let is_old = written.is_ok_and(|written| written.elapsed().unwrap_or_default() > GRACE);
                if is_old && entry.file_name().to_string_lossy().contains(".zst#") {
                    std::fs::remove_file(entry.path()).ok();
                }
            }
            Ok(())
        })
        .await
    }
}

/// Half of the lease is left for the deletions that are on their way.
fn check_lease(renewed: &watch::Sender<Timestamp>) -> Result<()> {
    if Timestamp::now().duration_since(*renewed.borrow()).unsigned_abs() < SWEEP_LEASE / 2 {
        return Ok(());
    }
    Err(Error::Unavailable("gc was held up for too long to go on safely; run it again".to_owned()))
}

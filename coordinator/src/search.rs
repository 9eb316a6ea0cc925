//! Runs a search as one task for each batch, and merges what they find.

use std::cmp::Reverse;
use std::time::Duration;

use futures::{StreamExt, TryStreamExt};
use hullway_network::flat::Flat;
use hullway_proto::task::{Batch, Facts, Outcome, Task, Usage};
use hullway_store::TaskKey;

use crate::dispatcher::Order;
use crate::error::JobError;
use crate::estimate::{extrapolate, sample};
use crate::plan::blob;
use crate::runner::{CONCURRENT_READS, Mode, Runner};
use crate::scheduler::Size;

/// Results are merged this many at a time, and so are their unions. Each is then copied only a few times.
const PARTS_PER_MERGE: usize = 32;

/// What a search finds. The union must not depend on the order or the grouping of its parts.
pub(crate) trait Union: Flat + Send + 'static {
    fn union(parts: Vec<Self>) -> Self;

    /// Sizes, for the manifest.
    fn counts(&self) -> Vec<(&'static str, u64)> {
        Vec::new()
    }
}

impl Runner<'_> {
    /// The union is stored under a key of its own, so a search that is reused costs one look-up.
    pub async fn search<T: Union>(
        &self,
        label: &str,
        search: Task,
        batches: &[Batch],
    ) -> Result<Outcome, JobError> {
        let key = TaskKey::of(&("union", &search, batches));
        if let Some(outcome) = self.look_up(&[key]).await?.pop().flatten() {
            let own = outcome.job.as_ref() == Some(self.job.id());
            self.job.progress().reuse_search(search.step, key, &outcome, own);
            self.note_usage(search.step, &outcome.usage);
            return Ok(outcome);
        }
        let chosen = if self.mode == Mode::Sample { sample(batches) } else { batches.to_vec() };
        let outcome = self.merge::<T>(&orders(label, &search, &chosen)).await?;
        if chosen.len() < batches.len() {
            self.note_usage(search.step, &extrapolate(&chosen, &outcome.usage, batches));
            return Ok(outcome);
        }
        self.note_usage(search.step, &outcome.usage);
        self.keep(key, outcome).await
    }

    async fn merge<T: Union>(&self, orders: &[Order]) -> Result<Outcome, JobError> {
        let blobs = self.store.blobs();
        let load = async |(index, outcome): (usize, Outcome)| {
            let part = blobs.load::<T>(blob(&outcome, "found")?).await?;
            Ok::<_, JobError>((index, outcome.usage.first().copied().unwrap_or_default(), part))
        };
        let mut results =
            self.run_all(orders).await?.map_ok(&load).try_buffer_unordered(CONCURRENT_READS).boxed();
        let (mut levels, mut usage) = (Vec::new(), vec![Usage::default(); orders.len()]);
        while let Some((index, used, part)) = results.try_next().await? {
            usage[index] = used;
            add(&mut levels, part).await?;
        }
        let found = union(levels.into_iter().rev().flatten().collect()).await?;
        let counts = found.counts().into_iter().map(|(name, count)| (name.to_owned(), count)).collect();
        let blobs = [("found".to_owned(), blobs.save(&found).await?)].into();
        Ok(Outcome { blobs, facts: Facts { counts, ..Facts::default() }, usage, job: None })
    }
}

fn orders(label: &str, search: &Task, batches: &[Batch]) -> Vec<Order> {
    let total: Duration = batches.iter().map(Batch::cost).sum();
    let orders = batches.iter().zip(1..).map(|(batch, number)| {
        let task = search.clone().with_parameters(batch.parameters.clone());
        Order {
            key: task.key(),
            task,
            label: format!("{label}, batch {number} of {}", batches.len()),
            size: Size::Batch { search: Reverse(total), batch: Reverse(batch.cost()) },
        }
    });
    orders.collect()
}

/// Each part on a level is the union of a full level below it.
async fn add<T: Union>(levels: &mut Vec<Vec<T>>, mut part: T) -> Result<(), JobError> {
    for level in levels.iter_mut() {
        level.push(part);
        if level.len() < PARTS_PER_MERGE {
            return Ok(());
        }
        part = union(std::mem::take(level)).await?;
    }
    levels.push(vec![part]);
    Ok(())
}

async fn union<T: Union>(parts: Vec<T>) -> Result<T, JobError> {
    let merged = tokio::task::spawn_blocking(move || T::union(parts)).await;
    merged.map_err(|cause| JobError::Other(format!("merging results failed: {cause}")))
}

#[cfg(test)]
mod tests {
    use super::*;

    impl Union for Vec<u32> {
        fn union(parts: Vec<Self>) -> Self {
            parts.concat()
        }
    }

    #[tokio::test]
    async fn levels_hold_each_part_once_in_few_pieces() {
        let mut levels = Vec::new();
        for part in 0..2_500_u32 {
            add(&mut levels, vec![part]).await.unwrap();
            assert!(levels.iter().all(|level| level.len() < PARTS_PER_MERGE));
        }
        assert_eq!(levels.len(), 3);
        assert!(levels.into_iter().rev().flatten().flatten().eq(0..2_500));
    }
}

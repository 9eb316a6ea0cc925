//! Runs one task: fetches its inputs, computes on the pool, and stores its outputs.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use bytes::Bytes;
use futures::future::try_join_all;
use futures::{StreamExt, TryStreamExt, stream};
use hullway_proto::task::{Outcome, Step, Task};
use hullway_proto::while_disconnected;
use hullway_routing::InstructionSet;
use hullway_store::{BlobId, Blobs, Scratch};
use rayon::{ThreadPool, ThreadPoolBuilder};
use tokio::sync::{Semaphore, oneshot};

use crate::error::{TaskError, WorkerError};
use crate::inputs::{Inputs, Shelf};
use crate::meter::Meter;
use crate::{Settings, steps};

/// A thread that waits for a part of one task may run all of another on top of it.
const STACK_BYTES: usize = 32 << 20;
/// Packing less than this takes no core worth counting.
const SMALL_BYTES: usize = 1 << 20;
const CONCURRENT_UPLOADS: usize = 16;
/// A finished task's outputs wait this long for a coordinator that is away.
const PATIENCE: Duration = Duration::from_secs(600);

pub(crate) struct Executor {
    blobs: Blobs,
    pool: ThreadPool,
    instructions: InstructionSet,
    /// Packing and unpacking take a core each.
    transfers: Semaphore,
    meter: Meter,
    pub shelf: Shelf,
}

impl Executor {
    pub fn new(settings: &Settings, blobs: Blobs) -> Result<Self, WorkerError> {
        let threads = settings.threads as usize;
        let pool = ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES);
        Ok(Self {
            blobs,
            pool: pool.thread_name(|number| format!("compute-{number}")).build()?,
            instructions: settings.instructions,
            transfers: Semaphore::new(threads),
            meter: Meter::default(),
            shelf: Shelf::default(),
        })
    }

    /// Drops `thread` as soon as the task needs no more processor time, so that the next can start.
    pub async fn run(&self, task: Task, thread: impl Send) -> Result<Outcome, TaskError> {
        let work = async {
            let (step, instructions) = (task.step, self.instructions);
            let inputs = self.fetch(task).await?;
            let outputs = on_pool(&self.pool, move || steps::compute(step, &inputs, instructions)).await??;
            let large = outputs.blobs.values().any(|pieces| size(pieces) >= SMALL_BYTES);
            let _thread = large.then_some(thread);
            Ok::<_, TaskError>((self.store(outputs.blobs).await?, outputs.facts))
        };
        let (stored, usage) = self.meter.measure(work).await;
        stored.map(|(blobs, facts)| Outcome { blobs, facts, usage: vec![usage], job: None })
    }

    async fn fetch(&self, task: Task) -> Result<Inputs, TaskError> {
        let mut inputs = Inputs { parameters: task.parameters, ..Inputs::default() };
        if task.step == Step::Import {
            self.shelf.clear_unused();
            self.fetch_files(task.inputs, &mut inputs).await?;
            return Ok(inputs);
        }
        inputs.blobs = self.shelf.take(&task.inputs);
        let loads = inputs.blobs.values().map(|input| {
            input.bytes.get_or_try_init(|| async {
                let _turn = self.transfers.acquire().await;
                tracing::debug!(blob = %input.blob, "loading an input");
                while_disconnected(PATIENCE, || self.blobs.get(input.blob)).await
            })
        });
        try_join_all(loads.collect::<Vec<_>>()).await?;
        Ok(inputs)
    }

    /// The files are numbered, as their names come from the submitter.
    async fn fetch_files(
        &self,
        files: BTreeMap<String, BlobId>,
        inputs: &mut Inputs,
    ) -> Result<(), TaskError> {
        let folder = Scratch::new()?;
        for (number, (name, blob)) in files.into_iter().enumerate() {
            let path = folder.path().join(number.to_string());
            while_disconnected(PATIENCE, || self.blobs.unpack_to(blob, &path)).await?;
            inputs.files.insert(name, path);
        }
        inputs.folder = Some(folder);
        Ok(())
    }

    async fn store(
        &self,
        outputs: BTreeMap<String, Vec<Bytes>>,
    ) -> Result<BTreeMap<String, BlobId>, TaskError> {
        let uploads = stream::iter(outputs).map(|(name, pieces)| async move {
            let _turn =
                if size(&pieces) >= SMALL_BYTES { Some(self.transfers.acquire().await) } else { None };
            Ok((name, while_disconnected(PATIENCE, || self.blobs.put(pieces.clone())).await?))
        });
        uploads.buffer_unordered(CONCURRENT_UPLOADS).try_collect().await
    }
}

fn size(pieces: &[Bytes]) -> usize {
    pieces.iter().map(Bytes::len).sum()
}

async fn on_pool<T: Send + 'static>(
    pool: &ThreadPool,
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, TaskError> {
    let (sender, receiver) = oneshot::channel();
    pool.spawn(move || drop(sender.send(catch_unwind(AssertUnwindSafe(work)))));
    receiver.await.map_err(|_| TaskError::Other("the thread pool has stopped".to_owned()))?.map_err(|panic| {
        let message =
            panic.downcast_ref::<String>().map(String::as_str).or_else(|| panic.downcast_ref().copied());
        TaskError::Other(format!(
            "a bug in hullway made it panic: {}; please report it",
            message.unwrap_or("no message")
        ))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_panic_is_an_error_and_the_pool_lives_on() {
        let pool = ThreadPoolBuilder::new().num_threads(1).build().unwrap();
        let error = on_pool(&pool, || rayon::join(|| (), || panic!("stop {}", 7))).await.unwrap_err();
        assert_eq!(error.to_string(), "a bug in hullway made it panic: stop 7; please report it");
        assert_eq!(on_pool(&pool, || 5).await.unwrap(), 5);
    }
}

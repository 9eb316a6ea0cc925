//! Gets the outcomes of one job's tasks: from the store if they are there, or else from workers.

use std::sync::Mutex;

use futures::stream::FuturesUnordered;
use futures::{Stream, StreamExt, TryStreamExt, stream};
use hullway_proto::task::{Outcome, Step, Task, Usage};
use hullway_store::{Store, TaskKey};
use tokio::sync::oneshot;

use crate::dispatcher::{Dispatcher, Order};
use crate::error::JobError;
use crate::job::Job;
use crate::lock;
use crate::scheduler::Size;

/// Hides a bucket's latency.
pub(crate) const CONCURRENT_READS: usize = 32;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Mode {
    Build,
    /// Only a few batches of each search are run, to see what all would take.
    Sample,
}

pub(crate) struct Runner<'a> {
    pub store: &'a Store,
    pub dispatcher: &'a Dispatcher,
    pub job: &'a Job,
    pub mode: Mode,
    /// What each task took or would take, wherever its outcome came from.
    pub usage: Mutex<Vec<(Step, Usage)>>,
}

impl Runner<'_> {
    pub async fn run(&self, label: &str, task: Task) -> Result<Outcome, JobError> {
        let order = Order { key: task.key(), task, label: label.to_owned(), size: Size::Whole };
        let outcomes = self.run_all(std::slice::from_ref(&order)).await?;
        let (_, outcome) = outcomes.try_collect::<Vec<_>>().await?.remove(0);
        self.note_usage(order.task.step, &outcome.usage);
        if let Some(report) = &outcome.facts.report {
            self.job.progress().report = Some(report.clone());
        }
        Ok(outcome)
    }

    /// Yields each outcome as it arrives, with the index of its order.
    pub async fn run_all<'a>(
        &'a self,
        orders: &'a [Order],
    ) -> Result<impl Stream<Item = Result<(usize, Outcome), JobError>> + Send + 'a, JobError> {
        orders.iter().for_each(|order| self.job.progress().expect(order.task.step, order.size));
        let keys: Vec<_> = orders.iter().map(|order| order.key).collect();
        let (mut stored, mut missing) = (Vec::new(), Vec::new());
        for (index, outcome) in self.look_up(&keys).await?.into_iter().enumerate() {
            match outcome {
                Some(outcome) => {
                    self.finish(&orders[index], &outcome, true);
                    stored.push(Ok((index, outcome)));
                }
                None => missing.push(index),
            }
        }
        let wanted: Vec<_> = missing.iter().map(|&index| &orders[index]).collect();
        let replies = self.dispatcher.order(self.job.number, self.job.id(), &wanted);
        let computed: FuturesUnordered<_> = missing
            .into_iter()
            .zip(replies)
            .map(|(index, reply)| self.receive(index, &orders[index], reply))
            .collect();
        Ok(stream::iter(stored).chain(computed))
    }

    async fn receive(
        &self,
        index: usize,
        order: &Order,
        reply: oneshot::Receiver<Result<Outcome, JobError>>,
    ) -> Result<(usize, Outcome), JobError> {
        let outcome = reply.await.map_err(|_| JobError::Other("the job was withdrawn".to_owned()))??;
        let outcome = self.keep(order.key, outcome).await?;
        self.finish(order, &outcome, false);
        Ok((index, outcome))
    }

    pub async fn keep(&self, key: TaskKey, outcome: Outcome) -> Result<Outcome, JobError> {
        let outcome = Outcome { job: Some(self.job.id().clone()), ..outcome };
        self.job.progress().made_here.insert(key);
        self.store.put_result(key, &outcome.to_record()).await?;
        Ok(outcome)
    }

    fn finish(&self, order: &Order, outcome: &Outcome, stored: bool) {
        let own = outcome.job.as_ref() == Some(self.job.id());
        self.job.progress().finish(order.task.step, order.size, order.key, outcome, stored, own);
    }

    pub async fn look_up(&self, keys: &[TaskKey]) -> Result<Vec<Option<Outcome>>, JobError> {
        let records = self.store.claim_results(self.job.id(), keys).await?;
        let outcomes = records.into_iter().map(|record| self.if_sound(record.and_then(Outcome::from_record)));
        stream::iter(outcomes.collect::<Vec<_>>()).buffered(CONCURRENT_READS).try_collect().await
    }

    /// A result with a missing or damaged blob counts as absent, so the next build repairs it.
    async fn if_sound(&self, outcome: Option<Outcome>) -> Result<Option<Outcome>, JobError> {
        if let Some(outcome) = &outcome {
            for &blob in outcome.blobs.values() {
                match self.store.check(blob).await {
                    Err(cause) if cause.lost_blob().is_some() => {
                        tracing::warn!(job = %self.job.id(), %blob, "a stored result is missing or damaged; computing it again");
                        return Ok(None);
                    }
                    checked => checked?,
                };
            }
        }
        Ok(outcome)
    }

    pub fn note_usage(&self, step: Step, usage: &[Usage]) {
        lock(&self.usage).extend(usage.iter().map(|&usage| (step, usage)));
    }
}

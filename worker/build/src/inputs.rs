//! A task's inputs in memory. The tasks of a stage share them, and they go when the stage is over.

use std::any::Any;
use std::collections::{BTreeMap, HashMap};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock};

use bytes::Bytes;
use hullway_network::flat::Flat;
use hullway_proto::task::numbered;
use hullway_store::{BlobId, Error, Scratch};
use serde::de::DeserializeOwned;
use tokio::sync::OnceCell;

use crate::error::TaskError;
use crate::lock;

pub(crate) struct Input {
    pub blob: BlobId,
    pub bytes: OnceCell<Bytes>,
    /// Decoding reads all of a blob to check it, so that too is done once.
    decoded: OnceLock<Arc<dyn Any + Send + Sync>>,
}

/// The inputs that this worker holds.
#[derive(Default)]
pub(crate) struct Shelf(Mutex<HashMap<BlobId, Arc<Input>>>);

impl Shelf {
    /// Gives out a new task's inputs, loaded or not, and drops those that no task has in hand.
    pub fn take(&self, blobs: &BTreeMap<String, BlobId>) -> BTreeMap<String, Arc<Input>> {
        let mut shelf = lock(&self.0);
        let mut input = |blob| {
            let empty = || Arc::new(Input { blob, bytes: OnceCell::new(), decoded: OnceLock::new() });
            shelf.entry(blob).or_insert_with(empty).clone()
        };
        let inputs = blobs.iter().map(|(name, &blob)| (name.clone(), input(blob))).collect();
        shelf.retain(|_, input| Arc::strong_count(input) > 1);
        inputs
    }

    pub fn clear_unused(&self) {
        self.take(&BTreeMap::new());
    }
}

/// All that a step is given.
#[derive(Default)]
pub(crate) struct Inputs {
    pub parameters: serde_json::Value,
    pub blobs: BTreeMap<String, Arc<Input>>,
    /// The importer streams its inputs from files, which last as long as their folder.
    pub files: BTreeMap<String, PathBuf>,
    pub folder: Option<Scratch>,
}

impl Inputs {
    pub fn parameters<T: DeserializeOwned>(&self) -> Result<T, TaskError> {
        T::deserialize(&self.parameters).map_err(|cause| {
            TaskError::BadInput(format!(
                "the job's settings cannot be read ({cause}); submit it with this version"
            ))
        })
    }

    pub fn get<T: Flat + Clone + Send + Sync + 'static>(&self, name: &str) -> Result<T, TaskError> {
        self.prepared::<T, T>(name).map(Arc::unwrap_or_clone)
    }

    /// An input of the type `T`, in the form `P` that the tasks of a stage share.
    pub fn prepared<T: Flat, P: From<T> + Any + Send + Sync>(&self, name: &str) -> Result<Arc<P>, TaskError> {
        let loaded = self.blobs.get(name).and_then(|input| Some((input, input.bytes.get()?)));
        let (input, bytes) =
            loaded.ok_or_else(|| TaskError::Other(format!("the task has no input named {name}")))?;
        let shared = || input.decoded.get().and_then(|value| value.clone().downcast::<P>().ok());
        if let Some(value) = shared() {
            return Ok(value);
        }
        let value = T::decode(bytes.clone())
            .map_err(|cause| Error::Undecodable { blob: input.blob, cause: cause.0 })?;
        let value = Arc::new(P::from(value));
        // Another thread may have been quicker.
        input.decoded.set(value.clone()).ok();
        Ok(shared().unwrap_or(value))
    }

    /// The inputs that are numbered under `name`, in order.
    pub fn list<T: Flat + Clone + Send + Sync + 'static>(&self, name: &str) -> Result<Vec<T>, TaskError> {
        let names =
            (0..).map(|number| numbered(name, number)).take_while(|name| self.blobs.contains_key(name));
        names.map(|name| self.get(&name)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_input_stays_from_task_to_task_until_another_takes_its_place() {
        let task = |content: &str| BTreeMap::from([("input".to_owned(), BlobId::of(&[content]))]);
        let shelf = Shelf::default();
        let first = Arc::downgrade(&shelf.take(&task("first"))["input"]);
        let again = shelf.take(&task("first"));
        assert!(Arc::ptr_eq(&first.upgrade().unwrap(), &again["input"]));

        let second = Arc::downgrade(&shelf.take(&task("second"))["input"]);
        assert!(first.upgrade().is_some(), "a running task still has it");
        drop(again);
        shelf.take(&task("second"));
        assert!(first.upgrade().is_none() && second.upgrade().is_some());
        shelf.clear_unused();
        assert!(second.upgrade().is_none());
    }
}

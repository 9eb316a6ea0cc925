//! Flags that several commands share.

mod storage;

pub use storage::{CacheFlags, NameFlag, StoreFlags, parse_size};

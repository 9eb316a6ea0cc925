//! Flags that several commands share.

mod network;
mod storage;

pub use network::{ClientFlags, MetricsFlags, SecurityFlags, TrustFlags};
pub use storage::{CacheFlags, NameFlag, StoreFlags, parse_size};

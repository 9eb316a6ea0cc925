//! Flags that several commands share.

mod carpool;
mod cluster;
mod live;
mod mobility;
mod network;
mod pooling;
mod queries;
mod storage;

pub use carpool::{CarpoolFlags, SlotFlag, WalkRadiusFlag};
pub use cluster::{ComputeFlags, CoordinatorFlags, PolicyFlags};
pub use live::{LiveFlags, parse_seconds};
pub use network::{ClientFlags, MetricsFlags, SecurityFlags, TrustFlags};
pub use pooling::{DispatchFlags, PoolingFlags};
pub use queries::{OptionFlags, SourceFlags, TimeFlags, threads_or_cores};
pub use storage::{CacheFlags, CloudFlag, NameFlag, StoreFlags, parse_size};

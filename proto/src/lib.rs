//! The gRPC services, and the one way in which every role listens, connects, fails and is measured.

mod access;
mod client;
mod depot;
mod error;
mod grpc;
mod listener;
mod metrics;
mod reconnect;
mod security;
pub mod task;

pub use access::{Right, Token, require, restrict};
pub use client::{Connection, Credentials, connect};
pub use depot::CoordinatorDepot;
pub use error::{ServiceError, SetupError, store_error};
pub use grpc::{Grpc, Readiness};
pub use listener::{Listener, shutdown_on_signal};
pub use metrics::{Metrics, with_liveness};
pub use reconnect::{Backoff, remote_error, while_disconnected};
pub use security::{Identity, Security, SecurityOptions};
pub use tokio_util::sync::CancellationToken;

/// The messages, clients and servers of package `hullway.v1`.
pub mod v1 {
    tonic::include_proto!("hullway.v1");
}

/// The encoded `FileDescriptorSet` of [`v1`].
pub const DESCRIPTORS: &[u8] = tonic::include_file_descriptor_set!("descriptors");

//! Loads artifacts and answers journey queries.
//!
//! One planner stands behind every front end: gRPC, HTTP, the map page, and the command line's [`Client`].

pub mod carpool;
mod client;
pub mod dispatch;
mod error;
pub mod files;
mod http;
mod live;
mod map;
mod mobility;
pub mod motis;
mod networks;
mod planner;
mod polyline;
mod pool;
pub mod rebalance;
mod server;
mod service;
pub mod text;

pub use client::{Client, LiveRun};
pub use error::{Error, Field, Result};
pub use http::{Origin, api_of};
pub use live::{Address, LiveSettings};
pub use pool::Capacity;
pub use server::Server;
pub use service::MAX_PLACES;

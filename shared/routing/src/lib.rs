//! Hierarchies, operator hulls, ULTRA shortcuts and queries.
//!
//! Everything here is pure and synchronous. Preprocessing runs on the current rayon pool, and gives the
//! same bytes for any number of threads and any instruction set.

mod batch;
pub mod expand;
pub mod graph;
pub mod hierarchy;
pub mod hulls;
mod id_set;
mod lanes;
mod plane;
mod pool;
mod preprocessed;
pub mod query;
pub mod routes;
pub mod shortcuts;
mod streets;
mod worklist;

pub use batch::Batch;
pub use expand::Expanded;
pub use graph::NodeId;
pub use hulls::Hull;
pub use lanes::{InstructionSet, UnknownInstructionSet};
pub use preprocessed::Preprocessed;
pub use shortcuts::Shortcuts;
pub use streets::{StreetGraph, StreetHierarchy};

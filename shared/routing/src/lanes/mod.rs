//! Thirty-two searches at once, in whichever vector instructions the processor has.
//!
//! The number of lanes is the same everywhere, so no result depends on the instruction set. Code that
//! is generic over [`Kernels`] must be inlined into [`InstructionSet::run`] to be compiled for it.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod instruction_set;
mod kernels;
mod table;
mod vector;

pub(crate) use instruction_set::Vectorised;
pub use instruction_set::{InstructionSet, UnknownInstructionSet};
pub(crate) use kernels::{Kernels, Ride};
pub(crate) use table::{Boarding, NO_BOARDING, RouteId, RouteTable, RouteTableBuilder};
pub(crate) use vector::{LANES, Labels, Mask, UNREACHED, Vector, lanes_in};

//! Whole-program tests: the real binary, in real processes, on loopback.

mod serving;
mod storage;
mod support;

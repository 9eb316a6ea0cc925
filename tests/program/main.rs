//! Whole-program tests: the real binary, in real processes, on loopback.

mod storage;
mod support;

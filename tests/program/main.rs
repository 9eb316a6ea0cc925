//! Whole-program tests: the real binary, in real processes, on loopback.

mod inputs;
mod published_feeds;
mod serving;
mod storage;
mod support;

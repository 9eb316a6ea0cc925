//! Whole-program tests: the real binary, in real processes, on loopback.

mod carpool;
mod cluster;
mod dispatch;
mod histories;
mod https;
mod inputs;
mod monitoring;
mod published_feeds;
mod released;
mod security;
mod serving;
mod storage;
mod support;

//! Divides builds into leased tasks, merges their results and publishes artifacts.

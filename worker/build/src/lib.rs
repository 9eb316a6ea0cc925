//! Runs the tasks of a build.

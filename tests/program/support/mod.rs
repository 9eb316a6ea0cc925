//! Runs the binary in a folder of its own.
#![allow(dead_code, reason = "each test module uses its own share")]

mod city;
mod process;

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

pub use process::{Output, Process};
use tempfile::TempDir;

/// Only a hang takes this long, however busy the machine is.
const PATIENCE: Duration = Duration::from_secs(1800);

/// A temporary folder, which is the working directory, home and cache of the commands run in it.
///
/// A command line is split at white space, except inside double quotes.
pub struct Sandbox {
    folder: TempDir,
    processes: AtomicUsize,
}

impl Sandbox {
    pub fn new() -> Self {
        Self { folder: TempDir::new().unwrap(), processes: AtomicUsize::new(0) }
    }

    pub fn path(&self, relative: impl AsRef<Path>) -> PathBuf {
        self.folder.path().join(relative)
    }

    pub fn write(&self, relative: &str, content: impl AsRef<[u8]>) {
        let path = self.path(relative);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    pub fn read(&self, relative: &str) -> String {
        fs::read_to_string(self.path(relative)).unwrap()
    }

    /// Makes the folder that `HULLWAY_TEST_DATA` names visible as `test-data`.
    pub fn with_test_data() -> Self {
        let data =
            env::var_os("HULLWAY_TEST_DATA").expect("HULLWAY_TEST_DATA must name the test data's folder");
        let sandbox = Self::new();
        std::os::unix::fs::symlink(fs::canonicalize(data).unwrap(), sandbox.path("test-data")).unwrap();
        sandbox
    }

    /// `hullway` with these arguments and none of the caller's `HULLWAY_*` variables.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(binary());
        for (name, _) in env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("HULLWAY_")) {
            command.env_remove(name);
        }
        command.args(words(line)).current_dir(self.folder.path()).stdin(Stdio::null());
        command.env("HOME", self.folder.path()).env("XDG_CACHE_HOME", self.path("cache"));
        // A killed process cannot clear up after itself.
        command.env("TMPDIR", self.folder.path());
        command
    }

    /// Starts a command in the background.
    pub fn spawn(&self, line: &str) -> Process {
        self.spawn_command(self.command(line))
    }

    pub fn spawn_command(&self, command: Command) -> Process {
        let number = self.processes.fetch_add(1, Ordering::Relaxed);
        Process::start(command, &self.path(format!("process-{number}")))
    }

    /// Runs a command to its end, whatever its status.
    pub fn run(&self, line: &str) -> Output {
        self.spawn(line).wait()
    }

    /// Runs a command that must succeed, and returns its standard output.
    #[track_caller]
    pub fn ok(&self, line: &str) -> String {
        self.run(line).expect(0).stdout
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> serde_json::Value {
        serde_json::from_str(&self.ok(line)).expect("standard output is JSON")
    }

    /// Runs a command that must exit with `status`, and returns its standard error.
    #[track_caller]
    pub fn fails(&self, status: i32, line: &str) -> String {
        self.run(line).expect(status).stderr
    }
}

/// `HULLWAY` names another binary to test, such as a release build for the real data.
fn binary() -> PathBuf {
    env::var_os("HULLWAY").map_or(env!("CARGO_BIN_EXE_hullway").into(), PathBuf::from)
}

fn words(line: &str) -> Vec<&str> {
    let parts = line.split('"').enumerate();
    parts
        .flat_map(|(index, part)| if index % 2 == 1 { vec![part] } else { part.split_whitespace().collect() })
        .collect()
}

/// Polls until `probe` yields a value.
#[track_caller]
pub fn wait_for<T>(what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(value) = probe() {
            return value;
        }
        assert!(start.elapsed() < PATIENCE, "gave up waiting for {what}");
        thread::sleep((start.elapsed() / 20).clamp(Duration::from_millis(2), Duration::from_millis(50)));
    }
}

#[track_caller]
pub fn assert_contains(text: &str, part: &str) {
    assert!(text.contains(part), "{part:?} is missing from:\n{text}");
}

//! A child process that never outlives its test.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command};

use rustix::process::{Pid, Signal, kill_process};

use super::wait_for;

pub struct Process {
    child: Child,
    line: String,
    stdout: PathBuf,
    stderr: PathBuf,
}

#[derive(Debug)]
pub struct Output {
    /// `None` if a signal ended the process.
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Output {
    #[track_caller]
    pub fn expect(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "standard error:\n{}", self.stderr);
        self
    }
}

impl Process {
    /// Its output goes to files beside `stem`, so that it never blocks on a full pipe.
    pub(super) fn start(mut command: Command, stem: &Path) -> Self {
        let (stdout, stderr) = (stem.with_extension("out"), stem.with_extension("err"));
        command.stdout(File::create(&stdout).unwrap()).stderr(File::create(&stderr).unwrap());
        let line = format!("{:?}", command.get_args().collect::<Vec<_>>());
        Self { child: command.spawn().unwrap(), line, stdout, stderr }
    }

    pub fn stdout(&self) -> String {
        String::from_utf8_lossy(&fs::read(&self.stdout).unwrap_or_default()).into_owned()
    }

    pub fn stderr(&self) -> String {
        String::from_utf8_lossy(&fs::read(&self.stderr).unwrap_or_default()).into_owned()
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    pub fn is_running(&mut self) -> bool {
        self.child.try_wait().unwrap().is_none()
    }

    /// The first whole line of either output that holds every one of `parts`.
    #[track_caller]
    pub fn wait_for_line(&mut self, parts: &[&str]) -> String {
        wait_for(&format!("{parts:?} from {}", self.line), || {
            let running = self.is_running();
            let outputs = [self.stderr(), self.stdout()];
            let mut lines = outputs.iter().flat_map(|output| output.split_inclusive('\n'));
            let line =
                lines.find(|line| line.ends_with('\n') && parts.iter().all(|part| line.contains(part)));
            assert!(running || line.is_some(), "the process ended before it said {parts:?}");
            line.map(|line| line.trim_end().to_owned())
        })
    }

    /// `http://127.0.0.1:PORT`, from the first line that holds `word` and a loopback address.
    /// Servers are started on port 0, and log the port that they got.
    #[track_caller]
    pub fn url(&mut self, word: &str) -> String {
        let line = self.wait_for_line(&[word, "127.0.0.1:"]);
        let (_, rest) = line.split_once("127.0.0.1:").unwrap();
        format!("http://127.0.0.1:{}", rest.split(|c: char| !c.is_ascii_digit()).next().unwrap())
    }

    pub fn signal(&mut self, signal: Signal) {
        // Until it has been waited for, its id cannot belong to another process.
        if self.is_running() {
            kill_process(Pid::from_child(&self.child), signal).unwrap();
        }
    }

    pub fn kill(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }

    #[track_caller]
    pub fn wait(mut self) -> Output {
        let status = wait_for(&format!("the end of {}", self.line), || self.child.try_wait().unwrap());
        Output { status: status.code(), stdout: self.stdout(), stderr: self.stderr() }
    }
}

/// Dropping a process kills it.
impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
        if std::thread::panicking() {
            eprintln!("--- standard error of {}\n{}", self.line, self.stderr());
        }
    }
}

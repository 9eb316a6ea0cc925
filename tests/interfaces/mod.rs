//! What later releases must keep of the command line, gRPC and HTTP, and the manual's account of it.
//!
//! These are unit tests of the binary, as they read its parser. Each interface is broken down into facts, and
//! a `.txt` file here pins those that were released. A fact may be added, but never lost.

mod cli;
mod grpc;
mod help;
mod http;
mod manual;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::{env, fs};

fn in_repository(path: impl AsRef<Path>) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// What holds of each subject. As text, a subject is a line: `SUBJECT: FACT; FACT`.
#[derive(Default)]
struct Facts(BTreeMap<String, BTreeSet<String>>);

impl Facts {
    fn add(&mut self, subject: &str, facts: impl IntoIterator<Item = impl Into<String>>) {
        self.0.entry(subject.to_owned()).or_default().extend(facts.into_iter().map(Into::into));
    }

    /// One fact for the whole list, as demanding more breaks callers too.
    fn add_needs(&mut self, subject: &str, mut needs: Vec<String>) {
        needs.sort();
        let list = if needs.is_empty() { "nothing".to_owned() } else { needs.join(" ") };
        self.add(subject, [format!("needs {list}")]);
    }

    fn add_text(&mut self, text: &str) {
        for line in text.lines() {
            let (subject, facts) = line.split_once(": ").expect("a pin is SUBJECT: FACT; FACT");
            self.add(subject, facts.split("; "));
        }
    }

    fn to_text(&self) -> String {
        let line = |(subject, facts): (_, &BTreeSet<_>)| {
            format!("{subject}: {}\n", Vec::from_iter(facts.iter().cloned()).join("; "))
        };
        self.0.iter().map(line).collect()
    }

    /// Those of these facts that do not hold in `later`.
    fn lost_in(&self, later: &Self) -> Vec<String> {
        let all = self.0.iter().flat_map(|(subject, facts)| facts.iter().map(move |fact| (subject, fact)));
        all.filter(|&(subject, fact)| later.0.get(subject).is_none_or(|facts| !facts.contains(fact)))
            .map(|(subject, fact)| format!("{subject}: {fact}"))
            .collect()
    }

    /// With `HULLWAY_PIN` set, also pins the facts that are new.
    #[track_caller]
    fn assert_keep_pins(self, file: &str) {
        let (path, is_pinning) =
            (in_repository("tests/interfaces").join(file), env::var_os("HULLWAY_PIN").is_some());
        let text = fs::read_to_string(&path).unwrap_or_default();
        assert!(is_pinning || !text.is_empty(), "{file} pins nothing");
        let mut pinned = Self::default();
        pinned.add_text(&text);
        let lost = pinned.lost_in(&self);
        assert!(lost.is_empty(), "users rely on these, which no longer hold:\n{}", lost.join("\n"));
        if is_pinning {
            fs::write(path, self.to_text()).unwrap();
        }
    }
}

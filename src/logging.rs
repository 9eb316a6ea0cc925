//! Logs and the final error, on standard error.

use std::io::{IsTerminal, Write, stderr};
use std::sync::OnceLock;

use tracing::level_filters::LevelFilter;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    Text,
    Json,
}

static STARTED: OnceLock<LogFlags> = OnceLock::new();

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Logging")]
pub struct LogFlags {
    /// The least severe messages to show: off, error, warn, info or debug
    #[arg(long, global = true, env = "HULLWAY_LOG_LEVEL", value_name = "LEVEL", default_value = "info")]
    log_level: LevelFilter,
    /// How to write the log on standard error
    #[arg(long, global = true, env = "HULLWAY_LOG_FORMAT", value_name = "FORMAT", default_value = "text")]
    log_format: Format,
}

impl LogFlags {
    pub fn start(&self, is_coordinator: bool) {
        STARTED.get_or_init(|| self.clone());
        // Libraries may print headers and signed URLs at their lower levels, so those cannot be turned on.
        let filter = Targets::new()
            .with_default(self.log_level.min(LevelFilter::WARN))
            .with_target("hullway", self.log_level)
            .with_target(
                "hullway_coordinator",
                if is_coordinator { self.log_level } else { self.cluster_level() },
            );
        let lines = tracing_subscriber::fmt::layer()
            .with_writer(stderr)
            .with_target(false)
            .log_internal_errors(false);
        let lines = match self.log_format {
            Format::Text => {
                lines.with_ansi(stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none()).boxed()
            }
            Format::Json => lines.json().flatten_event(true).with_span_list(false).boxed(),
        };
        tracing_subscriber::registry().with(lines).with(filter).init();
    }

    /// A command that runs a cluster of its own shows progress in place of that cluster's routine messages.
    fn cluster_level(&self) -> LevelFilter {
        if self.log_level == LevelFilter::INFO { LevelFilter::WARN } else { self.log_level }
    }

    pub fn report(&self, error: &anyhow::Error) {
        match self.log_format {
            Format::Json => tracing::error!("{error:#}"),
            // If standard error is closed, the exit status is all that is left.
            Format::Text => drop(writeln!(stderr(), "error: {error:#}")),
        }
    }
}

pub fn is_text() -> bool {
    STARTED.get().is_none_or(|flags| flags.log_format == Format::Text)
}

/// For the workers of a command's own cluster.
pub fn flags_for_children() -> [String; 2] {
    let level = STARTED.get().map_or(LevelFilter::WARN, LogFlags::cluster_level);
    [format!("--log-level={level}"), format!("--log-format={}", if is_text() { "text" } else { "json" })]
}

//! The command line: parse, call a crate, print.

mod cluster;
mod commands;
mod flags;
mod inputs;
#[cfg(test)]
#[path = "../tests/interfaces/mod.rs"]
mod interfaces;
mod logging;
mod output;

use std::process::ExitCode;

use clap::Parser;
use hullway_proto::SetupError;

/// Exact journey planning with transit, unlimited walking and shared bikes
#[derive(Parser)]
#[command(
    version,
    max_term_width = 110,
    after_help = "Examples:
  hullway demo
  hullway build --gtfs feed.zip --osm city.osm.pbf --stations stations.csv
  hullway query --from 45.4862,9.2043 --to 45.4520,9.1700 --at 2026-10-20T08:00"
)]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
    #[command(flatten)]
    logging: logging::LogFlags,
}

fn main() -> ExitCode {
    let Cli { command, logging } = Cli::parse();
    logging.start(matches!(command, commands::Command::Coordinator(_)));
    match run(command) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) if output::reader_has_left(&error) => ExitCode::SUCCESS,
        Err(error) => {
            logging.report(&error);
            ExitCode::from(if is_wrong_usage(&error) { 2 } else { 1 })
        }
    }
}

fn run(command: commands::Command) -> anyhow::Result<()> {
    let runtime = tokio::runtime::Runtime::new()?;
    let outcome = runtime.block_on(command.run());
    // Dropping the runtime would wait for computation whose result nobody wants any more.
    runtime.shutdown_background();
    outcome
}

fn is_wrong_usage(error: &anyhow::Error) -> bool {
    error.is::<output::Usage>()
        || matches!(error.downcast_ref(), Some(SetupError::Exposed(_) | SetupError::Invalid(_)))
}

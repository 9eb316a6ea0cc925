use std::fs;
use std::path::PathBuf;

use anyhow::Context;
use clap::CommandFactory;

use crate::Cli;

/// Write a manual page for each command
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hullway man ~/.local/share/man/man1")]
pub struct Args {
    /// The folder to write to; hullway's pages in it are replaced
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

pub async fn run(Args { folder }: Args) -> anyhow::Result<()> {
    fs::create_dir_all(&folder)
        .and_then(|()| clap_mangen::generate_to(Cli::command(), &folder))
        .with_context(|| format!("cannot write to {}", folder.display()))
}

use clap::CommandFactory;
use clap_complete::Shell;

use crate::Cli;
use crate::output::print;

/// Print the script that lets a shell complete hullway's commands and flags
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hullway completions bash > ~/.local/share/bash-completion/completions/hullway
  hullway completions fish > ~/.config/fish/completions/hullway.fish")]
pub struct Args {
    /// The shell
    shell: Shell,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    // The generator would panic if the reader of its output left.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "hullway", &mut script);
    Ok(print(String::from_utf8_lossy(&script).trim_end())?)
}

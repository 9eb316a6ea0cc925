use crate::flags::{NameFlag, StoreFlags};
use crate::output::print;

/// Publish an earlier version again, under a new number
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hullway rollback --store s3://maps/hullway
  hullway rollback --name milan --version 41")]
pub struct Args {
    /// The version to restore [default: the last one before the current content]
    #[arg(long, value_name = "N")]
    version: Option<u64>,
    #[command(flatten)]
    name: NameFlag,
    #[command(flatten)]
    store: StoreFlags,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let manifest = args.store.open()?.rollback(&args.name.name, args.version).await?;
    Ok(print(format_args!(
        "Published version {} of '{}' with the content of version {}, digest {}",
        manifest.version,
        manifest.name,
        manifest.restored_from.unwrap_or_default(),
        manifest.digest
    ))?)
}

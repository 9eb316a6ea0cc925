use anyhow::bail;
use hullway_store::Depot;
use indicatif::HumanBytes;

use crate::flags::{NameFlag, StoreFlags};
use crate::output::print;

/// Read and check every blob of a version, and the inputs and task results kept with it
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hullway verify --store s3://maps/hullway
  hullway verify --name milan --version 41")]
pub struct Args {
    /// The version to check [default: the current one]
    #[arg(long, value_name = "N")]
    version: Option<u64>,
    #[command(flatten)]
    name: NameFlag,
    #[command(flatten)]
    store: StoreFlags,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let store = args.store.open()?;
    let manifest = store.manifest(&args.name.name, args.version).await?;
    let verdict = store.verify(&manifest).await?;
    let version = format!("version {} of '{}'", manifest.version, manifest.name);
    if !verdict.faults.is_empty() {
        let faults: String =
            verdict.faults.iter().map(|(role, error)| format!("\n  {role}: {error}")).collect();
        bail!("{version} is damaged:{faults}");
    }
    let size = HumanBytes(verdict.plain_bytes);
    Ok(print(format_args!("All {} blobs of {version} are sound ({size} unpacked)", verdict.sound_blobs))?)
}

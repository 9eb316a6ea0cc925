use std::num::NonZeroUsize;

use hullway_store::{Name, Retention};
use indicatif::HumanBytes;

use crate::flags::StoreFlags;
use crate::output::print;

/// Delete old versions, and all that neither a kept version nor an unfinished job needs
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hullway gc --dry-run
  hullway gc --store s3://maps/hullway --keep 7")]
pub struct Args {
    /// How many of each network's newest versions to keep
    #[arg(long, env = "HULLWAY_KEEP", value_name = "K", default_value = "3")]
    keep: NonZeroUsize,
    /// Say what would be deleted, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Delete versions of this network alone [default: of all]
    #[arg(long, env = "HULLWAY_NAME")]
    name: Option<Name>,
    #[command(flatten)]
    store: StoreFlags,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let store = args.store.open()?;
    if let Some(name) = &args.name {
        store.known_versions(name).await?;
    }
    let retention = Retention { versions: args.keep, only: args.name };
    let (verb, garbage) = if args.dry_run {
        ("Would delete", store.find_garbage(&retention).await?)
    } else {
        ("Deleted", store.collect(&retention, hullway_proto::shutdown_on_signal().cancelled()).await?)
    };
    for job in &garbage.unfinished_jobs {
        print(format_args!("Keeping what the unfinished job {job} needs"))?;
    }
    for (name, version) in &garbage.versions {
        print(format_args!("{verb} version {version} of '{name}'"))?;
    }
    let (blobs, records, size) = (garbage.blob_count(), garbage.record_count(), HumanBytes(garbage.bytes()));
    Ok(print(format_args!("{verb} {blobs} blobs and {records} records, {size}"))?)
}

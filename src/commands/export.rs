use std::path::PathBuf;

use hullway_network::Network;
use hullway_store::part;

use crate::flags::{NameFlag, StoreFlags};

/// Write the imported network as tables, with the vertices and times that `query --batch` takes
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hullway export --tables milan
  hullway export --store s3://maps/hullway --name milan --tables milan")]
pub struct Args {
    /// The folder to write to; tables in it are replaced
    #[arg(long, value_name = "DIR")]
    tables: PathBuf,
    #[command(flatten)]
    name: NameFlag,
    #[command(flatten)]
    store: StoreFlags,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let blobs = args.store.open()?.blobs();
    let manifest = blobs.manifest(&args.name.name, None).await?;
    let network = Network {
        streets: blobs.load(manifest.blob(part::STREETS)?).await?,
        timetable: blobs.load(manifest.blob(part::TIMETABLE)?).await?,
        stations: blobs.load(manifest.blob(part::STATIONS)?).await?,
        labels: blobs.load(manifest.blob(part::LABELS)?).await?,
    };
    network.check()?;
    let folder = args.tables.clone();
    tokio::task::spawn_blocking(move || hullway_import::tables::write(&network, &folder)).await??;
    tracing::info!("wrote version {} of '{}' to {}", manifest.version, manifest.name, args.tables.display());
    Ok(())
}

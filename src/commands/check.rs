use crate::flags::CloudFlag;
use crate::inputs::Inputs;
use crate::output::{print, print_json};

/// Import without building, and report what was read, repaired and dropped
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hullway check --gtfs feed.zip --osm city.osm.pbf --stations stations.csv --date 2026-10-20
  hullway check --job nightly.toml --strict")]
pub struct Args {
    /// Print the report as JSON, with every stop and station that joined no street
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    cloud: CloudFlag,
    #[command(flatten)]
    inputs: Inputs,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let mut gathered = args.inputs.gather(args.cloud).await?;
    // The report comes first, as it shows what a strict import fails on.
    let strict = std::mem::take(&mut gathered.spec.strict);
    let (_, report) = gathered.import().await?;
    if args.json {
        print_json(&report)?;
    } else {
        print(&report)?;
    }
    if strict {
        report.deny_drops()?;
    }
    Ok(())
}

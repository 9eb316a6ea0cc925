use std::io::stdout;
use std::path::PathBuf;

use anyhow::Result;
use hullway_proto::v1;
use hullway_query_worker::files::{FileError, Places, write_matrix};

use crate::flags::{OptionFlags, SourceFlags, TimeFlags};

/// Print the travel times between many places, as CSV
///
/// A file of places has the columns lat,lon or vertex or place (a stop's id or name), and may have an id or a
/// name to print. It holds at most 10,000 places.
///
/// The result has the columns from,to,duration_s,trips,pareto. duration_s and trips are the quickest
/// journey's, and pareto lists trips:duration_s for every best one. They are empty if there is no journey.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hullway matrix --from homes.csv --to schools.csv --at 2014-10-20T08:00 --arrive-by > times.csv
  hullway matrix --from districts.csv --at 2014-10-20T08:00 --server http://127.0.0.1:7500")]
pub struct Args {
    /// The places to start from
    #[arg(long, value_name = "FILE")]
    from: PathBuf,
    /// The places to go to [default: the same]
    #[arg(long, value_name = "FILE")]
    to: Option<PathBuf>,
    #[command(flatten)]
    time: TimeFlags,
    #[command(flatten)]
    options: OptionFlags,
    #[command(flatten)]
    source: SourceFlags,
}

pub async fn run(args: Args) -> Result<()> {
    let from = Places::read(&args.from)?;
    let to = args.to.as_deref().map(Places::read).transpose()?;
    let request = request(&args.source, args.time, args.options);
    write_matrix(
        &args.source.client(&request.time, 1).await?,
        request,
        &from,
        to.as_ref().unwrap_or(&from),
        stdout(),
    )
    .await
    .map_err(bare)
}

/// Without its places.
pub fn request(source: &SourceFlags, time: TimeFlags, options: OptionFlags) -> v1::MatrixRequest {
    let TimeFlags { at: time, arrive_by } = time;
    v1::MatrixRequest {
        network: source.network(),
        time,
        arrive_by,
        options: options.into(),
        ..Default::default()
    }
}

/// Lets `main` see that the reader of the output has left.
pub fn bare(error: FileError) -> anyhow::Error {
    match error {
        FileError::Output(cause) => cause.into(),
        other => other.into(),
    }
}

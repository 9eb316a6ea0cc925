use std::collections::BTreeMap;
use std::fmt::{self, Display};

use anyhow::Context;
use hullway_import::Report;
use hullway_store::{Depot, Manifest, StageStats, Store, part};
use indicatif::{HumanBytes, HumanCount};
use serde::Serialize;

use crate::flags::{NameFlag, StoreFlags};
use crate::output::{print, print_json};

/// Show a version's sizes, what each stage of its build cost, and the import's report
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hullway inspect
  hullway inspect --store s3://maps/hullway --name milan --json")]
pub struct Args {
    /// The version to show [default: the current one]
    #[arg(long, value_name = "N")]
    version: Option<u64>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    name: NameFlag,
    #[command(flatten)]
    store: StoreFlags,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let store = args.store.open()?;
    let inspection = Inspection::of(&store, store.manifest(&args.name.name, args.version).await?).await?;
    Ok(if args.json { print_json(&inspection) } else { print(inspection) }?)
}

#[derive(Serialize)]
struct Inspection {
    #[serde(flatten)]
    manifest: Manifest,
    /// All that the store has of this network.
    versions: Vec<u64>,
    stored_bytes: BTreeMap<String, u64>,
    report: Report,
}

impl Inspection {
    async fn of(store: &Store, manifest: Manifest) -> anyhow::Result<Self> {
        let mut stored_bytes = BTreeMap::new();
        for (part, &blob) in &manifest.blobs {
            stored_bytes.insert(part.clone(), store.packed_size(blob).await?);
        }
        let report = store.blobs().read(manifest.blob(part::REPORT)?).await?;
        let report = serde_json::from_slice(&report).context("cannot read the import's report")?;
        Ok(Self { versions: store.versions(&manifest.name).await?, manifest, stored_bytes, report })
    }
}

/// The network, and then what each stage makes of it. Counts that are not listed follow these.
const COUNT_ORDER: [&str; 12] = [
    "vertices",
    "stops",
    "trips",
    "stations",
    "operators",
    "walking_core_vertices",
    "cycling_core_vertices",
    "hull_vertices",
    "expanded_stops",
    "expanded_vertices",
    "expanded_edges",
    "shortcuts",
];

impl Display for Inspection {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Manifest { name, version, digest, published, job, restored_from, counts, stages, .. } =
            &self.manifest;
        let versions: Vec<_> = self.versions.iter().map(u64::to_string).collect();
        let origin =
            restored_from.map(|source| format!(", restored from version {source}")).unwrap_or_default();
        writeln!(out, "Network    {name}")?;
        writeln!(out, "Version    {version} (the store has {})", versions.join(", "))?;
        writeln!(out, "Published  {published:.0}, built by job {job}{origin}")?;
        writeln!(out, "Digest     {digest}")?;

        let mut counts = Vec::from_iter(counts);
        counts.sort_by_key(|(name, _)| {
            COUNT_ORDER.iter().position(|known| known == name).unwrap_or(usize::MAX)
        });
        writeln!(out, "\nSizes")?;
        for (name, &count) in counts {
            writeln!(out, "  {:<24}{:>14}", name.replace('_', " "), HumanCount(count).to_string())?;
        }
        write_stages(out, stages)?;

        writeln!(out, "\nStored blobs")?;
        let parts = self.stored_bytes.iter().map(|(part, &bytes)| (part.as_str(), bytes));
        for (part, bytes) in parts.chain([("total", self.stored_bytes.values().sum())]) {
            writeln!(out, "  {part:<24}{:>14}", HumanBytes(bytes).to_string())?;
        }
        write!(out, "\nImport\n  {}", self.report.to_string().trim_end().replace('\n', "\n  "))
    }
}

fn write_stages(out: &mut fmt::Formatter<'_>, stages: &[StageStats]) -> fmt::Result {
    let total = StageStats {
        name: "total".to_owned(),
        tasks: stages.iter().map(|stage| stage.tasks).sum(),
        reused_tasks: stages.iter().map(|stage| stage.reused_tasks).sum(),
        cpu_seconds: stages.iter().map(|stage| stage.cpu_seconds).sum(),
        wall_seconds: stages.iter().map(|stage| stage.wall_seconds).sum(),
        peak_memory_bytes: stages.iter().map(|stage| stage.peak_memory_bytes).max().unwrap_or_default(),
    };
    writeln!(out, "\nStages         tasks  reused      CPU s     wall s  peak memory")?;
    stages.iter().chain([&total]).try_for_each(|stage| {
        let StageStats { name, tasks, reused_tasks, cpu_seconds, wall_seconds, peak_memory_bytes } = stage;
        let memory = HumanBytes(*peak_memory_bytes).to_string();
        writeln!(
            out,
            "  {name:<10}{tasks:>8}{reused_tasks:>8}{cpu_seconds:>11.2}{wall_seconds:>11.2}{memory:>13}"
        )
    })
}

//! Times one file's way into a store and out through the cache, with the memory that it takes.
//!
//! `cargo run --release -p hullway-store --example blob_speed FILE`

use std::error::Error;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use hullway_store::{Blobs, Cache, Location, OpenOptions, Store};

const MIB: f64 = (1 << 20) as f64;

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let file = PathBuf::from(std::env::args_os().nth(1).ok_or("give a large file, such as a cached blob")?);
    let folder = tempfile::tempdir()?;
    let store = Store::open(&Location::Folder(folder.path().into()), OpenOptions::default())?;
    let blobs =
        Blobs::new(Arc::new(store.clone()), Some(Cache::open(&folder.path().join("cache"), u64::MAX)?));

    println!("| Step | Seconds | Peak memory so far, with mapped files |\n|---|---:|---:|");
    let blob = timed("Hash, pack and store", blobs.put_file(&file)).await?;
    let plain = timed("Verify", store.check(blob)).await? as f64 / MIB;
    timed("Unpack into the cache and map", blobs.get(blob)).await?;
    timed("Check and map the cached copy", blobs.get(blob)).await?;
    println!("\n{plain:.0} MiB, packed to {:.0} MiB", store.packed_size(blob).await? as f64 / MIB);
    Ok(())
}

async fn timed<T>(step: &str, work: impl Future<Output = T>) -> T {
    let start = Instant::now();
    let outcome = work.await;
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap_or("unknown");
    println!("| {step} | {:.2} | {} |", start.elapsed().as_secs_f64(), peak.trim());
    outcome
}

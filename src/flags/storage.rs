use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result};
use clap::builder::BoolishValueParser;
use hullway_store::{Blobs, Cache, Depot, Location, Name, OpenOptions, Store};

use crate::output::Usage;

#[derive(Clone, clap::Args)]
pub struct StoreFlags {
    /// A path, or a file://, s3://, gs:// or az:// URL [default: ./hullway-store]
    // Text, as the parser would repeat a refused URL, with any password in it.
    #[arg(long, env = "HULLWAY_STORE", hide_env_values = true, value_name = "URL")]
    pub store: Option<String>,
    #[command(flatten)]
    pub cloud: CloudFlag,
}

#[derive(Clone, Copy, Default, clap::Args)]
pub struct CloudFlag {
    /// Ask the cloud's metadata service for this machine's credentials to buckets
    #[arg(long, env = "HULLWAY_INSTANCE_CREDENTIALS", value_parser = BoolishValueParser::new())]
    pub instance_credentials: bool,
}

impl CloudFlag {
    pub fn options(self) -> OpenOptions {
        OpenOptions { create: false, instance_credentials: self.instance_credentials }
    }
}

impl StoreFlags {
    pub fn given(&self) -> bool {
        self.store.is_some()
    }

    pub fn url(&self) -> &str {
        self.store.as_deref().unwrap_or("./hullway-store")
    }

    pub fn open(&self) -> Result<Store> {
        self.connect(false)
    }

    pub fn open_or_create(&self) -> Result<Store> {
        self.connect(true)
    }

    fn connect(&self, create: bool) -> Result<Store> {
        let location = self.url().parse::<Location>().map_err(|error| Usage(error.to_string()))?;
        Ok(Store::open(&location, OpenOptions { create, ..self.cloud.options() })?)
    }
}

#[derive(Clone, clap::Args)]
pub struct NameFlag {
    /// Which of the store's networks
    #[arg(long, env = "HULLWAY_NAME", default_value_t)]
    pub name: Name,
}

#[derive(Clone, clap::Args)]
pub struct CacheFlags {
    /// A folder for unpacked blobs, which processes may share [default: ~/.cache/hullway]
    #[arg(long, env = "HULLWAY_CACHE", value_name = "DIR")]
    pub cache: Option<PathBuf>,
    /// The most that the cache keeps, such as 500MB or 16GiB; with 0, blobs are held in memory
    #[arg(long, env = "HULLWAY_CACHE_SIZE", value_name = "SIZE", default_value = "16GiB", value_parser = parse_size)]
    pub cache_size: u64,
}

impl CacheFlags {
    pub fn blobs(&self, depot: Arc<dyn Depot>) -> Result<Blobs> {
        Ok(Blobs::new(depot, self.open()?))
    }

    fn open(&self) -> Result<Option<Cache>> {
        if self.cache_size == 0 {
            return Ok(None);
        }
        if let Some(folder) = &self.cache {
            let cache = Cache::open(folder, self.cache_size);
            return cache.map(Some).context("give --cache a folder that can be written, or --cache-size 0");
        }
        let cache = default_cache_folder()
            .context("there is no home folder")
            .and_then(|folder| Ok(Cache::open(&folder, self.cache_size)?));
        Ok(cache.inspect_err(|cause| tracing::warn!("working without a cache ({cause}); set --cache")).ok())
    }
}

fn default_cache_folder() -> Option<PathBuf> {
    let configured = std::env::var_os("XDG_CACHE_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
    Some(configured.or_else(|| Some(std::env::home_dir()?.join(".cache")))?.join("hullway"))
}

/// Reads a number of bytes, with an optional unit: `MB` and `M` count in thousands, `MiB` and `Mi` in 1024s.
pub fn parse_size(text: &str) -> Result<u64, String> {
    let text = text.trim().to_ascii_lowercase();
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = unit.strip_suffix('b').unwrap_or(unit);
    let (prefix, base) = unit.strip_suffix('i').map_or((unit, 1000_f64), |prefix| (prefix, 1024.0));
    let power = ["", "k", "m", "g", "t"].into_iter().zip(0..).find(|&(known, _)| known == prefix);
    match (number.trim().parse::<f64>(), power) {
        (Ok(number), Some((_, power))) if number >= 0.0 => Ok((number * base.powi(power)) as u64),
        _ => Err("expected a size such as 500MB or 16GiB".to_owned()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_take_decimal_and_binary_units() {
        for (text, bytes) in
            [("0", 0), ("12 B", 12), ("500MB", 500_000_000), ("1.5gib", 3 << 29), ("2Ki", 2048)]
        {
            assert_eq!(parse_size(text), Ok(bytes));
        }
        for text in ["", "GiB", "-1", "1,5G", "3 parsecs", "inf"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }
}

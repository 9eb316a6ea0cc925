//! Brings an input onto this machine, from a path, a web server or a bucket.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use bytes::Bytes;
use futures::{Stream, StreamExt};
use hullway_import::{find_members, gbfs, gtfs, limits, tables};
use hullway_store::{Location, OpenOptions, Scratch};
use object_store::ObjectStoreExt;
use tokio::io::AsyncWriteExt;
use url::Url;

/// How long a server may stay silent.
const PATIENCE: Duration = Duration::from_secs(60);
/// Before each further try, after a failure that may pass.
const PAUSES: [Duration; 2] = [Duration::from_millis(500), Duration::from_secs(2)];

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Gtfs,
    Osm,
    Stations,
    Gbfs,
    Tables,
    MeetingPoints,
}

impl Kind {
    pub fn flag(self) -> &'static str {
        match self {
            Self::Gtfs => "gtfs",
            Self::Osm => "osm",
            Self::Stations => "stations",
            Self::Gbfs => "gbfs",
            Self::Tables => "tables",
            Self::MeetingPoints => "meeting-points",
        }
    }

    /// The files that are read if it is a folder.
    fn members(self) -> &'static [&'static str] {
        match self {
            Self::Gtfs => gtfs::FILES,
            Self::Gbfs => gbfs::FILES,
            Self::Tables => tables::FILES,
            Self::Osm | Self::Stations | Self::MeetingPoints => &[],
        }
    }

    fn advice(self) -> String {
        let example = self.members().first();
        example.map_or("name a file".to_owned(), |member| format!("name the folder that holds {member}"))
    }
}

pub enum Local {
    File(PathBuf),
    Folder(BTreeMap<String, PathBuf>),
}

pub fn is_url(place: &str) -> bool {
    place.contains("://")
}

pub struct Fetcher {
    bucket_options: OpenOptions,
    downloads: Option<Scratch>,
    download_count: usize,
}

impl Fetcher {
    pub fn new(bucket_options: OpenOptions) -> Self {
        Self { bucket_options, downloads: None, download_count: 0 }
    }

    pub fn into_downloads(self) -> Option<Scratch> {
        self.downloads
    }

    pub async fn locate(&mut self, place: &str, kind: Kind) -> Result<Local> {
        match Url::parse(place).ok().filter(is_web) {
            Some(url) if kind == Kind::Gbfs => self.discover(&url).await,
            Some(url) => self.download(&url, limits::FILE_BYTES).await.map(Local::File),
            None => match place.parse().with_context(|| format!("--{} is no path or URL", kind.flag()))? {
                Location::Folder(path) => self.find(&path, kind).await,
                bucket => self.copy(&bucket, kind).await.with_context(|| format!("cannot fetch {bucket}")),
            },
        }
    }

    async fn find(&mut self, path: &Path, kind: Kind) -> Result<Local> {
        let unreadable = || format!("{}: cannot be read", path.display());
        let metadata = fs::metadata(path).with_context(unreadable)?;
        if metadata.is_dir() {
            let members = find_members(path, kind.members())?;
            ensure!(
                !members.is_empty(),
                "{}: the folder holds nothing for --{}; {}",
                path.display(),
                kind.flag(),
                kind.advice()
            );
            Ok(Local::Folder(members))
        } else if !metadata.is_file() {
            // A pipe can be read only once.
            let pipe = tokio::fs::File::open(path).await.with_context(unreadable)?;
            self.save(tokio_util::io::ReaderStream::new(pipe), limits::FILE_BYTES).await.map(Local::File)
        } else if kind == Kind::Gbfs && path.extension().is_some_and(|extension| extension == "json") {
            Ok(Local::Folder(find_members(&path.with_file_name("."), kind.members())?))
        } else {
            Ok(Local::File(path.to_owned()))
        }
    }

    /// The object itself, or else the members under it.
    async fn copy(&mut self, bucket: &Location, kind: Kind) -> Result<Local> {
        let objects = bucket.connect(self.bucket_options)?;
        let mut members = BTreeMap::new();
        // A request for a bucket's root would get its listing.
        let is_root = matches!(bucket, Location::Bucket(url) if url.path().trim_matches('/').is_empty());
        for &member in (!is_root).then_some(&"").into_iter().chain(kind.members()) {
            let object = match objects.get(&member.into()).await {
                Err(object_store::Error::NotFound { .. }) => continue,
                // Azure's folders can be empty objects.
                Ok(object) if member.is_empty() && object.meta.size == 0 => continue,
                // The store's errors leave out the signature that a URL may hold.
                found => found.map_err(hullway_store::Error::from)?,
            };
            let chunks = object.into_stream().map(|chunk| chunk.map_err(hullway_store::Error::from));
            let path = self.save(chunks, limits::FILE_BYTES).await?;
            if member.is_empty() {
                return Ok(Local::File(path));
            }
            members.insert(member.to_owned(), path);
        }
        ensure!(!members.is_empty(), "there is nothing at that address; {}", kind.advice());
        Ok(Local::Folder(members))
    }

    /// Follows a GBFS discovery file to the files that an import reads.
    async fn discover(&mut self, url: &Url) -> Result<Local> {
        let discovery = self.download(url, limits::DOCUMENT_BYTES).await?;
        let mut members = BTreeMap::new();
        for (member, address) in gbfs::discover(File::open(&discovery)?, &shown(url), gbfs::FILES)? {
            let Some(address) = url.join(&address).ok().filter(is_web) else {
                bail!("{}: the address of {member} is not an http or https URL", shown(url));
            };
            match self.download(&address, limits::DOCUMENT_BYTES).await {
                // GBFS lets a system list an optional file that it does not have.
                Err(error) if member == gbfs::ZONES && is_not_found(&error) => {}
                outcome => members.extend([(member, outcome?)]),
            }
        }
        members.insert(gbfs::DISCOVERY.to_owned(), discovery);
        Ok(Local::Folder(members))
    }

    async fn download(&mut self, url: &Url, limit: u64) -> Result<PathBuf> {
        tracing::info!("fetching {}", shown(url));
        let mut pauses = PAUSES.into_iter();
        loop {
            match (self.download_once(url, limit).await, pauses.next()) {
                (Err(error), Some(pause)) if may_pass(&error) => tokio::time::sleep(pause).await,
                (Err(error), _) if format!("{error:#}").contains("certificate") => bail!(
                    "cannot fetch {}: {error:#}; to trust another authority, name its file in SSL_CERT_FILE",
                    shown(url)
                ),
                (outcome, _) => return outcome.with_context(|| format!("cannot fetch {}", shown(url))),
            }
        }
    }

    async fn download_once(&mut self, url: &Url, limit: u64) -> Result<PathBuf> {
        hullway_store::tls_provider();
        let client = reqwest::Client::builder()
            .user_agent(concat!("hullway/", env!("CARGO_PKG_VERSION")))
            .connect_timeout(PATIENCE)
            .read_timeout(PATIENCE)
            .referer(false)
            .https_only(url.scheme() == "https")
            .build()?;
        let response = client.get(url.clone()).send().await.and_then(reqwest::Response::error_for_status);
        let response = response.map_err(reqwest::Error::without_url)?;
        check_size(response.content_length().unwrap_or(0), limit)?;
        self.save(response.bytes_stream().map(|chunk| chunk.map_err(reqwest::Error::without_url)), limit)
            .await
    }

    async fn save<E: Into<anyhow::Error>>(
        &mut self,
        chunks: impl Stream<Item = Result<Bytes, E>>,
        limit: u64,
    ) -> Result<PathBuf> {
        let folder = match &mut self.downloads {
            Some(folder) => folder,
            none => none.insert(Scratch::new()?),
        };
        self.download_count += 1;
        let path = folder.path().join(self.download_count.to_string());
        let mut file = tokio::fs::File::create(&path).await?;
        let mut chunks = std::pin::pin!(chunks);
        let mut size = 0;
        while let Some(chunk) = chunks.next().await {
            let chunk = chunk.map_err(Into::into)?;
            size += chunk.len() as u64;
            check_size(size, limit)?;
            file.write_all(&chunk).await?;
        }
        file.flush().await?;
        Ok(path)
    }
}

fn check_size(size: u64, limit: u64) -> Result<()> {
    ensure!(size <= limit, "the file is over the limit of {} MiB", limit >> 20);
    Ok(())
}

fn is_web(url: &Url) -> bool {
    matches!(url.scheme(), "http" | "https")
}

/// Without the parts that may hold a key.
fn shown(url: &Url) -> String {
    format!("{}{}", url.origin().ascii_serialization(), url.path())
}

fn is_not_found(error: &anyhow::Error) -> bool {
    error.downcast_ref().and_then(reqwest::Error::status) == Some(reqwest::StatusCode::NOT_FOUND)
}

fn may_pass(error: &anyhow::Error) -> bool {
    let status = error.downcast_ref().map(reqwest::Error::status);
    status
        .is_some_and(|status| status.is_none_or(|status| status.is_server_error() || status.as_u16() == 429))
}

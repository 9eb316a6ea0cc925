//! Where a live file comes from.

use std::error::Error;
use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use bytes::Bytes;
use hullway_import::limits::LIVE_BYTES;
use reqwest::{Client, StatusCode};
use tokio::sync::OnceCell;
use url::Url;

const MOST_REDIRECTS: usize = 5;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Address {
    Path(PathBuf),
    Web(Url),
}

pub(super) struct Failure {
    /// It names the address.
    pub message: String,
    /// Whether the server said that it has no such file.
    pub is_absent: bool,
}

impl FromStr for Address {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if !text.contains("://") {
            return Ok(Self::Path(text.into()));
        }
        let known = |url: Url| match url.scheme() {
            "file" => url.to_file_path().ok().map(Self::Path),
            _ => Self::web(url),
        };
        Url::parse(text).ok().and_then(known).ok_or("expected a path, or an http or https URL")
    }
}

/// Without the parts of a URL that may hold a key.
impl fmt::Display for Address {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Path(path) => path.display().fmt(formatter),
            Self::Web(url) => write!(formatter, "{}{}", url.origin().ascii_serialization(), url.path()),
        }
    }
}

impl Address {
    pub(super) fn web(url: Url) -> Option<Self> {
        matches!(url.scheme(), "http" | "https").then_some(Self::Web(url))
    }

    pub fn is_local(&self) -> bool {
        matches!(self, Self::Path(_))
    }

    /// A name for a system that gives none.
    pub(super) fn tag(&self) -> String {
        match self {
            Self::Path(path) => {
                let folder = if path.is_file() { path.parent() } else { Some(path.as_path()) };
                folder
                    .and_then(|folder| folder.file_name())
                    .map_or("bikes".into(), |name| name.to_string_lossy().into())
            }
            Self::Web(url) => url.host_str().unwrap_or("bikes").to_owned(),
        }
    }

    pub(super) async fn fetch(&self, timeout: Duration) -> Result<Bytes, Failure> {
        let fetch = async {
            match self {
                Self::Path(path) => read(path.clone()).await,
                Self::Web(url) => download(url).await,
            }
        };
        let late = |_| format!("there was no full answer within {} s", timeout.as_secs_f64()).into();
        let fetched = tokio::time::timeout(timeout, fetch).await.map_err(late).flatten();
        let fetched = fetched.and_then(|bytes| match bytes.len() as u64 {
            ..=LIVE_BYTES => Ok(bytes.into()),
            _ => Err(format!("it is over the limit of {} MiB", LIVE_BYTES >> 20).into()),
        });
        fetched.map_err(|error| {
            let causes = std::iter::successors(Some(&*error as &dyn Error), |&error| error.source());
            let causes = causes.map(ToString::to_string).collect::<Vec<_>>().join(": ");
            let status = error.downcast_ref().and_then(reqwest::Error::status);
            Failure {
                message: format!("{self}: cannot be read: {causes}"),
                is_absent: status == Some(StatusCode::NOT_FOUND),
            }
        })
    }
}

/// Stops soon after the limit.
type Fetched = Result<Vec<u8>, Box<dyn Error + Send + Sync>>;

async fn read(path: PathBuf) -> Fetched {
    let read = move || {
        let mut bytes = Vec::new();
        File::open(path)?.take(LIVE_BYTES + 1).read_to_end(&mut bytes).map(|_| bytes)
    };
    Ok(tokio::task::spawn_blocking(read).await??)
}

/// A secure one follows no redirect to plain HTTP.
async fn client(is_secure: bool) -> Result<&'static Client, Box<dyn Error + Send + Sync>> {
    static CLIENTS: [OnceCell<Client>; 2] = [const { OnceCell::const_new() }; 2];
    let build = move || {
        hullway_store::tls_provider();
        Client::builder()
            .user_agent(concat!("hullway/", env!("CARGO_PKG_VERSION")))
            .redirect(reqwest::redirect::Policy::limited(MOST_REDIRECTS))
            .referer(false)
            .https_only(is_secure)
            // A connection that has silently died would spoil every later request.
            .pool_max_idle_per_host(0)
            .build()
    };
    // Loading the system's certificates takes too long for an async thread.
    let build = async || Ok(tokio::task::spawn_blocking(build).await??);
    CLIENTS[usize::from(is_secure)].get_or_try_init(build).await
}

async fn download(url: &Url) -> Fetched {
    let request = client(url.scheme() == "https").await?.get(url.clone());
    let response = request.send().await.map_err(reqwest::Error::without_url)?;
    let mut response = response.error_for_status().map_err(reqwest::Error::without_url)?;
    let mut bytes = Vec::new();
    while bytes.len() as u64 <= LIVE_BYTES
        && let Some(chunk) = response.chunk().await.map_err(reqwest::Error::without_url)?
    {
        bytes.extend_from_slice(&chunk);
    }
    Ok(bytes)
}

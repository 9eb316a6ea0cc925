use std::io;
use std::path::{Path, PathBuf};

use crate::{BlobId, Name};

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Each message holds its cause, so that it stays whole when it crosses the network.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("blob {0} is missing from the store; build again to restore it")]
    Missing(BlobId),
    #[error("blob {blob} is damaged ({cause}); build again to repair it")]
    Damaged { blob: BlobId, cause: String },
    #[error("blob {blob} is intact, but this hullway cannot use it ({cause}); build again with this hullway")]
    Undecodable { blob: BlobId, cause: String },
    #[error("the upload is larger than the limit of {limit} bytes")]
    TooLarge { limit: u64 },
    #[error("{what} is damaged ({cause}); restore it from a backup")]
    DamagedRecord { what: String, cause: String },
    /// A manifest that is damaged or of a newer format. An earlier version may still be of use.
    #[error("{message}")]
    UnreadableManifest { version: Option<u64>, message: String },
    #[error("another process writes to {0} in this store; only one may, so stop it or send requests there")]
    InUse(String),
    /// No such name or version has been published.
    #[error("{0}")]
    NoVersion(String),
    /// A name, id or URL that is not well formed, or settings that cannot work.
    #[error("{0}")]
    Invalid(String),
    #[error("{}: {cause}", path.display())]
    File { path: PathBuf, cause: io::Error },
    /// The store, or the way to it, has failed. Trying again may help.
    #[error("{0}")]
    Unavailable(String),
    /// The process that stands in front of the store cannot be reached. It is expected back.
    #[error("{0}")]
    Disconnected(String),
}

impl Error {
    /// The blob that has to be made again, if that is what went wrong.
    pub fn lost_blob(&self) -> Option<BlobId> {
        match self {
            Self::Missing(blob) | Self::Damaged { blob, .. } => Some(*blob),
            _ => None,
        }
    }

    pub(crate) fn file(path: &Path) -> impl Fn(io::Error) -> Self + use<> {
        let path = path.to_owned();
        move |cause| Self::File { path: path.clone(), cause }
    }

    pub(crate) fn no_version(name: &Name, version: u64, known: &[u64]) -> Self {
        let known: Vec<_> = known.iter().map(u64::to_string).collect();
        Self::NoVersion(format!("'{name}' has no version {version}; it has {}", known.join(", ")))
    }
}

impl From<object_store::Error> for Error {
    fn from(error: object_store::Error) -> Self {
        use object_store::Error::{PermissionDenied, Unauthenticated};
        let advice = match error {
            PermissionDenied { .. } | Unauthenticated { .. } => "check its credentials and their rights",
            _ => "check that it can be reached and has room",
        };
        Self::Unavailable(format!("the store failed: {}; {advice}", without_queries(&with_causes(&error))))
    }
}

/// An error's message, followed by those of its causes that it does not hold already.
pub fn with_causes(error: &dyn std::error::Error) -> String {
    let causes = std::iter::successors(error.source(), |cause| cause.source()).map(ToString::to_string);
    causes.fold(
        error.to_string(),
        |text, cause| if text.contains(&cause) { text } else { format!("{text}: {cause}") },
    )
}

/// Drops the query of each URL in `message`, since Azure's shared access signatures travel there.
fn without_queries(message: &str) -> String {
    let words = message.split(' ').map(|word| match word.split_once('?') {
        Some((url, _)) if url.contains("://") => url,
        _ => word,
    });
    words.collect::<Vec<_>>().join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn signatures_in_urls_stay_out_of_messages() {
        let source = "GET http://127.0.0.1:1/box/key?sv=1&sig=SECRET failed, why?".into();
        let error = Error::from(object_store::Error::Generic { store: "Azure", source });
        assert!(error.to_string().contains("GET http://127.0.0.1:1/box/key failed, why?"), "{error}");
    }
}

//! What things in a store are called. No value of these types can form a path that leaves the store.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::{Error, Result};

macro_rules! hash_type {
    ($(#[$meta:meta])* $name:ident) => {
        $(#[$meta])*
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        #[serde(try_from = "String", into = "String")]
        pub struct $name(pub [u8; 32]);

        impl fmt::Display for $name {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.pad(&blake3::Hash::from(self.0).to_hex())
            }
        }

        impl fmt::Debug for $name {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Display::fmt(self, formatter)
            }
        }

        impl FromStr for $name {
            type Err = Error;

            fn from_str(text: &str) -> Result<Self> {
                match blake3::Hash::from_hex(text) {
                    Ok(hash) => Ok(Self(hash.into())),
                    Err(_) => Err(Error::Invalid(format!("'{text:.80}' is not 64 hexadecimal digits"))),
                }
            }
        }

        impl TryFrom<String> for $name {
            type Error = Error;

            fn try_from(text: String) -> Result<Self> {
                text.parse()
            }
        }

        impl From<$name> for String {
            fn from(hash: $name) -> Self {
                hash.to_string()
            }
        }
    };
}

hash_type! {
    /// The BLAKE3 hash of a blob's plain bytes.
    BlobId
}
hash_type! {
    /// The hash of everything that decides a task's result.
    TaskKey
}
hash_type! {
    /// The hash of an artifact's content, whenever and however it was built.
    Digest
}

impl BlobId {
    pub fn of(pieces: &[impl AsRef<[u8]>]) -> Self {
        let mut hasher = blake3::Hasher::new();
        for piece in pieces {
            hasher.update(piece.as_ref());
        }
        Self(hasher.finalize().into())
    }
}

impl TaskKey {
    /// `task` must serialise the same way each time, so it may hold no hash map.
    pub fn of(task: &impl Serialize) -> Self {
        Self(blake3::hash(&to_json(task)).into())
    }
}

pub(crate) fn to_json(value: &impl Serialize) -> Vec<u8> {
    serde_json::to_vec(value).expect("records are plain data with text keys")
}

/// The name of a network or the id of a job.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct Name(String);

impl Name {
    const MAX_LENGTH: usize = 64;

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// A name that no other process or call makes up.
    pub fn unique() -> Self {
        use std::hash::{BuildHasher, RandomState};
        Self(format!("{:016x}", RandomState::new().hash_one(jiff::Timestamp::now())))
    }
}

impl Default for Name {
    fn default() -> Self {
        Self("default".to_owned())
    }
}

impl fmt::Display for Name {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&self.0)
    }
}

impl FromStr for Name {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let valid = text.len() <= Self::MAX_LENGTH
            && text.starts_with(|first: char| first.is_ascii_alphanumeric())
            && text.chars().all(|character| character.is_ascii_alphanumeric() || "-_.".contains(character));
        valid.then(|| Self(text.to_owned())).ok_or_else(|| {
            Error::Invalid(format!(
                "'{:.80}' is not a valid name: use up to {} ASCII letters, digits, '-', '_' and '.', \
                 starting with a letter or digit",
                text.escape_debug().to_string(),
                Self::MAX_LENGTH
            ))
        })
    }
}

impl TryFrom<String> for Name {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

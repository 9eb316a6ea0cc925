//! Tokens, the rights that they carry, and the checks of those rights.

use std::fmt;

use axum::Router;
use axum::extract::Request;
use axum::http::header::{AUTHORIZATION, WWW_AUTHENTICATE};
use axum::http::{HeaderMap, HeaderValue};
use axum::middleware::{Next, from_fn};
use axum::response::IntoResponse;
use base64::prelude::{BASE64_STANDARD, Engine};
use tonic::{Code, Status};

use crate::{ServiceError, SetupError};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Right {
    Submit,
    Work,
    Query,
}

impl Right {
    pub const ALL: &[Self] = &[Self::Submit, Self::Work, Self::Query];

    fn verb(self) -> &'static str {
        match self {
            Self::Submit => "submit",
            Self::Work => "work",
            Self::Query => "query",
        }
    }
}

/// A bearer token. It cannot be printed, and it is compared in constant time.
#[derive(Clone)]
pub struct Token {
    header: HeaderValue,
    hash: blake3::Hash,
}

impl Token {
    /// Ignores the white space around `text`, as files of secrets often end with a line break.
    pub fn new(text: &str) -> Result<Self, SetupError> {
        let text = text.trim();
        match HeaderValue::try_from(format!("Bearer {text}")) {
            Ok(mut header) if !text.is_empty() && text.is_ascii() => {
                header.set_sensitive(true);
                Ok(Self { header, hash: blake3::hash(text.as_bytes()) })
            }
            _ => Err(SetupError::Invalid("a token must be one line of ASCII, and not empty".to_owned())),
        }
    }

    pub(crate) fn header(&self) -> HeaderValue {
        self.header.clone()
    }

    /// Hashes have one length, and `blake3::Hash` compares in constant time.
    pub(crate) fn has_hash(&self, hash: &blake3::Hash) -> bool {
        self.hash == *hash
    }
}

impl fmt::Debug for Token {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Token(hidden)")
    }
}

/// The hash of a request's token. A browser sends it as the password of basic authentication.
pub(crate) fn presented_token(headers: &HeaderMap) -> Option<blake3::Hash> {
    let (scheme, value) = headers.get(AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
    if scheme.eq_ignore_ascii_case("basic") {
        let login = BASE64_STANDARD.decode(value.trim()).ok()?;
        return login.splitn(2, |&byte| byte == b':').nth(1).map(blake3::hash);
    }
    scheme.eq_ignore_ascii_case("bearer").then(|| blake3::hash(value.trim().as_bytes()))
}

/// What the listener has learnt about the sender of a request.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Caller {
    /// Whether it has each right, in the order of [`Right::ALL`].
    Known([bool; Right::ALL.len()]),
    Unknown(&'static str),
}

/// Admits a caller with any of `rights`. A request that came past no listener has none.
pub(crate) fn admit(caller: Option<&Caller>, rights: &[Right]) -> Result<(), ServiceError> {
    match caller.unwrap_or(&Caller::Unknown("the caller is unknown")) {
        Caller::Unknown(cause) => Err(ServiceError::new(Code::Unauthenticated, *cause)),
        Caller::Known(held) if rights.iter().any(|&right| held[right as usize]) => Ok(()),
        Caller::Known(_) => {
            let verbs: Vec<_> = rights.iter().map(|right| right.verb()).collect();
            let message =
                format!("this token does not carry the right to {}; send one that does", verbs.join(" or "));
            Err(ServiceError::new(Code::PermissionDenied, message))
        }
    }
}

/// For a method that needs more than its service does.
pub fn require<T>(request: &tonic::Request<T>, right: Right) -> Result<(), Status> {
    Ok(admit(request.extensions().get(), &[right])?)
}

/// Closes all that `router` holds so far to callers with none of `rights`.
pub fn restrict<S: Clone + Send + Sync + 'static>(router: Router<S>, rights: &'static [Right]) -> Router<S> {
    router.layer(from_fn(move |request: Request, next: Next| async move {
        match admit(request.extensions().get(), rights) {
            Ok(()) => next.run(request).await,
            Err(refusal) => ([(WWW_AUTHENTICATE, r#"Basic realm="hullway""#)], refusal).into_response(),
        }
    }))
}

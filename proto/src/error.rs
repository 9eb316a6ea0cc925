//! The one mapping between our errors, gRPC's codes and HTTP's statuses.

use std::path::PathBuf;

use axum::Json;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use hullway_store::{BlobId, Error as StoreError};
use tonic::{Code, Status};

/// Carries the id of a missing or damaged blob, so that the receiver can have it made again.
const LOST_BLOB: &str = "hullway-lost-blob";
const DAMAGE: &str = "hullway-damage-bin";
/// Carries the number of a manifest that cannot be read, so that the receiver can try an earlier one.
const UNREADABLE_VERSION: &str = "hullway-unreadable-version";

/// Why a request failed, in words for its sender.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{}", .0.message())]
pub struct ServiceError(Status);

impl ServiceError {
    pub fn new(code: Code, message: impl Into<String>) -> Self {
        Self(Status::new(code, message))
    }

    pub fn code(&self) -> Code {
        self.0.code()
    }

    pub fn http_status(&self) -> StatusCode {
        match self.code() {
            Code::InvalidArgument | Code::OutOfRange | Code::FailedPrecondition => StatusCode::BAD_REQUEST,
            Code::Unauthenticated => StatusCode::UNAUTHORIZED,
            Code::PermissionDenied => StatusCode::FORBIDDEN,
            Code::NotFound => StatusCode::NOT_FOUND,
            Code::AlreadyExists | Code::Aborted => StatusCode::CONFLICT,
            Code::Unimplemented => StatusCode::NOT_IMPLEMENTED,
            Code::ResourceExhausted | Code::Unavailable | Code::Cancelled => StatusCode::SERVICE_UNAVAILABLE,
            Code::DeadlineExceeded => StatusCode::GATEWAY_TIMEOUT,
            Code::Ok | Code::Unknown | Code::Internal | Code::DataLoss => StatusCode::INTERNAL_SERVER_ERROR,
        }
    }
}

impl From<Status> for ServiceError {
    fn from(status: Status) -> Self {
        if status.message().is_empty() {
            Self::new(status.code(), status.code().description())
        } else {
            Self(status)
        }
    }
}

impl From<ServiceError> for Status {
    fn from(error: ServiceError) -> Self {
        error.0
    }
}

impl IntoResponse for ServiceError {
    fn into_response(self) -> Response {
        (self.http_status(), Json(serde_json::json!({ "error": self.0.message() }))).into_response()
    }
}

impl From<StoreError> for ServiceError {
    fn from(error: StoreError) -> Self {
        let code = match error {
            StoreError::Missing(_) | StoreError::Damaged { .. } | StoreError::DamagedRecord { .. } => {
                Code::DataLoss
            }
            StoreError::Undecodable { .. } | StoreError::UnreadableManifest { .. } | StoreError::InUse(_) => {
                Code::FailedPrecondition
            }
            StoreError::TooLarge { .. } | StoreError::Invalid(_) => Code::InvalidArgument,
            StoreError::NoVersion(_) => Code::NotFound,
            StoreError::File { .. } | StoreError::Unavailable(_) | StoreError::Disconnected(_) => {
                Code::Unavailable
            }
        };
        let mut status = Status::new(code, error.to_string());
        if let Some(blob) = error.lost_blob().and_then(|blob| blob.to_string().parse().ok()) {
            status.metadata_mut().insert(LOST_BLOB, blob);
        }
        if let StoreError::UnreadableManifest { version: Some(version), .. } = error {
            status.metadata_mut().insert(UNREADABLE_VERSION, version.into());
        }
        if let StoreError::Damaged { cause, .. } = error {
            status
                .metadata_mut()
                .insert_bin(DAMAGE, tonic::metadata::MetadataValue::from_bytes(cause.as_bytes()));
        }
        Self(status)
    }
}

/// Recovers the error of a store that stands behind a service.
pub fn store_error(status: Status) -> StoreError {
    let blob = status.metadata().get(LOST_BLOB).and_then(|blob| blob.to_str().ok()?.parse::<BlobId>().ok());
    let damage = status.metadata().get_bin(DAMAGE).and_then(|cause| cause.to_bytes().ok());
    let version = status.metadata().get(UNREADABLE_VERSION).and_then(|text| text.to_str().ok()?.parse().ok());
    let (code, message) = (status.code(), ServiceError::from(status).to_string());
    match (blob, damage, code) {
        (Some(blob), Some(cause), _) => {
            StoreError::Damaged { blob, cause: String::from_utf8_lossy(&cause).into() }
        }
        (Some(blob), None, _) => StoreError::Missing(blob),
        _ if version.is_some() => StoreError::UnreadableManifest { version, message },
        (.., Code::NotFound) => StoreError::NoVersion(message),
        (.., Code::InvalidArgument | Code::FailedPrecondition | Code::DataLoss) => {
            StoreError::Invalid(message)
        }
        (.., Code::Unauthenticated | Code::PermissionDenied) => StoreError::Invalid(message),
        _ => StoreError::Unavailable(message),
    }
}

/// Why a server or a client cannot start.
#[derive(Debug, thiserror::Error)]
pub enum SetupError {
    #[error(
        "listening on {0} would let other machines in; add --tls-cert and --tls-key with HULLWAY_TOKEN or \
         --client-ca, or pass --insecure"
    )]
    Exposed(String),
    #[error("cannot listen on {address}: {cause}; give a free HOST:PORT of this machine")]
    Listen { address: String, cause: std::io::Error },
    #[error("{}: {cause}", path.display())]
    Pem { path: PathBuf, cause: String },
    #[error("{0}")]
    Invalid(String),
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn store_errors_cross_the_network_whole() {
        let blob = BlobId([7; 32]);
        for error in [
            StoreError::Missing(blob),
            StoreError::Damaged { blob, cause: "it is cut short".to_owned() },
            StoreError::UnreadableManifest { version: Some(4), message: "newer".to_owned() },
            StoreError::NoVersion("none".to_owned()),
            StoreError::Unavailable("down".to_owned()),
        ] {
            let expected = format!("{error:?}");
            let sent = Status::from(ServiceError::from(error)).into_http::<()>();
            let received = store_error(Status::from_header_map(sent.headers()).unwrap());
            assert_eq!(format!("{received:?}"), expected);
        }
    }
}

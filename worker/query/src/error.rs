//! Why a query has no answer.

use hullway_proto::ServiceError;
use hullway_routing::query::{Algorithm, QueryError};
use tonic::Code;

pub type Result<T> = std::result::Result<T, Error>;

/// A part of a request. Each front end has its own name for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    From,
    To,
    Time,
    Window,
    Page,
    Operators,
    Modes,
    WalkSpeed,
    BikeSpeed,
    Algorithm,
    Tolerance,
    Radius,
}

#[derive(Clone, Debug, thiserror::Error)]
pub enum Error {
    #[error("{1}")]
    Field(Field, String),
    #[error(transparent)]
    Service(#[from] ServiceError),
}

impl Field {
    pub(crate) fn error(self, message: impl Into<String>) -> Error {
        Error::Field(self, message.into())
    }
}

impl Error {
    pub(crate) fn new(code: Code, message: impl Into<String>) -> Self {
        Self::Service(ServiceError::new(code, message))
    }

    pub(crate) fn invalid(message: impl Into<String>) -> Self {
        Self::new(Code::InvalidArgument, message)
    }

    pub(crate) fn late() -> Self {
        Self::new(Code::DeadlineExceeded, "the query ran out of time; ask for less, or try again")
    }
}

impl From<QueryError> for Error {
    fn from(error: QueryError) -> Self {
        match error {
            QueryError::Cancelled => Self::late(),
            QueryError::Inconsistent => Self::new(Code::DataLoss, error.to_string()),
            QueryError::UnknownAlgorithm(name) => {
                let known = Algorithm::ALL.map(Algorithm::name).join(", ");
                Field::Algorithm
                    .error(format!("there is no algorithm {}; choose from {known}", quoted(&name)))
            }
            QueryError::Unsuitable(_) => Field::Algorithm.error(error.to_string()),
            _ => Self::invalid(error.to_string()),
        }
    }
}

impl From<Error> for ServiceError {
    fn from(error: Error) -> Self {
        match error {
            Error::Field(_, message) => Self::new(Code::InvalidArgument, message),
            Error::Service(error) => error,
        }
    }
}

impl From<Error> for tonic::Status {
    fn from(error: Error) -> Self {
        ServiceError::from(error).into()
    }
}

impl From<tonic::Status> for Error {
    fn from(status: tonic::Status) -> Self {
        Self::Service(status.into())
    }
}

/// A caller's text for a message: quoted, on one line, and short enough for a gRPC header.
pub(crate) fn quoted(text: &str) -> String {
    let shown: String = text.chars().take(80).collect();
    format!("{shown:?}{}", if shown.len() < text.len() { "…" } else { "" })
}

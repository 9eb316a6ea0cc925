//! The client's side of a gRPC connection.

use std::path::PathBuf;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use axum::http::header::AUTHORIZATION;
use axum::http::{Request, Response, Uri};
use futures::future::BoxFuture;
use futures::{FutureExt, TryFutureExt};
use hullway_store::with_causes;
use tonic::Status;
use tonic::body::Body;
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Endpoint};
use tower::Service;

use crate::listener::KEEP_ALIVE;
use crate::security::{read_certificates, read_key, read_pem};
use crate::{Identity, SetupError, Token};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

#[derive(Clone, Debug, Default)]
pub struct Credentials {
    pub token: Option<Token>,
    /// The authorities to trust, in place of the system's.
    pub ca: Option<PathBuf>,
    pub identity: Option<Identity>,
}

/// A channel that sends the token with each call. Failing to reach the server is always `Unavailable`.
#[derive(Clone, Debug)]
pub struct Connection {
    channel: Channel,
    token: Option<Token>,
    url: Arc<str>,
}

/// Connects at the first call, and again whenever the connection has been lost.
pub fn connect(url: &str, credentials: &Credentials) -> Result<Connection, SetupError> {
    let uri = url.parse::<Uri>().ok().filter(|uri| {
        matches!(uri.scheme_str(), Some("http" | "https")) && uri.path() == "/" && !url.contains(['@', '?'])
    });
    // The URL is not repeated, as it may hold a password.
    let expected = "a server's URL must be http://HOST:PORT or https://HOST:PORT";
    let uri = uri.ok_or_else(|| SetupError::Invalid(expected.to_owned()))?;
    let is_tls = uri.scheme_str() == Some("https");
    let mut endpoint = Endpoint::from(uri)
        .connect_timeout(CONNECT_TIMEOUT)
        .http2_keep_alive_interval(KEEP_ALIVE)
        .keep_alive_timeout(KEEP_ALIVE);
    if is_tls {
        endpoint = endpoint
            .tls_config(tls_config(credentials)?)
            .map_err(|cause| SetupError::Invalid(format!("cannot set up TLS: {}", with_causes(&cause))))?;
    }
    Ok(Connection { channel: endpoint.connect_lazy(), token: credentials.token.clone(), url: url.into() })
}

fn tls_config(credentials: &Credentials) -> Result<ClientTlsConfig, SetupError> {
    // tonic would skip a file that it cannot use, or fail without naming it, so each is parsed here first.
    let certificates = |path| read_certificates(path).and_then(|_| read_pem(path));
    let config = ClientTlsConfig::new().timeout(CONNECT_TIMEOUT);
    let config = match &credentials.ca {
        Some(path) => config.ca_certificate(Certificate::from_pem(certificates(path)?)),
        None => config.with_native_roots(),
    };
    let Some(Identity { certificate, key }) = &credentials.identity else { return Ok(config) };
    let key = read_key(key).and_then(|_| read_pem(key))?;
    Ok(config.identity(tonic::transport::Identity::from_pem(certificates(certificate)?, key)))
}

fn unreachable(url: &str, cause: &tonic::transport::Error) -> Status {
    let cause = with_causes(cause);
    let cause = cause.trim_start_matches("transport error: ");
    let advice = if cause.contains("certificate") {
        "check --tls-ca, and that the server's certificate has this host"
    } else {
        "check that this is a running server's gRPC address, with https:// if it has TLS"
    };
    Status::unavailable(format!("cannot reach {url}: {cause}; {advice}"))
}

impl Service<Request<Body>> for Connection {
    type Response = Response<Body>;
    type Error = Status;
    type Future = BoxFuture<'static, Result<Response<Body>, Status>>;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), Status>> {
        self.channel.poll_ready(context).map_err(|cause| unreachable(&self.url, &cause))
    }

    fn call(&mut self, mut request: Request<Body>) -> Self::Future {
        if let Some(token) = &self.token {
            request.headers_mut().insert(AUTHORIZATION, token.header());
        }
        let url = self.url.clone();
        self.channel.call(request).map_err(move |cause| unreachable(&url, &cause)).boxed()
    }
}

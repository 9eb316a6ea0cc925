//! A port that serves gRPC or HTTP: its TLS, its connections and its orderly end.

use std::io::Write;
use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use axum::Router;
use axum::http::Request;
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use hyper_util::server::conn::auto;
use hyper_util::service::TowerToHyperService;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::signal::unix::{SignalKind, signal};
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};
use tower::ServiceExt;

use crate::{CancellationToken, Grpc, Security, SetupError};

/// How long each side waits between pings, and then for the answer.
pub(crate) const KEEP_ALIVE: Duration = Duration::from_secs(20);
/// How long a new connection may take for its handshake, and then for its first request.
const GREETING: Duration = Duration::from_secs(30);
/// How long the requests under way may take once the server is stopping.
const DRAIN: Duration = Duration::from_secs(10);
/// A whole cluster's workers connect at once after a restart.
const BACKLOG: u32 = 4096;

pub struct Listener {
    socket: TcpListener,
    address: SocketAddr,
    security: Security,
}

impl Listener {
    /// `address` is `HOST:PORT`. Port 0 takes any free one.
    pub async fn bind(address: &str, security: &Security) -> Result<Self, SetupError> {
        let failed = |cause| SetupError::Listen { address: address.to_owned(), cause };
        let resolved =
            tokio::net::lookup_host(address).await.map_err(failed)?.min_by_key(SocketAddr::is_ipv6);
        let resolved = resolved.ok_or_else(|| failed(std::io::ErrorKind::AddrNotAvailable.into()))?;
        if !resolved.ip().to_canonical().is_loopback() && !security.may_leave_loopback() {
            return Err(SetupError::Exposed(address.to_owned()));
        }
        allow_many_connections();
        let socket = listen(resolved).map_err(failed)?;
        Ok(Self { address: socket.local_addr().map_err(failed)?, socket, security: security.clone() })
    }

    pub fn url(&self) -> String {
        format!("{}://{}", if self.security.tls.is_some() { "https" } else { "http" }, self.address)
    }

    /// Tells whoever started the process where `what` can be reached.
    pub fn announce(&self, what: &str) {
        // A server goes on even if nobody reads its output.
        writeln!(std::io::stdout(), "{what} listening on {}", self.url()).ok();
    }

    pub async fn serve_grpc(self, grpc: Grpc, shutdown: CancellationToken) {
        let router = grpc.into_router(shutdown.clone()).await;
        self.serve_http(router, shutdown).await;
    }

    /// Serves HTTP/1.1 and HTTP/2 until `shutdown`, then lets the requests under way finish.
    pub async fn serve_http(self, router: Router, shutdown: CancellationToken) {
        let site =
            Site { router: router.with_state(()), security: self.security, shutdown: shutdown.clone() };
        let mut connections = JoinSet::new();
        while let Some(accepted) = shutdown.run_until_cancelled(self.socket.accept()).await {
            while connections.try_join_next().is_some() {}
            match accepted {
                Ok((stream, peer)) => drop(connections.spawn(site.clone().greet(stream, peer))),
                Err(cause) => {
                    tracing::warn!(%cause, "cannot accept a connection");
                    sleep(Duration::from_millis(200)).await;
                }
            }
        }
        drop(self.socket);
        if timeout(DRAIN, async { while connections.join_next().await.is_some() {} }).await.is_err() {
            tracing::warn!(
                connections = connections.len(),
                "closing connections that did not finish in time"
            );
        }
    }
}

fn listen(address: SocketAddr) -> std::io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    socket.listen(BACKLOG)
}

/// The usual soft limit of 1,024 open files is less than a large cluster's workers.
fn allow_many_connections() {
    let limit = getrlimit(Resource::Nofile);
    setrlimit(Resource::Nofile, Rlimit { current: limit.maximum, ..limit }).ok();
}

/// What each connection of a listener needs.
#[derive(Clone)]
struct Site {
    router: Router,
    security: Security,
    shutdown: CancellationToken,
}

impl Site {
    async fn greet(self, stream: TcpStream, peer: SocketAddr) {
        stream.set_nodelay(true).ok();
        let Some(tls) = &self.security.tls else { return self.converse(stream, false).await };
        match self.shutdown.run_until_cancelled(timeout(GREETING, tls.accept(stream))).await {
            Some(Ok(Ok(stream))) => {
                let has_certificate = stream.get_ref().1.peer_certificates().is_some();
                self.converse(stream, has_certificate).await;
            }
            // Port probes hang up without a word.
            Some(Ok(Err(cause))) if cause.kind() == std::io::ErrorKind::InvalidData => {
                tracing::warn!(%peer, %cause, "a TLS handshake failed");
            }
            _ => {}
        }
    }

    async fn converse(
        self,
        stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
        has_certificate: bool,
    ) {
        let Self { router, security, shutdown } = self;
        let has_spoken = Arc::new(AtomicBool::new(false));
        let service = router.map_request({
            let has_spoken = has_spoken.clone();
            move |mut request: Request<_>| {
                has_spoken.store(true, Ordering::Relaxed);
                let caller = security.identify(request.headers(), has_certificate);
                request.extensions_mut().insert(caller);
                request
            }
        });
        let mut builder = auto::Builder::new(TokioExecutor::new());
        builder.http1().timer(TokioTimer::new());
        builder
            .http2()
            .timer(TokioTimer::new())
            .keep_alive_interval(KEEP_ALIVE)
            .keep_alive_timeout(KEEP_ALIVE);
        let mut connection =
            pin!(builder.serve_connection(TokioIo::new(stream), TowerToHyperService::new(service)));
        let silence = async {
            sleep(GREETING).await;
            if has_spoken.load(Ordering::Relaxed) {
                std::future::pending().await
            }
        };
        tokio::select! {
            _ = connection.as_mut() => return,
            () = silence => {}
            () = shutdown.cancelled() => {}
        }
        connection.as_mut().graceful_shutdown();
        timeout(GREETING, connection).await.ok();
    }
}

/// A token that SIGTERM and SIGINT cancel. A second SIGINT ends the process at once.
pub fn shutdown_on_signal() -> CancellationToken {
    let shutdown = CancellationToken::new();
    for kind in [SignalKind::terminate(), SignalKind::interrupt()] {
        // Without a handler, the signal still ends the process.
        let Ok(mut signals) = signal(kind) else { continue };
        let shutdown = shutdown.clone();
        tokio::spawn(async move {
            signals.recv().await;
            shutdown.cancel();
            if signals.recv().await.is_some() && kind == SignalKind::interrupt() {
                std::process::exit(1);
            }
        });
    }
    shutdown
}

#[cfg(test)]
mod tests {
    use axum::routing::get;
    use tokio::io::{AsyncReadExt, AsyncWriteExt};

    use super::*;

    #[tokio::test]
    async fn a_request_under_way_outlives_the_shutdown() {
        let listener = Listener::bind("localhost:0", &Security::default()).await.unwrap();
        let (address, shutdown) = (listener.address, CancellationToken::new());
        let slow = get({
            let shutdown = shutdown.clone();
            move || async move {
                shutdown.cancel();
                sleep(Duration::from_millis(100)).await;
                "finished"
            }
        });
        let server = tokio::spawn(listener.serve_http(Router::new().route("/", slow), shutdown));
        let _idle = TcpStream::connect(address).await.unwrap();
        let (mut client, mut reply) = (TcpStream::connect(address).await.unwrap(), String::new());
        client.write_all(b"GET / HTTP/1.1\r\nhost: here\r\n\r\n").await.unwrap();
        client.read_to_string(&mut reply).await.unwrap();
        assert!(reply.ends_with("finished"), "{reply}");
        server.await.unwrap();
    }
}

//! Tokens are taken as text and checked afterwards, as the parser would repeat a value that it refuses.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::builder::BoolishValueParser;
use hullway_proto::{
    CancellationToken, Connection, Credentials, Identity, Listener, Metrics, Right, Security,
    SecurityOptions, Token, with_liveness,
};

/// Who a process is, to its clients and to its servers alike.
#[derive(Clone, clap::Args)]
struct IdentityFlags {
    /// The bearer token to send; on a server, the one that carries every right
    #[arg(long, env = "HULLWAY_TOKEN", hide_env_values = true, help_heading = "Security")]
    token: Option<String>,
    /// This process's certificate chain, as PEM
    #[arg(
        long,
        env = "HULLWAY_TLS_CERT",
        value_name = "FILE",
        requires = "tls_key",
        help_heading = "Security"
    )]
    tls_cert: Option<PathBuf>,
    /// The certificate's private key, as PEM
    #[arg(
        long,
        env = "HULLWAY_TLS_KEY",
        value_name = "FILE",
        requires = "tls_cert",
        help_heading = "Security"
    )]
    tls_key: Option<PathBuf>,
}

impl IdentityFlags {
    fn identity(&self) -> Option<Identity> {
        Some(Identity { certificate: self.tls_cert.clone()?, key: self.tls_key.clone()? })
    }
}

fn token(text: Option<&String>, variable: &'static str) -> Result<Option<Token>> {
    text.map(|text| Token::new(text)).transpose().context(variable)
}

/// For a command that listens.
#[derive(Clone, clap::Args)]
pub struct SecurityFlags {
    #[command(flatten)]
    identity: IdentityFlags,
    /// A token that may only submit, watch and cancel jobs, use ride pooling and carpooling, and accept suggestions
    #[arg(
        long,
        env = "HULLWAY_SUBMIT_TOKEN",
        hide_env_values = true,
        value_name = "TOKEN",
        help_heading = "Security"
    )]
    submit_token: Option<String>,
    /// A token that may only run tasks
    #[arg(
        long,
        env = "HULLWAY_WORK_TOKEN",
        hide_env_values = true,
        value_name = "TOKEN",
        help_heading = "Security"
    )]
    work_token: Option<String>,
    /// A token that may only ask queries and read artifacts
    #[arg(
        long,
        env = "HULLWAY_QUERY_TOKEN",
        hide_env_values = true,
        value_name = "TOKEN",
        help_heading = "Security"
    )]
    query_token: Option<String>,
    /// Demand a client certificate from one of these authorities
    #[arg(
        long,
        env = "HULLWAY_CLIENT_CA",
        value_name = "FILE",
        requires = "tls_cert",
        help_heading = "Security"
    )]
    client_ca: Option<PathBuf>,
    /// Listen beyond loopback without TLS, or without checking callers
    #[arg(long, env = "HULLWAY_INSECURE", value_parser = BoolishValueParser::new(), help_heading = "Security")]
    insecure: bool,
}

impl SecurityFlags {
    pub fn security(&self) -> Result<Security> {
        let mut tokens = Vec::new();
        for (text, variable, rights) in [
            (&self.identity.token, "HULLWAY_TOKEN", Right::ALL),
            (&self.submit_token, "HULLWAY_SUBMIT_TOKEN", &[Right::Submit]),
            (&self.work_token, "HULLWAY_WORK_TOKEN", &[Right::Work]),
            (&self.query_token, "HULLWAY_QUERY_TOKEN", &[Right::Query]),
        ] {
            tokens.extend(token(text.as_ref(), variable)?.map(|token| (token, rights)));
        }
        let (identity, client_ca) = (self.identity.identity(), self.client_ca.clone());
        Ok(Security::new(SecurityOptions { identity, client_ca, tokens, insecure: self.insecure })?)
    }
}

/// For a command that has [`SecurityFlags`] and connects as well.
#[derive(Clone, clap::Args)]
pub struct TrustFlags {
    /// The authorities that may vouch for a server, as PEM [default: the system's]
    #[arg(long, env = "HULLWAY_TLS_CA", value_name = "FILE", help_heading = "Security")]
    tls_ca: Option<PathBuf>,
}

impl TrustFlags {
    pub fn connect(&self, url: &str, security: &SecurityFlags) -> Result<Connection> {
        self.connect_as(url, &security.identity)
    }

    fn connect_as(&self, url: &str, own: &IdentityFlags) -> Result<Connection> {
        let token = token(own.token.as_ref(), "HULLWAY_TOKEN")?;
        Ok(hullway_proto::connect(
            url,
            &Credentials { token, ca: self.tls_ca.clone(), identity: own.identity() },
        )?)
    }
}

/// For a command that only connects.
#[derive(Clone, clap::Args)]
pub struct ClientFlags {
    #[command(flatten)]
    identity: IdentityFlags,
    #[command(flatten)]
    trust: TrustFlags,
}

impl ClientFlags {
    pub fn connect(&self, url: &str) -> Result<Connection> {
        self.trust.connect_as(url, &self.identity)
    }
}

#[derive(Clone, clap::Args)]
pub struct MetricsFlags {
    /// Serve Prometheus metrics at /metrics on this address
    #[arg(long, env = "HULLWAY_METRICS", value_name = "HOST:PORT")]
    metrics: Option<String>,
}

impl MetricsFlags {
    /// Binds now, and serves in the background.
    pub async fn serve(
        &self,
        metrics: &Metrics,
        security: &Security,
        shutdown: CancellationToken,
    ) -> Result<()> {
        if let Some(address) = &self.metrics {
            let listener = Listener::bind(address, security).await?;
            listener.announce("metrics");
            tokio::spawn(listener.serve_http(with_liveness(metrics.router()), shutdown));
        }
        Ok(())
    }
}

//! A server's TLS, and who it lets in.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use axum::http::HeaderMap;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::server::WebPkiClientVerifier;
use rustls::{RootCertStore, ServerConfig};
use tokio_rustls::TlsAcceptor;

use crate::access::{Caller, presented_token};
use crate::{Right, SetupError, Token};

/// The PEM files of a certificate chain and its key.
#[derive(Clone, Debug)]
pub struct Identity {
    pub certificate: PathBuf,
    pub key: PathBuf,
}

#[derive(Clone, Debug, Default)]
pub struct SecurityOptions {
    pub identity: Option<Identity>,
    /// Callers must show a certificate that one of this file's authorities has signed.
    pub client_ca: Option<PathBuf>,
    /// If there are any, callers must show one, and have its rights. Otherwise they have all.
    pub tokens: Vec<(Token, &'static [Right])>,
    /// Listen beyond loopback even without TLS or without a check of callers.
    pub insecure: bool,
}

/// The default is open to everybody, and so listens on loopback alone.
#[derive(Clone, Default)]
pub struct Security {
    options: Arc<SecurityOptions>,
    pub(crate) tls: Option<TlsAcceptor>,
}

impl Security {
    pub fn new(options: SecurityOptions) -> Result<Self, SetupError> {
        let tls = match (&options.identity, options.client_ca.as_deref()) {
            (Some(identity), client_ca) => Some(Arc::new(server_config(identity, client_ca)?).into()),
            (None, None) => None,
            (None, Some(_)) => return Err(SetupError::Invalid("--client-ca needs --tls-cert".to_owned())),
        };
        Ok(Self { options: Arc::new(options), tls })
    }

    pub(crate) fn may_leave_loopback(&self) -> bool {
        let SecurityOptions { client_ca, tokens, insecure, .. } = &*self.options;
        *insecure || self.tls.is_some() && (client_ca.is_some() || !tokens.is_empty())
    }

    pub(crate) fn identify(&self, headers: &HeaderMap, has_certificate: bool) -> Caller {
        if self.options.client_ca.is_some() && !has_certificate {
            return Caller::Unknown("this server needs a client certificate; pass --tls-cert and --tls-key");
        }
        if self.options.tokens.is_empty() {
            return Caller::Known([true; _]);
        }
        let Some(presented) = presented_token(headers) else {
            return Caller::Unknown("this server needs a token; set HULLWAY_TOKEN");
        };
        let mut held = [false; _];
        for (token, rights) in &self.options.tokens {
            let matches = token.has_hash(&presented);
            rights.iter().for_each(|&right| held[right as usize] |= matches);
        }
        if held.contains(&true) {
            Caller::Known(held)
        } else {
            Caller::Unknown("the token is wrong; set HULLWAY_TOKEN to one that this server was given")
        }
    }
}

fn server_config(identity: &Identity, client_ca: Option<&Path>) -> Result<ServerConfig, SetupError> {
    let provider = hullway_store::tls_provider();
    let verifier = match client_ca {
        None => WebPkiClientVerifier::no_client_auth(),
        Some(path) => {
            let mut roots = RootCertStore::empty();
            roots.add_parsable_certificates(read_certificates(path)?);
            // Health probes have no certificate. `identify` refuses such callers everything else.
            let verifier = WebPkiClientVerifier::builder_with_provider(roots.into(), provider.clone());
            verifier.allow_unauthenticated().build().map_err(|cause| pem_error(path, cause))?
        }
    };
    let (chain, key) = (read_certificates(&identity.certificate)?, read_key(&identity.key)?);
    let mut config = ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .and_then(|builder| builder.with_client_cert_verifier(verifier).with_single_cert(chain, key))
        .map_err(|cause| {
            pem_error(
                &identity.key,
                format!("cannot be used with {} ({cause})", identity.certificate.display()),
            )
        })?;
    config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
    Ok(config)
}

fn pem_error(path: &Path, cause: impl ToString) -> SetupError {
    SetupError::Pem { path: path.to_owned(), cause: cause.to_string() }
}

pub(crate) fn read_pem(path: &Path) -> Result<Vec<u8>, SetupError> {
    std::fs::read(path).map_err(|cause| pem_error(path, cause))
}

// The parser's own errors quote the file, which may hold a key.

pub(crate) fn read_certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, SetupError> {
    let certificates = CertificateDer::pem_slice_iter(&read_pem(path)?).collect::<Result<Vec<_>, _>>();
    let certificates = certificates.ok().filter(|certificates| !certificates.is_empty());
    certificates.ok_or_else(|| pem_error(path, "expected certificates in PEM form"))
}

pub(crate) fn read_key(path: &Path) -> Result<PrivateKeyDer<'static>, SetupError> {
    PrivateKeyDer::from_pem_slice(&read_pem(path)?)
        .map_err(|_| pem_error(path, "expected a private key in PEM form, with no passphrase"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::access::admit;

    #[test]
    fn a_token_carries_the_rights_that_it_was_given() {
        let token = |text| Token::new(text).unwrap();
        let tokens = vec![
            (token("all\n"), Right::ALL),
            (token("two"), &[Right::Submit][..]),
            (token("two"), &[Right::Query][..]),
        ];
        let options = SecurityOptions { tokens, ..SecurityOptions::default() };
        assert!(!format!("{options:?}").contains("two"));
        let security = Security::new(options).unwrap();
        let rights = |header: &str| {
            let headers =
                HeaderMap::from_iter([(axum::http::header::AUTHORIZATION, header.parse().unwrap())]);
            let caller = security.identify(&headers, false);
            Right::ALL
                .iter()
                .copied()
                .filter(|&right| admit(Some(&caller), &[right]).is_ok())
                .collect::<Vec<_>>()
        };
        assert_eq!(rights("Bearer all"), Right::ALL);
        assert_eq!(rights("bearer  two"), [Right::Submit, Right::Query]);
        // "me:two"
        assert_eq!(rights("Basic bWU6dHdv"), [Right::Submit, Right::Query]);
        for header in
            ["", "all", "Bearer ", "Bearer al", "Bearer all2", "Bearer ALL", "Basic all", "Digest all"]
        {
            assert_eq!(rights(header), [], "{header}");
        }
    }
}

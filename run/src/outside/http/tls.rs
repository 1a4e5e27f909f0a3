//! Certificates, for the server and the client.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::{ClientConfig, RootCertStore, ServerConfig};
use tokio_rustls::TlsAcceptor;

/// Whom a client trusts.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Trust {
    /// For plain HTTP, which should not pay for reading the system's certificates.
    Nobody,
    System,
    Authorities(PathBuf),
}

fn unusable(file: &Path, what: &str, reason: impl std::fmt::Display) -> io::Error {
    io::Error::other(format!("{} has no usable {what}: {reason}", file.display()))
}

fn certificates(file: &Path) -> io::Result<Vec<CertificateDer<'static>>> {
    match CertificateDer::pem_file_iter(file).and_then(Iterator::collect::<Result<Vec<_>, _>>) {
        Ok(found) if found.is_empty() => Err(unusable(file, "certificate", "none is in PEM form")),
        found => found.map_err(|error| unusable(file, "certificate", error)),
    }
}

#[allow(
    deprecated,
    reason = "ring has no post-quantum key exchange, but it is the one that NATS uses and builds anywhere"
)]
fn provider() -> Arc<rustls::crypto::CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

pub fn acceptor([chain, key_file]: &[PathBuf; 2]) -> io::Result<TlsAcceptor> {
    let chain = certificates(chain)?;
    let key = PrivateKeyDer::from_pem_file(key_file).map_err(|it| unusable(key_file, "key", it))?;
    let mut config = ServerConfig::builder_with_provider(provider())
        .with_safe_default_protocol_versions()
        .and_then(|builder| builder.with_no_client_auth().with_single_cert(chain, key))
        .map_err(|error| unusable(key_file, "key for the certificate", error))?;
    config.alpn_protocols = vec![b"http/1.1".to_vec()];
    Ok(TlsAcceptor::from(Arc::new(config)))
}

/// It may read files.
pub fn client_config(trust: &Trust) -> io::Result<ClientConfig> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(match trust {
        Trust::Nobody => Vec::new(),
        Trust::System => rustls_native_certs::load_native_certs().certs,
        Trust::Authorities(file) => certificates(file)?,
    });
    let builder =
        ClientConfig::builder_with_provider(provider()).with_safe_default_protocol_versions();
    Ok(builder.map_err(io::Error::other)?.with_root_certificates(roots).with_no_client_auth())
}

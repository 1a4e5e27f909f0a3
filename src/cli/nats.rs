//! The flags that name a NATS server. No message may show the URL, which can have a password.

use std::num::NonZeroU64;
use std::path::PathBuf;

use entail::{Builder, Engine, Error};

const URL_VARIABLE: &str = "ENTAIL_NATS_URL";

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Several machines")]
pub struct Nats {
    /// Use this server for subjects, named stores and spaces, and remote goals: nats://HOST:PORT or tls://HOST:PORT, perhaps with USER:PASSWORD@ or TOKEN@ [env: ENTAIL_NATS_URL]
    #[arg(long = "nats", value_name = "URL")]
    url: Option<String>,

    /// A NATS credentials file
    #[arg(long, value_name = "FILE", env = "ENTAIL_NATS_CREDS")]
    nats_creds: Option<PathBuf>,

    /// Require TLS, and trust the certificate authority in this PEM file
    #[arg(long, value_name = "FILE", env = "ENTAIL_NATS_CA")]
    nats_ca: Option<PathBuf>,

    /// A client certificate for TLS, as a PEM file
    #[arg(long, value_name = "FILE", env = "ENTAIL_NATS_CERT", requires = "nats_key")]
    nats_cert: Option<PathBuf>,

    /// The key of that certificate
    #[arg(long, value_name = "FILE", env = "ENTAIL_NATS_KEY", requires = "nats_cert")]
    nats_key: Option<PathBuf>,

    /// How many servers keep a copy of each new store, space or queue [default: 3 in a cluster]
    #[arg(long, value_name = "N", env = "ENTAIL_NATS_REPLICAS", value_parser = clap::value_parser!(u64).range(1..=5))]
    nats_replicas: Option<u64>,
}

impl Nats {
    pub fn url(&self) -> Option<String> {
        self.url.clone().or_else(|| std::env::var(URL_VARIABLE).ok().filter(|url| !url.is_empty()))
    }

    pub fn apply(&self, builder: Builder) -> Builder {
        let builder = self.url().into_iter().fold(builder, Builder::nats);
        let builder = self.nats_creds.iter().fold(builder, Builder::nats_credentials);
        let builder = self.nats_ca.iter().fold(builder, Builder::nats_authority);
        let builder = self
            .nats_replicas
            .and_then(NonZeroU64::new)
            .into_iter()
            .fold(builder, Builder::nats_replicas);
        let identity = self.nats_cert.iter().zip(&self.nats_key);
        identity
            .fold(builder, |builder, (certificate, key)| builder.nats_identity(certificate, key))
    }

    /// A server that the flag names must be there from the start. One that only the environment
    /// names is left alone until the program needs it.
    pub fn check(&self, engine: &Engine) -> Result<(), Error> {
        self.url.as_ref().map_or(Ok(()), |_| engine.connect().map(drop))
    }
}

//! What a server and a request can be told, with the defaults.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use futures::future::BoxFuture;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use super::message::{Content, Headers};
use crate::outside::WhenFull;

/// How a program is given a body that arrives.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum BodyForm {
    Text,
    /// A string of codes from 0 to 255.
    Bytes,
    /// `bytes(Chunks)`, which is read as it is wanted.
    Stream,
}

pub struct ServerSettings {
    pub max_header_size: usize,
    /// Of a body that is no stream, and of a WebSocket's message.
    pub max_body_size: usize,
    pub max_connections: usize,
    pub idle_timeout: Duration,
    pub response_timeout: Duration,
    pub body_form: BodyForm,
    /// For its streamed bodies and WebSockets.
    pub when_full: WhenFull,
    /// The PEM files of a certificate chain and its key.
    pub identity: Option<[PathBuf; 2]>,
    /// The most requests in one batch.
    pub batch: usize,
}

impl Default for ServerSettings {
    fn default() -> ServerSettings {
        ServerSettings {
            max_header_size: 32 << 10,
            max_body_size: 8 << 20,
            max_connections: 16_384,
            idle_timeout: Duration::from_secs(30),
            response_timeout: Duration::from_secs(60),
            body_form: BodyForm::Text,
            when_full: WhenFull::HoldWriter,
            identity: None,
            batch: 256,
        }
    }
}

/// What a client is to send.
pub struct Request {
    pub method: String,
    pub url: String,
    /// These are added to the URL's own.
    pub segments: Vec<String>,
    pub query: Vec<(String, String)>,
    pub headers: Headers,
    pub content: Content,
    pub timeout: Duration,
    pub redirects: usize,
    pub max_body_size: usize,
    pub body_form: BodyForm,
    /// A PEM file of the authorities to trust, in place of the system's.
    pub authority: Option<PathBuf>,
}

impl Request {
    pub fn new(method: &str, url: String) -> Request {
        Request {
            method: method.to_uppercase(),
            url,
            segments: Vec::new(),
            query: Vec::new(),
            headers: Headers::new(),
            content: Content::Whole(Vec::new()),
            timeout: Duration::from_secs(30),
            redirects: 10,
            max_body_size: 64 << 20,
            body_form: BodyForm::Text,
            authority: None,
        }
    }
}

/// What a server that is written in Rust sends.
pub struct Page {
    pub content_type: &'static str,
    pub text: String,
}

/// Gives the page for a path, if there is one.
pub type Pages = Arc<dyn Fn(&str) -> BoxFuture<'static, Option<Page>> + Send + Sync>;

/// Text as one segment of a path, or one name or value of a query.
pub fn escaped(text: &str) -> String {
    const RESERVED: &AsciiSet =
        &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');
    utf8_percent_encode(text, RESERVED).to_string()
}

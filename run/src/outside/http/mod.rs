//! HTTP/1.1 and WebSockets, on hyper.
//!
//! 1. Each connection of a server is a task (`connection.rs`). It reads a request, and queues it with an
//!    [`Exchange`] for the answer. The queue is the feed of an ordinary input (`server.rs`).
//! 2. An exchange always answers. If it is dropped first, that is with 503 before its request has reached
//!    the program, and with 500 after.
//! 3. A body that is a stream, and each half of a WebSocket, is an ordinary input or output.
//! 4. Every wait for a peer has a limit, so a connection that has lost its listener or its run still ends.

#[cfg(not(feature = "http"))]
mod absent;
#[cfg(feature = "http")]
mod body;
#[cfg(feature = "http")]
mod client;
#[cfg(feature = "http")]
mod connection;
#[cfg(feature = "http")]
mod head;
mod message;
#[cfg(feature = "http")]
mod progress;
#[cfg(feature = "http")]
mod server;
mod settings;
#[cfg(feature = "http")]
mod tls;
#[cfg(feature = "http")]
mod websocket;

#[cfg(not(feature = "http"))]
pub use absent::{Clients, Server};
#[cfg(feature = "http")]
pub use client::Clients;
pub use message::{Channel, Content, Exchange, Headers, Reply, Sending};
#[cfg(feature = "http")]
pub use server::Server;
pub use settings::{BodyForm, Page, Pages, Request, ServerSettings, escaped};

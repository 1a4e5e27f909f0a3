//! The tests that are not plain cases. They share one binary, because linking is slow.

mod chat;
mod command_line;
mod confluence;
mod datalog;
mod embedding;
mod examples;
mod exploration;
mod native;
mod reference;
mod reports;
#[path = "../support/mod.rs"]
mod support;
#[cfg(unix)]
mod terminal;

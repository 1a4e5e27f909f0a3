//! The tests that are not plain cases. They share one binary, because linking is slow.

mod chat;
mod command_line;
mod confluence;
mod datalog;
mod embedding;
mod examples;
mod exploration;
mod fuzz;
mod native;
mod reference;
mod reports;
mod saved_files;
mod soak;
#[path = "../support/mod.rs"]
mod support;
#[cfg(unix)]
mod terminal;

//! The tests that are not plain cases. They share one binary, because linking is slow.

mod asks;
mod chat;
mod command_line;
mod confluence;
mod datalog;
mod embedding;
mod examples;
mod exploration;
mod first_release;
mod fuzz;
mod lasting;
mod layers;
mod lsp;
mod mutants;
mod native;
mod optimisation;
mod ownership;
mod piecewise;
mod profile;
mod readers;
mod reference;
mod reports;
#[cfg(target_os = "linux")]
mod running;
mod saved_files;
#[cfg(target_os = "linux")]
mod services;
mod soak;
#[path = "../support/mod.rs"]
mod support;
#[cfg(unix)]
mod terminal;
mod tools;
#[cfg(all(target_os = "linux", feature = "http"))]
mod web;
mod wrong_arguments;

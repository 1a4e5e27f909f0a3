//! The two sources of cases.

pub mod browser;
pub mod case;
mod cluster;
pub mod machines;
mod server;
pub mod spec;

//! The two sources of cases.

pub mod browser;
pub mod case;
pub mod machines;
mod server;
pub mod spec;

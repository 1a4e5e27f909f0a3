//! The two sources of cases.

pub mod case;
pub mod spec;

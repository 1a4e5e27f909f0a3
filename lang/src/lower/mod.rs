//! Rewrites the clauses of each dialect, and grammar rules, into the core language.

pub mod build;
pub mod format_goals;
pub mod grammar;
pub mod kl1;
pub mod textbook;

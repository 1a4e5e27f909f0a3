//! The clause compiler: from a predicate's clauses to the core IR.
//!
//! A process becomes a [`Procedure`]. Its heads and guards become rows of asks (`guard`), the rows
//! become one decision tree (`decision`), and each body becomes a straight line of steps (`body`).
//! A relation becomes a [`relation::Relation`]. Both build terms and calculate alike (`values`).

mod arguments;
mod body;
mod decision;
mod guard;
mod ir;
mod ownership;
mod process;
pub mod relation;
mod values;

pub use ir::*;
pub use ownership::{Class, Ownership};
pub use process::compile_process;

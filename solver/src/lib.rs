//! Entail's constraint solvers. They work on their own variables and know no terms.

pub mod fd;
pub mod linear;

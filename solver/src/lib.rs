//! Entail's constraint solvers. They work on their own numbered variables.
//!
//! This layer uses no other, and knows no terms.
//!
//! **Invariant:** arithmetic is exact, and undoing to a mark restores what a solver knew at that mark.

pub mod fd;
pub mod linear;

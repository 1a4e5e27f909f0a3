//! Entail's front end. Text becomes terms with spans ([`read`]), then a checked program
//! ([`program`]), then the core IR that the runtime turns into bytecode ([`compile`]).
//!
//! It uses no other layer, and knows nothing of heaps or of running.
//!
//! **Invariant:** nothing here recurses on a term's depth or length.

pub mod arith;
pub mod atom;
pub mod clause;
pub mod compile;
pub mod diagnostic;
pub mod dialect;
pub mod goal;
mod lower;
pub mod number;
pub mod operators;
pub mod program;
pub mod read;
pub mod source;
pub mod tree;
pub mod visible;
pub mod write;

pub use atom::{Atom, HeldAtom};
pub use diagnostic::Diagnostic;
pub use dialect::Dialect;
pub use number::Number;
pub use operators::Operators;
pub use source::{Sources, Span};
pub use tree::{Node, NodeId, Tree, VarId};

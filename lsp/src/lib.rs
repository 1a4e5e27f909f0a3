//! The language server: diagnostics, hover, definitions, references, symbols, completion and rename.
//!
//! `server` speaks the protocol. `workspace` has the editor's texts and the programs that they load
//! as. Each of the `features` answers one kind of question from those.
//!
//! **Invariant:** it runs no goal and writes no file. It has no engine to run one with.

mod features;
mod guard;
mod manual;
mod position;
mod server;
mod uri;
mod workspace;

pub use manual::BuiltinHelp;
pub use server::serve;

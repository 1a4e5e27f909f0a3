//! Entail's runtime. An [`Engine`] holds a loaded program, and runs goals on it.
//!
//! `docs/architecture.md` describes the modules, and the rules that hold between them.

mod arithmetic;
mod builtins;
mod bytecode;
mod console;
mod engine;
mod error;
mod heap;
mod network;
mod options;
mod process;
mod report;
mod store;
mod sync;
mod term;
mod world;

#[cfg(all(test, entail_loom))]
mod models;

pub use builtins::{BuiltinHelp, builtin_help};
pub use console::Console;
pub use engine::Engine;
pub use options::Options;
pub use report::{Answer, Outcome, Statistics, Status};

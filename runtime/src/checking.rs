//! What it takes to check a program without an engine.

use entail_lang::program::{Host, Sandbox};

use crate::builtins::BuiltinLibrary;
use crate::engine::sandbox;

/// The built-ins and the libraries that every engine has.
pub fn standard_host() -> Host {
    let builtins = BuiltinLibrary::new(Vec::new()).descriptions();
    let sandbox = Some(Sandbox { open: sandbox::open, runs_directives: false });
    Host { builtins, libraries: entail_stdlib::FILES, sandbox, ..Host::default() }
}

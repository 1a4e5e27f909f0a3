//! What it takes to check a program without an engine.

use entail_lang::program::Host;

use crate::builtins::BuiltinLibrary;

/// The built-ins and the libraries that every engine has.
pub fn standard_host() -> Host {
    let builtins = BuiltinLibrary::new(Vec::new()).descriptions();
    Host { builtins, libraries: entail_stdlib::FILES, ..Host::default() }
}

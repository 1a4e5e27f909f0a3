//! For a host that has the whole process to itself, and holds it to limits as the `entail` command does.
//!
//! A run looks at its limits between steps. To stop one that is stuck in a single step, a host needs a
//! thread or an allocator of its own. It can then name the culprit by [`Activity::current`] and
//! [`crate::Engine::report_limit`].

pub use entail_runtime::{Activity, Limit, address_space, is_reserving, standard_output_failure};

/// What [`crate::Builder::max_memory`] is by default, in bytes.
pub fn default_max_memory() -> usize {
    entail_runtime::Options::default().max_memory
}

/// For a host's own handler of `term`, `int`, `hup`, `usr1` or `usr2`, which is still called: whether the signal
/// that has just come has gone to a program's `signals/2`, so that the host should leave it alone. Ask once
/// for each signal, on a thread that the handler has woken.
pub fn is_signal_taken(name: &str) -> bool {
    entail_runtime::Signal::named(name).is_some_and(entail_runtime::Signal::is_taken)
}

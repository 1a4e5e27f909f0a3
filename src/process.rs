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

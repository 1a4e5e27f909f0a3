//! How to run a goal.

use std::num::NonZeroUsize;
use std::time::Duration;

use crate::script::Departures;

/// Which code runs. In a build without the feature `native`, that is always bytecode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tier {
    Bytecode,
    /// Native code for what is hot.
    Adaptive,
    /// Native code from the first call, to test it.
    Native,
}

#[derive(Clone, Debug)]
pub struct Options {
    pub tier: Tier,
    /// One for each core by default.
    pub workers: NonZeroUsize,
    /// Runs one worker, under a random but repeatable schedule and choice among entailed clauses.
    pub seed: Option<u64>,
    /// Runs one worker, by the choices of a run that `explore` has made.
    pub script: Option<Departures>,
    pub timeout: Option<Duration>,
    /// A limit on reductions and inferences together. With one, time is virtual.
    pub max_steps: Option<u64>,
    /// In bytes. By default, half of what the system allows the process.
    pub max_memory: usize,
    /// Collects after every reduction and verifies the heap, to test the runtime. Very slow.
    pub check_heap: bool,
    /// Whether answers have their values as well as their text.
    pub wants_values: bool,
}

impl Options {
    /// The message of the report for [`Options::max_steps`].
    pub const OUT_OF_STEPS: &str = "out of steps";
}

impl Default for Options {
    fn default() -> Options {
        Options {
            workers: std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN),
            tier: Tier::Adaptive,
            seed: None,
            script: None,
            timeout: None,
            max_steps: None,
            max_memory: crate::allowance::memory().map_or(4 << 30, |bytes| bytes / 2),
            check_heap: false,
            wants_values: false,
        }
    }
}

//! What can be known of a program without running it.

use entail_lang::Diagnostic;
use entail_lang::program::{PredicateId, Program};

/// What `entail check` adds to the checks of every load.
pub struct Analysis {
    /// In the order of the source.
    pub warnings: Vec<Diagnostic>,
    /// For each of the program's processes, its head with what it does to each argument.
    pub modes: Vec<(PredicateId, String)>,
}

/// The program must have been loaded in mode `auto`. It may have errors.
pub fn analyse(program: &mut Program) -> Analysis {
    Analysis { warnings: program.lint(), modes: Vec::new() }
}

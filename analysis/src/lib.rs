//! What can be known of a program's processes without running them: who writes each part of each
//! term, who reads it, and the mistakes that this shows.
//!
//! `outline` puts the processes in a normal form. `flow` runs that in the abstract, and gathers for each
//! place what everyone else does to the term there. `mistakes` and `modes` read the result.
//!
//! It uses only `entail_lang`.
//!
//! **Invariant:** what `flow` gathers covers all that a run can do, and a warning needs something to be
//! *absent* from it, or to be certain. So whatever is not understood can only silence a warning.

mod flow;
mod mistakes;
mod modes;
mod outline;
mod shape;

use entail_lang::Diagnostic;
use entail_lang::program::{PredicateId, Program};

use flow::Flow;
use outline::Outline;

/// What `entail check` adds to the checks of every load.
pub struct Analysis {
    /// In the order of the source.
    pub warnings: Vec<Diagnostic>,
    /// For each of the program's processes, its head with what it does to each argument.
    pub modes: Vec<(PredicateId, String)>,
}

/// The program must have been loaded in mode `auto`. It may have errors.
pub fn analyse(program: &mut Program) -> Analysis {
    let mut warnings = program.lint();
    let outline = Outline::of(program);
    let mut flow = Flow::of(&outline);
    // Nothing follows from what a program leaves out if some of it could not be read.
    if !program.lacks_clauses() {
        warnings = mistakes::merge(warnings, mistakes::find(&flow, program.sources()), &outline);
    }
    warnings.sort_by_key(|warning| warning.labels.first().map(|label| label.0));
    flow.take_every_rule();
    Analysis { warnings, modes: modes::describe(&flow) }
}

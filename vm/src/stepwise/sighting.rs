//! What is noted before an instruction runs, to tell afterwards what it did.

use entail_base::store::SharedStore;
use entail_heap::{ProcessHeader, Term, Variable};
use smallvec::SmallVec;

use crate::bytecode::Instruction::*;
use crate::bytecode::{Cursor, Registers};

/// Of a goal's variables, only this many are followed or shown.
pub const MOST_VARIABLES: usize = 8;

/// What there was to see before an instruction.
pub struct Sighting<'w> {
    pub header: ProcessHeader,
    pub here: Cursor<'w>,
    /// The instruction's, or at the start of a reduction, the goal's.
    pub arguments: SmallVec<[Term; 4]>,
    /// The variables that it may bind.
    pub targets: SmallVec<[Term; 2]>,
    /// Of the store's lists of ready processes, those for other scopes, and suspended ones.
    pub lengths: [usize; 3],
}

impl<'w> Sighting<'w> {
    pub fn new(
        store: &SharedStore,
        registers: &Registers,
        header: ProcessHeader,
        here: Cursor<'w>,
    ) -> Sighting<'w> {
        let arguments: SmallVec<[Term; 4]> = match here.instruction() {
            Tell { left, right, .. } => registers.values(&[*left, *right]).collect(),
            TellCons { target, .. } => registers.values(&[*target]).collect(),
            Builtin(call) => registers.values(&call.arguments).collect(),
            AskRows | ResumeBuiltin(_) | StartGoal(_) => registers.first(header.arity()).into(),
            _ => SmallVec::new(),
        };
        let mut targets: SmallVec<[Term; 2]> = match (here.instruction(), &arguments[..]) {
            (AskRows, _) => SmallVec::new(),
            (StartGoal(_), [_, goal, ..]) => {
                goal.unbounds().take(MOST_VARIABLES).map(Variable::term).collect()
            }
            _ => arguments
                .iter()
                .map(|it| it.resolved().as_port().map_or(*it, |port| port.tail()).resolved())
                .collect(),
        };
        targets.retain(|target| target.is_variable());
        let lengths = [store.ready.len(), store.elsewhere.len(), store.suspended.len()];
        Sighting { header, here, arguments, targets, lengths }
    }
}

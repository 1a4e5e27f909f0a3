//! What keeps a call with modes from starting.

use entail_lang::Atom;
use entail_lang::program::Mode;
use smallvec::SmallVec;

use crate::heap::Heap;
use crate::term::{ListEnd, Term, Variable};

/// For each of a call's alternative modes, one variable that it lacks, and how much of that.
#[derive(Default)]
pub struct Blockers(SmallVec<[(Mode, Variable); 2]>);

const INPUT_MODES: [Mode; 3] = [Mode::Bound, Mode::Spine, Mode::Ground];

/// A variable that must be bound before an argument has its mode.
pub fn missing_input(mode: Mode, argument: Term) -> Option<Variable> {
    match mode {
        Mode::Bound => argument.resolved().as_variable(),
        Mode::Spine if let ListEnd::Unbound(tail) = argument.walk_list(|_| {}) => Some(tail),
        Mode::Ground => argument.first_unbound(),
        _ => None,
    }
}

impl Blockers {
    pub fn one(mode: Mode, variable: Variable) -> Blockers {
        Blockers(smallvec::smallvec![(mode, variable)])
    }

    /// `None` if some alternative lacks nothing, by what `missing` says of its arguments.
    pub fn find(
        alternatives: &[Vec<Mode>],
        arguments: &[Term],
        missing: impl Fn(Mode, Term) -> Option<Variable>,
    ) -> Option<Blockers> {
        let lack = |modes: &Vec<Mode>| {
            modes
                .iter()
                .zip(arguments)
                .find_map(|(&mode, &argument)| Some((mode, missing(mode, argument)?)))
        };
        alternatives.iter().map(lack).collect::<Option<_>>().map(Blockers)
    }

    pub fn variables(&self) -> SmallVec<[Variable; 2]> {
        self.0.iter().map(|blocker| blocker.1).collect()
    }

    pub fn to_term(&self, heap: &mut Heap) -> Term {
        self.0.iter().fold(Term::NIL, |rest, &(mode, variable)| {
            let mode =
                Term::int(INPUT_MODES.iter().position(|&input| input == mode).unwrap_or(0) as i64);
            heap.compound(Atom::MINUS, &[mode, variable.term(), rest])
        })
    }

    /// What now stands in the place of each of these, if something does for all. So a call that
    /// waits for a long stream looks at each new cell once, and not at the whole stream again.
    pub fn still_blocking(mut earlier: Term) -> Option<Blockers> {
        let mut blockers = Blockers::default();
        while let Some([mode, variable, rest]) = earlier.arguments_of(Atom::MINUS) {
            let mode = INPUT_MODES[mode.as_small_int()? as usize];
            blockers.0.push((mode, missing_input(mode, variable)?));
            earlier = rest;
        }
        (!blockers.0.is_empty()).then_some(blockers)
    }
}

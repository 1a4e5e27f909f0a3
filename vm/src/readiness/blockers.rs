//! What keeps a call with modes from starting.

use entail_base::roles::Roles;
use entail_base::store::{Assumptions, unify};
use entail_constraints::spaces::lack_in_question;
use entail_heap::{Heap, ListEnd, Process, Revisits, Term, Variable, WalkCache};
use entail_lang::program::Mode;
use entail_lang::{Atom, atom};
use smallvec::SmallVec;

/// A variable that a call lacks, and how much of it.
#[derive(Clone, Copy)]
pub struct Blocker {
    pub mode: Mode,
    pub variable: Variable,
    /// What is sought in the list that the variable stands for: an index or a pattern.
    pub sought: Term,
}

/// One for each of a call's alternative modes.
#[derive(Default)]
pub struct Blockers(pub SmallVec<[Blocker; 2]>);

/// The modes that a blocker can have.
const AWAITED_MODES: [Mode; 5] =
    [Mode::Bound, Mode::Spine, Mode::Ground, Mode::Indexed { first: 0 }, Mode::Matched];

/// A variable that must be bound before an argument has one of the modes that a program can declare.
pub fn missing_input(walks: &mut WalkCache, mode: Mode, argument: Term) -> Option<Variable> {
    match mode {
        Mode::Bound => argument.resolved().as_variable(),
        Mode::Spine if let ListEnd::Unbound(tail) = walks.list_end(argument) => Some(tail),
        Mode::Ground => walks.first_unbound(argument),
        Mode::Pairs => {
            Blocker::of(walks, mode, argument, Term::NIL).map(|blocker| blocker.variable)
        }
        _ => None,
    }
}

/// Whether a glance shows that the arguments have their modes.
#[inline(always)]
pub fn is_plainly_met(modes: &[Mode], arguments: &[Term]) -> bool {
    modes.iter().zip(arguments).all(|(mode, argument)| match mode {
        Mode::Bound => !argument.resolved().is_variable(),
        Mode::Output | Mode::Any => true,
        _ => !argument.resolved().is_variable() && !argument.resolved().is_compound(),
    })
}

impl Blocker {
    pub fn new(mode: Mode, variable: Variable) -> Blocker {
        Blocker { mode, variable, sought: Term::NIL }
    }

    /// The first thing that an argument lacks. `first` is the call's first argument.
    pub fn of(walks: &mut WalkCache, mode: Mode, argument: Term, first: Term) -> Option<Blocker> {
        match mode {
            Mode::Indexed { first: base } => {
                missing_cell(argument, first.resolved().as_small_int()? - i64::from(base))
            }
            Mode::Matched => first_match(first, argument).0.first().copied(),
            Mode::Items => missing_in_list(walks, argument, |item| {
                item.resolved().as_variable().filter(|it| !it.waiters().any(Process::is_watcher))
            }),
            Mode::Pairs => missing_in_list(walks, argument, |pair| {
                pair.resolved()
                    .arguments_of(Atom::MINUS)
                    .map_or(pair, |[key, _]| key)
                    .first_unbound()
            }),
            Mode::Question => lack_in_question(argument).map(|it| Blocker::new(Mode::Bound, it)),
            Mode::Assoc => walks
                .lack_in_tree(argument, branches_of_assoc)
                .map(|it| Blocker::new(Mode::Bound, it)),
            _ => missing_input(walks, mode, argument).map(|variable| Blocker::new(mode, variable)),
        }
    }

    /// All that is known to be lacking in an argument, the end of a list alone if that is.
    pub fn all_of(walks: &mut WalkCache, mode: Mode, argument: Term, first: Term) -> Vec<Blocker> {
        match mode {
            Mode::Matched => first_match(first, argument).0,
            Mode::Ground => match walks.list_end(argument) {
                ListEnd::Unbound(tail) if !argument.resolved().is_variable() => {
                    vec![Blocker::new(Mode::Spine, tail)]
                }
                _ => {
                    walks.unbounds(argument).map(|variable| Blocker::new(mode, variable)).collect()
                }
            },
            _ => Vec::from_iter(Blocker::of(walks, mode, argument, first)),
        }
    }

    /// Whether what is lacking is the shape of one of a call's arguments, and not something within it.
    pub fn is_shape_of(self, arguments: &[Term]) -> bool {
        self.is_end_of_list() || arguments.iter().any(|it| it.resolved() == self.variable.term())
    }

    pub fn is_end_of_list(self) -> bool {
        !matches!(self.mode, Mode::Bound | Mode::Ground)
    }
}

/// The open end of a list that has no item at `index`, counted from 0.
fn missing_cell(list: Term, mut index: i64) -> Option<Blocker> {
    let (mut rest, mut revisits) = (list.resolved(), Revisits::default());
    while index >= 0 && !revisits.is_repeat(rest) {
        if let Some(variable) = rest.as_variable() {
            return Some(Blocker {
                mode: Mode::Indexed { first: 0 },
                variable,
                sought: Term::int(index),
            });
        }
        (rest, index) = (rest.as_cons()?[1].resolved(), index - 1);
    }
    None
}

/// Goes to the first item of a list that `pattern` could unify with. Returns the variables that
/// this would bind, and the items after it. If the list is open before that, its end is lacking.
fn first_match(pattern: Term, list: Term) -> (Vec<Blocker>, Term) {
    let (mut rest, mut revisits) = (list.resolved(), Revisits::default());
    let mut unifier = Assumptions::default();
    while let Some([item, tail]) = rest.as_cons().filter(|_| !revisits.is_repeat(rest)) {
        rest = tail.resolved();
        if unify(&mut unifier, pattern, item) {
            return (
                unifier.variables_since(0).map(|it| Blocker::new(Mode::Bound, it)).collect(),
                rest,
            );
        }
        unifier.keep_first(0);
    }
    let end = rest.as_variable().map(|variable| Blocker {
        mode: Mode::Matched,
        variable,
        sought: pattern,
    });
    (Vec::from_iter(end), rest)
}

/// Whether no later binding could make `pattern` unify with another item than the first that it can.
pub fn has_only_one_match(pattern: Term, list: Term) -> bool {
    let (lacking, rest) = first_match(pattern, list);
    let could_match = |item| unify(&mut Assumptions::default(), pattern, item);
    let mut has_another = false;
    lacking.is_empty()
        || matches!(rest.walk_list(|item| has_another |= could_match(item)), ListEnd::Nil)
            && !has_another
}

fn missing_in_list(
    walks: &mut WalkCache,
    list: Term,
    in_item: impl Fn(Term) -> Option<Variable>,
) -> Option<Blocker> {
    Blocker::of(walks, Mode::Spine, list, Term::NIL).or_else(|| {
        let mut missing = None;
        list.walk_list(|item| missing = missing.or_else(|| in_item(item)));
        missing.map(|variable| Blocker::new(Mode::Bound, variable))
    })
}

fn branches_of_assoc(node: Term) -> Option<([Term; 2], [Term; 2])> {
    let [key, _, balance, left, right] = node.arguments_of(atom!("t"))?;
    Some(([key, balance], [left, right]))
}

impl Blockers {
    pub fn one(blocker: Blocker) -> Blockers {
        Blockers(smallvec::smallvec![blocker])
    }

    /// `None` if some alternative lacks nothing.
    pub fn find(
        walks: &mut WalkCache,
        alternatives: &[Vec<Mode>],
        arguments: &[Term],
    ) -> Option<Blockers> {
        Blockers::find_by(alternatives, arguments, |mode, argument| {
            Blocker::of(walks, mode, argument, arguments[0])
        })
    }

    /// The same, by what `lacking` says of each argument.
    pub fn find_by(
        alternatives: &[Vec<Mode>],
        arguments: &[Term],
        mut lacking: impl FnMut(Mode, Term) -> Option<Blocker>,
    ) -> Option<Blockers> {
        let mut blockers = Blockers::default();
        for modes in alternatives {
            let mut inputs = modes.iter().zip(arguments).filter(|it| it.0.is_input());
            blockers.0.push(inputs.find_map(|(&mode, &argument)| lacking(mode, argument))?);
        }
        Some(blockers)
    }

    pub fn variables(&self) -> SmallVec<[Variable; 2]> {
        self.0.iter().map(|blocker| blocker.variable).collect()
    }

    pub fn to_term(&self, heap: &mut Heap) -> Term {
        self.0.iter().fold(Term::NIL, |rest, blocker| {
            let mode = AWAITED_MODES.iter().position(|&mode| mode == blocker.mode).unwrap_or(0);
            heap.compound(
                Atom::MINUS,
                &[Term::int(mode as i64), blocker.variable.term(), blocker.sought, rest],
            )
        })
    }

    /// What now stands in the place of each of these, if something does for all. So a call that
    /// waits for a long stream looks at each new cell once, and not at the whole stream again.
    pub fn still_blocking(walks: &mut WalkCache, mut earlier: Term) -> Option<Blockers> {
        let mut blockers = Blockers::default();
        while let Some([mode, variable, sought, rest]) = earlier.arguments_of(Atom::MINUS) {
            let mode = AWAITED_MODES[mode.as_small_int()? as usize];
            // Once an item may match, the whole call must be looked at again.
            blockers
                .0
                .push(Blocker::of(walks, mode, variable, sought).filter(|now| now.mode == mode)?);
            earlier = rest;
        }
        (!blockers.0.is_empty()).then_some(blockers)
    }
}

//! Variables that some goal waits for, and none can bind.
//!
//! For each argument of each process it finds whether the process may bind it, and whether it must
//! wait for it. Both are about the outermost part of the argument alone.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{as_variable, guard_goals, occurrences};
use crate::goal::{BodyGoal, GuardGoal};
use crate::program::{Callee, Clause, Kind, Mode, Predicate, PredicateId, Program};
use crate::{Diagnostic, NodeId, Span, VarId};

type Argument = (PredicateId, usize);

/// What one occurrence in a body does with a variable.
#[derive(Clone, Copy)]
enum Use {
    MayBind,
    Waits,
    /// It is asked by the guard of a nested choice, which need not wait for it.
    Asked,
    Passed(Argument),
}

/// What one clause does with one argument.
struct Treatment {
    /// Where its head or its guard asks for it.
    asked: Option<Span>,
    uses: Vec<Use>,
}

#[derive(Default)]
pub struct Flows {
    treatments: FxHashMap<Argument, Vec<Treatment>>,
    may_bind: FxHashSet<Argument>,
    must_wait: FxHashSet<Argument>,
}

fn uses_in_body(program: &mut Program, clause: &Clause) -> Vec<(VarId, Span, Use)> {
    let (tree, mut uses) = (&clause.tree, Vec::new());
    let mut add = |term: NodeId, used: Use| {
        uses.extend(occurrences(tree, [term]).into_iter().map(|it| (it.0, it.1, used)))
    };
    let mut pending = Vec::from_iter(clause.body.map(|body| (clause.module, body)));
    while let Some((module, goal)) = pending.pop() {
        match BodyGoal::of(tree, goal) {
            BodyGoal::And(left, right) | BodyGoal::Sequence(left, right) => {
                pending.extend([(module, right), (module, left)])
            }
            BodyGoal::Prioritised(inner, _) => pending.push((module, inner)),
            BodyGoal::InModule(module, inner) => pending.push((module, inner)),
            BodyGoal::Choice(branches) => {
                for (guard, body) in branches {
                    // Such a guard may give a value to a variable that is local to its branch.
                    let binds = |&it: &NodeId| {
                        !matches!(
                            GuardGoal::of(tree, it),
                            GuardGoal::Compare(..) | GuardGoal::Type(..)
                        )
                    };
                    let asks =
                        guard.map_or(Vec::new(), |guard| tree.operands(guard, crate::Atom::COMMA));
                    asks.iter().for_each(|ask| {
                        add(*ask, if binds(ask) { Use::MayBind } else { Use::Asked })
                    });
                    pending.push((module, body));
                }
            }
            BodyGoal::Is(result, expression) => [(result, Use::MayBind), (expression, Use::Waits)]
                .into_iter()
                .for_each(|it| add(it.0, it.1)),
            BodyGoal::Call(name, arity) => {
                let callee = program.resolve(module, name, arity);
                for (index, &argument) in tree.arguments(goal).iter().enumerate() {
                    add(
                        argument,
                        use_of(program, callee, index, as_variable(tree, argument).is_some()),
                    );
                }
            }
            _ => add(goal, Use::MayBind),
        }
    }
    uses
}

/// `is_whole` says that the variable is the argument, and not just within it.
fn use_of(program: &Program, callee: Option<Callee>, index: usize, is_whole: bool) -> Use {
    let modes = match callee {
        Some(Callee::Builtin(id)) => &program.builtin(id).modes,
        Some(Callee::Predicate(id)) => match program.predicate(id) {
            // It has other uses than its modes show.
            Predicate { inputs, .. } if !inputs.is_empty() => return Use::MayBind,
            Predicate { kind: Kind::Relation, modes, .. } => modes,
            Predicate { in_library: false, .. } if is_whole => return Use::Passed((id, index)),
            _ => return Use::MayBind,
        },
        None => return Use::MayBind,
    };
    let waits =
        |modes: &Vec<Mode>| modes[index] == Mode::Ground || (is_whole && modes[index].is_input());
    if !modes.is_empty() && modes.iter().all(waits) { Use::Waits } else { Use::MayBind }
}

fn treatment(
    kind: Kind,
    clause: &Clause,
    uses: &[(VarId, Span, Use)],
    pattern: NodeId,
) -> Treatment {
    let (tree, span) = (&clause.tree, clause.tree.span(pattern));
    let variable = as_variable(tree, pattern);
    let is_matched = variable.is_none_or(|variable| {
        tree.variables(clause.head).filter(|&it| it == variable).count() > 1
    });
    if is_matched && kind == Kind::Wiring {
        return Treatment { asked: None, uses: vec![Use::MayBind] };
    }
    let in_guard = occurrences(tree, clause.guard)
        .into_iter()
        .find(|it| Some(it.0) == variable)
        .map(|it| it.1);
    let is_last_resort =
        clause.otherwise_rank > 0 || guard_goals(clause).any(|goal| goal == GuardGoal::Otherwise);
    let mut uses = Vec::from_iter(
        uses.iter().filter(|it| Some(it.0) == variable && !is_matched).map(|it| it.2),
    );
    uses.extend(is_last_resort.then_some(Use::Asked));
    Treatment { asked: is_matched.then_some(span).or(in_guard), uses }
}

impl Flows {
    pub fn of(program: &mut Program, own: &[PredicateId]) -> Flows {
        let mut flows = Flows::default();
        for &id in own {
            let Predicate { kind, clauses, .. } = program.predicate(id).clone();
            for clause in clauses.iter().filter(|_| kind != Kind::Relation) {
                let uses = uses_in_body(program, clause);
                for (index, &pattern) in clause.tree.arguments(clause.head).iter().enumerate() {
                    flows
                        .treatments
                        .entry((id, index))
                        .or_default()
                        .push(treatment(kind, clause, &uses, pattern));
                }
            }
        }
        let binds = |used: &Use, known: &FxHashSet<Argument>| {
            matches!(used, Use::MayBind) || is_passed_to(used, known)
        };
        flows.may_bind = flows.least_set(|clauses, known| {
            clauses.iter().any(|it| it.uses.iter().any(|used| binds(used, known)))
        });
        let waits = |it: &Treatment, known: &FxHashSet<Argument>| {
            it.asked.is_some()
                || it
                    .uses
                    .iter()
                    .any(|used| matches!(used, Use::Waits) || is_passed_to(used, known))
        };
        let may_wait = flows.least_set(|clauses, known| clauses.iter().any(|it| waits(it, known)));
        let ignores = |it: &Treatment, known: &FxHashSet<Argument>| {
            it.asked.is_none()
                && it
                    .uses
                    .iter()
                    .all(|used| matches!(used, Use::MayBind) || is_passed_to(used, known))
        };
        let may_finish =
            flows.least_set(|clauses, known| clauses.iter().any(|it| ignores(it, known)));
        flows.must_wait = &may_wait - &may_finish;
        flows
    }

    fn least_set(
        &self,
        belongs: impl Fn(&[Treatment], &FxHashSet<Argument>) -> bool,
    ) -> FxHashSet<Argument> {
        let mut known = FxHashSet::default();
        loop {
            let new = self.treatments.iter().filter(|(argument, clauses)| {
                !known.contains(*argument) && belongs(clauses, &known)
            });
            let new = Vec::from_iter(new.map(|it| *it.0));
            if new.is_empty() {
                return known;
            }
            known.extend(new);
        }
    }

    pub fn untold_variables(
        &self,
        program: &mut Program,
        predicate: &Predicate,
        clause: &Clause,
    ) -> Vec<Diagnostic> {
        let tree = &clause.tree;
        let uses = if predicate.kind == Kind::Relation {
            Vec::new()
        } else {
            uses_in_body(program, clause)
        };
        let mut settled = FxHashSet::from_iter(
            [Some(clause.head), clause.guard]
                .into_iter()
                .flatten()
                .flat_map(|it| tree.variables(it)),
        );
        settled.extend(
            uses.iter()
                .filter(|it| matches!(it.2, Use::MayBind) || is_passed_to(&it.2, &self.may_bind))
                .map(|it| it.0),
        );
        let waits = uses
            .iter()
            .filter(|it| matches!(it.2, Use::Waits) || is_passed_to(&it.2, &self.must_wait));
        let warning = |&(variable, span, used): &(VarId, Span, Use)| {
            let name = tree.variable_name(variable);
            let mut warning =
                Diagnostic::warning(format!("`{name}` is waited for, but nothing tells it"))
                    .label(span, "this will wait for ever");
            let Use::Passed(argument) = used else {
                return warning.hint("some goal must give it a value, as in `X = value`");
            };
            let asked = self.treatments[&argument].iter().find_map(|it| it.asked);
            warning.labels.extend(asked.map(|span| (span, "a head or a guard only asks".into())));
            warning.hint("some body must tell the value, as in `X = value`; is the name misspelt?")
        };
        waits.filter(|it| settled.insert(it.0)).map(warning).collect()
    }
}

fn is_passed_to(used: &Use, arguments: &FxHashSet<Argument>) -> bool {
    matches!(used, Use::Passed(argument) if arguments.contains(argument))
}

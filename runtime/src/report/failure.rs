//! Why a process failed, or raised an error.

use entail_base::arithmetic::evaluate;
use entail_base::reserved;
use entail_base::roles::Roles;
use entail_base::store::SharedStore;
use entail_constraints::expression::Stated;
use entail_heap::{Process, Term, View};
use entail_lang::compile::{Ask, Operand, Pattern};
use entail_lang::program::Lookup;
use entail_lang::{Atom, Diagnostic, atom};
use entail_vm::code::Source;
use entail_vm::machine::{Asker, Cause, Fault, Machine, Verdict as RowVerdict};

use super::message::report_error;
use super::names::Narrator;
use super::{Status, Verdict, conflict};

const MOST_CLAUSES_EXPLAINED: usize = 12;

pub fn report(
    narrator: &mut Narrator<'_>,
    machine: &mut Machine<'_>,
    store: &mut SharedStore,
    fault: Fault,
) -> Verdict {
    let caller = fault.caller.filter(|caller| {
        caller.header().has_site() && narrator.procedure(*caller).definition.is_some()
    });
    let (status, diagnostic) = explain(narrator, machine, store, fault);
    (
        status,
        diagnostic.map(|diagnostic| {
            caller
                .into_iter()
                .fold(diagnostic, |diagnostic, caller| within(narrator, diagnostic, caller))
        }),
    )
}

fn explain(
    narrator: &mut Narrator<'_>,
    machine: &mut Machine<'_>,
    store: &mut SharedStore,
    fault: Fault,
) -> Verdict {
    let Fault { goal, site, cause, .. } = fault;
    let source = &narrator.procedure(goal).source;
    let diagnostic = match cause {
        Cause::NoClause => {
            return (Status::Failure, Some(no_clause(narrator, machine, store, goal)));
        }
        Cause::Error(error) if goal.runs(reserved::SHARED_TELL) => {
            let (status, diagnostic) =
                report_error(narrator, &mut store.heap, error, entail_heap::Site::CALLERS);
            let explain = |it| {
                narrator
                    .label(it, site, "it was shared here")
                    .hint("write `post(Store, Variable = Value, Ok)`")
            };
            return (status, diagnostic.map(explain));
        }
        Cause::Error(error) => {
            let (status, diagnostic) = report_error(narrator, &mut store.heap, error, site);
            return (status, diagnostic.map(|diagnostic| within(narrator, diagnostic, goal)));
        }
        Cause::Failed if goal.is_watcher() => {
            let value = narrator.term(goal.arguments()[0]);
            let diagnostic = Diagnostic::error(format!(
                "a process failed: a variable was bound to {value}, which its constraints refuse"
            ));
            return (
                Status::Failure,
                Some(narrator.label(diagnostic, site, "it was first constrained here")),
            );
        }
        Cause::Failed if matches!(source, Source::Builtin(_) | Source::Goal(_)) => {
            let verdict = if matches!(source, Source::Builtin(_)) {
                "does not hold"
            } else {
                "has no answer"
            };
            let diagnostic =
                Diagnostic::error(format!("a process failed: {} {verdict}", narrator.goal(goal)));
            let diagnostic = with_domains(narrator, store, diagnostic, goal);
            let diagnostic = with_conflict(narrator, machine, store, diagnostic, goal);
            return (Status::Failure, Some(narrator.label(diagnostic, site, "called here")));
        }
        Cause::Failed => {
            narrator.label(Diagnostic::error("a process failed"), site, "its body fails here")
        }
        Cause::Clash(left, right) => clash(narrator, left, right, site),
    };
    (Status::Failure, Some(within(narrator, diagnostic, goal)))
}

/// Adds the domains of a goal's first variables, which are often why it failed.
fn with_domains(
    narrator: &mut Narrator<'_>,
    store: &mut SharedStore,
    diagnostic: Diagnostic,
    goal: Process,
) -> Diagnostic {
    let variables: Vec<_> = goal
        .arguments()
        .iter()
        .flat_map(|argument| argument.unbounds())
        .take(MOST_CLAUSES_EXPLAINED)
        .collect();
    let goals = entail_constraints::domains::answer_goals(&narrator.vm.solvers, store, &variables);
    let known: Vec<_> =
        goals.into_iter().take(MOST_CLAUSES_EXPLAINED).map(|goal| narrator.term(goal)).collect();
    if known.is_empty() {
        diagnostic
    } else {
        diagnostic.note(format!("the store has {}", known.join(", ")))
    }
}

/// Adds the constraints that refuse a goal, if that is a tell.
fn with_conflict(
    narrator: &mut Narrator<'_>,
    machine: &mut Machine<'_>,
    store: &mut SharedStore,
    diagnostic: Diagnostic,
    goal: Process,
) -> Diagnostic {
    let Source::Builtin(id) = narrator.procedure(goal).source else { return diagnostic };
    let builtin = narrator.vm.code.builtin(id);
    let refused = match (builtin.name.as_str(), &goal.arguments()[..builtin.arity]) {
        ("$compare", &[comparison]) => comparison,
        (_, []) => return diagnostic,
        ("$equate", sides) => store.heap.compound(atom!("=:="), sides),
        (_, arguments) => store.heap.compound(builtin.name, arguments),
    };
    if !builtin.is_constraint && id != reserved::BRACES && Stated::of_term(refused).is_err() {
        return diagnostic;
    }
    conflict::note(narrator, machine, store, refused).into_iter().fold(diagnostic, Diagnostic::note)
}

/// Adds the goal in which something happened.
fn within(narrator: &mut Narrator<'_>, diagnostic: Diagnostic, goal: Process) -> Diagnostic {
    // The runtime's own goals, and the `throw/1` that reports for the outside, would tell nothing.
    let name = narrator.vm.code.procedure(goal.header().procedure()).name.as_str();
    let is_machinery = matches!(name, "throw" | "$write_stream" | "$respond");
    match narrator.vm.code.span(goal.header().site()) {
        _ if is_machinery => diagnostic,
        Some(span) if diagnostic.labels.iter().any(|label| label.0 == span) => {
            diagnostic.note(format!("in {}", narrator.goal(goal)))
        }
        Some(span) => diagnostic.note(format!(
            "in {}, called at {}",
            narrator.goal(goal),
            narrator.place(span)
        )),
        // Only the query was called from nowhere.
        None => diagnostic,
    }
}

fn clash(
    narrator: &mut Narrator<'_>,
    left: Term,
    right: Term,
    site: entail_heap::Site,
) -> Diagnostic {
    let message = format!(
        "a process failed: {} and {} cannot be equal",
        narrator.term(left),
        narrator.term(right)
    );
    let mut diagnostic = narrator.label(Diagnostic::error(message), site, "the store refused this");
    // The tell has bound all that comes before the clash, so that is now the first difference.
    if let Some((one, other)) =
        entail_heap::first_difference(left, right).filter(|pair| pair.0 != left.resolved())
    {
        diagnostic = diagnostic.note(format!(
            "they differ at {} and {}",
            narrator.term(one),
            narrator.term(other)
        ));
    }
    diagnostic
}

fn no_clause(
    narrator: &mut Narrator<'_>,
    machine: &mut Machine<'_>,
    store: &mut SharedStore,
    goal: Process,
) -> Diagnostic {
    let procedure = narrator.procedure(goal);
    let (rows, label) = match procedure.source {
        Source::Part(_) => ("branch".into(), "in this choice"),
        _ => (format!("clause of {}", narrator.indicator(goal)), "called here"),
    };
    let diagnostic =
        Diagnostic::error(format!("a process failed: no {rows} accepts {}", narrator.goal(goal)));
    let diagnostic = with_domains(narrator, store, diagnostic, goal);
    let mut diagnostic = narrator.label(diagnostic, goal.header().site(), label);
    let Some(mut asker) = machine.asker(store, goal).filter(|_| procedure.definition.is_some())
    else {
        return diagnostic;
    };
    let rows = &asker.code().rows;
    for (index, (row, _)) in rows.iter().enumerate().take(MOST_CLAUSES_EXPLAINED) {
        if let Ok(RowVerdict::Refuted(position)) = asker.row(index) {
            let (ask, span) = &row.asks[position];
            let reason = refutation(narrator, &mut asker, ask, narrator.source_text(*span));
            diagnostic = diagnostic.note(format!("{}: {reason}", narrator.place(*span)));
        }
    }
    if rows.len() > MOST_CLAUSES_EXPLAINED {
        diagnostic = diagnostic
            .note(format!("{} more clauses are refuted too", rows.len() - MOST_CLAUSES_EXPLAINED));
    }
    let wanted_a_cell = |ask: &Ask| match ask {
        Ask::Match(subject, Pattern::Compound { name: Atom::DOT, .. }) => goal
            .arguments()
            .get(usize::from(*subject))
            .is_some_and(|term| term.resolved() == Term::NIL),
        _ => false,
    };
    let accepts_end = |ask: &Ask| matches!(ask, Ask::Match(_, Pattern::Atom(Atom::NIL)));
    let asks = || rows.iter().flat_map(|(row, _)| &row.asks).map(|(ask, _)| ask);
    if asks().any(wanted_a_cell) && !asks().any(accepts_end) {
        diagnostic = diagnostic.hint("a stream has ended, and there is no clause for `[]`");
    }
    diagnostic
}

/// Why an ask, whose source is `text`, is refuted.
fn refutation(
    narrator: &mut Narrator<'_>,
    asker: &mut Asker<'_, '_>,
    ask: &Ask,
    text: String,
) -> String {
    let mut show = |operand: Operand| narrator.term(asker.value(operand));
    match ask {
        Ask::Match(subject, _) => {
            format!("`{text}` does not match {}", show(Operand::Register(*subject)))
        }
        Ask::Equal(left, right) => {
            format!("`{text}` needs {} and {} to be equal", show(*left), show(*right))
        }
        Ask::Differ(left, _) => format!("`{text}` is false: both are {}", show(*left)),
        Ask::Order(_, left, right) => {
            format!("`{text}` is false of {} and {}", show(*left), show(*right))
        }
        Ask::Type(_, subject) => format!("`{text}` is false of {}", show(*subject)),
        Ask::Evaluate(_, expression) => {
            format!("`{text}` cannot evaluate {}", narrator.term(asker.expression_term(expression)))
        }
        Ask::Compare(comparison, left, right) => {
            let is_other =
                |term: &Term| !matches!(term.view(), View::Variable(_)) && !term.is_number();
            if let Some(other) = left
                .operands()
                .chain(right.operands())
                .map(|operand| asker.value(operand))
                .find(is_other)
            {
                return format!("`{text}` is false: {} is not a number", narrator.term(other));
            }
            if left
                .operands()
                .chain(right.operands())
                .any(|operand| asker.value(operand).is_variable())
            {
                return format!("`{text}` contradicts the constraints in the store");
            }
            let [left, right] = [left, right].map(|side| {
                let term = asker.expression_term(side);
                evaluate(&mut entail_heap::Heap::small(), term)
                    .map_or_else(|_| narrator.term(term), |value| value.to_string())
            });
            format!("`{text}` is false: it asks {left} {} {right}", comparison.symbol())
        }
        Ask::LookUp(Lookup::MapGet | Lookup::VectorGet, [collection, key, _], _) => {
            format!("`{text}` finds nothing for {} in {}", show(*key), show(*collection))
        }
        Ask::Call { arguments, .. } if !arguments.is_empty() => {
            format!(
                "`{text}` has no answer for {}",
                arguments.iter().map(|&operand| show(operand)).collect::<Vec<_>>().join(", ")
            )
        }
        _ => format!("`{text}` is false"),
    }
}

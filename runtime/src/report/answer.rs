//! The values of a query's variables, as text that reads back.

use std::fmt;

use entail_base::expect::Expect;
use entail_base::options::Options;
use entail_base::roles::Roles;
use entail_base::value::Value;
use entail_constraints::expression::Stated;
use entail_constraints::residual::waiting_on;
use entail_heap::{HeapTerms, Process, Term};
use entail_lang::operators::Fixity;
use entail_lang::write::{Style, cycle_heads};
use entail_lang::{Atom, Dialect, Operators};
use entail_vm::host::Host;
use entail_vm::search::Search;
use entail_vm::state::Vm;

use super::names::Names;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Answer {
    /// Each variable's name and value, in the order of the query.
    pub bindings: Vec<(String, String)>,
    /// The value of every variable of the query, or why it has none, if they were wanted.
    pub values: Vec<(String, Result<Value, String>)>,
    /// What must also hold of the variables that are unbound.
    pub constraints: Vec<String>,
    /// Whether asking for another answer could find one.
    pub may_have_more: bool,
}

/// The priority of the right side of `=`.
const VALUE_PRIORITY: u16 = 699;
/// The priority of a goal in a conjunction.
pub(super) const GOAL_PRIORITY: u16 = 999;
const DEEPEST_SPACED: usize = 32;
const DEEPEST_IN_A_STATE: usize = 12;

impl Answer {
    pub(crate) fn of_search(
        vm: &Vm,
        variable_names: &[Atom],
        search: &mut Search,
        options: &Options,
    ) -> Answer {
        let values = search.roots.expect_list().unwrap_or_default();
        let processes = Answer::suspended_processes(vm, search);
        Answer {
            may_have_more: search.level() > 1,
            ..Answer::new(vm, search, variable_names, &values, &processes, options)
        }
    }

    /// Those that are shown whatever their variables are.
    pub(crate) fn suspended_processes(vm: &Vm, search: &Search) -> Vec<Process> {
        let mut processes = search.suspended();
        processes.retain(|&process| !vm.code.is_coroutine(process) || process.is_nonlinear());
        processes
    }

    /// The coroutines that some terms reach, and then `others`.
    pub(crate) fn processes_on(vm: &Vm, terms: &[Term], others: &[Process]) -> Vec<Process> {
        let mut processes =
            waiting_on(terms, |process| vm.code.is_coroutine(process) && !process.is_nonlinear());
        processes.extend(others);
        processes
    }

    /// Some goals, and what the store says of their variables and of the query's. `scopes` have
    /// the variables of each clause that is under way, those of the query first.
    pub(crate) fn of_state(
        vm: &Vm,
        store: &mut dyn Host,
        scopes: &[Vec<(Atom, Term)>],
        goals: &[Term],
        processes: &[Process],
    ) -> (Vec<String>, Vec<String>) {
        let mut names = Names::default();
        let (mut shown, mut values): (Vec<_>, Vec<_>) = scopes
            .iter()
            .take(1)
            .flatten()
            .copied()
            .filter(|it| !it.0.as_str().starts_with('_'))
            .unzip();
        for (index, scope) in scopes.iter().enumerate() {
            for &(name, value) in scope.iter().filter(|it| it.0 != Atom::UNDERSCORE) {
                // The names of the query stay its own, even once they have values.
                if value.resolved().is_variable() {
                    names.assign_like(value.resolved(), name.as_str())
                } else if index == 0 {
                    names.reserve(name.as_str())
                }
            }
        }
        let operators = vm.environment.operators();
        let mut show = |term: Term, priority| {
            let style = Style {
                priority,
                dialect: vm.environment.dialect,
                max_depth: Some(DEEPEST_IN_A_STATE),
                ..Style::quoted(&operators)
            };
            names.show(term, style)
        };
        let texts = Vec::from_iter(
            goals
                .iter()
                .map(|&goal| spaced(goal, GOAL_PRIORITY, DEEPEST_SPACED, &operators, &mut show)),
        );
        drop(operators);
        for variable in
            goals.iter().flat_map(|goal| goal.unbounds().take(DEEPEST_SPACED)).map(|it| it.term())
        {
            if let Some(name) =
                names.of(variable).filter(|_| values.iter().all(|it| it.resolved() != variable))
            {
                shown.push(Atom::new(name));
                values.push(variable);
            }
        }
        (texts, Answer::with_names(vm, store, names, (&shown, &values), processes).parts())
    }

    fn parts(&self) -> Vec<String> {
        let bindings = self.bindings.iter().map(|(name, value)| format!("{name} = {value}"));
        bindings.chain(self.constraints.iter().cloned()).collect()
    }

    /// Shows the coroutines that the shown variables reach, and then `processes`. Those must have
    /// every constraint that is not linear, since the answer holds only if they all can.
    pub(crate) fn new(
        vm: &Vm,
        store: &mut dyn Host,
        variable_names: &[Atom],
        values: &[Term],
        processes: &[Process],
        options: &Options,
    ) -> Answer {
        let value = |(name, &term): (&Atom, &Term)| {
            (
                name.to_string(),
                Value::of_term(term).map_err(|_| "it is cyclic, too large or has a port".into()),
            )
        };
        Answer {
            values: variable_names
                .iter()
                .zip(values)
                .filter(|_| options.wants_values)
                .map(value)
                .collect(),
            ..Answer::with_names(vm, store, Names::default(), (variable_names, values), processes)
        }
    }

    fn with_names(
        vm: &Vm,
        store: &mut dyn Host,
        mut names: Names,
        (variable_names, values): (&[Atom], &[Term]),
        processes: &[Process],
    ) -> Answer {
        let variables = variable_names
            .iter()
            .zip(values)
            .map(|(name, value)| (name.to_string(), value.resolved()));
        let is_shown = |(name, value): &(String, Term)| !name.starts_with('_') || names.has(*value);
        let mut shown: Vec<_> = variables.filter(is_shown).collect();
        let mut terms: Vec<_> = shown.iter().map(|binding| binding.1).collect();
        let stored = store.rule_constraints(vm);
        terms.extend(&stored);
        let mut goals =
            vm.residual_goals(store, &terms, &Answer::processes_on(vm, &terms, processes));
        goals.extend(stored);
        terms.extend(&goals);
        let cycles = cycle_heads(&HeapTerms, &terms);
        let cycles: Vec<_> = cycles.into_iter().map(Term::resolved).collect();
        // An unbound variable goes by its first name, which then has nothing to show.
        shown.retain(|(name, value)| {
            let is_first_name = (value.is_variable() || cycles.contains(value))
                && (names.assign(*value, name) || names.of(*value) == Some(name));
            !(is_first_name && value.is_variable())
        });
        let mut next_name = (1..).map(|number| format!("_S{number}"));
        for head in cycles {
            if !names.has(head)
                && let Some(name) = next_name.next()
            {
                names.assign(head, &name);
                shown.push((name, head));
            }
        }
        let operators = vm.environment.operators();
        let mut show = |term: Term, priority| {
            let priority = if term.as_atom().is_some() { 1200 } else { priority };
            names.show(
                term,
                Style { priority, dialect: vm.environment.dialect, ..Style::quoted(&operators) },
            )
        };
        let bindings =
            shown.into_iter().map(|(name, value)| (name, show(value, VALUE_PRIORITY))).collect();
        Answer {
            bindings,
            constraints: goals
                .into_iter()
                .map(|goal| constraint(vm.environment.dialect, goal, &operators, &mut show))
                .collect(),
            ..Answer::default()
        }
    }
}

pub(super) fn constraint(
    dialect: Dialect,
    goal: Term,
    operators: &Operators,
    show: &mut impl FnMut(Term, u16) -> String,
) -> String {
    let (open, close) = if dialect == Dialect::Textbook { ("", "") } else { ("{", "}") };
    match goal.arguments_of(Atom::CURLY).and_then(|[inner]| inner.resolved().as_compound()) {
        Some((relation, &[left, right])) => {
            format!(
                "{open}{} {relation} {}{close}",
                show(left, VALUE_PRIORITY),
                show(right, VALUE_PRIORITY)
            )
        }
        _ => spaced(goal, GOAL_PRIORITY, DEEPEST_SPACED, operators, show),
    }
}

/// A goal, with spaces around the operators of finite-domain constraints, as people write them.
fn spaced(
    goal: Term,
    priority: u16,
    depth: usize,
    operators: &Operators,
    show: &mut impl FnMut(Term, u16) -> String,
) -> String {
    let is_spaced = |name: Atom| {
        depth > 0
            && (name.as_str().starts_with('#')
                || name.as_str() == "::"
                || Stated::of_term(goal).is_ok())
    };
    match goal.resolved().as_compound() {
        Some((name, &[left, right]))
            if is_spaced(name)
                && let Some(operator) = operators.get(name, Fixity::Infix) =>
        {
            let left = spaced(left, operator.left(), depth - 1, operators, show);
            let text = format!(
                "{left} {name} {}",
                spaced(right, operator.right(), depth - 1, operators, show)
            );
            if operator.priority > priority { format!("({text})") } else { text }
        }
        _ => show(goal, priority),
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts = self.parts();
        if parts.is_empty() {
            formatter.write_str("true")
        } else {
            formatter.write_str(&parts.join(", "))
        }
    }
}

/// Gets each answer, and says whether it wants another.
pub type OnAnswer<'a> = &'a mut dyn FnMut(&Answer) -> bool;

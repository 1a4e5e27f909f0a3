//! Facts as clauses that read back.

use entail_heap::{HeapTerms, Term};
use entail_lang::write::{Style, variable_name, write_term};
use entail_vm::search::Search;
use entail_vm::state::Vm;

use super::answer::{Answer, GOAL_PRIORITY, constraint};
use super::names::Names;

/// A line with `head` and its constraints as a clause, whose variables are `A`, `B` and so on.
pub fn with_constraints(vm: &Vm, search: &mut Search, head: Term) -> String {
    let processes = Answer::processes_on(vm, &[head], &Answer::suspended_processes(vm, search));
    let (goals, mut names, mut count) =
        (vm.residual_goals(search, &[head], &processes), Names::default(), 0);
    for variable in [head].iter().chain(&goals).flat_map(|term| term.unbounds()) {
        count += u64::from(names.assign(variable.term(), &variable_name(count)));
    }
    let operators = vm.environment.operators();
    let mut show = |term: Term, priority| {
        names.show(
            term,
            Style { priority, dialect: vm.environment.dialect, ..Style::quoted(&operators) },
        )
    };
    let mut text = show(head, GOAL_PRIORITY);
    for (index, goal) in goals.into_iter().enumerate() {
        text += if index == 0 { " :- " } else { ", " };
        text += &constraint(vm.environment.dialect, goal, &operators, &mut show);
    }
    end_clause(&mut text);
    text
}

/// The same for ground facts.
pub fn plain(vm: &Vm, facts: &[Term]) -> String {
    let (operators, mut text) = (vm.environment.operators(), String::new());
    let style = Style {
        priority: GOAL_PRIORITY,
        dialect: vm.environment.dialect,
        ..Style::quoted(&operators)
    };
    for &fact in facts {
        write_term(&mut text, &HeapTerms, fact, style);
        end_clause(&mut text);
    }
    text
}

/// A full stop must not become a part of a name such as `+`.
fn end_clause(text: &mut String) {
    let is_glued = text.ends_with(|last| "+-*/\\^<>=~:.?@#&$".contains(last));
    text.push_str(if is_glued { " .\n" } else { ".\n" });
}

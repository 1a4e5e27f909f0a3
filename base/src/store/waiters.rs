//! Which of a variable's waiters go with a copy of it. Each function is an [`entail_heap::Waiters`].

use entail_heap::{Process, Variable};

use crate::roles::Roles;

pub fn none(_: Variable, _: &mut Vec<Process>) -> bool {
    false
}

pub fn constraints(variable: Variable, copied: &mut Vec<Process>) -> bool {
    let nonlinear = variable.waiters().filter(|process| process.is_nonlinear());
    sort_out(nonlinear.chain(variable.constraints()), copied)
}

pub fn all(variable: Variable, copied: &mut Vec<Process>) -> bool {
    sort_out(variable.waiters(), copied)
}

/// Watchers and hooks are never copied, but made again where they are needed.
fn sort_out(waiters: impl Iterator<Item = Process>, copied: &mut Vec<Process>) -> bool {
    let mut is_solved = false;
    for process in waiters {
        is_solved |= process.is_watcher();
        copied.extend((!process.is_watcher() && !process.is_hook()).then_some(process));
    }
    is_solved
}

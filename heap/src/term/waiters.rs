//! Reads the list of the processes that wait for a variable. `binding/protocol.rs` has its rules.
#![allow(unsafe_code)]

use super::{Process, Variable};
use crate::layout::*;
use crate::sync::{self, Ordering};

/// # Safety
/// `node` points to a live process or waiter.
#[inline(always)]
pub(crate) unsafe fn waiting_process(node: *mut u64) -> Process {
    // SAFETY: by this function's contract.
    unsafe {
        let is_waiter = node.read() & KIND_MASK == WAITER;
        Process::at(if is_waiter { address(node.add(WAITER_PROCESS).read()) } else { node })
    }
}

/// Whether a list, given by its first node, has a constraint.
#[inline(always)]
pub(crate) fn has_constraint(node: *mut u64) -> bool {
    // SAFETY: a list holds live processes and waiters.
    !node.is_null()
        && unsafe { node.read() } & (KIND_MASK | HAS_CONSTRAINT) == WAITER | HAS_CONSTRAINT
}

/// The nodes of a list. One that is being woken may end early.
fn nodes(first: *mut u64) -> impl Iterator<Item = *mut u64> {
    let present = |node: *mut u64| (!node.is_null()).then_some(node);
    std::iter::successors(present(first), move |node| {
        // SAFETY: a list holds live processes and waiters.
        present(address(unsafe { sync::shared_word(node.add(LINK)) }.load(Ordering::Relaxed)))
    })
}

/// The first constraint's node in an unbound cell's list, or null.
pub(crate) fn first_constraint(content: u64) -> *mut u64 {
    let first = address(content);
    if !has_constraint(first) {
        return std::ptr::null_mut();
    }
    // SAFETY: a list that has a constraint holds only live waiters.
    let header = |node: *mut u64| unsafe { node.read() };
    Some(shortcut_in(header(first)))
        .filter(|shortcut| !shortcut.is_null())
        .or_else(|| nodes(first).find(|&node| header(node) & IS_CONSTRAINT != 0))
        .unwrap_or(std::ptr::null_mut())
}

impl Variable {
    /// The cell's content, or an empty list if it has been bound.
    #[inline(always)]
    fn list(self) -> u64 {
        Some(self.cell().load(Ordering::Acquire))
            .filter(|content| content & TAG_MASK == UNBOUND)
            .unwrap_or(UNBOUND)
    }

    #[inline(always)]
    pub fn is_constrained(self) -> bool {
        has_constraint(address(self.list()))
    }

    /// A number that changes whenever a constraint is added.
    pub fn constraint_stamp(self) -> usize {
        first_constraint(self.list()).addr()
    }

    /// The processes that wait for it, the latest first.
    pub fn waiters(self) -> impl Iterator<Item = Process> {
        processes(address(self.list()))
    }

    pub fn constraints(self) -> impl Iterator<Item = Process> {
        processes(first_constraint(self.list()))
    }
}

fn processes(first: *mut u64) -> impl Iterator<Item = Process> {
    // SAFETY: a list holds live processes and waiters.
    nodes(first).map(|node| unsafe { waiting_process(node) }).filter(|process| process.is_waiting())
}

//! How workers bind variables, wait on them and send to ports, without locks.
//!
//! 1. A variable's cell holds its value or, while it is unbound, the head of its list of waiters.
//!    Every change is one compare-and-swap, and a bound cell never changes again.
//! 2. Whoever binds the variable takes the list with it, and alone may wake what is in it. A waiter
//!    that comes too late sees the value instead, so no wake-up is lost.
//! 3. A process that waits on one variable is itself the list's node. One that waits on several
//!    has a node in each list, and belongs to whoever swaps its state to `NOT_WAITING`. A record
//!    waits only once, so a stale node can never claim a later wait.
//! 4. Of two unbound variables, the one at the higher address is bound to the other. Addresses
//!    change only while all workers are stopped, so aliases can make no cycle.
//! 5. Terms and records are written before the release that publishes them, and never after.
//! 6. A sender swaps a port's tail for a new one, and alone may bind the old.
#![allow(unsafe_code)]

use crate::heap::Heap;
use crate::sync::{self, Ordering};
use crate::term::layout::*;
use crate::term::{Port, Process, Term, Variable};

/// The list of waiters that binding a variable has taken.
#[must_use]
pub struct Waiters(u64);

/// Binds `variable`, unless another worker has done so first.
#[inline(always)]
pub fn bind(variable: Variable, value: Term) -> Option<Waiters> {
    let mut content = variable.cell().load(Ordering::Relaxed);
    while content & TAG_MASK == UNBOUND {
        match variable.cell().compare_exchange_weak(
            content,
            value.bits(),
            Ordering::AcqRel,
            Ordering::Relaxed,
        ) {
            Ok(_) => return Some(Waiters(content)),
            Err(now) => content = now,
        }
    }
    None
}

/// The two commonest cases of [`bind`]: nobody waits, or one process waits for this variable alone
/// and `can_wake` accepts it. `None` if nothing was done, and otherwise the process to wake.
#[inline(always)]
pub fn bind_simply(
    variable: Variable,
    value: Term,
    can_wake: impl FnOnce(Process) -> bool,
) -> Option<Option<Process>> {
    let content = variable.cell().load(Ordering::Acquire);
    let swap = || {
        variable
            .cell()
            .compare_exchange(content, value.bits(), Ordering::AcqRel, Ordering::Relaxed)
            .ok()
    };
    if content == UNBOUND {
        return swap().map(|_| None);
    }
    let node = (content & TAG_MASK == UNBOUND).then(|| untagged(content, UNBOUND))?;
    // SAFETY: the list holds live processes and waiters, and only a process has this state.
    let process = unsafe {
        (sync::shared_word(node.add(LINK)).load(Ordering::Relaxed) == WAITING_ON_ONE)
            .then(|| Process::at(node))?
    };
    can_wake(process).then(swap)??;
    process.link().store(NOT_WAITING, Ordering::Relaxed);
    Some(Some(process))
}

/// Which of two unbound variables to bind, and its value.
#[inline(always)]
pub fn alias_direction(one: Variable, other: Variable) -> (Variable, Term) {
    (one.max(other), one.min(other).term())
}

impl Waiters {
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.0 == UNBOUND
    }

    /// Gives `wake` each process that no other variable has woken, the latest to wait first.
    #[inline(always)]
    pub fn wake_each(self, mut wake: impl FnMut(Process)) {
        let mut node = address(self.0);
        while !node.is_null() {
            // SAFETY: the list holds live processes and waiters, and is ours alone (rule 2).
            let (link, process) =
                unsafe { (sync::shared_word(node.add(LINK)), waiting_process(node)) };
            let next = link.load(Ordering::Relaxed);
            if next & TAG_MASK == WAITING_ON_ONE {
                link.store(NOT_WAITING, Ordering::Relaxed);
                wake(process);
            } else if claim(process) {
                wake(process);
            }
            node = address(next);
        }
    }
}

/// # Safety
/// `node` points to a live process or waiter.
#[inline(always)]
unsafe fn waiting_process(node: *mut u64) -> Process {
    // SAFETY: by this function's contract.
    unsafe {
        let is_waiter = node.read() & KIND_MASK == WAITER;
        Process::at(if is_waiter { address(node.add(WAITER_PROCESS).read()) } else { node })
    }
}

fn claim(process: Process) -> bool {
    process
        .link()
        .compare_exchange(WAITING_ON_MANY, NOT_WAITING, Ordering::AcqRel, Ordering::Relaxed)
        .is_ok()
}

/// Puts `node` at the head of the variable's list, unless the variable is bound.
///
/// # Safety
/// `node` points to a process or waiter that is in no list.
#[inline(always)]
unsafe fn enlist(variable: Variable, node: *mut u64, state: u64) -> bool {
    // SAFETY: by this function's contract.
    let link = unsafe { sync::shared_word(node.add(LINK)) };
    let mut content = variable.cell().load(Ordering::Acquire);
    while content & TAG_MASK == UNBOUND {
        link.store(tagged(address(content), state), Ordering::Relaxed);
        match variable.cell().compare_exchange_weak(
            content,
            tagged(node, UNBOUND),
            Ordering::AcqRel,
            Ordering::Acquire,
        ) {
            Ok(_) => return true,
            Err(now) => content = now,
        }
    }
    false
}

/// Makes a new process wait for a variable. False if that is bound, and the process is still ours.
#[inline(always)]
pub fn wait_on_one(process: Process, variable: Variable) -> bool {
    // SAFETY: the process is new, so it is in no list.
    let is_waiting = unsafe { enlist(variable, process.address(), WAITING_ON_ONE) };
    if !is_waiting {
        process.link().store(NOT_WAITING, Ordering::Relaxed);
    }
    is_waiting
}

/// Makes a new process wait for any of some variables, as [`wait_on_one`] does for one.
pub fn wait_on_many(heap: &mut Heap, process: Process, variables: &[Variable]) -> bool {
    process.link().store(WAITING_ON_MANY, Ordering::Relaxed);
    // SAFETY: each waiter is new.
    let all_unbound =
        variables.iter().all(|&variable| unsafe { enlist(variable, new_waiter(heap, process), 0) });
    all_unbound || !claim(process)
}

fn new_waiter(heap: &mut Heap, process: Process) -> *mut u64 {
    let waiter = heap.allocate(WAITER_WORDS);
    // SAFETY: the words are new, and all are written.
    unsafe {
        waiter.write(WAITER);
        sync::init_word(waiter.add(LINK), 0);
        waiter.add(WAITER_PROCESS).write(process.term().bits());
    }
    waiter
}

/// Claims the next place in a port's stream. The caller must equate the two terms.
pub fn append(heap: &mut Heap, port: Port, message: Term) -> (Term, Term) {
    let (cell, tail) = heap.open_cons(message);
    // SAFETY: a port's tail is always a term.
    (unsafe { Term::from_bits(port.tail_cell().swap(tail.bits(), Ordering::AcqRel)) }, cell)
}

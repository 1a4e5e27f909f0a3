//! How workers bind variables, wait on them and send to ports, without locks.
//!
//! 1. A variable's cell holds its value or, while it is unbound, the head of its list of waiters.
//!    Every change is one compare-and-swap, and a bound cell never changes again while anything can reach it.
//! 2. Whoever binds the variable takes the list with it, and alone may wake what is in it. A waiter
//!    that comes too late sees the value instead, so no wake-up is lost.
//! 3. A process that waits on one variable is itself the list's node. One that waits on several
//!    has a node in each list, and belongs to whoever swaps its state to `NOT_WAITING`. A record
//!    that has had nodes never waits again, so a stale one can never claim a later wait.
//! 4. Of two unbound variables, the one at the higher address is bound to the other. Addresses
//!    change only while all workers are stopped, so aliases can make no cycle.
//! 5. Terms and records are written before the release that publishes them, and never after, unless no other worker
//!    can reach them any more.
//! 6. Constraints are at the end of a list, and every node before one is a waiter that says so. A
//!    new constraint takes the nodes before them out of the list, and wakes those. An ask notes the
//!    first constraint that it saw, and asks again if that has changed once it is in the list.
//! 7. A sender swaps a port's tail for a new one, and alone may bind the old.
//! 8. A *latch* is a first constraint that keeps other workers from binding the variable, and from adding a
//!    constraint, until its owner has done either or let go. Taking one never waits, and an owner waits
//!    for nothing, so there can be no deadlock.
//! 9. Whoever writes a pointer to a cell, a port or a link shows that to the barrier of the tenured space.
#![allow(unsafe_code)]

use crate::barrier::Barrier;
use crate::layout::*;
use crate::memory::Heap;
use crate::sync::{self, Ordering};
use crate::term::waiters::{first_constraint, has_constraint, waiting_process};
use crate::term::{Port, Process, Term, Variable};

/// The list of waiters that binding a variable has taken.
#[must_use]
pub struct Waiters(u64);

/// Binds `variable`, unless another worker has done so first.
#[inline(always)]
pub fn bind(barrier: Barrier, variable: Variable, value: Term) -> Option<Waiters> {
    bind_announcing(barrier, variable, value, || {})
}

/// The same. If that will wake constraints, `announce` is called before anyone can see the binding.
#[inline(always)]
pub fn bind_announcing(
    barrier: Barrier,
    variable: Variable,
    value: Term,
    mut announce: impl FnMut(),
) -> Option<Waiters> {
    barrier.note(variable.address());
    let mut content = variable.cell().load(Ordering::Acquire);
    while content & TAG_MASK == UNBOUND {
        if has_constraint(address(content)) {
            wait_for_latch(content);
            announce();
        }
        match variable.cell().compare_exchange_weak(
            content,
            value.bits(),
            Ordering::AcqRel,
            Ordering::Acquire,
        ) {
            Ok(_) => return Some(Waiters(content)),
            Err(now) => content = now,
        }
    }
    None
}

fn is_latched(content: u64) -> bool {
    let first = first_constraint(content);
    // SAFETY: a constraint's node is a live waiter.
    !first.is_null()
        && unsafe { first.read() } & IS_LATCH != 0
        && unsafe { waiting_process(first) }.link().load(Ordering::Acquire) != NOT_WAITING
}

#[inline(never)]
fn wait_for_latch(content: u64) {
    while is_latched(content) {
        sync::yield_now();
    }
}

/// The sole right to bind a variable or to constrain it (rule 8). It must be used or let go within the
/// reduction.
#[must_use]
pub struct Latch {
    variable: Variable,
    process: Process,
}

impl Latch {
    /// Fails if the variable is bound or latched, or its constraints no longer have this stamp. `process` is
    /// new, and never runs. Like any new constraint, it gives `wake` the others that waited.
    pub fn take(
        heap: &mut Heap,
        process: Process,
        variable: Variable,
        stamp: usize,
        wake: impl FnMut(Process),
    ) -> Option<Latch> {
        process.link().store(WAITING_ON_MANY, Ordering::Relaxed);
        let may = |content| first_constraint(content).addr() == stamp && !is_latched(content);
        enlist(heap, process, variable, IS_CONSTRAINT | IS_LATCH, may, wake)
            .then_some(Latch { variable, process })
    }

    pub fn let_go(self) {
        claim(self.process);
    }

    /// Taking it has shown the cell to the barrier.
    pub fn bind(self, value: Term) -> Waiters {
        let content = self.variable.cell().swap(value.bits(), Ordering::AcqRel);
        self.let_go();
        Waiters(content)
    }

    /// Makes a new process wait on the variable as a constraint.
    pub fn constrain(self, heap: &mut Heap, process: Process, wake: impl FnMut(Process)) {
        process.link().store(WAITING_ON_MANY, Ordering::Relaxed);
        enlist(heap, process, self.variable, IS_CONSTRAINT, |_| true, wake);
        self.let_go();
    }
}

/// The two commonest cases of [`bind`]: the variable is young, and nobody waits, or one process waits for it
/// alone and `can_wake` accepts that. `None` if nothing was done, and otherwise the process to wake.
#[inline(always)]
pub fn bind_simply(
    barrier: Barrier,
    variable: Variable,
    value: Term,
    can_wake: impl FnOnce(Process) -> bool,
) -> Option<Option<Process>> {
    (!barrier.covers(variable.address())).then_some(())?;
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
    pub fn wake_each(self, wake: impl FnMut(Process)) {
        self.wake_before(std::ptr::null_mut(), wake);
    }

    #[inline(always)]
    fn wake_before(self, end: *mut u64, mut wake: impl FnMut(Process)) {
        let mut node = address(self.0);
        while node != end {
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

/// Takes a process that waits on many variables, unless it has been woken.
pub fn claim(process: Process) -> bool {
    process
        .link()
        .compare_exchange(WAITING_ON_MANY, NOT_WAITING, Ordering::AcqRel, Ordering::Relaxed)
        .is_ok()
}

/// The header of a waiter that goes before `next`.
pub(super) fn waiter_header(next: *mut u64, is_constraint: bool) -> u64 {
    match is_constraint {
        true => WAITER | HAS_CONSTRAINT | IS_CONSTRAINT,
        false if has_constraint(next) => WAITER | HAS_CONSTRAINT,
        false => WAITER,
    }
}

/// Makes a new process wait for a variable. False if that is bound or has a constraint, and the
/// process is still ours.
#[inline(always)]
pub fn wait_on_one(barrier: Barrier, process: Process, variable: Variable) -> bool {
    barrier.note(variable.address());
    barrier.note(process.address());
    link_into(process, variable)
}

/// [`wait_on_one`] for a process that has just been made. It also refuses a variable that is tenured.
#[inline(always)]
pub fn wait_simply(barrier: Barrier, process: Process, variable: Variable) -> bool {
    !barrier.covers(variable.address()) && link_into(process, variable)
}

#[inline(always)]
fn link_into(process: Process, variable: Variable) -> bool {
    let mut content = variable.cell().load(Ordering::Acquire);
    while content & TAG_MASK == UNBOUND && !has_constraint(address(content)) {
        process.link().store(tagged(address(content), WAITING_ON_ONE), Ordering::Relaxed);
        match variable.cell().compare_exchange_weak(
            content,
            tagged(process.address(), UNBOUND),
            Ordering::AcqRel,
            Ordering::Acquire,
        ) {
            Ok(_) => return true,
            Err(now) => content = now,
        }
    }
    process.link().store(NOT_WAITING, Ordering::Relaxed);
    false
}

/// Makes a new process wait for any of some variables. False if one is bound, and the process is
/// still ours. A constraint gives `wake` the others that waited.
pub fn wait_on_many(
    heap: &mut Heap,
    process: Process,
    variables: &[Variable],
    is_constraint: bool,
    mut wake: impl FnMut(Process),
) -> bool {
    process.link().store(WAITING_ON_MANY, Ordering::Relaxed);
    let flags = if is_constraint { IS_CONSTRAINT } else { 0 };
    let may = |content| {
        if is_constraint {
            wait_for_latch(content);
        }
        true
    };
    variables.iter().all(|&variable| enlist(heap, process, variable, flags, may, &mut wake))
        || !claim(process)
}

/// Puts a waiter in a variable's list. False if that is bound, or `may` refuses what its cell holds.
#[inline]
fn enlist(
    heap: &mut Heap,
    process: Process,
    variable: Variable,
    flags: u64,
    may: impl Fn(u64) -> bool,
    wake: impl FnMut(Process),
) -> bool {
    let waiter = new_waiter(heap, process);
    heap.barrier.note(variable.address());
    let mut content = variable.cell().load(Ordering::Acquire);
    while content & TAG_MASK == UNBOUND && may(content) {
        let (is_constraint, constraints) = (flags != 0, first_constraint(content));
        let (kept, extra) = match is_constraint {
            true => (constraints, flags),
            false => (address(content), shortcut_to(constraints)),
        };
        // SAFETY: the waiter is new, and no other worker can reach it until the swap succeeds.
        unsafe {
            waiter.write(waiter_header(kept, is_constraint) | extra);
            sync::shared_word(waiter.add(LINK)).store(tagged(kept, 0), Ordering::Relaxed);
        }
        match variable.cell().compare_exchange_weak(
            content,
            tagged(waiter, UNBOUND),
            Ordering::AcqRel,
            Ordering::Acquire,
        ) {
            Ok(_) => {
                Waiters(content).wake_before(kept, wake);
                return true;
            }
            Err(now) => content = now,
        }
    }
    false
}

pub(super) fn new_waiter(heap: &mut Heap, process: Process) -> *mut u64 {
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
    heap.barrier.note(port.tail_place());
    // SAFETY: a port's tail is always a term.
    (unsafe { Term::from_bits(port.tail_cell().swap(tail.bits(), Ordering::AcqRel)) }, cell)
}

/// Makes a waiting process one that collections drop. Every worker must be stopped.
pub fn abandon(process: Process) {
    let link = process.link().load(Ordering::Relaxed);
    let is_listed = link & TAG_MASK == WAITING_ON_ONE;
    process.link().store(
        if is_listed { link & !TAG_MASK | ABANDONED } else { NOT_WAITING },
        Ordering::Relaxed,
    );
}

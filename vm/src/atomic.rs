//! `try_tell/2` and posts in the shared store. Most are told at once, under the lock of what they touch. The rest run
//! while every worker is stopped: first on a private copy, and only if that accepts them, on the store itself.
//! A post that its poster has accepted needs no such trial.

use entail_base::error::Error;
use entail_base::goal::Goal;
use entail_base::reserved;
use entail_base::roles::Roles;
use entail_base::store::sealed::with_right_to_tell;
use entail_base::store::{SharedStore, Store};
use entail_constraints::atomic::{self, Manner};
use entail_constraints::expression::{Stated, conjuncts};
use entail_heap::{Heap, Process, Site, Term};
use entail_lang::{Atom, atom};

use crate::code::{Code, Source};
use crate::machine::{Cause, Fault, Finding, Machine, Outbound};
use crate::state::Vm;

/// Whether it is a constraint that can be called as it stands, which a bare comparison cannot.
fn is_goal(code: &Code, conjunct: Term) -> bool {
    conjunct.as_compound().is_some_and(|(name, arguments)| {
        matches!((name.as_str(), arguments.len()), ("=" | "dif", 2) | ("{}", 1))
            || code.is_constraint(name, arguments.len())
    })
}

/// The constraints of a conjunction, each as a call of a built-in.
pub fn atomic_conjuncts(
    code: &Code,
    heap: &mut Heap,
    constraints: Term,
) -> Result<Vec<Term>, Error> {
    let as_goal = |conjunct: Term| {
        let goal = match conjunct {
            _ if is_goal(code, conjunct) => conjunct,
            _ if Stated::of_term(conjunct).is_ok() => heap.compound(atom!("$compare"), &[conjunct]),
            _ => return Err(Error::expected("constraint", conjunct)),
        };
        Ok(heap.qualified(Atom::SYSTEM, goal))
    };
    conjuncts(constraints)?.into_iter().map(as_goal).collect()
}

/// Whether the store has accepted a conjunction, if that can be settled while other workers run.
pub fn tell_at_once(
    vm: &Vm,
    store: &mut SharedStore,
    constraints: Term,
    manner: Manner,
    site: Site,
) -> Option<bool> {
    // Whoever follows or explores a schedule must be able to choose its moment.
    vm.script.is_none().then_some(())?;
    let conjuncts = conjuncts(constraints).ok()?;
    conjuncts
        .iter()
        .all(|&it| is_goal(&vm.code, it) || Stated::of_term(it).is_ok())
        .then_some(())?;
    atomic::try_tell(&vm.solvers, store, &conjuncts, manner, site)
}

/// Makes a call that has waited until every worker has stopped.
pub fn call_exclusively(
    machine: &mut Machine<'_>,
    store: &mut SharedStore,
    call: Process,
) -> Result<(), Box<Fault>> {
    match machine.vm.code.procedure(call.header().procedure()).source {
        Source::Builtin(id)
            if id != reserved::TRY_POST && machine.vm.code.builtin(id).needs_network =>
        {
            store.is_swept = true;
            let arguments = &call.arguments()[..machine.vm.code.builtin(id).arity];
            let outcome = machine.start_builtin(store, id, arguments, call.header().site());
            store.is_swept = false;
            outcome.and_then(|()| machine.settle(store))
        }
        _ => tell_atomically(machine, store, call),
    }
}

fn tell_atomically(
    machine: &mut Machine<'_>,
    store: &mut SharedStore,
    call: Process,
) -> Result<(), Box<Fault>> {
    let site = call.header().site();
    let fault = |cause| Box::new(Fault { goal: call, caller: None, site, cause });
    let goals = atomic_conjuncts(&machine.vm.code, &mut store.heap, call.arguments()[0])
        .map_err(|error| fault(Cause::Error(error)))?;
    let is_post = call.runs(reserved::TRY_POST);
    let is_accepted = is_post && call.arguments()[2].resolved() == Term::TRUE;
    let verdict =
        match if is_accepted { Ok(true) } else { would_accept(machine, store, &goals, call) } {
            Ok(true) => {
                let mut tell_each = |store: &mut SharedStore| {
                    goals.iter().try_for_each(|&goal| {
                        match run_constraint(machine, store, goal, call) {
                            Ok(true) => machine.settle(store),
                            Ok(false) => Err(fault(Cause::Failed)),
                            Err(error) => Err(fault(Cause::Error(error))),
                        }
                    })
                };
                match if is_post { with_right_to_tell(store, tell_each) } else { tell_each(store) }
                {
                    // The log is wrong, and whoever follows it must say so and stop.
                    Err(_) if is_accepted => Term::atom(Atom::FALSE),
                    told => told.map(|()| Term::TRUE)?,
                }
            }
            Ok(false) => Term::atom(Atom::FALSE),
            // Every node finds the same mistake in a post, and goes on to the next.
            Err(error) if is_post => {
                let ball = error
                    .into_ball(&mut store.heap, Term::NIL)
                    .map_err(|stop| fault(Cause::Error(stop.into())))?;
                store.heap.compound(Atom::ERROR, &[ball])
            }
            Err(error) => return Err(fault(Cause::Error(error))),
        };
    if !store.unify(call.arguments()[1], verdict) {
        return Err(fault(Cause::Clash(call.arguments()[1], verdict)));
    }
    machine.settle(store)
}

fn would_accept(
    machine: &mut Machine<'_>,
    store: &mut SharedStore,
    goals: &[Term],
    call: Process,
) -> Result<bool, Error> {
    let arguments = [store.heap.list(goals), Term::TRUE];
    let trial = store.heap.compound(atom!("$try_all"), &arguments);
    let trial = store.heap.qualified(Atom::SYSTEM, trial);
    let trial = Outbound::new(machine.vm, store, trial).goal;
    let lent = store.heap.list(&trial.fillings);
    let mut search = machine.new_search(&trial, call.header().site())?;
    // Only the verdict is wanted, so there is nothing to copy back.
    search.enter(|search| search.roots = Term::NIL);
    loop {
        match machine.advance(search, store, lent)? {
            Finding::Unfinished(unfinished) => search = unfinished,
            finding => return Ok(matches!(finding, Finding::Answer(_))),
        }
    }
}

fn run_constraint(
    machine: &mut Machine<'_>,
    store: &mut SharedStore,
    goal: Term,
    call: Process,
) -> Result<bool, Error> {
    let Goal { module, name, arguments } = Goal::new(Atom::SYSTEM, goal, &[])?;
    match machine
        .resolver
        .resolve(module, name, arguments.len())
        .map(|id| &machine.vm.code.procedure(id).source)
    {
        Some(&Source::Builtin(id)) => machine.call(store, id, &arguments, call.header().site()),
        _ => Err(Error::expected("constraint", goal)),
    }
}

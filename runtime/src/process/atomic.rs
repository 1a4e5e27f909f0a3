//! `try_tell/2` and posts in the shared store. It runs while every worker is stopped: first on a private
//! copy, and only if that accepts the constraints, on the store itself.

use entail_heap::{Heap, Process, Term};
use entail_lang::{Atom, atom};

use super::bridge::{Finding, Outbound};
use super::{Cause, Fault};
use crate::error::Error;
use crate::expression::{Stated, conjuncts};
use crate::goal::Goal;
use crate::machine::Machine;
use crate::roles::Roles;
use crate::state::SolverStore;
use crate::store::sealed::with_right_to_tell;
use crate::store::{SharedStore, Store};
use crate::world::{Source, World};
use crate::{builtins, reserved};

/// The constraints of a conjunction, each as a call of a built-in.
pub fn atomic_conjuncts(
    world: &World,
    heap: &mut Heap,
    constraints: Term,
) -> Result<Vec<Term>, Error> {
    let as_goal = |conjunct: Term| {
        let goal = match conjunct.as_compound().map(|(name, arguments)| (name, arguments.len())) {
            Some((name, arity))
                if matches!((name.as_str(), arity), ("=" | "dif", 2) | ("{}", 1))
                    || world.is_constraint(name, arity) =>
            {
                conjunct
            }
            _ if Stated::of_term(conjunct).is_ok() => heap.compound(atom!("$compare"), &[conjunct]),
            _ => return Err(Error::expected("constraint", conjunct)),
        };
        Ok(heap.qualified(Atom::SYSTEM, goal))
    };
    conjuncts(constraints)?.into_iter().map(as_goal).collect()
}

impl Machine<'_> {
    /// Runs the constraints that bindings have woken. In the shared store this comes before
    /// anything else, so that a worker that is stopped has left no constraint unchecked.
    #[inline(always)]
    pub fn settle<S: SolverStore>(&mut self, store: &mut S) -> Result<(), Box<Fault>> {
        store
            .take_woken_constraint()
            .map_or(Ok(()), |first| self.run_woken_constraints(store, first))
    }

    #[inline(never)]
    fn run_woken_constraints<S: SolverStore>(
        &mut self,
        store: &mut S,
        first: Process,
    ) -> Result<(), Box<Fault>> {
        let mut first = Some(first);
        while let Some(goal) = first.take().or_else(|| store.take_woken_constraint()) {
            let procedure = self.world.procedure(goal.header().procedure());
            let Source::Builtin(id) = procedure.source else { continue };
            let site = goal.header().site();
            let cause = match builtins::run(
                id,
                self.world,
                store,
                &goal.arguments()[..procedure.arity],
                site,
            ) {
                Ok(true) => continue,
                Ok(false) => Cause::Failed,
                Err(error) => Cause::Error(error),
            };
            return Err(Box::new(Fault { goal, caller: None, site, cause }));
        }
        Ok(())
    }

    /// Makes a call that has waited until every worker has stopped.
    pub fn call_exclusively(
        &mut self,
        store: &mut SharedStore,
        call: Process,
    ) -> Result<(), Box<Fault>> {
        match self.world.procedure(call.header().procedure()).source {
            Source::Builtin(id)
                if id != reserved::TRY_POST && self.world.builtin(id).needs_network =>
            {
                store.is_swept = true;
                let arguments = &call.arguments()[..self.world.builtin(id).arity];
                let outcome = self.start_builtin(store, id, arguments, call.header().site());
                store.is_swept = false;
                outcome.and_then(|()| self.settle(store))
            }
            _ => self.tell_atomically(store, call),
        }
    }

    fn tell_atomically(
        &mut self,
        store: &mut SharedStore,
        call: Process,
    ) -> Result<(), Box<Fault>> {
        let site = call.header().site();
        let fault = |cause| Box::new(Fault { goal: call, caller: None, site, cause });
        let goals = atomic_conjuncts(self.world, &mut store.heap, call.arguments()[0])
            .map_err(|error| fault(Cause::Error(error)))?;
        let is_post = call.runs(reserved::TRY_POST);
        let verdict = match self.would_accept(store, &goals, call) {
            Ok(true) => {
                let mut tell_each = |store: &mut SharedStore| {
                    goals.iter().try_for_each(|&goal| {
                        match self.run_constraint(store, goal, call) {
                            Ok(true) => self.settle(store),
                            Ok(false) => Err(fault(Cause::Failed)),
                            Err(error) => Err(fault(Cause::Error(error))),
                        }
                    })
                };
                if is_post {
                    with_right_to_tell(store, tell_each)?
                } else {
                    tell_each(store)?
                }
                Term::TRUE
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
        self.settle(store)
    }

    fn would_accept(
        &mut self,
        store: &mut SharedStore,
        goals: &[Term],
        call: Process,
    ) -> Result<bool, Error> {
        let arguments = [store.heap.list(goals), Term::TRUE];
        let trial = store.heap.compound(atom!("$try_all"), &arguments);
        let trial = store.heap.qualified(Atom::SYSTEM, trial);
        let Outbound { frozen, ports, .. } = Outbound::new(self.world, store, trial);
        let mut search = self.new_search(&frozen, call.header().site())?;
        // Only the verdict is wanted, so there is nothing to copy back.
        search.roots = Term::NIL;
        loop {
            match self.advance(search, store, &ports)? {
                Finding::Unfinished(unfinished) => search = unfinished,
                finding => return Ok(matches!(finding, Finding::Answer(_))),
            }
        }
    }

    fn run_constraint(
        &mut self,
        store: &mut SharedStore,
        goal: Term,
        call: Process,
    ) -> Result<bool, Error> {
        let Goal { module, name, arguments } = Goal::new(Atom::SYSTEM, goal, &[])?;
        match self.resolve(module, name, arguments.len()).map(|id| &self.world.procedure(id).source)
        {
            Some(&Source::Builtin(id)) => {
                builtins::run(id, self.world, store, &arguments, call.header().site())
            }
            _ => Err(Error::expected("constraint", goal)),
        }
    }
}

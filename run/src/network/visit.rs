//! Running the processes of a scope, and what follows when one ends.

use entail_base::error::Error;
use entail_base::scopes::{Context, ScopeId};
use entail_base::store::{Bindings, SharedStore, waiters};
use entail_heap::{Freezer, Term};
use entail_lang::{Atom, atom};
use entail_vm::machine::{Cause, Fault, Machine};

use super::Network;
use super::worker::Worker;
use crate::watch::Interruption;

/// A copy of a ball with no variable, since output would wait for one that nothing is left to bind.
/// An error that lacks its context gets this one, and the other variables become `'$VAR'('_')`.
pub(super) fn printable(store: &mut SharedStore, mut ball: Term, context: Term) -> Term {
    if let Some([formal, own]) = ball.resolved().arguments_of(Atom::ERROR)
        && own.resolved().is_variable()
    {
        ball = store.heap.compound(Atom::ERROR, &[formal, context]);
    }
    if ball.first_unbound().is_none() {
        return ball;
    }
    let mut keep_port = |term: Term| term.as_port().map(|_| term);
    let (freezer, root) = Freezer::copy(ball, waiters::none, Some(&mut keep_port));
    let copy = freezer.finish_excerpt(root).thaw(&mut store.heap);
    let blank = store.heap.compound(atom!("$VAR"), &[Term::atom(Atom::UNDERSCORE)]);
    copy.unbounds().for_each(|variable| _ = store.bind(variable, blank));
    copy
}

impl Network<'_> {
    /// What a scope reports for a fault: `failed` or `error(Ball)`, unless that is one that ends the whole run.
    fn verdict(
        &self,
        scope: ScopeId,
        store: &mut SharedStore,
        mut fault: Box<Fault>,
    ) -> Result<Term, Box<Fault>> {
        let (code, mut status) = (&self.world.vm.code, Term::atom(atom!("failed")));
        if let Cause::Error(error) = fault.cause {
            let (procedure, trace) =
                (code.procedure(fault.goal.header().procedure()), error.trace().to_vec());
            let context = code.error_context(
                &mut store.heap,
                Some((procedure.name, procedure.arity)),
                fault.site,
            );
            let ball = match error.into_ball(&mut store.heap, context) {
                Ok(ball) => ball,
                Err(stop) => {
                    return Err(Box::new(Fault { cause: Cause::Error(stop.into()), ..*fault }));
                }
            };
            let copy = printable(store, ball, context);
            status = store.heap.compound(Atom::ERROR, &[copy]);
            fault.cause = Cause::Error(Error::thrown(ball, trace));
        }
        Ok(match self.world.vm.scopes.must_say_why(scope) {
            true => self.world.explained(status, self.options, store, Interruption::Fault(fault)),
            false => status,
        })
    }

    /// Does some work in the scope of the store's context. It gives `None` if the scope has been
    /// killed or has contained a fault, and the stack is then empty.
    #[inline]
    pub(super) fn in_scope<'m, T>(
        &self,
        worker: &mut Worker,
        machine: &mut Machine<'m>,
        work: impl FnOnce(&mut Machine<'m>, &mut SharedStore) -> Result<T, Box<Fault>>,
    ) -> Result<Option<T>, Box<Fault>> {
        let (world, store) = (self.world, &mut worker.store);
        let scope = Context::of(store.context).scope;
        if scope == ScopeId::ROOT {
            return work(machine, store).map(Some);
        }
        if !world.vm.scopes.enter(scope) {
            store.ready.drain(..).for_each(|process| world.vm.discard(process));
            return Ok(None);
        }
        let before = store.population();
        let result = match work(machine, store) {
            Ok(result) => Some(result),
            Err(fault) => {
                let container = world.vm.scopes.container(scope);
                let verdict = if container == ScopeId::ROOT {
                    Err(fault)
                } else {
                    self.verdict(container, store, fault)
                }?;
                // What it has bound stays bound, so the solvers must still hear of it.
                while machine.settle(store).is_err() {}
                store.ready.drain(..).for_each(|process| world.vm.discard(process));
                world.delivery().settle_scopes(store, world.vm.scopes.fail(container, verdict));
                None
            }
        };
        let aftermath = world.vm.scopes.leave(scope, store.population() - before);
        world.delivery().settle_scopes(store, aftermath);
        Ok(result)
    }
}

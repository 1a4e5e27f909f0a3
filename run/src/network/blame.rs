//! When the shared heap is too full, the scope that holds most of it fails, and the rest of the run goes on.

use entail_base::error::Error;
use entail_base::scopes::{Context, ScopeId};
use entail_heap::{AddressSet, Process, Term};
use entail_lang::Atom;

use super::Network;
use super::rest::Workers;
use crate::watch::Interruption;

/// A scope that holds less than this part of the heap is not the cause.
const LEAST_SHARE: usize = 4;

/// The words that a process reaches, and no earlier one has.
fn words_held(process: Process, seen: &mut AddressSet) -> usize {
    let (mut pending, mut words) = (process.arguments().to_vec(), 3 + process.arguments().len());
    while let Some(term) = pending.pop().map(Term::resolved) {
        if !term.is_immediate() && seen.insert(term) {
            let arguments = term.as_compound().map_or(&[][..], |it| it.1);
            let name = term.as_callable().map_or(0, |it| it.0.as_str().len() / 8);
            words += 1 + name + arguments.len() + term.boxed_words().map_or(0, <[u64]>::len);
            pending.extend(arguments.iter().rev());
        } else if let Some(name) = term.as_atom().filter(|it| it.may_be_fleeting()) {
            words += entail_heap::Atoms::words_of(name);
        }
    }
    words
}

impl Network<'_> {
    /// Turns a lack of memory into an error in a scope, if one is to blame.
    pub(super) fn contain_lack_of_memory(&self, workers: Workers<'_, '_>, live_words: usize) {
        let is_short = |it: &Option<Interruption>| matches!(it, Some(Interruption::OutOfMemory(_)));
        let Some(short) = workers.iter().position(|it| is_short(&it.interruption)) else { return };
        let Some((scope, _)) =
            self.largest_scope(workers).filter(|it| it.1 >= live_words / LEAST_SHARE)
        else {
            return;
        };
        let worker = &mut workers[short];
        let (code, heap) = (&self.world.vm.code, &mut worker.store.heap);
        let context = code.error_context(heap, None, entail_heap::Site::CALLERS);
        let Ok(ball) = Error::resource("memory").into_ball(heap, context) else { return };
        let ball = super::visit::printable(&mut worker.store, ball, context);
        let mut status = worker.store.heap.compound(Atom::ERROR, &[ball]);
        if self.world.vm.scopes.must_say_why(scope) {
            status = self.world.explained(
                status,
                self.options,
                &mut worker.store,
                Interruption::OutOfMemory(None),
            );
        }
        self.world
            .delivery()
            .settle_scopes(&mut worker.store, self.world.vm.scopes.fail(scope, status));
        (worker.interruption, worker.wants_collection) = (None, true);
    }

    /// What the top level reaches too is not a scope's to free, so that is counted first.
    fn largest_scope(&self, workers: Workers<'_, '_>) -> Option<(ScopeId, usize)> {
        let scopes = &self.world.vm.scopes;
        scopes.may_have_any().then_some(())?;
        let mut processes = Vec::new();
        for worker in workers {
            processes.extend(worker.store.suspended.iter().filter(|it| it.is_waiting()));
            processes.extend(worker.ready_processes().map(|it| *it));
        }
        let open = processes.into_iter().filter(|it| scopes.is_open(it.context()));
        let mut owned =
            Vec::from_iter(open.map(|it| (scopes.container(Context::of(it.context()).scope), it)));
        owned.sort_by_key(|it| it.0.0);
        let mut seen = AddressSet::default();
        let sizes = owned
            .chunk_by(|one, other| one.0 == other.0)
            .map(|group| (group[0].0, group.iter().map(|it| words_held(it.1, &mut seen)).sum()));
        sizes.filter(|it| it.0 != ScopeId::ROOT).max_by_key(|it| it.1)
    }
}

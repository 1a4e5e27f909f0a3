//! `First & Then`. `Then` waits on a variable that is bound when `First` and all that it has started
//! have ended. In a network a scope binds it. In a search, the variable is the context of those
//! processes, and is bound when the coroutines are at rest and none of them is left.

use entail_heap::{Process, Term};

use crate::error::Error;
use crate::expect::Expect;
use crate::scopes::{Context, Purpose};
use crate::search::{Search, Slot};
use crate::store::Store;
use crate::world::World;

/// `record` makes the process of each side, given its context.
pub(super) fn start(
    world: &World,
    store: &mut dyn Store,
    record: impl Fn(&mut dyn Store, usize, Term) -> Process,
) -> Result<(), Error> {
    let (done, outer) = (store.heap().variable(), store.context());
    let inner = match store.search() {
        Some(search) => {
            let pending = search.heap.cons(done, search.slot(Slot::Sequences));
            search.set_slot(Slot::Sequences, pending);
            done
        }
        None => {
            let parent = Context::of(outer);
            Context { scope: world.scopes.open(parent.scope, Purpose::Sequence, done)?, ..parent }
                .term()
        }
    };
    let (first, then) = (record(store, 0, inner), record(store, 1, outer));
    store.suspend(then, done.as_variable().as_slice());
    store.schedule(first);
    Ok(())
}

impl Search {
    /// Starts the right side of the latest `&` whose left has ended, and says whether there was one.
    pub fn end_a_sequence(&mut self) -> bool {
        if self.slot(Slot::Sequences) == Term::NIL {
            return false;
        }
        let mut pending = self.slot(Slot::Sequences).expect_list().unwrap_or_default();
        let waiting = self.suspended();
        let has_ended = |done: &Term| waiting.iter().all(|process| process.context() != *done);
        let Some(done) = pending.iter().position(has_ended).map(|place| pending.remove(place))
        else {
            return false;
        };
        let pending = self.heap.list(&pending);
        self.set_slot(Slot::Sequences, pending);
        self.unify(done, Term::TRUE)
    }
}

//! What a built-in is given, and the ways that it reads its arguments.

use entail_base::calls::{start_now, waiting_builtin};
use entail_base::error::{Error, Holds};
use entail_base::store::{SharedStore, Store};
use entail_constraints::state::SolverStore;
use entail_heap::{Heap, Site, Term, Variable};
use entail_lang::program::BuiltinId;
use entail_lang::{Atom, atom};
use entail_vm::search::Search;

/// A call of a built-in. Its type says what that may use: `W` is its part of the run (see `parts`), and
/// `S` the store, which is either one unless it is named.
pub struct Call<'a, W = (), S: ?Sized + 'a = dyn SolverStore + 'a> {
    pub(super) part: &'a W,
    pub store: &'a mut S,
    pub arguments: &'a [Term],
    pub id: BuiltinId,
    pub site: Site,
    /// In bytes.
    pub(super) max_memory: usize,
}

pub type SearchCall<'a, W = ()> = Call<'a, W, Search>;
pub type NetworkCall<'a, W = ()> = Call<'a, W, SharedStore>;

impl<W> NetworkCall<'_, W> {
    /// Holds, and has the call made again once a variable is bound. That is for an input that no mode can describe.
    pub fn repeat_when_bound(&mut self, variable: Variable) -> Holds {
        let process = waiting_builtin(self.store, self.id, self.arguments, self.site);
        self.store.suspend(process, &[variable]);
        Ok(true)
    }

    /// Holds, and has the call made again with these arguments, once every worker has stopped.
    pub fn repeat_when_all_have_stopped(&mut self, arguments: &[Term]) -> Holds {
        let process = waiting_builtin(self.store, self.id, arguments, self.site);
        self.store.exclusive_calls.push(process);
        self.store.heap.fuel.interrupt();
        Ok(true)
    }
}

impl<W, S: SolverStore> Call<'_, W, S> {
    /// The same call, for code that serves either store.
    pub fn in_either_store(&mut self) -> Call<'_, W> {
        let Call { part, arguments, id, site, max_memory, .. } = *self;
        Call { part, store: self.store, arguments, id, site, max_memory }
    }
}

impl<W, S: Store + ?Sized> Call<'_, W, S> {
    /// An argument, with bound variables followed.
    pub fn argument(&self, index: usize) -> Term {
        self.arguments[index].resolved()
    }

    pub fn is_bound(&self, index: usize) -> bool {
        !self.argument(index).is_variable()
    }

    pub fn heap(&mut self) -> &mut Heap {
        self.store.heap()
    }

    /// Comes before one step makes this many words, which no collection could stop in time.
    pub fn afford(&self, words: usize) -> Result<(), Error> {
        if words > self.max_memory / 8 { Err(Error::resource("memory")) } else { Ok(()) }
    }

    /// Unifies an argument with a result.
    pub fn give(&mut self, index: usize, result: Term) -> Holds {
        Ok(self.store.unify(self.arguments[index], result))
    }

    /// Unifies an argument with a result that has yet to be made.
    pub fn give_new(&mut self, index: usize, make: impl FnOnce(&mut Heap) -> Term) -> Holds {
        let result = make(self.heap());
        self.give(index, result)
    }

    pub fn give_count(&mut self, index: usize, count: usize) -> Holds {
        self.give(index, Term::int(count as i64))
    }

    pub fn give_truth(&mut self, index: usize, holds: bool) -> Holds {
        self.give(index, Term::atom(if holds { Atom::TRUE } else { Atom::FALSE }))
    }

    /// Holds, and has `goal` called next. That is how a built-in gives more than one answer.
    pub fn continue_with(&mut self, goal: Term) -> Holds {
        start_now(self.store, goal, self.site);
        Ok(true)
    }

    pub fn continue_in_library(&mut self, name: Atom, arguments: &[Term]) -> Holds {
        let goal = self.heap().compound(name, arguments);
        let goal = self.heap().qualified(Atom::SYSTEM, goal);
        self.continue_with(goal)
    }

    /// Unifies `wanted` with each row in turn.
    pub fn give_each<const N: usize>(&mut self, wanted: [Term; N], rows: &[[Term; N]]) -> Holds {
        let heap = self.store.heap();
        let may_match = |row: &&[Term; N]| {
            row.iter().zip(wanted).all(|(value, wanted)| {
                entail_base::store::unify(
                    &mut entail_base::store::Assumptions::default(),
                    *value,
                    wanted,
                )
            })
        };
        let rows: Vec<_> = rows.iter().filter(may_match).map(|row| heap.list(row)).collect();
        let (wanted, all) = (heap.list(&wanted), heap.list(&rows));
        match rows[..] {
            [] => Ok(false),
            [only] => Ok(self.store.unify(wanted, only)),
            _ => self.continue_in_library(atom!("member"), &[wanted, all]),
        }
    }
}

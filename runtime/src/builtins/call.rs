//! What a built-in is given, and the ways that it reads its arguments.

use entail_heap::{Heap, Site, Term};
use entail_lang::program::BuiltinId;
use entail_lang::{Atom, atom};

use crate::calls::{start_now, waiting_builtin};
use crate::error::{Error, Holds};
use crate::search::Search;
use crate::state::SolverStore;
use crate::store::SharedStore;
use crate::world::World;

pub struct Call<'a> {
    pub world: &'a World,
    pub store: &'a mut dyn SolverStore,
    pub arguments: &'a [Term],
    pub id: BuiltinId,
    pub site: Site,
}

impl Call<'_> {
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
        if words > self.world.max_memory / 8 { Err(Error::resource("memory")) } else { Ok(()) }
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

    /// The search that a built-in with no mode runs in.
    pub fn search(&mut self) -> Result<&mut Search, Error> {
        self.store.search().ok_or_else(|| {
            Error::with_message("needs_search", self.world.builtin(self.id).name.as_str())
        })
    }

    /// The shared store, which timers, ports and outside streams need.
    #[inline(always)]
    pub fn network(&mut self) -> Result<&mut SharedStore, Error> {
        let builtin = self.world.builtin(self.id);
        self.store.network().ok_or_else(|| {
            Error::with_message(
                "needs_network",
                &entail_lang::write::indicator(builtin.name, builtin.arity),
            )
        })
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

    /// Holds, and leaves the call with these arguments to [`crate::machine::Machine::call_exclusively`].
    pub fn repeat_when_all_have_stopped(&mut self, arguments: &[Term]) -> Holds {
        let process = waiting_builtin(self.store, self.id, arguments, self.site);
        let network = self.network()?;
        network.exclusive_calls.push(process);
        network.heap.fuel.interrupt();
        Ok(true)
    }

    /// Unifies `wanted` with each row in turn.
    pub fn give_each<const N: usize>(&mut self, wanted: [Term; N], rows: &[[Term; N]]) -> Holds {
        let heap = self.store.heap();
        let may_match = |row: &&[Term; N]| {
            row.iter().zip(wanted).all(|(value, wanted)| {
                crate::store::unify(&mut crate::store::Assumptions::default(), *value, wanted)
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

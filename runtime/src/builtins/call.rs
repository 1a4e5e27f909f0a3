//! What a built-in is given, and the ways that it reads its arguments.

use std::borrow::Cow;

use crate::search::Search;
use entail_lang::program::BuiltinId;
use entail_lang::{Atom, atom};

use super::Holds;
use crate::error::Error;
use crate::heap::Heap;
use crate::store::{SharedStore, Store};
use crate::term::{ListEnd, Site, Term, View};
use crate::world::World;

pub struct Call<'a> {
    pub world: &'a World,
    pub store: &'a mut dyn Store,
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
        self.world.start_now(self.store, goal, self.site);
        Ok(true)
    }

    pub fn continue_in_library(&mut self, name: Atom, arguments: &[Term]) -> Holds {
        let goal = self.heap().compound(name, arguments);
        let goal = self.heap().qualified(Atom::SYSTEM, goal);
        self.continue_with(goal)
    }

    /// Holds, and leaves the call with these arguments to [`crate::machine::Machine::call_exclusively`].
    pub fn repeat_when_all_have_stopped(&mut self, arguments: &[Term]) -> Holds {
        let process = crate::process::waiting_builtin(self.store, self.id, arguments, self.site);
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

impl Term {
    /// An integer. One that is too large for a word becomes the nearest that is not.
    pub fn expect_int(self) -> Result<i64, Error> {
        let term = self.resolved();
        match term.as_number() {
            Some(entail_lang::Number::Int(value)) => Ok(value),
            Some(big @ entail_lang::Number::Big(_)) => {
                Ok(if big.is_negative() { i64::MIN } else { i64::MAX })
            }
            _ => Err(Error::expected("integer", term)),
        }
    }

    pub fn expect_count(self) -> Result<usize, Error> {
        self.expect_int()?.try_into().map_err(|_| Error::domain("not_less_than_zero", self))
    }

    pub fn expect_atom(self) -> Result<Atom, Error> {
        self.resolved().as_atom().ok_or_else(|| Error::expected("atom", self))
    }

    pub fn expect_compound<'h>(self) -> Result<(Atom, &'h [Term]), Error> {
        self.resolved().as_compound().ok_or_else(|| Error::expected("compound", self))
    }

    /// The items of a proper list, with bound variables followed.
    pub fn expect_list(self) -> Result<Vec<Term>, Error> {
        let mut items = Vec::new();
        match self.walk_list(|item| items.push(item.resolved())) {
            ListEnd::Nil => Ok(items),
            ListEnd::Unbound(_) => Err(Error::instantiation()),
            ListEnd::Other => Err(Error::expected("list", self)),
        }
    }

    /// The items so far of a list that may end in a variable.
    pub fn expect_partial_list(self) -> Result<Vec<Term>, Error> {
        let mut items = Vec::new();
        match self.walk_list(|item| items.push(item.resolved())) {
            ListEnd::Other => Err(Error::expected("list", self)),
            _ => Ok(items),
        }
    }

    pub fn expect_code(self) -> Result<char, Error> {
        let code = u32::try_from(self.expect_int()?).ok().and_then(char::from_u32);
        code.ok_or_else(|| Error::representation("character_code"))
    }

    pub fn expect_char(self) -> Result<char, Error> {
        let mut characters = self.resolved().as_atom().map_or("", Atom::as_str).chars();
        characters
            .next()
            .filter(|_| characters.next().is_none())
            .ok_or_else(|| Error::expected("character", self))
    }

    /// The text of an atom, a string or a number.
    pub fn expect_atomic_text<'h>(self) -> Result<Cow<'h, str>, Error> {
        let term = self.resolved();
        let borrowed = term.as_atom().map(Atom::as_str).or(term.as_string()).map(Cow::Borrowed);
        borrowed
            .or_else(|| Some(term.as_number()?.to_string().into()))
            .ok_or_else(|| Error::expected("atomic", term))
    }

    /// As [`Term::expect_text`], but `[]` is an atom. Any other term is not of the type `kind`.
    pub fn expect_word<'h>(self, kind: &str) -> Result<Cow<'h, str>, Error> {
        let term = self.resolved();
        if term.as_cons().is_some() {
            return term.expect_text();
        }
        term.expect_atomic_text().map_err(|_| Error::expected(kind, term))
    }

    /// The text of a list of codes or characters, or of an atomic term. `[]` is the empty list.
    pub fn expect_text<'h>(self) -> Result<Cow<'h, str>, Error> {
        match self.view() {
            View::Atom(Atom::NIL) | View::Compound(..) => {
                let items = self.expect_list()?;
                let has_codes = items.first().is_some_and(|first| first.is_integer());
                let character = if has_codes { Term::expect_code } else { Term::expect_char };
                items.into_iter().map(character).collect()
            }
            _ => self.expect_atomic_text(),
        }
    }
}

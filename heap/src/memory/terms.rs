//! Makes variables, lists and structures.
#![allow(unsafe_code)]

use entail_lang::Atom;

use super::Heap;
use crate::layout::*;
use crate::sync;
use crate::term::{Functor, Term};

impl Heap {
    #[inline(always)]
    pub fn variable(&mut self) -> Term {
        let cell = self.allocate(1);
        // SAFETY: the word is new.
        unsafe {
            sync::init_word(cell, UNBOUND);
            Term::from_bits(tagged(cell, VARIABLE))
        }
    }

    #[inline(always)]
    pub fn cons(&mut self, head: Term, tail: Term) -> Term {
        let cell = self.allocate(2);
        // SAFETY: both words are new.
        unsafe {
            cell.cast::<[Term; 2]>().write([head, tail]);
            Term::from_bits(tagged(cell, LIST))
        }
    }

    /// A list cell whose tail is a new variable, and that variable.
    #[inline(always)]
    pub fn open_cons(&mut self, head: Term) -> (Term, Term) {
        let cell = self.allocate(3);
        // SAFETY: the three words are new.
        unsafe {
            let tail = Term::from_bits(tagged(cell.add(2), VARIABLE));
            cell.cast::<[Term; 2]>().write([head, tail]);
            sync::init_word(cell.add(2), UNBOUND);
            (Term::from_bits(tagged(cell, LIST)), tail)
        }
    }

    /// A structure whose argument at each index is what `argument` gives. Not for `'.'/2`.
    #[inline(always)]
    pub fn structure_with(
        &mut self,
        functor: Functor,
        mut argument: impl FnMut(usize) -> Term,
    ) -> Term {
        let object = self.allocate(1 + functor.arity());
        // SAFETY: the words are new, and all are written.
        unsafe {
            object.write(functor.bits());
            for index in 0..functor.arity() {
                object.add(1 + index).write(argument(index).bits());
            }
            Term::from_bits(tagged(object, STRUCTURE))
        }
    }

    /// A structure whose arguments are `first` and then `rest`, as many as the functor says.
    #[inline(always)]
    pub fn structure_from<const N: usize>(
        &mut self,
        functor: Functor,
        first: [Term; N],
        rest: impl ExactSizeIterator<Item = Term>,
    ) -> Term {
        debug_assert_eq!(functor.arity(), N + rest.len());
        let object = self.allocate(1 + N + rest.len());
        // SAFETY: the words are new, and all are written. Volatile keeps the loop plain.
        unsafe {
            object.write(functor.bits());
            object.add(1).cast::<[Term; N]>().write(first);
            rest.enumerate()
                .for_each(|(index, term)| object.add(1 + N + index).write_volatile(term.bits()));
            Term::from_bits(tagged(object, STRUCTURE))
        }
    }

    /// A structure whose arguments are those of some slices, as many as the functor says.
    #[inline(always)]
    pub fn structure_of_runs<const N: usize>(
        &mut self,
        functor: Functor,
        runs: [&[Term]; N],
    ) -> Term {
        assert_eq!(functor.arity(), runs.iter().map(|run| run.len()).sum());
        let object = self.allocate(1 + functor.arity());
        // SAFETY: the words are new, and all are written.
        unsafe {
            object.write(functor.bits());
            let mut place = object.add(1).cast::<Term>();
            for run in runs {
                place.copy_from_nonoverlapping(run.as_ptr(), run.len());
                place = place.add(run.len());
            }
            Term::from_bits(tagged(object, STRUCTURE))
        }
    }

    /// An atom, a list cell or a structure, as the name and the number of arguments decide.
    pub fn compound(&mut self, name: Atom, arguments: &[Term]) -> Term {
        match *arguments {
            [] => Term::atom(name),
            [head, tail] if name == Atom::DOT => self.cons(head, tail),
            _ => self.structure_with(Functor::new(name, arguments.len()), |index| arguments[index]),
        }
    }

    pub fn list_with_tail(&mut self, items: &[Term], tail: Term) -> Term {
        items.iter().rev().fold(tail, |rest, &item| self.cons(item, rest))
    }

    pub fn list(&mut self, items: &[Term]) -> Term {
        self.list_with_tail(items, Term::NIL)
    }

    /// `Module:Term`, or just the term if the module is `user`.
    pub fn qualified(&mut self, module: Atom, term: Term) -> Term {
        if module == Atom::USER {
            term
        } else {
            self.compound(Atom::COLON, &[Term::atom(module), term])
        }
    }

    /// `name/arity`
    pub fn indicator(&mut self, name: Atom, arity: usize) -> Term {
        self.compound(Atom::SLASH, &[Term::atom(name), Term::int(arity as i64)])
    }

    pub fn atom(&mut self, text: &str) -> Term {
        Term::atom(self.name(text))
    }

    pub fn character(&mut self, character: char) -> Term {
        self.atom(character.encode_utf8(&mut [0; 4]))
    }

    pub fn codes(&mut self, text: &str) -> Term {
        text.chars()
            .rev()
            .fold(Term::NIL, |rest, character| self.cons(Term::int(character as i64), rest))
    }

    pub fn chars(&mut self, text: &str) -> Term {
        text.chars().rev().fold(Term::NIL, |rest, character| {
            let character = self.character(character);
            self.cons(character, rest)
        })
    }
}

//! Lets the term writer read the heap.

use entail_lang::Number;
use entail_lang::write::{Shape, Terms};

use super::{Term, View};

pub struct HeapTerms;

impl Term {
    pub fn is_cyclic(self) -> bool {
        !entail_lang::write::cycle_heads(&HeapTerms, &[self]).is_empty()
    }
}

impl Terms for HeapTerms {
    type Term = Term;

    fn shape(&self, term: Term) -> Shape<'_> {
        let term = term.resolved();
        match term.view() {
            View::Variable(_) => Shape::Variable,
            View::Int(value) => Shape::Number(Number::Int(value)),
            View::Atom(name) => Shape::Atom(name),
            View::Compound(name, arguments) => Shape::Compound(name, arguments.len()),
            View::Boxed if let Some(number) = term.as_number() => Shape::Number(number),
            View::Boxed if let Some(text) = term.string_on_heap() => Shape::String(text),
            View::Boxed if let Some(port) = term.as_port() => {
                Shape::Opaque("port", port.serial() as u64)
            }
            View::Boxed => Shape::Opaque("process", self.identity(term)),
        }
    }

    fn argument(&self, term: Term, index: usize) -> Term {
        term.resolved().as_compound().map_or(Term::NIL, |(_, arguments)| arguments[index])
    }

    fn identity(&self, term: Term) -> u64 {
        term.resolved().bits() >> 3
    }
}

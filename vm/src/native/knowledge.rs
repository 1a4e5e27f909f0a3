//! What holds on every way to a place in a unit, so that a test there can be left out.

use std::collections::BTreeSet;

use entail_lang::compile::Register;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fact {
    NoVariable,
    SmallInteger,
    Float,
    /// A variable of this body, which nothing can have bound, awaited or shown to another worker.
    Untouched,
}

#[derive(Clone, Default)]
pub struct Knowledge {
    pub facts: BTreeSet<(Register, Fact)>,
    /// How many more words fit the heap's block, and processes the ready stack.
    pub heap_room: usize,
    pub ready_room: usize,
}

impl Knowledge {
    pub fn keep_common(&mut self, other: &Knowledge) {
        self.facts.retain(|fact| other.facts.contains(fact));
        self.heap_room = self.heap_room.min(other.heap_room);
        self.ready_room = self.ready_room.min(other.ready_room);
    }

    pub fn forget(&mut self, register: Register) {
        self.facts.retain(|fact| fact.0 != register);
    }

    /// A binding may lead to any variable.
    pub fn note_binding(&mut self) {
        self.facts.retain(|fact| fact.1 != Fact::Untouched);
    }
}

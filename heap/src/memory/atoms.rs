//! The fleeting atoms of a heap. It takes a hold on each as that comes in, and after a collection
//! gives up those that no survivor has.

use entail_lang::{Atom, HeldAtom};
use rustc_hash::FxHashSet;

use super::Heap;
use crate::layout::*;
use crate::term::Term;

/// What an atom takes in the table, beside its name.
const WORDS_PER_ATOM: usize = 10;
/// Looking for atoms reads every word, so it waits until they take this fraction of as many.
const WORDS_READ_PER_WORD: usize = 16;

#[derive(Default)]
pub struct Atoms {
    /// One may be here several times.
    held: Vec<HeldAtom>,
    words: usize,
}

/// The atom that a word has, as a term or as a functor's name, if that is fleeting.
#[inline(always)]
pub(crate) fn fleeting_atom(word: u64) -> Option<Atom> {
    let atom = Atom::from_index((word >> 32) as u32);
    (atom.may_be_fleeting() && (word & TAG_MASK == ATOM || word & KIND_MASK == FUNCTOR))
        .then_some(atom)
}

impl Atoms {
    /// About how much memory one takes.
    pub fn words_of(atom: Atom) -> usize {
        WORDS_PER_ATOM + atom.as_str().len() / 8
    }

    pub fn hold(&mut self, held: HeldAtom) -> Atom {
        let atom = held.atom();
        if atom.may_be_fleeting() {
            self.words += Atoms::words_of(atom);
            self.held.push(held);
        }
        atom
    }

    /// About how much memory they take.
    #[inline]
    pub fn words(&self) -> usize {
        self.words
    }

    #[inline]
    pub fn take_from(&mut self, other: &mut Atoms) {
        if !other.held.is_empty() {
            self.held.append(&mut other.held);
            self.words += std::mem::take(&mut other.words);
        }
    }

    #[inline]
    pub fn clear(&mut self) {
        self.held.clear();
        self.words = 0;
    }

    /// Whether enough may have died to pay for reading so many live words.
    pub fn are_worth_sweeping(&self, live_words: usize) -> bool {
        self.words > live_words / WORDS_READ_PER_WORD
    }

    /// Gives up all but those in a heap, among some roots, and in `used`.
    pub fn sweep(&mut self, heap: &mut Heap, roots: &[Term], mut used: FxHashSet<Atom>) {
        used.extend(roots.iter().filter_map(|it| fleeting_atom(it.bits())));
        heap.for_each_word(|word| used.extend(fleeting_atom(*word)));
        self.held.retain(|held| used.remove(&held.atom()));
        self.words = self.held.iter().map(|held| Atoms::words_of(held.atom())).sum();
    }
}

impl Heap {
    /// The atom with a name, for a term of this heap.
    pub fn name(&mut self, text: &str) -> Atom {
        self.fuel.pay(text.len() / 256);
        self.atoms.hold(HeldAtom::named(text))
    }

    /// Its words, and those that its atoms take outside it.
    #[inline]
    pub fn words_with_atoms(&self) -> usize {
        self.words_used() + self.atoms.words
    }
}

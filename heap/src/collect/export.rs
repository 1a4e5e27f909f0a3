//! Moves the answer of a search that has ended to its caller's heap. What it has borrowed stays where it is.

#![allow(unsafe_code)]

use std::ops::Range;

use smallvec::SmallVec;

use super::copying::{forwarding_address, move_to};
use crate::layout::*;
use crate::memory::Heap;
use crate::term::Term;

/// It leaves a forwarding address in each object that it moves, so the search's heap is of no more use.
/// No process may wait on that.
pub struct Export<'h> {
    own: Range<usize>,
    to: &'h mut Heap,
    /// The places that still point to the search's heap, and how many follow each.
    unscanned: SmallVec<[(*mut u64, usize); 8]>,
    /// Whether it has moved a port, which is only the copy of one.
    pub has_met_a_port: bool,
}

impl<'h> Export<'h> {
    /// `own` are the addresses of the search's heap.
    #[inline]
    pub fn new(own: Range<usize>, to: &'h mut Heap) -> Export<'h> {
        Export { own, to, unscanned: SmallVec::new(), has_met_a_port: false }
    }

    #[inline]
    pub fn term(&mut self, term: Term) -> Term {
        // SAFETY: the word is a term, and each place is an argument of a copy that has just been made.
        unsafe {
            let moved = self.forward(term.bits());
            while let Some((first, count)) = self.unscanned.pop() {
                for place in (0..count).rev().map(|index| first.add(index)) {
                    place.write(self.forward(place.read()));
                }
            }
            Term::from_bits(moved)
        }
    }

    /// # Safety
    /// `word` is a term of either heap.
    #[inline(always)]
    unsafe fn forward(&mut self, mut word: u64) -> u64 {
        // SAFETY: a word that lies in the search's heap points to what its tag says, or to its new address.
        unsafe {
            while is_pointer(word) && self.own.contains(&(word as usize)) {
                let (object, tag) = (address(word), word & TAG_MASK);
                let first = object.read();
                if let Some(moved) = forwarding_address(first) {
                    return tagged(moved, tag);
                }
                if tag == VARIABLE && first & TAG_MASK != UNBOUND {
                    word = first;
                    continue;
                }
                let words = words_at(word, first);
                let moved = move_to(self.to.allocate(words), object, words);
                match tag {
                    LIST => self.unscanned.push((moved, 2)),
                    STRUCTURE => self.unscanned.push((moved.add(1), words - 1)),
                    BOXED => self.has_met_a_port |= first == PORT,
                    _ => {}
                }
                return tagged(moved, tag);
            }
        }
        word
    }
}

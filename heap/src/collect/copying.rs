//! Copies what is young: to the survivors by Cheney's algorithm, or to the tenured space.
//!
//! On the way it replaces bound variables by their values, and drops the waiters of processes that
//! have been woken, so a stream costs two words for each item and nothing for its past.
#![allow(unsafe_code)]

use std::ops::Range;

use entail_lang::Atom;

use super::tenured::{Cycle, Tenured, Tracer};
use crate::barrier::Barrier;
use crate::layout::*;
use crate::memory::Heap;
use crate::term::Functor;

pub(super) struct Copier<'h> {
    survivors: &'h mut Heap,
    /// The block and the word up to which the survivors have been scanned.
    scanned: (usize, usize),
    /// Their first block, which is their only one if there is a tenured space.
    pub copies: Range<*mut u64>,
    pub tenured: Option<&'h mut Tenured>,
    pub barrier: Barrier,
    /// What lies here is tenured, and so is whatever the survivors have no room for.
    aged: Range<*mut u64>,
    /// The objects that have been tenured and not scanned. A deep term makes them many, so each is one word,
    /// whose tag is the size of one that is too short to have a header.
    promoted: Vec<u64>,
    /// The cycle, for as long as all that is copied is known to be alive.
    pub marking: Option<(Cycle, Tracer)>,
}

pub(super) fn forwarding_address(first_word: u64) -> Option<*mut u64> {
    (first_word & KIND_MASK == FORWARDED).then(|| address(first_word >> KIND_BITS))
}

/// Copies an object, and leaves its new address in it.
///
/// # Safety
/// Both have so many words.
#[inline(always)]
pub(super) unsafe fn move_to(copy: *mut u64, object: *mut u64, words: usize) -> *mut u64 {
    // SAFETY: by this function's contract.
    unsafe {
        for index in 0..words {
            // Volatile keeps this a plain loop: objects are too short for `memcpy`.
            copy.add(index).write_volatile(object.add(index).read());
        }
        object.write(tagged(copy, 0) << KIND_BITS | FORWARDED);
    }
    copy
}

#[inline(always)]
fn is_bucket(first_word: u64) -> bool {
    const ARITY: u64 = ((1 << FUNCTOR_ARITY_BITS) - 1) << KIND_BITS;
    first_word & !ARITY == Functor::new(Atom::BUCKET, 0).bits()
}

impl<'h> Copier<'h> {
    pub fn new(
        survivors: &'h mut Heap,
        tenured: Option<&'h mut Tenured>,
        aged: Option<&Heap>,
        marking: Option<(Cycle, Tracer)>,
    ) -> Copier<'h> {
        let copies = survivors.first_block();
        Copier {
            survivors,
            scanned: (0, 0),
            aged: aged.map_or(copies.start..copies.start, Heap::first_block),
            copies,
            barrier: tenured.as_deref().map(Tenured::barrier).unwrap_or_default(),
            tenured,
            promoted: Vec::new(),
            marking,
        }
    }

    /// Copies everything that the copies so far lead to.
    pub fn finish_copies(&mut self) {
        self.scan_survivors();
        while !self.promoted.is_empty() {
            self.scan_promoted();
            self.scan_survivors();
        }
    }

    /// Updates some words of tenured objects. What only they lead to would be tenured soon, and so is at once.
    ///
    /// # Safety
    /// Each is a term, a cell or a header, of an object that is not freed.
    pub unsafe fn update_tenured(&mut self, places: impl IntoIterator<Item = *mut u64>) {
        let limit = std::mem::replace(&mut self.survivors.limit, self.survivors.top);
        for place in places {
            // SAFETY: by this function's contract.
            unsafe { self.scan::<true>(place) };
            self.scan_promoted();
        }
        self.survivors.limit = limit;
    }

    fn scan_survivors(&mut self) {
        let (mut block, mut index) = self.scanned;
        while let Some(current) = self.survivors.blocks.get(block) {
            let is_last = block + 1 == self.survivors.blocks.len();
            let start = current.start();
            let end = if is_last { self.survivors.words_in_last_block() } else { current.used };
            if index < end {
                while index < end {
                    // SAFETY: the word is in use, and starts an object or is a term.
                    index += unsafe { self.scan::<false>(start.add(index)) };
                }
            } else if is_last {
                break;
            } else {
                (block, index) = (block + 1, 0);
            }
        }
        self.scanned = (block, index);
    }

    fn scan_promoted(&mut self) {
        while let Some(entry) = self.promoted.pop() {
            // SAFETY: each word after the header and its link is a term.
            unsafe {
                let mut object = address(entry);
                let words = match entry & TAG_MASK {
                    0 => object_words(object.read()),
                    short => short as usize,
                };
                if words == 2 {
                    object = self.promote_integers(object);
                }
                let first_term = match object.read() & TAG_MASK {
                    HEADER => self.scan::<true>(object),
                    _ => 0,
                };
                // Backwards, so that a list's items are done before its tail, and the stack stays short.
                for index in (first_term..words).rev() {
                    self.scan::<true>(object.add(index));
                }
            }
        }
    }

    /// Goes down a list of small integers from an object that has just been tenured, with no stack. A tail lives as long as
    /// its cell, so it is tenured however new it is. Returns the last that it has tenured, which is still to be scanned.
    #[inline(always)]
    unsafe fn promote_integers(&mut self, mut cell: *mut u64) -> *mut u64 {
        // SAFETY: the caller passes two words, and only a list cell starts with an integer. The room is free.
        unsafe {
            let (barrier, mut tail) = (self.barrier, cell.add(1).read());
            let is_list =
                cell.read() & TAG_MASK == INT && matches!(tail & TAG_MASK, LIST | VARIABLE);
            let Some(room) = self.tenured.as_ref().filter(|_| is_list).map(|it| it.next_room())
            else {
                return cell;
            };
            let mut copy = room.start;
            while copy.wrapping_add(2) <= room.end {
                tail = self.end_of_chain(tail);
                let next = address(tail);
                // A cell that has been copied starts with no integer.
                if tail & TAG_MASK != LIST || barrier.covers(next) || next.read() & TAG_MASK != INT
                {
                    break;
                }
                tail = next.add(1).read();
                cell.add(1).write(tagged(move_to(copy, next, 2), LIST));
                (cell, copy) = (copy, copy.add(2));
            }
            if copy != room.start {
                self.take_tenured(copy.offset_from_unsigned(room.start));
            }
        }
        cell
    }

    /// Updates the word at `place`, and returns how many words that has dealt with. A tenured one may be scanned again.
    #[inline(always)]
    unsafe fn scan<const IS_TENURED: bool>(&mut self, place: *mut u64) -> usize {
        // SAFETY: `place` is in a copy or a tenured object, and its pointers lead to what their tags say.
        unsafe {
            let word = place.read();
            let new = match word & TAG_MASK {
                INT => return 1,
                UNBOUND => self.forward_waiters(word),
                HEADER if word & KIND_MASK == BYTES => return object_words(word),
                HEADER if matches!(word & KIND_MASK, PROCESS | WAITER) => {
                    let leads_to_young = self.scan_links(place, word);
                    if IS_TENURED && leads_to_young {
                        self.barrier.note(place);
                    }
                    return LINK + 1;
                }
                ATOM | HEADER => {
                    if IS_TENURED && let Some((_, tracer)) = &mut self.marking {
                        tracer.note_atom(word);
                    }
                    return 1;
                }
                _ if IS_TENURED && self.copies.contains(&address(word)) => word,
                _ => self.forward(word),
            };
            place.write(new);
            // An integer that looks like such an address is noted for nothing, which does no harm.
            if IS_TENURED && new & TAG_MASK != ATOM && self.copies.contains(&address(new)) {
                self.barrier.note(place);
            } else if IS_TENURED && let Some((_, tracer)) = &mut self.marking {
                tracer.note_atom(new);
            }
        }
        1
    }

    /// Says whether one leads to a young survivor.
    unsafe fn scan_links(&mut self, node: *mut u64, header: u64) -> bool {
        // SAFETY: the caller passes a process or a waiter, as in `scan`.
        unsafe {
            let mut constraint = std::ptr::null_mut();
            if header & KIND_MASK == WAITER && !shortcut_in(header).is_null() {
                constraint = address(self.forward_waiters(tagged(shortcut_in(header), 0)));
                let flag = if constraint.is_null() { 0 } else { HAS_CONSTRAINT };
                node.write(WAITER | flag | shortcut_to(constraint));
            }
            let link = self.forward_waiters(node.add(LINK).read());
            node.add(LINK).write(if link == STILL_LISTED { NOT_WAITING } else { link });
            self.copies.contains(&address(link)) || self.copies.contains(&constraint)
        }
    }

    /// # Safety
    /// `word` is a term that is tenured, or of the heap that is being emptied.
    #[inline(always)]
    pub unsafe fn forward(&mut self, mut word: u64) -> u64 {
        // SAFETY: by this function's contract, it points to what its tag says.
        unsafe {
            if word & TAG_MASK == VARIABLE {
                word = self.end_of_chain(word);
            }
            let (object, tag) = (address(word), word & TAG_MASK);
            if matches!(tag, INT | ATOM) {
                return word;
            }
            if self.barrier.covers(object) {
                if let Some((cycle, tracer)) = &mut self.marking {
                    tracer.shade(cycle, word);
                }
                return word;
            }
            let first = object.read();
            let copy = match forwarding_address(first) {
                Some(copy) => copy,
                None if tag == STRUCTURE && is_bucket(first) => self.copy_bucket(object),
                None => self.copy(object, words_at(word, first)),
            };
            tagged(copy, tag)
        }
    }

    /// `None` if the object is to stay young.
    #[inline(always)]
    fn tenured_room(&mut self, object: *mut u64, words: usize) -> Option<*mut u64> {
        let stays_young = self.survivors.with_room(words).is_some() && !self.aged.contains(&object);
        if stays_young { None } else { self.take_tenured(words) }
    }

    #[inline(always)]
    fn take_tenured(&mut self, words: usize) -> Option<*mut u64> {
        let copy = self.tenured.as_mut()?.allocate(words);
        if let Some((cycle, tracer)) = &mut self.marking {
            tracer.mark(cycle, copy, words);
        }
        Some(copy)
    }

    #[inline(always)]
    unsafe fn copy(&mut self, object: *mut u64, words: usize) -> *mut u64 {
        let short = if words <= 2 { words as u64 } else { 0 };
        let tenured =
            self.tenured_room(object, words).inspect(|&it| self.promoted.push(tagged(it, short)));
        let copy = tenured.unwrap_or_else(|| self.survivors.allocate(words));
        // SAFETY: the caller passes an object that has not been copied, and its size.
        unsafe { move_to(copy, object, words) }
    }

    /// A lookup in a map costs what it misses in the caches, so the keys of a leaf go right behind it.
    #[inline(never)]
    unsafe fn copy_bucket(&mut self, bucket: *mut u64) -> *mut u64 {
        // SAFETY: the caller passes a structure that has not been copied.
        unsafe {
            let words = object_words(bucket.read());
            let copy = self.copy(bucket, words);
            for key in (2..words).step_by(2).map(|index| bucket.add(index).read()) {
                if key & TAG_MASK == BOXED {
                    self.forward(key);
                }
            }
            copy
        }
    }

    /// Copies the first waiter in a list that is still waiting. `link` keeps its low bits.
    unsafe fn forward_waiters(&mut self, link: u64) -> u64 {
        let mut next = address(link);
        // SAFETY: a list holds waiters and processes. Copying spoils only their first words, which their copies have.
        unsafe {
            // A tenured node may have been updated already.
            while !next.is_null() && !self.copies.contains(&next) {
                // A shortcut may have led to a waiter before, and a dead waiter may lead to a process that is a root.
                let header = forwarding_address(next.read()).unwrap_or(next).read();
                let is_waiter = header & KIND_MASK == WAITER;
                let process =
                    if is_waiter { address(next.add(WAITER_PROCESS).read()) } else { next };
                if is_waiting(process.add(LINK).read()) {
                    next = address(self.forward(tagged(next, BOXED)));
                    break;
                }
                next = address(next.add(LINK).read());
            }
        }
        tagged(next, link & TAG_MASK)
    }

    /// The value of a variable, or the unbound variable that it stands for. Shortens the chain, so that
    /// many references into a long one cost no more than the chain does. A tenured cell ends it,
    /// since that may already lead to a copy.
    #[inline(always)]
    unsafe fn end_of_chain(&self, variable: u64) -> u64 {
        // SAFETY: each `VARIABLE` word points to a cell.
        unsafe {
            let mut end = variable;
            while end & TAG_MASK == VARIABLE
                && !self.barrier.covers(address(end))
                && address(end).read() & TAG_MASK < UNBOUND
            {
                end = address(end).read();
            }
            let mut link = variable;
            while link != end {
                link = address(link).replace(end);
            }
            end
        }
    }
}

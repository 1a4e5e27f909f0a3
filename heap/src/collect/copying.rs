//! The shared heap's collector: Cheney's copying algorithm, run while every worker is stopped.
//!
//! On the way it replaces bound variables by their values, and drops the waiters of processes that
//! have been woken, so a stream costs two words for each item and nothing for its past.
#![allow(unsafe_code)]

use entail_lang::Atom;

use super::Tenured;
use super::tenured::Extent;
use crate::layout::*;
use crate::memory::Heap;
use crate::rooted::Permit;
use crate::roots::Visitor;
use crate::term::{Functor, Port, Process, Term};

/// A collection in progress. Every root must pass through it once; all other terms die with it.
pub struct Collector<'h> {
    survivors: &'h mut Heap,
    /// The block and the word up to which the survivors point only to survivors.
    scanned: (usize, usize),
    /// The tenured objects and cells, which stay where they are.
    fixed_objects: Extent,
    fixed_cells: Extent,
    promotion: Option<Promotion<'h>>,
}

/// The rest of the tenured space, while its objects are the survivors.
struct Promotion<'h> {
    cells: &'h mut Heap,
    scanned: usize,
    port_tails: &'h mut Vec<usize>,
}

pub(super) fn forwarding_address(first_word: u64) -> Option<*mut u64> {
    (first_word & KIND_MASK == FORWARDED).then(|| address(first_word >> KIND_BITS))
}

#[inline(always)]
fn is_bucket(first_word: u64) -> bool {
    const ARITY: u64 = ((1 << FUNCTOR_ARITY_BITS) - 1) << KIND_BITS;
    first_word & !ARITY == Functor::new(Atom::BUCKET, 0).bits()
}

impl Visitor for Collector<'_> {
    #[inline]
    fn term(&mut self, root: &mut Term) {
        // SAFETY: a root is a live term of the old heap, and its copy is a live term of the new.
        *root = unsafe { Term::from_bits(self.forward(root.bits())) };
    }

    #[inline]
    fn process(&mut self, root: &mut Process) {
        // SAFETY: as in `term`.
        *root = unsafe { Process::at(self.copy_object(root.address())) };
    }

    fn fixed_addresses(&self) -> std::ops::Range<usize> {
        self.fixed_objects.addresses()
    }
}

impl<'h> Collector<'h> {
    /// Copies into `survivors`, which is empty.
    pub fn new(survivors: &'h mut Heap, _: &'h Permit) -> Collector<'h> {
        let (fixed_objects, fixed_cells) = Default::default();
        Collector { survivors, scanned: (0, 0), fixed_objects, fixed_cells, promotion: None }
    }

    /// Copies into the tenured space, which must have room for all that could be copied. Another
    /// collector, with [`Collector::keep_tenured`], then finishes the collection.
    pub fn promoting(space: &'h mut Tenured, _: &'h Permit) -> Collector<'h> {
        let Tenured { objects, cells, port_tails } = space;
        Collector {
            scanned: (0, objects.words_used()),
            fixed_objects: Extent::of(objects),
            fixed_cells: Extent::of(cells),
            survivors: objects,
            promotion: Some(Promotion { scanned: cells.words_used(), cells, port_tails }),
        }
    }

    /// Keeps all that is tenured, before any other root. Returns how many of its cells are bound.
    pub fn keep_tenured(&mut self, space: &mut Tenured) -> usize {
        (self.fixed_objects, self.fixed_cells) =
            (Extent::of(&space.objects), Extent::of(&space.cells));
        let mut bound = 0;
        // SAFETY: the places are in use. Each holds a term or a list that is tenured or not yet copied.
        unsafe {
            for cell in (0..space.cell_count()).map(|index| space.cells.start.add(index)) {
                let is_unbound = cell.read() & TAG_MASK == UNBOUND;
                if !(is_unbound && self.fixed_objects.contains(address(cell.read()))) {
                    bound += usize::from(!is_unbound);
                    self.scan(cell);
                }
            }
            space
                .port_tails
                .iter()
                .for_each(|&index| _ = self.scan(space.objects.start.add(index)));
        }
        bound
    }

    /// Updates a port that the roots so far have reached, or else returns the end of its stream.
    /// Call [`Collector::trace`] first.
    pub fn keep_if_reached(&mut self, port: &mut Port) -> Option<Term> {
        let Some(copy) = self.survivor(port.term()).and_then(Term::as_port) else {
            return Some(port.tail());
        };
        *port = copy;
        None
    }

    /// The copy of an unbound variable or of an object with a header, if the roots so far have reached it.
    pub fn survivor(&self, object: Term) -> Option<Term> {
        let tag = Some(object.bits() & TAG_MASK).filter(|&tag| tag == BOXED || tag == VARIABLE)?;
        if [self.fixed_objects, self.fixed_cells]
            .iter()
            .any(|it| it.contains(address(object.bits())))
        {
            return Some(object);
        }
        // SAFETY: the old heap is intact but for first words, and a copy is a live term.
        unsafe {
            forwarding_address(address(object.bits()).read())
                .map(|copy| Term::from_bits(tagged(copy, tag)))
        }
    }

    /// False for an unbound variable or a port that the roots so far have not reached.
    pub fn has_reached(&self, term: Term) -> bool {
        // SAFETY: the old heap is intact but for first words, which say whether they are copied.
        unsafe {
            let is_variable = |word: u64| word & TAG_MASK == VARIABLE;
            let end =
                if is_variable(term.bits()) { self.end_of_chain(term.bits()) } else { term.bits() };
            let is_weak = is_variable(end)
                || end == term.bits() && end & TAG_MASK == BOXED && address(end).read() == PORT;
            let is_fixed =
                [self.fixed_objects, self.fixed_cells].iter().any(|it| it.contains(address(end)));
            !is_weak || is_fixed || forwarding_address(address(end).read()).is_some()
        }
    }

    /// Puts small integers in the arguments of a process's copy, from the one at `first` on.
    pub fn renumber<const N: usize>(&mut self, copy: Process, first: usize, numbers: [i64; N]) {
        assert!(first + N <= copy.header().arity());
        // SAFETY: the process has these arguments, and every worker is stopped.
        unsafe {
            copy.address()
                .add(PROCESS_ARGUMENTS + first)
                .cast::<[Term; N]>()
                .write(numbers.map(Term::int))
        }
    }

    /// Copies everything that the roots so far lead to.
    pub fn trace(&mut self) {
        self.trace_objects();
        while let Some(Promotion { cells, scanned, .. }) = &mut self.promotion
            && *scanned < cells.words_used()
        {
            let cell = cells.start.wrapping_add(*scanned);
            *scanned += 1;
            // SAFETY: the cell is in use, and has just been copied.
            unsafe { self.scan(cell) };
            self.trace_objects();
        }
    }

    fn trace_objects(&mut self) {
        let (mut block, mut index) = self.scanned;
        while let Some(current) = self.survivors.blocks.get(block) {
            let is_last = block + 1 == self.survivors.blocks.len();
            let start = current.start();
            let end = if is_last { self.survivors.words_in_last_block() } else { current.used };
            if index < end {
                while index < end {
                    // SAFETY: the word is in use, and starts an object or is a term.
                    index += unsafe { self.scan(start.add(index)) };
                }
            } else if is_last {
                break;
            } else {
                (block, index) = (block + 1, 0);
            }
        }
        self.scanned = (block, index);
    }

    /// Updates the word at `place`, and returns how many words that has dealt with.
    #[inline(always)]
    unsafe fn scan(&mut self, place: *mut u64) -> usize {
        // SAFETY: `place` is in a copied object, whose pointers still lead to the old heap.
        unsafe {
            let word = place.read();
            match word & TAG_MASK {
                INT | ATOM => {}
                UNBOUND => place.write(self.forward_waiters(word)),
                HEADER => match word & KIND_MASK {
                    BYTES => return object_words(word),
                    kind @ (PROCESS | WAITER) => {
                        let link = place.add(LINK).read();
                        if kind == WAITER && !shortcut_in(word).is_null() {
                            let first = address(self.forward_waiters(tagged(shortcut_in(word), 0)));
                            let flag = if first.is_null() { 0 } else { HAS_CONSTRAINT };
                            place.write(WAITER | flag | shortcut_to(first));
                        }
                        let is_listed = kind == WAITER || link & TAG_MASK == WAITING_ON_ONE;
                        place.add(LINK).write(if is_listed {
                            self.forward_waiters(link)
                        } else {
                            link & TAG_MASK
                        });
                        return LINK + 1;
                    }
                    PORT if let Some(promotion) = &mut self.promotion => promotion
                        .port_tails
                        .push(place.offset_from_unsigned(self.survivors.start) + PORT_TAIL),
                    _ => {}
                },
                _ => place.write(self.forward(word)),
            }
        }
        1
    }

    #[inline(always)]
    unsafe fn forward(&mut self, mut word: u64) -> u64 {
        // SAFETY: `word` is a term of the old heap, so it points to what its tag says.
        unsafe {
            if word & TAG_MASK == VARIABLE {
                word = self.end_of_chain(word);
            }
            let (object, tag) = (address(word), word & TAG_MASK);
            match tag {
                INT | ATOM => word,
                VARIABLE if self.fixed_cells.contains(object) => word,
                VARIABLE => {
                    let heap = self.promotion.as_mut().map_or(&mut *self.survivors, |it| it.cells);
                    tagged(copy(heap, object, |_| 1), tag)
                }
                LIST if self.fixed_objects.contains(object) => word,
                LIST => tagged(copy(self.survivors, object, |_| 2), tag),
                STRUCTURE if is_bucket(object.read()) => tagged(self.copy_bucket(object), tag),
                _ => tagged(self.copy_object(object), tag),
            }
        }
    }

    /// A lookup in a map costs what it misses in the caches, so the keys of a leaf go right behind it.
    #[inline(never)]
    unsafe fn copy_bucket(&mut self, bucket: *mut u64) -> *mut u64 {
        // SAFETY: the caller passes a structure of the old heap that has not been copied.
        unsafe {
            let (words, copy) = (object_words(bucket.read()), self.copy_object(bucket));
            for key in (2..words).step_by(2).map(|index| bucket.add(index).read()) {
                if key & TAG_MASK == BOXED {
                    self.copy_object(address(key));
                }
            }
            copy
        }
    }

    /// Copies the first waiter in a list that is still waiting. `link` keeps its low bits.
    unsafe fn forward_waiters(&mut self, link: u64) -> u64 {
        let mut next = address(link);
        // SAFETY: a list holds waiters and processes of the old heap. Copying spoils only their
        // first words, and only those that are waiting are ever copied from a list.
        unsafe {
            while !next.is_null() {
                // A shortcut may have led to a waiter before. The link of a listed process has a state.
                let is_waiter = next.read() & KIND_MASK == WAITER
                    || next.read() & KIND_MASK == FORWARDED
                        && next.add(LINK).read() & TAG_MASK == 0;
                let process =
                    if is_waiter { address(next.add(WAITER_PROCESS).read()) } else { next };
                if !matches!(process.add(LINK).read() & TAG_MASK, NOT_WAITING | ABANDONED) {
                    break;
                }
                next = address(next.add(LINK).read());
            }
            let first = if next.is_null() { next } else { self.copy_object(next) };
            tagged(first, link & TAG_MASK)
        }
    }

    #[inline(always)]
    unsafe fn copy_object(&mut self, object: *mut u64) -> *mut u64 {
        if self.fixed_objects.contains(object) {
            return object;
        }
        // SAFETY: the caller passes an object of the old heap that has a header.
        unsafe { copy(self.survivors, object, object_words) }
    }

    /// The value of a variable, or the unbound variable that it stands for. Shortens the chain, so that
    /// many references into a long one cost no more than the chain does. A tenured cell ends it,
    /// since that may already lead to a copy.
    #[inline(always)]
    unsafe fn end_of_chain(&self, variable: u64) -> u64 {
        // SAFETY: each `VARIABLE` word points to a cell of the old heap.
        unsafe {
            let mut end = variable;
            while end & TAG_MASK == VARIABLE
                && !self.fixed_cells.contains(address(end))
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

/// The object's copy, which is made now if there is none. `size` is given its first word.
#[inline(always)]
pub(super) unsafe fn copy(
    heap: &mut Heap,
    object: *mut u64,
    size: impl FnOnce(u64) -> usize,
) -> *mut u64 {
    // SAFETY: the caller passes an object of the old heap and its size.
    unsafe {
        let first = object.read();
        forwarding_address(first).unwrap_or_else(|| {
            let words = size(first);
            let copy = heap.allocate(words);
            for index in 0..words {
                // Volatile keeps this a plain loop: objects are too short for `memcpy`.
                copy.add(index).write_volatile(object.add(index).read());
            }
            object.write(tagged(copy, 0) << KIND_BITS | FORWARDED);
            copy
        })
    }
}

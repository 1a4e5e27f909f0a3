//! One collection of the shared heap, made while every worker is stopped.
//!
//! It is *exact* while it can tell what the roots so far lead to: if nothing is tenured, or if a cycle of marking
//! has caught up. Otherwise it takes all that is tenured as alive. One that is exact to its end, ends the cycle.
#![allow(unsafe_code)]

use std::mem::take;

use super::copying::{Copier, forwarding_address};
use super::tenured::{Cycle, Marked, Tenured, Tracer};
use crate::layout::*;
use crate::memory::Heap;
use crate::rooted::Permit;
use crate::roots::Visitor;
use crate::term::{Port, Process, Term};

/// A collection in progress. Every root must pass through it once; all other terms die with it.
pub struct Collector<'h> {
    copier: Copier<'h>,
    /// The tenured words that have changed, and that it has not updated. Those that the cycle has marked are apart.
    noted: Vec<*mut u64>,
    noted_and_marked: Vec<*mut u64>,
    is_exact: bool,
    /// How many more words it may mark.
    budget: usize,
    has_all_roots: bool,
    /// The cycle, once it is clear that this collection cannot end it.
    unfinished: Option<Cycle>,
    /// How many tenured roots and noted words it has read. They cost time however little is copied.
    pub places_read: usize,
}

/// How a collection uses the tenured space.
pub struct Promotion<'h> {
    /// It must have room for all that could be copied.
    pub space: &'h mut Tenured,
    /// The last collection's survivors, if they are to be tenured.
    pub aged: Option<&'h Heap>,
    /// How many words it may mark, if a cycle has nearly caught up.
    pub budget: usize,
    /// Whether the cycle will have seen every tenured root, once it has seen those of this collection.
    pub has_all_roots: bool,
}

impl Visitor for Collector<'_> {
    #[inline]
    fn term(&mut self, root: &mut Term) {
        // SAFETY: a root is a live term, and so is its copy.
        let copy = unsafe { Term::from_bits(self.copier.forward(root.bits())) };
        self.places_read += usize::from(std::mem::replace(root, copy) == copy);
    }

    #[inline]
    fn process(&mut self, root: &mut Process) {
        let mut term = root.term();
        self.term(&mut term);
        // SAFETY: a process's copy is a process.
        *root = unsafe { Process::at(address(term.bits())) };
    }

    fn fixed_addresses(&self) -> std::ops::Range<usize> {
        self.copier.barrier.addresses()
    }
}

impl<'h> Collector<'h> {
    /// Copies into `survivors`, which is empty. With a `promotion`, it fills only the first block of that.
    pub fn new(
        survivors: &'h mut Heap,
        promotion: Option<Promotion<'h>>,
        _: &'h Permit,
    ) -> Collector<'h> {
        let (mut aged, mut space, mut budget, mut has_all_roots) = (None, None, 0, true);
        let (mut noted, mut marking, mut is_exact) = (Vec::new(), None, true);
        if let Some(promotion) = promotion {
            marking = promotion.space.marker.replace(None).map(|cycle| {
                let findings = take(&mut *cycle.findings());
                (cycle, Tracer::new(findings))
            });
            if marking.as_ref().is_some_and(|it| it.1.findings.shaded.is_empty()) {
                budget = promotion.budget;
            }
            noted = promotion.space.barrier().take_notes(promotion.space.words_spanned());
            is_exact = marking.is_some() || promotion.space.words_used() == 0;
            (aged, has_all_roots) = (promotion.aged, promotion.has_all_roots);
            space = Some(promotion.space);
        }
        let (copier, places_read) = (Copier::new(survivors, space, aged, marking), noted.len());
        let noted_and_marked = copier.marking.as_ref().map_or(Vec::new(), |(cycle, _)| {
            noted.extract_if(.., |place| cycle.has_marked(*place)).collect()
        });
        Collector {
            copier,
            noted,
            noted_and_marked,
            is_exact,
            budget,
            has_all_roots,
            unfinished: None,
            places_read,
        }
    }

    /// Copies everything that the roots so far lead to.
    pub fn trace(&mut self) {
        self.copier.finish_copies();
        let marked = take(&mut self.noted_and_marked);
        self.update(marked);
        while let Some((cycle, tracer)) = &mut self.copier.marking {
            self.budget = tracer.run(cycle, self.budget);
            let unsettled = take(&mut tracer.unsettled);
            if !unsettled.is_empty() {
                self.update(unsettled);
            } else if tracer.findings.shaded.is_empty() && self.has_all_roots {
                return;
            } else {
                self.stop_marking();
            }
        }
        let noted = take(&mut self.noted);
        self.update(noted);
    }

    fn update(&mut self, places: Vec<*mut u64>) {
        // SAFETY: they were noted, or found by a tracer, since the last cycle ended.
        unsafe { self.copier.update_tenured(places) }
    }

    fn stop_marking(&mut self) {
        self.is_exact = false;
        self.unfinished = self.copier.marking.take().map(|(cycle, tracer)| {
            *cycle.findings() = tracer.findings;
            cycle
        });
    }

    /// Ends the collection, and returns what was marked if that has ended a cycle.
    pub fn finish(mut self) -> Option<Marked> {
        self.trace();
        let space = self.copier.tenured?;
        space.marker.replace(self.unfinished);
        space.prepare_to_grow();
        self.copier.marking.map(|(cycle, tracer)| space.end_cycle(cycle, tracer))
    }

    pub fn words_tenured(&self) -> usize {
        self.copier.tenured.as_deref().map_or(0, Tenured::words_used)
    }

    pub fn is_exact(&self) -> bool {
        self.is_exact
    }

    /// Updates a port that the roots so far have reached, or else returns the end of its stream.
    /// Call [`Collector::trace`] first.
    pub fn keep_if_reached(&mut self, port: &mut Port) -> Option<Term> {
        self.places_read += 1;
        let Some(copy) = self.new_address(address(port.term().bits())) else {
            return Some(port.tail());
        };
        // SAFETY: a port's copy is a port.
        *port = unsafe { Port::at(copy) };
        None
    }

    /// Where an object is now, if the roots so far have reached it.
    fn new_address(&self, object: *mut u64) -> Option<*mut u64> {
        let barrier = self.copier.barrier;
        match &self.copier.marking {
            Some((cycle, _)) if barrier.covers(object) => {
                cycle.has_marked(object).then_some(object)
            }
            _ if barrier.covers(object) || self.copier.copies.contains(&object) => Some(object),
            // SAFETY: the heap that is being emptied is intact but for first words.
            _ => forwarding_address(unsafe { object.read() }),
        }
    }

    /// The copy of an unbound variable or of an object with a header, if the roots so far have reached it.
    pub fn survivor(&self, object: Term) -> Option<Term> {
        let tag = Some(object.bits() & TAG_MASK).filter(|&tag| tag == BOXED || tag == VARIABLE)?;
        let copy = self.new_address(address(object.bits()))?;
        // SAFETY: a copy is a live term.
        Some(unsafe { Term::from_bits(tagged(copy, tag)) })
    }

    /// False for an unbound variable or a port that the roots so far have not reached.
    pub fn has_reached(&self, term: Term) -> bool {
        let mut end = term.bits();
        // SAFETY: as in `new_address`. An object that has not been reached has its first word.
        unsafe {
            while is_pointer(end) && self.new_address(address(end)).is_none() {
                let first = address(end).read();
                match end & TAG_MASK {
                    VARIABLE if first & TAG_MASK == UNBOUND => return false,
                    VARIABLE => end = first,
                    tag => return !(end == term.bits() && tag == BOXED && first == PORT),
                }
            }
        }
        true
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
}

//! Processes and ports, as records on the heap.
#![allow(unsafe_code)]

use super::Term;
use crate::layout::*;
use crate::sync::{self, AtomicU64, Ordering};

/// A row of the world's table of procedures.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ProcedureId(pub u32);

/// A row of the world's table of source places.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Site(pub u32);

impl Site {
    /// What code in a library has, so that reports name the user's call instead.
    pub const CALLERS: Site = Site(0);
    pub const LIMIT: usize = 1 << (64 - SITE_SHIFT);

    #[inline(always)]
    pub fn or(self, callers: Site) -> Site {
        if self == Site::CALLERS { callers } else { self }
    }
}

impl ProcedureId {
    pub const LIMIT: usize = 1 << (SITE_SHIFT - PROCEDURE_SHIFT);
}

/// What a process runs, how many arguments it has, and where it was called.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(transparent)]
pub struct ProcessHeader(u64);

impl ProcessHeader {
    pub fn new(procedure: ProcedureId, arity: usize, site: Site) -> ProcessHeader {
        assert!(arity < 1 << PROCESS_ARITY_BITS && (procedure.0 as usize) < ProcedureId::LIMIT);
        let fields = u64::from(site.0) << SITE_SHIFT | u64::from(procedure.0) << PROCEDURE_SHIFT;
        ProcessHeader(fields | (arity as u64) << KIND_BITS | PROCESS)
    }

    pub fn bits(self) -> u64 {
        self.0
    }

    #[inline(always)]
    pub fn procedure(self) -> ProcedureId {
        ProcedureId((self.0 >> PROCEDURE_SHIFT) as u32 & (ProcedureId::LIMIT as u32 - 1))
    }

    #[inline(always)]
    pub fn arity(self) -> usize {
        (self.0 >> KIND_BITS) as usize & ((1 << PROCESS_ARITY_BITS) - 1)
    }

    #[inline(always)]
    pub fn site(self) -> Site {
        Site((self.0 >> SITE_SHIFT) as u32)
    }

    #[inline(always)]
    pub fn has_site(self) -> bool {
        self.site() != Site::CALLERS
    }

    /// This header, with the caller's site if it has none of its own.
    #[inline(always)]
    pub fn called_from(self, caller: ProcessHeader) -> ProcessHeader {
        if self.has_site() {
            self
        } else {
            ProcessHeader(self.0 | caller.0 >> SITE_SHIFT << SITE_SHIFT)
        }
    }
}

/// A goal that is ready or waiting. It is run once: a process that waits again gets a new record.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Process(Term);

impl Process {
    /// One of no heap, which does not wait. It fills a gap in a list that is shown to no collector.
    pub fn placeholder() -> Process {
        use std::sync::atomic::AtomicU64;
        static RECORD: [AtomicU64; PROCESS_ARGUMENTS] =
            [AtomicU64::new(PROCESS), AtomicU64::new(NOT_WAITING), AtomicU64::new(INT)];
        // SAFETY: it is a whole record, and is never freed.
        unsafe { Process::at(RECORD.as_ptr().cast_mut().cast()) }
    }

    pub fn term(self) -> Term {
        self.0
    }

    /// # Safety
    /// `record` points to a live process.
    #[inline(always)]
    pub(crate) unsafe fn at(record: *mut u64) -> Process {
        // SAFETY: by this function's contract.
        Process(unsafe { Term::from_bits(tagged(record, BOXED)) })
    }

    #[inline(always)]
    pub(crate) fn address(self) -> *mut u64 {
        untagged(self.0.bits(), BOXED)
    }

    #[inline(always)]
    pub fn header(self) -> ProcessHeader {
        // SAFETY: a `Process` points to a live record.
        ProcessHeader(unsafe { self.address().read() })
    }

    /// What the process inherits from the one that started it: its priority.
    #[inline(always)]
    pub fn context(self) -> Term {
        // SAFETY: a `Process` points to a live record.
        unsafe { self.address().add(PROCESS_CONTEXT).cast::<Term>().read() }
    }

    #[inline(always)]
    pub fn arguments<'h>(self) -> &'h [Term] {
        // SAFETY: a `Process` points to a live record, whose header counts its arguments.
        unsafe {
            std::slice::from_raw_parts(
                self.address().add(PROCESS_ARGUMENTS).cast(),
                self.header().arity(),
            )
        }
    }

    #[inline(always)]
    pub(crate) fn link<'h>(self) -> &'h AtomicU64 {
        // SAFETY: a `Process` points to a live record.
        unsafe { sync::shared_word(self.address().add(LINK)) }
    }

    #[inline]
    pub fn is_waiting(self) -> bool {
        is_waiting(self.link().load(Ordering::Relaxed))
    }
}

/// The sending end of a many-to-one stream.
#[derive(Clone, Copy, Debug)]
pub struct Port(Term);

impl Port {
    /// # Safety
    /// `record` points to a live port.
    pub(crate) unsafe fn at(record: *mut u64) -> Port {
        // SAFETY: by this function's contract.
        Port(unsafe { Term::from_bits(tagged(record, BOXED)) })
    }

    pub fn term(self) -> Term {
        self.0
    }

    pub(crate) fn tail_place(self) -> *mut u64 {
        address(self.0.bits()).wrapping_add(PORT_TAIL)
    }

    pub(crate) fn tail_cell<'h>(self) -> &'h AtomicU64 {
        // SAFETY: a `Port` points to a live record.
        unsafe { sync::shared_word(self.tail_place()) }
    }

    /// The end of the stream, which the next message binds.
    pub fn tail(self) -> Term {
        // SAFETY: the cell always holds a term.
        unsafe { Term::from_bits(self.tail_cell().load(Ordering::Acquire)) }
    }

    /// What tells ports apart in output and in the standard order.
    pub fn serial(self) -> i64 {
        // SAFETY: a `Port` points to a live record.
        let serial = unsafe { address(self.0.bits()).add(PORT_TAIL + 1).cast::<Term>().read() };
        serial.as_small_int().unwrap_or_default()
    }
}

impl Term {
    pub fn as_process(self) -> Option<Process> {
        self.boxed_header().filter(|header| header & KIND_MASK == PROCESS).map(|_| Process(self))
    }

    #[inline]
    pub fn as_port(self) -> Option<Port> {
        (self.boxed_header() == Some(PORT)).then_some(Port(self))
    }
}

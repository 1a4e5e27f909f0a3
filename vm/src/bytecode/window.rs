//! The part of a store that native code works on, copied out in a layout that it knows.
#![allow(unsafe_code)]

use entail_base::store::{SharedStore, Store};
use entail_heap::layout::{TAG_BITS, VARIABLE};
use entail_heap::{HeapWindow, ProcessHeader, Reusable, Term};

use super::{Control, Threaded};

/// One test of `roomy_heap` makes sure of this many words, and one of `roomy_ready` of this many
/// places on the stack. That is enough for most bodies.
pub const HEAP_SLACK: usize = 48;
pub const READY_SLACK: usize = 8;

#[repr(C)]
pub struct Frame<Own> {
    pub heap: HeapWindow,
    pub registers: *mut Term,
    /// The words of the machine's tally, which only code with marks uses.
    pub tally: *const std::sync::atomic::AtomicU64,
    pub own: Own,
}

/// A vector that native code pushes to and pops from, within its capacity.
#[repr(C)]
pub struct Window {
    pub base: usize,
    pub length: usize,
    pub capacity: usize,
}

#[repr(C)]
pub struct NetworkWindow {
    pub ready_base: usize,
    pub ready_top: usize,
    pub roomy_ready: usize,
    pub roomy_heap: usize,
    /// The first of a run of variables that no other worker can reach, and its length in words.
    pub first_private: u64,
    pub private_words: u64,
    pub suspended: Window,
    pub context: Term,
    pub header: ProcessHeader,
    pub has_switched: u64,
    pub wakings: i64,
    pub is_alone: u64,
    /// The tenured space, whose variables native code leaves to the interpreter.
    pub first_tenured: usize,
    pub tenured_bytes: usize,
    pub reusable: Reusable,
}

#[repr(C)]
pub struct SearchWindow {
    pub trail: Window,
    pub choices: Window,
    pub saved: Window,
    pub continuation: Term,
    pub catcher: usize,
    pub called: ProcessHeader,
    /// A cut to a lower level than this has a cleanup to run.
    pub cleanup_level: usize,
    /// The first address and the length of the cells that it may bind, or find unbound.
    pub own_start: usize,
    pub own_bytes: usize,
}

impl Window {
    #[inline(always)]
    pub fn on<T>(vector: &mut Vec<T>) -> Window {
        Window {
            base: vector.as_mut_ptr().expose_provenance(),
            length: vector.len(),
            capacity: vector.capacity(),
        }
    }

    /// # Safety
    /// It is a window on `vector`, and the items up to its length have been written.
    #[inline(always)]
    pub unsafe fn close<T: Copy>(&self, vector: &mut Vec<T>) {
        // SAFETY: by this function's contract.
        unsafe { vector.set_len(self.length) }
    }
}

/// A store that native code runs on.
pub trait Lender: Threaded + Store {
    type Own;

    /// `None` if it is in a state that native code does not expect.
    fn lend(&mut self, control: &Control<'_>) -> Option<Self::Own>;

    /// # Safety
    /// `own` was lent by this store, which has not been used since.
    unsafe fn take_back(&mut self, own: &Self::Own, control: &mut Control<'_>);
}

impl Lender for SharedStore {
    type Own = NetworkWindow;

    #[inline(always)]
    fn lend(&mut self, control: &Control<'_>) -> Option<NetworkWindow> {
        const WORD: usize = size_of::<Term>();
        self.ready.reserve(2 * READY_SLACK);
        let (ready, heap) = (Window::on(&mut self.ready), self.heap.window());
        let tenured = self.heap.barrier.addresses();
        let (first_private, private_bytes) = match self.is_alone {
            // The run wraps round, so it has every address but those.
            true => (tenured.end, !(tenured.end - tenured.start)),
            false => (heap.top.addr(), heap.limit.addr() - heap.top.addr()),
        };
        Some(NetworkWindow {
            ready_base: ready.base,
            ready_top: ready.base + WORD * ready.length,
            roomy_ready: ready.base + WORD * (ready.capacity - READY_SLACK),
            roomy_heap: heap.limit.addr().saturating_sub(WORD * HEAP_SLACK),
            first_private: first_private as u64 + VARIABLE,
            private_words: private_bytes as u64 >> TAG_BITS,
            suspended: Window::on(&mut self.suspended),
            context: self.context,
            header: control.header,
            has_switched: control.has_switched.into(),
            wakings: self.returns,
            is_alone: self.is_alone.into(),
            first_tenured: tenured.start,
            tenured_bytes: tenured.end - tenured.start,
            reusable: self.reusable(),
        })
    }

    #[inline(always)]
    unsafe fn take_back(&mut self, own: &NetworkWindow, control: &mut Control<'_>) {
        self.suspensions += (own.suspended.length - self.suspended.len()) as u64;
        self.returns = own.wakings;
        (control.header, control.has_switched) = (own.header, own.has_switched != 0);
        // SAFETY: by this function's contract.
        unsafe {
            self.ready.set_len((own.ready_top - own.ready_base) / size_of::<Term>());
            own.suspended.close(&mut self.suspended);
        }
    }
}

/// Where a field of a frame is. Both kinds have their common fields in the same places.
macro_rules! field {
    (network.$($path:ident).+) => { field!(@ $crate::bytecode::window::NetworkWindow, own.$($path).+) };
    (search.$($path:ident).+) => { field!(@ $crate::bytecode::window::SearchWindow, own.$($path).+) };
    (@ $own:ty, $($path:ident).+) => { std::mem::offset_of!($crate::bytecode::window::Frame<$own>, $($path).+) };
    ($($path:ident).+) => { field!(@ (), $($path).+) };
}

pub(crate) use field;

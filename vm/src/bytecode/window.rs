//! The part of a store that native code works on, copied out in a layout that it knows.
#![allow(unsafe_code)]

use entail_base::store::{SharedStore, Store};
use entail_heap::layout::{STILL_LISTED, TAG_BITS, VARIABLE};
use entail_heap::{HeapWindow, ProcessHeader, Reusable, Term};

use super::call_stack::CallWindow;
use super::entry_points::Function;
use super::{Control, Threaded};

/// One test of `roomy_heap` makes sure of this many words, and one of `roomy_ready` of this many
/// places on the stack. That is enough for most bodies.
pub const HEAP_SLACK: usize = 48;
pub const READY_SLACK: usize = 8;
/// A process tries its loop's second version once it has taken so many steps, so one that waits after each never pays for trying.
pub const STEPS_BEFORE_A_TRY: i64 = 8;
const NO_LINK: u64 = u64::MAX;
const WORD: usize = size_of::<Term>();

#[repr(C)]
pub struct Frame<Own> {
    pub heap: HeapWindow,
    pub registers: *mut Term,
    /// The words of the machine's tally, which only code with marks uses.
    pub tally: *const std::sync::atomic::AtomicU64,
    pub calls: CallWindow,
    /// The function of the unit that is to go on, and its number, while `exit` is zero.
    pub next: Function,
    pub number: usize,
    /// The address of the instruction at which the interpreter is to go on.
    pub exit: u64,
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
    /// Not zero once a process has ended or suspended. It is the last that native code has started, if there is one.
    pub started: u64,
    pub wakings: i64,
    /// Zero, or a process that a send has woken, which runs when the stack is empty.
    pub deferred: u64,
    /// The fuel at which a process that repeats itself next tries its loop's second version.
    pub loop_is_due: i64,
    /// The link of a record that may wait again, and how many have.
    pub link_to_reuse: u64,
    pub reuses: u64,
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

/// The first part is where it is in a network's frame, so most instructions have the same code in both.
#[repr(C)]
pub struct CoroutineWindow {
    pub processes: NetworkWindow,
    pub search: SearchWindow,
}

impl NetworkWindow {
    /// One in which no variable is private, nothing is tenured, and no process can suspend or send.
    #[inline(always)]
    pub fn on(store: &mut impl Store, control: &Control<'_>) -> NetworkWindow {
        store.ready().reserve(2 * READY_SLACK);
        let ready = Window::on(store.ready());
        NetworkWindow {
            ready_base: ready.base,
            ready_top: ready.base + WORD * ready.length,
            roomy_ready: ready.base + WORD * (ready.capacity - READY_SLACK),
            roomy_heap: store.heap().window().limit.addr().saturating_sub(WORD * HEAP_SLACK),
            first_private: 0,
            private_words: 0,
            suspended: Window { base: 0, length: 0, capacity: 0 },
            context: store.context(),
            header: control.header,
            started: control.has_switched.into(),
            wakings: 0,
            deferred: 0,
            loop_is_due: store.heap().window().fuel - STEPS_BEFORE_A_TRY,
            link_to_reuse: NO_LINK,
            reuses: 0,
            is_alone: 0,
            first_tenured: 0,
            tenured_bytes: 0,
            reusable: store.reusable(),
        }
    }

    /// # Safety
    /// It is a window on `store`, which has not been used since.
    #[inline(always)]
    pub unsafe fn close(&self, store: &mut impl Store, control: &mut Control<'_>) {
        (control.header, control.has_switched) = (self.header, self.started != 0);
        // SAFETY: by this function's contract.
        unsafe { store.ready().set_len((self.ready_top - self.ready_base) / WORD) }
    }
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

/// A store that native code runs on, through a window of this type.
pub trait Lender<Own>: Threaded + Store {
    /// `None` if it is in a state that native code does not expect.
    fn lend(&mut self, control: &Control<'_>) -> Option<Own>;

    /// # Safety
    /// `own` was lent by this store, which has not been used since.
    unsafe fn take_back(&mut self, own: &Own, control: &mut Control<'_>);
}

impl Lender<NetworkWindow> for SharedStore {
    #[inline(always)]
    fn lend(&mut self, control: &Control<'_>) -> Option<NetworkWindow> {
        let (heap, tenured) = (self.heap.window(), self.heap.barrier.addresses());
        let (first_private, private_bytes) = match self.is_alone {
            // The run wraps round, so it has every address but those.
            true => (tenured.end, !(tenured.end - tenured.start)),
            false => (heap.top.addr(), heap.limit.addr() - heap.top.addr()),
        };
        Some(NetworkWindow {
            first_private: first_private as u64 + VARIABLE,
            private_words: private_bytes as u64 >> TAG_BITS,
            suspended: Window::on(&mut self.suspended),
            wakings: self.returns,
            link_to_reuse: if self.may_overwrite && !self.lists_every_wait {
                STILL_LISTED
            } else {
                NO_LINK
            },
            is_alone: self.is_alone.into(),
            first_tenured: tenured.start,
            tenured_bytes: tenured.end - tenured.start,
            ..NetworkWindow::on(self, control)
        })
    }

    #[inline(always)]
    unsafe fn take_back(&mut self, own: &NetworkWindow, control: &mut Control<'_>) {
        self.suspensions += (own.suspended.length - self.suspended.len()) as u64 + own.reuses;
        self.returns = own.wakings;
        // SAFETY: by this function's contract.
        unsafe {
            own.close(self, control);
            own.suspended.close(&mut self.suspended);
            self.ready.extend(Term::from_bits(own.deferred).as_process());
        }
    }
}

/// Where a field of a frame is. All kinds have their common fields in the same places.
macro_rules! field {
    (network.$($path:ident).+) => { field!(@ $crate::bytecode::window::NetworkWindow, own.$($path).+) };
    (search.$($path:ident).+) => { field!(@ $crate::bytecode::window::SearchWindow, own.$($path).+) };
    (@ $own:ty, $($path:ident).+) => { std::mem::offset_of!($crate::bytecode::window::Frame<$own>, $($path).+) };
    ($($path:ident).+) => { field!(@ (), $($path).+) };
}

pub(crate) use field;

//! The part of a store that native code works on, copied out in a layout that it knows.
#![allow(unsafe_code)]

use crate::bytecode::{Control, Threaded};
use crate::store::SharedStore;
use crate::term::{ProcessHeader, Term};

#[repr(C)]
pub struct Frame<Own> {
    pub heap: HeapWindow,
    pub registers: *mut Term,
    pub own: Own,
}

#[repr(C)]
pub struct HeapWindow {
    pub top: *mut u64,
    pub limit: *mut u64,
    pub start: *mut u64,
    pub young: *mut u64,
    pub fuel: i64,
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
    pub ready: Window,
    pub suspended: Window,
    pub context: Term,
    pub header: ProcessHeader,
    pub has_switched: u64,
    pub wakings: i64,
    pub is_alone: u64,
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
pub trait Lender: Threaded + crate::store::Store {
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
        Some(NetworkWindow {
            ready: Window::on(&mut self.ready),
            suspended: Window::on(&mut self.suspended),
            context: self.context,
            header: control.header,
            has_switched: control.has_switched.into(),
            wakings: self.returns,
            is_alone: self.is_alone.into(),
        })
    }

    #[inline(always)]
    unsafe fn take_back(&mut self, own: &NetworkWindow, control: &mut Control<'_>) {
        self.suspensions += (own.suspended.length - self.suspended.len()) as u64;
        self.returns = own.wakings;
        (control.header, control.has_switched) = (own.header, own.has_switched != 0);
        // SAFETY: by this function's contract.
        unsafe {
            own.ready.close(&mut self.ready);
            own.suspended.close(&mut self.suspended);
        }
    }
}

/// Where a field of a frame is. Both kinds have their common fields in the same places.
macro_rules! field {
    (network.$($path:ident).+) => { field!(@ $crate::native::frame::NetworkWindow, own.$($path).+) };
    (search.$($path:ident).+) => { field!(@ $crate::native::frame::SearchWindow, own.$($path).+) };
    (@ $own:ty, $($path:ident).+) => { std::mem::offset_of!($crate::native::frame::Frame<$own>, $($path).+) };
    ($($path:ident).+) => { field!(@ (), $($path).+) };
}

pub(super) use field;

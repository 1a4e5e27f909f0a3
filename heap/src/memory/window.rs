//! What native code needs of a heap.

use super::Heap;

/// The fields of a heap that native code uses, in a layout that it knows.
#[repr(C)]
pub struct HeapWindow {
    pub top: *mut u64,
    pub limit: *mut u64,
    pub start: *mut u64,
    pub young: *mut u64,
    pub fuel: i64,
}

impl Heap {
    #[inline(always)]
    pub fn window(&self) -> HeapWindow {
        let Heap { top, limit, start, young, .. } = *self;
        HeapWindow { top, limit, start, young, fuel: self.fuel.left }
    }

    /// # Safety
    /// It is a window on this heap, and the words up to its top have been written.
    #[inline(always)]
    pub unsafe fn close_window(&mut self, window: &HeapWindow) {
        (self.top, self.young, self.fuel.left) = (window.top, window.young, window.fuel);
    }
}

//! What native code needs of a heap.

use super::Heap;
use crate::native::HeapWindow;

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

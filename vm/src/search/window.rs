//! What native code needs of a search.
#![allow(unsafe_code)]

use super::Search;
use crate::bytecode::Control;
use crate::bytecode::window::{CoroutineWindow, Lender, NetworkWindow, SearchWindow, Window};

impl Search {
    #[inline(always)]
    fn window(&mut self) -> SearchWindow {
        SearchWindow {
            trail: Window::on(self.trail.entries()),
            choices: Window::on(&mut self.choices.points),
            saved: Window::on(&mut self.choices.saved),
            continuation: self.continuation,
            catcher: self.catcher,
            called: self.called,
            own_start: self.trail.own_addresses().0,
            own_bytes: self.trail.own_addresses().1,
            // The first choice point always stays.
            cleanup_level: self.cleanups.last().map_or(1, |cleanup| cleanup.0.max(1)),
        }
    }
}

impl Lender<CoroutineWindow> for Search {
    #[inline(always)]
    fn lend(&mut self, control: &Control<'_>) -> Option<CoroutineWindow> {
        Some(CoroutineWindow { processes: NetworkWindow::on(self, control), search: self.window() })
    }

    #[inline(always)]
    unsafe fn take_back(&mut self, own: &CoroutineWindow, control: &mut Control<'_>) {
        self.context = own.processes.context;
        // SAFETY: by this function's contract.
        unsafe {
            own.processes.close(self, control);
            own.search.trail.close(self.trail.entries());
        }
    }
}

impl Lender<SearchWindow> for Search {
    #[inline(always)]
    fn lend(&mut self, _: &Control<'_>) -> Option<SearchWindow> {
        self.ready.is_empty().then(|| self.window())
    }

    #[inline(always)]
    unsafe fn take_back(&mut self, own: &SearchWindow, _: &mut Control<'_>) {
        (self.continuation, self.catcher, self.called) =
            (own.continuation, own.catcher, own.called);
        // SAFETY: by this function's contract.
        unsafe {
            own.trail.close(self.trail.entries());
            own.choices.close(&mut self.choices.points);
            own.saved.close(&mut self.choices.saved);
        }
    }
}

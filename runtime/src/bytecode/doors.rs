//! Replacing an instruction's handler by a door into native code, while other threads may run it.
#![allow(unsafe_code)]

use std::sync::atomic::Ordering::{Acquire, Release};

use super::{Bytecode, Cursor, Handler, Threaded};
use crate::native::Door;

impl Bytecode {
    pub fn cursors(&self) -> impl Iterator<Item = Cursor<'_>> {
        (0..self.0.len() - 1).map(|index| self.at(index))
    }
}

impl<'w> Cursor<'w> {
    #[inline(always)]
    pub fn door(self) -> Option<&'w Door> {
        // SAFETY: by the contract of `open_door`.
        unsafe { self.slot().door.load(Acquire).as_ref() }
    }

    /// The handler that it has had from the start. Code has doors for one kind of store alone, and
    /// only that kind gets here.
    #[inline(always)]
    pub fn plain_handler<S: Threaded>(self) -> Handler<S> {
        // In this order, since a door is stored before its handler.
        let current = self.handler::<S>();
        // SAFETY: by the contract of `open_door`.
        self.door().map_or(current, |door| unsafe {
            std::mem::transmute::<*mut (), Handler<S>>(door.replaced as *mut ())
        })
    }

    /// # Safety
    /// The door lives as long as the code, and has this instruction's plain handler for `S`.
    pub unsafe fn open_door<S: Threaded>(self, door: &Door, handler: Handler<S>) {
        self.slot().door.store(std::ptr::from_ref(door).cast_mut(), Release);
        S::handler(&self.slot().handlers).0.store(handler as *mut (), Release);
    }

    pub fn close_door<S: Threaded>(self) {
        S::handler(&self.slot().handlers).0.store(self.plain_handler::<S>() as *mut (), Release);
    }
}

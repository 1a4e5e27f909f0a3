//! Replacing an instruction's handler by an entry point into native code, while other threads may run it.
#![allow(unsafe_code)]

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use entail_base::options::Tier;

use super::{Bytecode, Cursor, Handler, Threaded};

/// Takes a frame, and leaves in it the address of an instruction, or another function to pass on to.
pub type Function = unsafe extern "C" fn(*mut u8);

/// Going in and out costs about as much as a step saves. So an entry point is removed again unless its first
/// visits take this many steps in all.
const TRIAL_VISITS: u32 = 1000;

const TRIAL_STEPS: u32 = 1500;

pub struct EntryPoint {
    pub function: Function,
    pub number: usize,
    /// How many of the engine's constants the unit's bytecode may need in the registers.
    pub constants: usize,
    /// The address of the handler that it has replaced.
    pub replaced: usize,
    visits: AtomicU32,
    steps: AtomicU32,
}

impl EntryPoint {
    pub fn new(
        function: Function,
        number: usize,
        constants: usize,
        replaced: usize,
        tier: Tier,
    ) -> EntryPoint {
        let visits = AtomicU32::new(if tier == Tier::Native { TRIAL_VISITS } else { 0 });
        EntryPoint { function, number, constants, replaced, visits, steps: AtomicU32::new(0) }
    }

    /// Counts a visit during its trial, and says whether that has ended in failure.
    #[inline(always)]
    pub fn fails_trial(&self, steps: i64) -> bool {
        self.visits.load(Relaxed) < TRIAL_VISITS && self.count_visit(steps)
    }

    #[cold]
    fn count_visit(&self, steps: i64) -> bool {
        let steps = self.steps.fetch_add(steps as u32, Relaxed);
        self.visits.fetch_add(1, Relaxed) + 1 == TRIAL_VISITS && steps < TRIAL_STEPS
    }
}

impl Bytecode {
    pub fn cursors(&self) -> impl Iterator<Item = Cursor<'_>> {
        (0..self.0.len() - 1).map(|index| self.at(index))
    }
}

impl<'w> Cursor<'w> {
    #[inline(always)]
    pub fn entry_point<S: Threaded>(self) -> Option<&'w EntryPoint> {
        // SAFETY: by the contract of `add_entry_point`.
        unsafe { self.slot().entry_points[S::PLACE].load(Acquire).as_ref() }
    }

    /// The handler that it has had from the start.
    #[inline(always)]
    pub fn plain_handler<S: Threaded>(self) -> Handler<S> {
        // In this order, since an entry point is stored before its handler.
        let current = self.handler::<S>();
        // SAFETY: by the contract of `add_entry_point`.
        self.entry_point::<S>().map_or(current, |entry_point| unsafe {
            std::mem::transmute::<*mut (), Handler<S>>(entry_point.replaced as *mut ())
        })
    }

    /// # Safety
    /// The entry point lives as long as the code, and has this instruction's plain handler for `S`.
    pub unsafe fn add_entry_point<S: Threaded>(
        self,
        entry_point: &EntryPoint,
        handler: Handler<S>,
    ) {
        self.slot().entry_points[S::PLACE]
            .store(std::ptr::from_ref(entry_point).cast_mut(), Release);
        self.slot().handlers.0[S::PLACE].store(handler as *mut (), Release);
    }

    /// Gives an entry point that has failed its trial another.
    ///
    /// # Safety
    /// `handler` is the one that its entry points for `S` are added with.
    pub unsafe fn retry_entry_point<S: Threaded>(self, handler: Handler<S>) {
        if let Some(entry_point) = self.entry_point::<S>()
            && self.handler::<S>() as usize == entry_point.replaced
        {
            entry_point.steps.store(0, Relaxed);
            entry_point.visits.store(0, Relaxed);
            self.slot().handlers.0[S::PLACE].store(handler as *mut (), Release);
        }
    }

    pub fn remove_entry_point<S: Threaded>(self) {
        self.slot().handlers.0[S::PLACE].store(self.plain_handler::<S>() as *mut (), Release);
    }
}

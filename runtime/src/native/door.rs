//! The way from the interpreter into native code, and back.
#![allow(unsafe_code)]

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use entail_heap::Term;

use super::frame::{Frame, Lender};
use crate::bytecode::{Control, Cursor, Leave, Registers};
use crate::options::Tier;

/// Takes a frame and a door's number, and returns the address of an instruction.
pub type Function = unsafe extern "C" fn(*mut u8, usize) -> u64;

/// Added to that address if the instruction is beyond the unit, and may be another's door.
pub const IS_ELSEWHERE: u64 = 1;

/// Going in and out costs about as much as a step saves. So a door is closed again unless its first
/// visits take this many steps in all.
const TRIAL_VISITS: u32 = 1000;
const TRIAL_STEPS: u32 = 1500;

pub struct Door {
    function: Function,
    number: usize,
    /// How many of the engine's constants the unit's bytecode may need in the registers.
    constants: usize,
    /// The address of the handler that it has replaced.
    pub replaced: usize,
    visits: AtomicU32,
    steps: AtomicU32,
}

impl Door {
    pub fn new(
        function: Function,
        number: usize,
        constants: usize,
        replaced: usize,
        tier: Tier,
    ) -> Door {
        let visits = AtomicU32::new(if tier == Tier::Native { TRIAL_VISITS } else { 0 });
        Door { function, number, constants, replaced, visits, steps: AtomicU32::new(0) }
    }

    /// Counts a visit during its trial, and says whether that has ended in failure.
    #[cold]
    fn fails_trial(&self, steps: i64) -> bool {
        let steps = self.steps.fetch_add(steps as u32, Relaxed);
        self.visits.fetch_add(1, Relaxed) + 1 == TRIAL_VISITS && steps < TRIAL_STEPS
    }
}

/// The handler of every instruction that has a door.
pub fn enter<'w, S: Lender>(
    here: Cursor<'w>,
    registers: &mut Registers,
    store: &mut S,
    control: &mut Control<'w>,
) -> Leave<'w> {
    let door = here.door().filter(|door| door.constants <= control.constants_loaded);
    let Some((door, own)) = door.zip(store.lend(control)) else { return Leave::Plain(here) };
    let mut frame =
        Frame { heap: store.heap().window(), registers: std::ptr::from_mut(registers).cast(), own };
    let fuel = frame.heap.fuel;
    // SAFETY: the door was made for this instruction and this kind of store. Its unit keeps the
    // windows valid, and returns an instruction of this engine.
    let (exit, next) = unsafe {
        let exit = (door.function)((&raw mut frame).cast(), door.number);
        store.heap().close_window(&frame.heap);
        store.take_back(&frame.own, control);
        (exit, Cursor::from_address(Term::from_bits(exit & !IS_ELSEWHERE)))
    };
    if door.visits.load(Relaxed) < TRIAL_VISITS && door.fails_trial(fuel - frame.heap.fuel) {
        here.close_door::<S>();
    }
    if exit & IS_ELSEWHERE == 0 { Leave::Plain(next) } else { Leave::Continue(next) }
}

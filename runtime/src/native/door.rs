//! The way from the interpreter into native code, and back.
#![allow(unsafe_code)]

use entail_heap::Term;

use crate::bytecode::window::{Frame, Lender};
use crate::bytecode::{Control, Cursor, Leave, Registers};

/// Added to that address if the instruction is beyond the unit, and may be another's door.
pub const IS_ELSEWHERE: u64 = 1;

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
    if door.fails_trial(fuel - frame.heap.fuel) {
        here.close_door::<S>();
    }
    if exit & IS_ELSEWHERE == 0 { Leave::Plain(next) } else { Leave::Continue(next) }
}

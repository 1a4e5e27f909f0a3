//! The way from the interpreter into native code, and back.
#![allow(unsafe_code)]

use entail_heap::Term;

use crate::bytecode::window::{Frame, Lender};
use crate::bytecode::{Control, Cursor, Leave, Registers};

/// Added to that address if the instruction is beyond the unit, and may be another's entry point.
pub const IS_ELSEWHERE: u64 = 1;

/// The handler of every instruction that has an entry point.
pub fn enter<'w, S: Lender<Own>, Own>(
    here: Cursor<'w>,
    registers: &mut Registers,
    store: &mut S,
    control: &mut Control<'w>,
) -> Leave<'w> {
    let entry_point = here
        .entry_point::<S>()
        .filter(|entry_point| entry_point.constants <= control.constants_loaded);
    let Some((entry_point, own)) = entry_point.zip(store.lend(control)) else {
        return Leave::Plain(here);
    };
    let tally = control.recording.as_ref().map_or(std::ptr::null(), |it| it.tally.words.as_ptr());
    let mut frame = Frame {
        heap: store.heap().window(),
        registers: std::ptr::from_mut(registers).cast(),
        tally,
        own,
    };
    let fuel = frame.heap.fuel;
    // SAFETY: the entry point was made for this instruction and this kind of store. Its unit keeps the
    // windows valid, and returns an instruction of this engine.
    let (exit, next) = unsafe {
        let exit = (entry_point.function)((&raw mut frame).cast(), entry_point.number);
        store.heap().close_window(&frame.heap);
        store.take_back(&frame.own, control);
        (exit, Cursor::from_address(Term::from_bits(exit & !IS_ELSEWHERE)))
    };
    if entry_point.fails_trial(fuel - frame.heap.fuel) {
        here.remove_entry_point::<S>();
    }
    if exit & IS_ELSEWHERE == 0 { Leave::Plain(next) } else { Leave::Continue(next) }
}

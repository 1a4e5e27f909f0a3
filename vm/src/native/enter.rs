//! The way from the interpreter into native code, and back.
#![allow(unsafe_code)]

use entail_base::store::Store;
use entail_heap::Term;

use super::unwinding::Shapes;
use crate::bytecode::call_stack::CallWindow;
use crate::bytecode::window::{Frame, Lender};
use crate::bytecode::{Control, Cursor, Leave, Registers};

/// Added to the address that native code returns if the instruction is beyond the unit, and may be another's entry point.
pub const IS_ELSEWHERE: u64 = 1;
/// Added to it if it is the start of a function, which has left its callers' frames on the call stack.
pub const IS_UNWINDING: u64 = 2;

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
        calls: control.calls.window(),
        next: entry_point.function,
        number: entry_point.number,
        exit: 0,
        own,
    };
    let fuel = frame.heap.fuel;
    // SAFETY: the entry point was made for this instruction and this kind of store. Its unit keeps the
    // windows valid, and returns an instruction of this engine.
    let (exit, next) = unsafe {
        while frame.exit == 0 {
            (frame.next)((&raw mut frame).cast());
        }
        let exit = frame.exit;
        store.heap().close_window(&frame.heap);
        store.take_back(&frame.own, control);
        (exit, Cursor::from_address(Term::from_bits(exit & !(IS_ELSEWHERE | IS_UNWINDING))))
    };
    if exit & IS_UNWINDING != 0 {
        // SAFETY: the code has just left through this window.
        let goals = unsafe { unwind(&frame.calls, registers, store, control) };
        control.calls.note_unwinding(fuel - frame.heap.fuel, goals, frame.heap.fuel <= 1);
    }
    if entry_point.fails_trial(fuel - frame.heap.fuel) {
        here.remove_entry_point::<S>();
    }
    if exit & IS_ELSEWHERE == 0 { Leave::Plain(next) } else { Leave::Continue(next) }
}

/// # Safety
/// Native code has returned [`IS_UNWINDING`] with this window, and its stack has not been used since.
#[inline(never)]
unsafe fn unwind(
    calls: &CallWindow,
    registers: &mut Registers,
    store: &mut impl Store,
    control: &mut Control<'_>,
) -> usize {
    // SAFETY: the code has written those words, and its unit owns the shapes.
    let (frames, shapes) = unsafe {
        let length = calls.top.offset_from_unsigned(calls.base);
        (std::slice::from_raw_parts(calls.base, length), &*calls.shapes.cast::<Shapes>())
    };
    shapes.unwind(frames, calls.call, registers, store, control)
}

//! The common cases of the instructions that tell, start goals and end reductions.

use entail_base::collections::update;
use entail_constraints::state::SolverStore;
use entail_heap::{ProcessHeader, Term};
use entail_lang::compile::Register;

use crate::bytecode::Instruction::*;
use crate::bytecode::{
    Control, Cursor, Handler, Instruction, Registers, Threaded, compute_handler, handlers,
};

pub fn handler<S: SolverStore + Threaded>(
    instructions: (&Instruction, &Instruction),
) -> Handler<S> {
    let own: Option<Handler<S>> = handlers!(instructions, |here, registers, store, control| {
        (Tell { left, right, .. }, Done) => {
            let done = tell(*left, *right, here, registers, store)?;
            start_next(registers, store, control).or(Some(done))
        },
        (Tell { left, right, .. }, _) => tell(*left, *right, here, registers, store),
        (TellCons { target, head, tail, cell, .. }, _) => {
            let variable = registers[*target].as_variable()?;
            let (new_cell, new_tail) = store.heap().with_room(3)?.open_cons(registers[*head]);
            (registers[*cell], registers[*tail]) = (new_cell, new_tail);
            store.bind_simply(variable, new_cell).then(|| here.next())
        },
        (Spawn { header, arguments }, _) if header.has_site() && arguments.len() == 2 => spawn(*header, arguments, here, registers, store, control),
        (Spawn { header, arguments }, _) if header.has_site() && arguments.len() == 3 => spawn(*header, arguments, here, registers, store, control),
        (Spawn { header, arguments }, _) if header.has_site() && arguments.len() == 4 => spawn(*header, arguments, here, registers, store, control),
        (Spawn { header, arguments }, _) if header.has_site() && arguments.len() == 5 => spawn(*header, arguments, here, registers, store, control),
        (Spawn { header, arguments }, _) => spawn(*header, arguments, here, registers, store, control),
        (Repeat { count: 1, start, header, moves }, _) if header.has_site() => jump(here.follow(*start), *header, &moves[..1], registers, store, control),
        (Repeat { count: 2, start, header, moves }, _) if header.has_site() => jump(here.follow(*start), *header, &moves[..2], registers, store, control),
        (Repeat { count: 3, start, header, moves }, _) if header.has_site() => jump(here.follow(*start), *header, &moves[..3], registers, store, control),
        // The unused moves are from the first register to itself.
        (Repeat { start, header, moves, .. }, _) => jump(here.follow(*start), *header, moves, registers, store, control),
        (Jump { header, moves }, _) => jump(control.processes.get(header.procedure())?, *header, moves, registers, store, control),
        (&Suspend { subject, arity: 2 }, _) => suspend(subject, 2, here, registers, store, control),
        (&Suspend { subject, arity: 3 }, _) => suspend(subject, 3, here, registers, store, control),
        (&Suspend { subject, arity: 4 }, _) => suspend(subject, 4, here, registers, store, control),
        (&Suspend { subject, arity: 5 }, _) => suspend(subject, 5, here, registers, store, control),
        (&Suspend { subject, arity }, _) => suspend(subject, arity, here, registers, store, control),
        (Change(change, slow), _) => {
            let (inputs, reusable) = (change.inputs.map(|it| registers[it]), change.reusable(store.reusable()));
            match update(store.heap(), change.update, inputs, reusable) {
                Some(changed) => registers.define(change.result, changed, here),
                None => Some(here.follow(*slow)),
            }
        },
        (Done, _) => start_next(registers, store, control),
    });
    own.or_else(|| compute_handler(instructions))
        .unwrap_or(|here, registers, store, control| here.then(None, registers, store, control))
}

#[inline(always)]
fn tell<'w, S: SolverStore>(
    left: Register,
    right: Register,
    here: Cursor<'w>,
    registers: &mut Registers,
    store: &mut S,
) -> Option<Cursor<'w>> {
    let (variable, value) = (registers[left].as_variable()?, registers.resolved(right));
    (!value.is_variable() && store.bind_simply(variable, value)).then(|| here.next())
}

#[inline(always)]
fn suspend<'w, S: SolverStore>(
    subject: Register,
    arity: u16,
    here: Cursor<'w>,
    registers: &mut Registers,
    store: &mut S,
    control: &mut Control<'w>,
) -> Option<Cursor<'w>> {
    let (variable, context) = (registers.resolved(subject).as_variable()?, store.context());
    let process = store.heap().process_if_room(
        control.header,
        context,
        registers.first(arity.into()).iter().copied(),
    )?;
    store.suspend_simply(process, variable).then_some(())?;
    start_next(registers, store, control).or(Some(here.next()))
}

#[inline(always)]
fn start_next<'w, S: SolverStore>(
    registers: &mut Registers,
    store: &mut S,
    control: &mut Control<'w>,
) -> Option<Cursor<'w>> {
    let process = store.peek()?;
    let (header, arguments) = (process.header(), process.arguments());
    let entry = control.processes.get(header.procedure())?;
    store.heap().fuel.step_unless_last()?;
    store.pop();
    (control.header, control.has_switched) = (header, true);
    registers.load(0, arguments);
    Some(entry)
}

#[inline(always)]
fn spawn<'w, S: SolverStore>(
    callee: ProcessHeader,
    arguments: &[Register],
    here: Cursor<'w>,
    registers: &Registers,
    store: &mut S,
    control: &Control<'w>,
) -> Option<Cursor<'w>> {
    let context: Term = store.context();
    store.has_room_to_push().then_some(())?;
    let values = arguments.iter().map(|&argument| registers[argument]);
    let process =
        store.heap().process_if_room(callee.called_from(control.header), context, values)?;
    store.push(process);
    Some(here.next())
}

#[inline(always)]
fn jump<'w, S: SolverStore>(
    entry: Cursor<'w>,
    callee: ProcessHeader,
    moves: &[(Register, Register)],
    registers: &mut Registers,
    store: &mut S,
    control: &mut Control<'w>,
) -> Option<Cursor<'w>> {
    store.heap().fuel.step_unless_last()?;
    control.header = callee.called_from(control.header);
    registers.shuffle(moves);
    Some(entry)
}

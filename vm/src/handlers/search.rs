//! The common cases of the instructions of relations.

use std::hint::cold_path;

use entail_base::store::Store;
use entail_heap::{ProcessHeader, Term};
use entail_lang::Atom;
use entail_lang::compile::Register;

use crate::bytecode::Instruction::*;
use crate::bytecode::Part::{self, Known, New};
use crate::bytecode::{Control, Cursor, Handler, Instruction, Registers, handlers};
use crate::search::{FRAME_WORDS, Search};

pub fn handler(instructions: (&Instruction, &Instruction)) -> Handler<Search> {
    let own: Option<Handler<Search>> = handlers!(instructions, |here, registers, search, control| {
        (&GetCons { subject, parts: [New(head), New(tail)] }, _) => get_cons(subject, [New(head), New(tail)], here, registers, search),
        (&GetCons { subject, parts: [Known(head), New(tail)] }, _) => get_cons(subject, [Known(head), New(tail)], here, registers, search),
        (&GetCons { subject, parts: [New(head), Known(tail)] }, _) => get_cons(subject, [New(head), Known(tail)], here, registers, search),
        (&GetCons { subject, parts }, _) => get_cons(subject, parts, here, registers, search),
        (GetStructure { subject, functor, parts }, _) => {
            let term = registers.resolved(*subject);
            if let Some(variable) = term.as_variable() {
                search.trail.can_bind_simply(variable).then_some(())?;
                let structure = registers.structure_of_parts(&mut search.heap, *functor, parts)?;
                return search.bind_simply(variable, structure).then(|| here.next());
            }
            match term.as_structure() {
                Some((found, arguments)) if found == *functor => match_parts(arguments, parts, here, registers, search),
                _ => Some(search.backtrack()),
            }
        },
        (Unify(left, right), _) => {
            let holds = unify_simply(registers[*left], registers[*right], search)?;
            Some(if holds { here.next() } else { search.backtrack() })
        },
        (Save(live), _) if live.len() == 1 => save(live, here, registers, search),
        (Save(live), _) if live.len() == 2 => save(live, here, registers, search),
        (Save(live), _) if live.len() == 3 => save(live, here, registers, search),
        (Save(live), _) => save(live, here, registers, search),
        (Resume(live, _), _) if live.len() == 1 => resume(live, here, registers, search),
        (Resume(live, _), _) if live.len() == 2 => resume(live, here, registers, search),
        (Resume(live, _), _) if live.len() == 3 => resume(live, here, registers, search),
        (Resume(live, _), _) => resume(live, here, registers, search),
        (Execute { header, moves }, _) if moves.len() == 1 => execute(*header, moves, registers, search, control),
        (Execute { header, moves }, _) if moves.len() == 2 => execute(*header, moves, registers, search, control),
        (Execute { header, moves }, _) if moves.len() == 3 => execute(*header, moves, registers, search, control),
        (Execute { header, moves }, _) => execute(*header, moves, registers, search, control),
        (Recur { count: 1, start, moves, .. }, _) => go_to(here.follow(*start), &moves[..1], registers, search),
        (Recur { count: 2, start, moves, .. }, _) => go_to(here.follow(*start), &moves[..2], registers, search),
        (Recur { start, moves, .. }, _) => go_to(here.follow(*start), moves, registers, search),
        (CallTerm(extra), _) => call_closure(usize::from(*extra), registers, search, control),
        (Proceed, _) => search.ready.is_empty().then(|| search.proceed()),
        (Backtrack, _) => Some(search.backtrack()),
        (Checkpoint(_), _) => search.ready.is_empty().then(|| here.next()),
        (Level(result), _) => registers.define(*result, Term::int(search.level() as i64), here),
        (Cut(level, _), _) => {
            let level = registers[*level].as_small_int()? as usize;
            (search.ready.is_empty() && search.cleanups.last().is_none_or(|cleanup| cleanup.0 <= level)).then_some(())?;
            search.cut(level);
            Some(here.next())
        },
        (Try { then, alternative, live }, _) if live.len() == 2 => choose(here.follow(*then), here.follow(*alternative), live, registers, search),
        (Try { then, alternative, live }, _) if live.len() == 3 => choose(here.follow(*then), here.follow(*alternative), live, registers, search),
        (Try { then, alternative, live }, _) if live.len() == 4 => choose(here.follow(*then), here.follow(*alternative), live, registers, search),
        (Try { then, alternative, live }, _) => choose(here.follow(*then), here.follow(*alternative), live, registers, search),
        (Retry { then, live }, _) => retry(here.follow(*then), Some(here.next()), live, registers, search),
        (Trust { then, live }, _) if live.len() == 2 => retry(here.follow(*then), None, live, registers, search),
        (Trust { then, live }, _) if live.len() == 3 => retry(here.follow(*then), None, live, registers, search),
        (Trust { then, live }, _) if live.len() == 4 => retry(here.follow(*then), None, live, registers, search),
        (Trust { then, live }, _) => retry(here.follow(*then), None, live, registers, search),
    });
    own.unwrap_or_else(|| super::process::handler(instructions))
}

/// Whether two terms unify, if that takes at most one plain binding. Doing it twice does no harm.
#[inline(always)]
fn unify_simply(left: Term, right: Term, search: &mut Search) -> Option<bool> {
    let (left, right) = (left.resolved(), right.resolved());
    let (variable, value) = match (left.as_variable(), right.as_variable()) {
        _ if left == right => return Some(true),
        (Some(left), Some(right)) => [left, right]
            .iter()
            .all(|&it| search.trail.owns(it))
            .then(|| entail_base::store::Bindings::alias(search, left, right))?,
        (Some(variable), None) => (variable, right),
        (None, Some(variable)) => (variable, left),
        (None, None) => return (left.is_immediate() || right.is_immediate()).then_some(false),
    };
    search.bind_simply(variable, value).then_some(true)
}

#[inline(always)]
fn match_parts<'w>(
    arguments: &[Term],
    parts: &[Part],
    here: Cursor<'w>,
    registers: &mut Registers,
    search: &mut Search,
) -> Option<Cursor<'w>> {
    for (&argument, &part) in arguments.iter().zip(parts) {
        match part {
            New(register) => registers[register] = argument,
            Known(register) if unify_simply(argument, registers[register], search)? => {}
            Known(_) => return Some(search.backtrack()),
        }
    }
    Some(here.next())
}

#[inline(always)]
fn get_cons<'w>(
    subject: Register,
    parts: [Part; 2],
    here: Cursor<'w>,
    registers: &mut Registers,
    search: &mut Search,
) -> Option<Cursor<'w>> {
    let term = registers.resolved(subject);
    if let Some(cell) = term.as_cons() {
        return match_parts(&cell, &parts, here, registers, search);
    }
    let Some(variable) = term.as_variable() else {
        cold_path();
        return Some(search.backtrack());
    };
    let cell = registers.cons_of_parts(&mut search.heap, parts)?;
    search.bind_simply(variable, cell).then(|| here.next())
}

#[inline(always)]
fn save<'w>(
    live: &[Register],
    here: Cursor<'w>,
    registers: &Registers,
    search: &mut Search,
) -> Option<Cursor<'w>> {
    search.heap.with_room(FRAME_WORDS + live.len())?;
    search.push_frame(here.next().next(), registers.values(live));
    Some(here.next())
}

#[inline(always)]
fn resume<'w>(
    live: &[Register],
    here: Cursor<'w>,
    registers: &mut Registers,
    search: &mut Search,
) -> Option<Cursor<'w>> {
    search.resume(registers, live);
    Some(here.next())
}

#[inline(always)]
fn execute<'w>(
    callee: ProcessHeader,
    moves: &[(Register, Register)],
    registers: &mut Registers,
    search: &mut Search,
    control: &Control<'w>,
) -> Option<Cursor<'w>> {
    if callee.has_site() {
        search.called = callee;
    }
    go_to(control.relations.get(callee.procedure())?, moves, registers, search)
}

/// `call/N` of a closure that has been called before, as `Machine::call_term` would do it.
#[inline(never)]
fn call_closure<'w>(
    extra: usize,
    registers: &mut Registers,
    search: &mut Search,
    control: &Control<'w>,
) -> Option<Cursor<'w>> {
    let (mut module, mut closure) = (registers[0], registers[1].resolved());
    if let Some([prefix, inner]) = closure.arguments_of(Atom::COLON) {
        (module, closure) = (prefix.resolved(), inner.resolved());
    }
    let (module, (name, own)) = (module.as_atom()?, closure.as_callable()?);
    let arity = own.len() + extra;
    let procedure = *control.closures.get(&(module, name, arity))?;
    let entry = go_to(control.relations.get(procedure)?, &[], registers, search)?;
    if module == Atom::USER {
        search.called = ProcessHeader::new(procedure, arity, search.called.site());
    }
    let mut shift = |index: usize| {
        registers[(own.len() + index) as Register] = registers[(2 + index) as Register]
    };
    if own.len() < 2 {
        (0..extra).for_each(&mut shift)
    } else {
        (0..extra).rev().for_each(&mut shift)
    }
    registers.load(0, own);
    Some(entry)
}

#[inline(always)]
fn go_to<'w>(
    entry: Cursor<'w>,
    moves: &[(Register, Register)],
    registers: &mut Registers,
    search: &mut Search,
) -> Option<Cursor<'w>> {
    search.ready.is_empty().then_some(())?;
    search.heap.fuel.step_unless_last()?;
    registers.shuffle(moves);
    Some(entry)
}

#[inline(always)]
fn choose<'w>(
    then: Cursor<'w>,
    alternative: Cursor<'w>,
    live: &[Register],
    registers: &Registers,
    search: &mut Search,
) -> Option<Cursor<'w>> {
    search.has_room_for_choice(live.len()).then_some(())?;
    search.push_choice(alternative, registers.values(live));
    Some(then)
}

#[inline(always)]
fn retry<'w>(
    then: Cursor<'w>,
    alternative: Option<Cursor<'w>>,
    live: &[Register],
    registers: &mut Registers,
    search: &mut Search,
) -> Option<Cursor<'w>> {
    search.can_restore_in_place().then_some(())?;
    search.retry(registers, live, alternative);
    Some(then)
}

//! Which registers the rest of a clause needs. The others may hold terms that have long been freed.

use std::collections::BTreeSet;

use entail_lang::compile::{Destination, Expression, Register};
use rustc_hash::FxHashMap;

use super::Instruction::*;
use super::{Cursor, FIRST_CONSTANT, Label, Part};

/// What an instruction does with registers, and where it goes.
#[derive(Default)]
struct Uses {
    reads: Vec<Register>,
    /// It writes these only if it goes on to the next.
    writes: Vec<Register>,
    goes_on: bool,
    jumps: Vec<Label>,
}

fn step(reads: &[Register], writes: &[Register]) -> Uses {
    Uses { reads: reads.into(), writes: writes.into(), goes_on: true, jumps: Vec::new() }
}

fn branch(reads: &[Register], writes: &[Register], jumps: &[Label]) -> Uses {
    Uses { jumps: jumps.into(), ..step(reads, writes) }
}

fn last_call(arity: usize, moves: &[(Register, Register)]) -> Uses {
    let source = |argument| {
        moves.iter().rev().fold(argument, |it, &(to, from)| if it == to { from } else { it })
    };
    Uses { reads: (0..arity as Register).map(source).collect(), ..Uses::default() }
}

fn unifying(subject: Register, parts: &[Part]) -> Uses {
    let mut uses = step(&[subject], &[]);
    for part in parts {
        match *part {
            Part::New(register) => uses.writes.push(register),
            Part::Known(register) if !uses.writes.contains(&register) => uses.reads.push(register),
            Part::Known(_) => {}
        }
    }
    uses
}

fn operands(expression: &Expression) -> Vec<Register> {
    expression.operands().filter_map(|operand| operand.register()).collect()
}

fn uses(here: Cursor<'_>) -> Uses {
    match here.instruction() {
        Goto(label) => Uses { jumps: vec![*label], ..Uses::default() },
        Mark { .. } => step(&[], &[]),
        Load(result, _)
        | NewVariable(result)
        | NewTicket(result)
        | NewFloat(result, _)
        | NewInteger(result, _)
        | Level(result) => step(&[], &[*result]),
        NewCons { result, head, tail } => step(&[*head, *tail], &[*result]),
        NewStructure { result, arguments, .. } | Thaw { result, fillings: arguments, .. } => {
            step(arguments, &[*result])
        }
        Add(it) | Subtract(it) | Multiply(it) | Quotient(it) | Mod(it) | Binary(_, it) => {
            branch(&[it.left, it.right], &[it.result], &[it.slow])
        }
        Unary(_, it) => branch(&[it.left], &[it.result], &[it.slow]),
        Less(it) | LessOrEqual(it) | Equal(it) | NotEqual(it) | Identical(_, it) => {
            branch(&[it.left, it.right], &[], &[it.exits.refuted, it.exits.undecided])
        }
        HasType(_, subject, exits) => branch(&[*subject], &[], &[exits.refuted, exits.undecided]),
        LookUp { inputs, result, exits, .. } => {
            branch(inputs, &[*result], &[exits.refuted, exits.undecided])
        }
        Change(change, slow) => branch(&change.inputs, &[change.result], &[*slow]),
        Tell { left, right, .. } | Unify(left, right) => step(&[*left, *right], &[]),
        TellCons { target, head, tail, cell, .. } => step(&[*target, *head], &[*tail, *cell]),
        Evaluate(it) => match it.destination {
            Destination::Define(result) => step(&operands(&it.expression), &[result]),
            Destination::Tell(target) => {
                step(&[&operands(&it.expression), target.register().as_slice()].concat(), &[])
            }
        },
        Builtin(call) => {
            step(&[&call.arguments, call.after.as_slice()].concat(), call.then.as_slice())
        }
        Spawn { arguments, .. } | ReduceNow { arguments, .. } => step(arguments, &[]),
        SpawnAt { priority, arguments, .. } => step(&[&arguments[..], &[*priority]].concat(), &[]),
        Sequence(sides) => step(&[&sides[0].1[..], &sides[1].1[..]].concat(), &[]),
        Jump { header, moves } | Execute { header, moves } => last_call(header.arity(), moves),
        Repeat { count, header, moves, .. } | Recur { count, header, moves, .. } => {
            last_call(header.arity(), &moves[..usize::from(*count)])
        }
        GetCons { subject, parts } => unifying(*subject, parts),
        GetStructure { subject, parts, .. } => unifying(*subject, parts),
        Compare(test, refuted) => {
            branch(&[operands(&test.left), operands(&test.right)].concat(), &[], &[*refuted])
        }
        RunBuiltin(call) => step(&call.arguments, &[]),
        Save(live) | Checkpoint(live) => step(live, &[]),
        Cut(level, live) => step(&[&live[..], &[*level]].concat(), &[]),
        Soften(level) => step(&[*level], &[]),
        Try { then, live, .. } => Uses { goes_on: false, ..branch(live, &[], &[*then]) },
        Fail(_) | Done | Proceed | Backtrack => Uses::default(),
        // These come before a clause, or where control comes back to one.
        MatchAtomic { .. }
        | MatchCons { .. }
        | MatchStructure { .. }
        | Switch { .. }
        | Select { .. }
        | AskRows
        | AskCall(..)
        | Suspend { .. }
        | ResumeBuiltin(_)
        | StartGoal(_)
        | Resume(..)
        | Retry { .. }
        | Trust { .. }
        | Retake
        | CallTerm(_)
        | CallStored(_)
        | StartProcess(_)
        | NextClause
        | Answer
        | Exhausted => Uses::default(),
    }
}

/// The registers, but for constants, that some way on from `start` reads before it writes them.
pub fn live_registers(start: Cursor<'_>) -> BTreeSet<Register> {
    let (mut live, mut pending) = (BTreeSet::new(), vec![(start, BTreeSet::new())]);
    // What has been written on every way to each instruction.
    let mut seen = FxHashMap::<_, BTreeSet<Register>>::default();
    while let Some((here, mut written)) = pending.pop() {
        match seen.get(&here.address()) {
            Some(earlier) if earlier.is_subset(&written) => continue,
            Some(earlier) => written = &written & earlier,
            None => {}
        }
        seen.insert(here.address(), written.clone());
        let Uses { reads, writes, goes_on, jumps } = uses(here);
        let is_needed = |it: &Register| usize::from(*it) < FIRST_CONSTANT && !written.contains(it);
        live.extend(reads.into_iter().filter(is_needed));
        if goes_on {
            pending.push((here.next(), written.iter().copied().chain(writes).collect()));
        }
        // A detour is followed first, so that what comes after it is read once.
        pending.extend(jumps.into_iter().map(|label| (here.follow(label), written.clone())));
    }
    live
}

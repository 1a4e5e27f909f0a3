//! What each instruction reads and writes, and where it goes next.

use std::collections::BTreeSet;

use entail_heap::{ProcedureId, ProcessHeader};
use entail_lang::compile::{Destination, Expression, Operand, Register};

use super::Instruction::*;
use super::{Instruction, Label, Part};

/// What an instruction does with registers and control.
#[derive(Default)]
pub struct Flow {
    pub reads: Vec<Register>,
    /// These are written on the way to `then`, and not on that to the `others`.
    pub writes: Vec<Register>,
    pub then: Then,
    pub others: Vec<Label>,
    #[cfg_attr(not(feature = "native"), allow(dead_code))]
    pub callee: Option<ProcedureId>,
}

#[derive(Clone, Copy, Default)]
pub enum Then {
    #[default]
    Next,
    At(Label),
    Leaves,
}

fn operands_of(expression: &Expression) -> impl Iterator<Item = Register> {
    expression.operands().filter_map(Operand::register)
}

impl Flow {
    fn new(reads: &[Register], writes: &[Register]) -> Flow {
        Flow { reads: reads.into(), writes: writes.into(), ..Flow::default() }
    }

    fn then(self, then: Then) -> Flow {
        Flow { then, ..self }
    }

    fn or(self, others: impl IntoIterator<Item = Label>) -> Flow {
        Flow { others: others.into_iter().collect(), ..self }
    }

    fn calling(self, callee: ProcessHeader) -> Flow {
        Flow { callee: Some(callee.procedure()), ..self }
    }

    fn of_call(callee: ProcessHeader, moves: &[(Register, Register)]) -> Flow {
        let mut needed: BTreeSet<Register> = (0..callee.arity() as Register).collect();
        for (to, from) in moves.iter().rev() {
            needed.remove(to);
            needed.insert(*from);
        }
        Flow::new(&Vec::from_iter(needed), &[]).then(Then::Leaves).calling(callee)
    }

    fn of_parts(subject: Register, parts: &[Part]) -> Flow {
        let mut flow = Flow::new(&[subject], &[]);
        for part in parts {
            match part {
                Part::New(register) => flow.writes.push(*register),
                Part::Known(register) if flow.writes.contains(register) => {}
                Part::Known(register) => flow.reads.push(*register),
            }
        }
        flow
    }

    /// `None` for the instructions that are a procedure's whole code.
    pub fn of(instruction: &Instruction) -> Option<Flow> {
        let flow = Flow::new;
        let run = |first: Register, count: usize| Vec::from_iter((first..).take(count));
        Some(match instruction {
            Goto(label) => flow(&[], &[]).then(Then::At(*label)),
            Mark { .. } => flow(&[], &[]),
            Load(result, _)
            | NewVariable(result)
            | NewTicket(result)
            | NewFloat(result, _)
            | NewInteger(result, _)
            | Level(result) => flow(&[], &[*result]),
            NewCons { result, head, tail } => flow(&[*head, *tail], &[*result]),
            NewStructure { result, arguments, .. } | Thaw { result, fillings: arguments, .. } => {
                flow(arguments, &[*result])
            }
            Add(it)
            | Subtract(it)
            | Multiply(it)
            | Quotient(it)
            | Mod(it)
            | Binary(_, it)
            | Unary(_, it) => flow(&[it.left, it.right], &[it.result]).or([it.slow]),
            Less(it) | LessOrEqual(it) | Equal(it) | NotEqual(it) | Identical(_, it) => {
                flow(&[it.left, it.right], &[]).or([it.exits.refuted, it.exits.undecided])
            }
            HasType(_, subject, exits) | MatchAtomic { subject, exits, .. } => {
                flow(&[*subject], &[]).or([exits.refuted, exits.undecided])
            }
            LookUp { inputs, result, exits, .. } => {
                flow(inputs, &[*result]).or([exits.refuted, exits.undecided])
            }
            Change(change, slow) => flow(&change.inputs, &[change.result]).or([*slow]),
            AskCall(call, exits) => {
                let operands = call.arguments.iter().chain(call.needs.iter().map(|need| &need.1));
                flow(&Vec::from_iter(operands.filter_map(|it| it.register())), &[])
                    .or([exits.refuted, exits.undecided])
            }
            MatchCons { subject, first, exits, .. } => {
                flow(&[*subject], &run(*first, 2)).or([exits.refuted, exits.undecided])
            }
            MatchStructure { subject, first, functor, exits } => {
                flow(&[*subject], &run(*first, functor.arity()))
                    .or([exits.refuted, exits.undecided])
            }
            Switch { subject, exits, cases } => flow(&[*subject], &[])
                .then(Then::At(exits.refuted))
                .or(cases.values().copied().chain([exits.undecided])),
            Select { subject, cons, exits, others } => {
                let others =
                    others.iter().map(|case| case.1).chain([exits.refuted, exits.undecided]);
                flow(&[*subject], &[]).then(Then::At(*cons)).or(others)
            }
            AskRows | Fail(_) | Done | Proceed | Backtrack => flow(&[], &[]).then(Then::Leaves),
            Suspend { subject, .. } | Soften(subject) => flow(&[*subject], &[]),
            Tell { left, right, .. } | Unify(left, right) => flow(&[*left, *right], &[]),
            TellCons { target, head, tail, cell, .. } => flow(&[*target, *head], &[*tail, *cell]),
            Evaluate(it) => {
                let mut flow = flow(&Vec::from_iter(operands_of(&it.expression)), &[]);
                match it.destination {
                    Destination::Define(result) => flow.writes.push(result),
                    Destination::Tell(Operand::Register(target)) => flow.reads.push(target),
                    Destination::Tell(_) => {}
                }
                flow
            }
            Builtin(call) => {
                flow(&[&call.arguments, call.after.as_slice()].concat(), call.then.as_slice())
            }
            Spawn { header, arguments } | ReduceNow { header, arguments, .. } => {
                flow(arguments, &[]).calling(*header)
            }
            SpawnAt { priority, arguments, .. } => {
                flow(&[&arguments[..], &[*priority]].concat(), &[])
            }
            Sequence(sides) => flow(&[&sides[0].1[..], &sides[1].1[..]].concat(), &[]),
            Jump { header, moves } | Execute { header, moves } => Flow::of_call(*header, moves),
            Repeat { count, header, moves, .. } | Recur { count, header, moves, .. } => {
                Flow::of_call(*header, &moves[..usize::from(*count)])
            }
            GetCons { subject, parts } => Flow::of_parts(*subject, parts),
            GetStructure { subject, parts, .. } => Flow::of_parts(*subject, parts),
            Compare(test, refuted) => {
                flow(&Vec::from_iter(operands_of(&test.left).chain(operands_of(&test.right))), &[])
                    .or([*refuted])
            }
            RunBuiltin(call) => flow(&call.arguments, &[]),
            Save(live) | Checkpoint(live) => flow(live, &[]),
            Resume(live, _) => flow(&[], live),
            Cut(level, live) => flow(&[&live[..], &[*level]].concat(), &[]),
            Try { then, live, .. } => flow(live, &[]).then(Then::At(*then)),
            Retry { then, live } | Trust { then, live } => flow(&[], live).then(Then::At(*then)),
            ResumeBuiltin(_) | StartGoal(_) | Retake | CallTerm(_) | CallStored(_)
            | StartProcess(_) | NextClause | Answer | Exhausted => return None,
        })
    }
}

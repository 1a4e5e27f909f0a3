//! Which registers are still needed at each operation. Labels lead only forward, so one pass
//! from the end finds out.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::{LabelId, Op, Part, Test};
use crate::compile::ir::*;

type Live = BTreeSet<Register>;

/// Gives each operation the registers that it must save, and drops those whose result is unused.
pub(super) fn annotate(ops: Vec<Op>) -> Vec<(Op, Vec<Register>)> {
    let mut at_label: FxHashMap<LabelId, Live> = FxHashMap::default();
    let mut live = Live::new();
    let mut annotated = Vec::with_capacity(ops.len());
    for op in ops.into_iter().rev() {
        let mut saved = None;
        match &op {
            Op::Level(register) | Op::Build(register, _) if !live.contains(register) => continue,
            Op::Jump(_) | Op::Proceed | Op::Fail => live.clear(),
            Op::Goto(label) => live = at_label[label].clone(),
            Op::Label(label) => drop(at_label.insert(*label, live.clone())),
            Op::Otherwise(label) => {
                saved = Some(at_label.entry(*label).or_insert(std::mem::take(&mut live)).clone())
            }
            Op::Either(label) => {
                live.extend(&at_label[label]);
                saved = Some(at_label[label].clone());
            }
            Op::Test(_, Some(label)) => live.extend(&at_label[label]),
            Op::Call(_) => saved = Some(live.clone()),
            _ => {}
        }
        step_back(&op, &mut live);
        // These may run coroutines and then start again, so they save what they read too.
        let may_restart = matches!(
            op,
            Op::Checkpoint | Op::Cut(_) | Op::Evaluate(..) | Op::Test(Test::Compare(..), _)
        );
        let saved = saved.as_ref().or(may_restart.then_some(&live));
        annotated.push((op, saved.into_iter().flatten().copied().collect()));
    }
    annotated.reverse();
    annotated
}

/// Turns what is needed after an operation into what is needed before it.
fn step_back(op: &Op, live: &mut Live) {
    let (written, read): (Option<Register>, Vec<Operand>) = match op {
        Op::Build(result, Build::Compound(_, operands) | Build::Template(_, operands)) => {
            (Some(*result), operands.clone())
        }
        Op::Build(result, _) | Op::Level(result) => (Some(*result), vec![]),
        Op::Evaluate(result, expression, _) => (Some(*result), expression.operands().collect()),
        Op::Get(subject, _, parts) => {
            // A later part may read what an earlier one writes.
            for part in parts.iter().rev() {
                match *part {
                    Part::New(register) => drop(live.remove(&register)),
                    Part::Known(Operand::Register(register)) => drop(live.insert(register)),
                    Part::Known(_) => {}
                }
            }
            (None, vec![Operand::Register(*subject)])
        }
        Op::Unify(left, right) | Op::Test(Test::Identical(_, left, right), _) => {
            (None, vec![*left, *right])
        }
        Op::Test(Test::Compare(_, left, right, _), _) => {
            (None, left.operands().chain(right.operands()).collect())
        }
        Op::Test(Test::Type(_, operand) | Test::Unbound(operand), _)
        | Op::Cut(operand)
        | Op::Soften(operand) => (None, vec![*operand]),
        Op::Builtin(_, arguments, _)
        | Op::Call(Call { arguments, .. })
        | Op::Jump(Call { arguments, .. }) => (None, arguments.clone()),
        Op::Checkpoint
        | Op::Proceed
        | Op::Fail
        | Op::Either(_)
        | Op::Otherwise(_)
        | Op::Label(_)
        | Op::Goto(_) => (None, vec![]),
    };
    if let Some(register) = written {
        live.remove(&register);
    }
    live.extend(read.into_iter().filter_map(Operand::register));
}

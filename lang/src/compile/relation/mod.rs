//! Compiles a relation: each clause to a list of operations (`clause`), and all their heads to an
//! index that picks the clauses worth trying (`index`).
//!
//! Every variable of a clause has one register. A call or a choice point saves the registers that
//! are still needed (`liveness`), and puts them back in the same places.

mod clause;
mod control;
mod index;
mod integers;
mod liveness;

use super::ir::*;
use crate::goal::{Comparison, TypeTest};
use crate::program::{BuiltinId, Predicate, Program};
use crate::{Atom, Diagnostic, Span};

/// A place in a clause.
pub type LabelId = usize;

/// An argument of a compound term that is being unified.
#[derive(Clone, Copy, Debug)]
pub enum Part {
    /// Receives the argument, or a new variable if the term is being made.
    New(Register),
    Known(Operand),
}

/// Something that can be decided without binding anything.
#[derive(Clone, Debug)]
pub enum Test {
    Compare(Comparison, Expression, Expression, Span),
    Type(TypeTest, Operand),
    Unbound(Operand),
    /// `==`, or with `false`, `\==`.
    Identical(bool, Operand, Operand),
}

#[derive(Clone, Debug)]
pub enum Op {
    Build(Register, Build),
    /// Unifies a register's term with a compound term.
    Get(Register, Atom, Vec<Part>),
    Unify(Operand, Operand),
    Evaluate(Register, Expression, Span),
    /// If the test fails, goes to the label, or else backtracks.
    Test(Test, Option<LabelId>),
    Builtin(BuiltinId, Vec<Operand>, Span),
    /// Runs the coroutines that bindings have woken, before the next goal.
    Checkpoint,
    Call(Call),
    /// The last call.
    Jump(Call),
    Proceed,
    Fail,
    /// Counts the choice points.
    Level(Register),
    /// Leaves that many choice points.
    Cut(Operand),
    /// Takes the alternative out of the choice point above that many.
    Soften(Operand),
    /// Makes a choice point, whose alternative is an [`Op::Otherwise`].
    Either(LabelId),
    Otherwise(LabelId),
    Label(LabelId),
    Goto(LabelId),
}

/// A clause's operations, each with the registers that it must save if it calls or chooses.
#[derive(Debug)]
pub struct CompiledClause {
    /// Its head.
    pub span: crate::Span,
    pub ops: Vec<(Op, Vec<Register>)>,
    pub label_count: usize,
    /// Whether its comparisons are constraints when they meet unbound variables.
    pub tells_comparisons: bool,
}

/// A node of the index. The root is the first.
#[derive(Clone, Debug)]
pub enum Selection {
    /// The clauses to try, in order.
    Try(Vec<usize>),
    Switch {
        subject: Register,
        cases: Vec<(Pattern, usize)>,
        other: usize,
        unbound: usize,
    },
}

#[derive(Debug)]
pub struct Relation<'t> {
    pub arity: usize,
    /// Whether the clauses expect the number of choice points in the register after the arguments.
    pub has_cut: bool,
    pub clauses: Vec<CompiledClause>,
    pub index: Vec<Selection>,
    pub templates: Vec<Template<'t>>,
}

/// Fails only if the predicate passes a limit of the IR.
pub fn compile_relation<'t>(
    program: &mut Program,
    predicate: &'t Predicate,
) -> Result<Relation<'t>, Diagnostic> {
    let (mut templates, mut clauses, mut has_cut) = (Vec::new(), Vec::new(), false);
    for source in predicate.clauses.iter() {
        let compiled =
            clause::compile(program, predicate, source, &mut templates).map_err(|excess| {
                Diagnostic::error(format!("this clause is too large: it has {excess}"))
                    .label(source.tree.span(source.head), "")
                    .hint("split it into several predicates")
            })?;
        has_cut |= compiled.uses_cut;
        clauses.push(CompiledClause {
            span: source.tree.span(source.head),
            ops: liveness::annotate(compiled.ops),
            label_count: compiled.label_count,
            tells_comparisons: compiled.tells_comparisons,
        });
    }
    Ok(Relation {
        arity: predicate.arity,
        has_cut,
        clauses,
        index: index::build(predicate),
        templates,
    })
}

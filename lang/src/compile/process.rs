//! Compiles a process, and then each part of its bodies that runs as a process of its own.

use std::collections::VecDeque;

use super::arguments::Caller;
use super::guard::{self, Alternative, Paths};
use super::ir::*;
use super::ownership::{Marks, Ownership};
use super::values::{Registers, Values};
use super::{body, decision};
use crate::program::{Callee, Kind, Predicate, PredicateId, Program};
use crate::{Atom, Diagnostic, NodeId, Span, Tree, VarId};

/// A clause, or a part of a body seen as one.
#[derive(Clone)]
pub(super) struct ClauseView<'t> {
    pub tree: &'t Tree,
    pub span: Span,
    pub head: Head<'t>,
    pub guard: Option<NodeId>,
    pub body: Body,
    pub module: Atom,
    pub caller: Caller,
    pub marks: Option<&'t Marks>,
    /// Whether each branch of a nested choice waits until those before it are refuted.
    pub choices_in_order: bool,
    /// How many of the first clauses must be refuted before this one may commit.
    pub after_refuted: usize,
    pub preference_rank: u16,
}

#[derive(Clone)]
pub(super) enum Head<'t> {
    Asked(&'t [NodeId]),
    Told(&'t [NodeId]),
    /// A part takes the variables that it shares, then the tokens of each chain of effects.
    Captured(Vec<VarId>, [Tokens; 2]),
}

/// Which tokens a part takes: one to wait for, and one to bind after its last effect.
#[derive(Clone, Copy, Default)]
pub(super) struct Tokens {
    pub before: bool,
    pub after: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Body {
    Goals(Option<NodeId>),
    /// Waits for the value of `priority`, and then starts `goal` there.
    Prioritised {
        goal: NodeId,
        priority: NodeId,
        lower: bool,
    },
}

pub(super) struct Part<'t> {
    pub origin: Origin,
    pub arity: usize,
    pub clauses: Vec<ClauseView<'t>>,
    /// How many parts enclose it.
    pub depth: usize,
}

/// What the procedures of one unit share.
pub(super) struct Context<'p, 't> {
    pub program: &'p mut Program,
    pub templates: Vec<Template<'t>>,
    /// The depth of the part being compiled.
    pub depth: usize,
    pending: VecDeque<Part<'t>>,
    part_count: usize,
}

/// Reducing a nested choice in place takes native stack, so nesting has a limit.
const NESTING_LIMIT: usize = 200;

impl<'t> Context<'_, 't> {
    pub fn add_part(&mut self, span: Span, arity: usize, clauses: Vec<ClauseView<'t>>) -> Target {
        let depth = self.depth + 1;
        self.pending.push_back(Part { origin: Origin::Part(span), arity, clauses, depth });
        self.part_count += 1;
        Target::Local(self.part_count)
    }

    pub fn resolve(&mut self, module: Atom, tree: &Tree, goal: NodeId) -> Option<Callee> {
        let (name, arguments) = tree.callable(goal)?;
        self.program.resolve(module, name, arguments.len())
    }
}

/// Compiles a process or wiring. Fails only if it passes a limit of the IR.
pub fn compile_process<'t>(
    program: &mut Program,
    id: PredicateId,
    predicate: &'t Predicate,
    ownership: &'t Ownership,
) -> Result<Unit<'t>, Diagnostic> {
    let clauses = clause_views(predicate, |clause| ownership.marks(id, clause));
    let whole = Part { origin: Origin::Predicate, arity: predicate.arity, clauses, depth: 0 };
    let mut context =
        Context { program, templates: vec![], depth: 0, pending: [whole].into(), part_count: 0 };
    let mut procedures = Vec::new();
    while let Some(part) = context.pending.pop_front() {
        let span = match part.origin {
            Origin::Predicate => predicate.span,
            Origin::Part(span) => span,
        };
        context.depth = part.depth;
        let procedure = compile_part(&mut context, &part).map_err(|excess| {
            Diagnostic::error(format!("this process is too large: it has {excess}"))
                .label(span, "")
                .hint("split it into several predicates")
        })?;
        procedures.push(procedure);
    }
    Ok(Unit { procedures, templates: context.templates })
}

fn clause_views<'t>(
    predicate: &'t Predicate,
    marks: impl Fn(usize) -> Option<&'t Marks>,
) -> Vec<ClauseView<'t>> {
    let mut first_of_rank = 0;
    let clauses = predicate.clauses.iter().enumerate();
    clauses
        .map(|(index, clause)| {
            if clause.otherwise_rank != predicate.clauses[first_of_rank].otherwise_rank {
                first_of_rank = index;
            }
            let arguments = clause.tree.arguments(clause.head);
            ClauseView {
                tree: &clause.tree,
                span: clause.tree.span(clause.head),
                head: match predicate.kind {
                    Kind::Process => Head::Asked(arguments),
                    Kind::Wiring | Kind::Relation => Head::Told(arguments),
                },
                guard: clause.guard,
                body: Body::Goals(clause.body),
                module: clause.module,
                caller: Caller::new(predicate, &clause.tree, arguments),
                marks: marks(index),
                choices_in_order: clause.dialect != crate::Dialect::Kl1,
                after_refuted: first_of_rank,
                preference_rank: clause.preference_rank,
            }
        })
        .collect()
}

fn compile_part<'t>(context: &mut Context<'_, 't>, part: &Part<'t>) -> Result<Procedure, String> {
    if part.arity > ARITY_LIMIT {
        return Err(format!("more than {ARITY_LIMIT} arguments or shared variables"));
    }
    if part.depth > NESTING_LIMIT {
        return Err(format!("choices nested more than {NESTING_LIMIT} deep"));
    }
    // Guards come first: they share registers, above which each body takes its own.
    let mut paths = Paths::new(Registers(part.arity));
    let mut alternatives: Vec<(&ClauseView<'t>, usize, Alternative<'t>)> = Vec::new();
    let mut first_rows = Vec::new();
    for clause in &part.clauses {
        first_rows.push(alternatives.len());
        let own_first_row = alternatives.len();
        for alternative in guard::compile(context, &mut paths, clause)? {
            let after_refuted = if alternative.is_otherwise {
                own_first_row
            } else {
                first_rows[clause.after_refuted]
            };
            alternatives.push((clause, after_refuted, alternative));
        }
    }
    let mut register_count = paths.registers.0;
    let mut rows = Vec::new();
    for (clause, after_refuted, mut alternative) in alternatives {
        alternative.values.registers = paths.registers;
        let body = body::compile(context, clause, &mut alternative.values, alternative.priority);
        register_count = register_count.max(alternative.values.registers.0);
        let (span, preference_rank) = (clause.span, clause.preference_rank);
        rows.push(Row { span, asks: alternative.asks, after_refuted, preference_rank, body });
    }
    if register_count > REGISTER_LIMIT {
        return Err(format!("more than {REGISTER_LIMIT} variables and intermediate values"));
    }
    let parameter_names = match part.clauses.first() {
        Some(ClauseView { head: Head::Captured(variables, _), tree, .. }) => {
            variables.iter().map(|&variable| tree.variable_name(variable)).collect()
        }
        _ => Vec::new(),
    };
    let decisions = decision::build(&rows);
    let (origin, arity) = (part.origin, part.arity);
    Ok(Procedure { origin, arity, parameter_names, register_count, rows, decisions })
}

impl<'t> ClauseView<'t> {
    /// The state in which compiling this clause starts.
    pub fn values(&self) -> Values<'t> {
        let (patterns, captured): (&[NodeId], &[VarId]) = match &self.head {
            Head::Asked(patterns) | Head::Told(patterns) => (patterns, &[]),
            Head::Captured(variables, _) => (&[], variables),
        };
        let body = match self.body {
            Body::Goals(goals) => [goals, None],
            Body::Prioritised { goal, priority, .. } => [Some(goal), Some(priority)],
        };
        let terms = patterns.iter().copied().chain(self.guard).chain(body.into_iter().flatten());
        let occurrences = terms.flat_map(|term| self.tree.variables(term));
        let mut values = Values::new(self.tree, occurrences.chain(captured.iter().copied()));
        for (register, &variable) in captured.iter().enumerate() {
            values.define(variable, Operand::Register(register as Register));
        }
        values
    }

    /// A part of this clause's body, as a clause with no guard.
    pub fn part(&self, head: Head<'t>, module: Atom, span: Span, body: Body) -> ClauseView<'t> {
        let (guard, after_refuted, preference_rank) = (None, 0, 0);
        ClauseView {
            span,
            head,
            guard,
            body,
            module,
            after_refuted,
            preference_rank,
            caller: self.caller.clone(),
            ..*self
        }
    }
}

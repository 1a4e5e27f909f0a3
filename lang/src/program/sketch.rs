//! Writing the clauses that the loader generates.

use std::sync::Arc;

use super::{Clause, Origin, PredicateId, Program};
use crate::lower::build::{fresh_variable, join};
use crate::{Atom, Dialect, NodeId, Number, Span, Tree, VarId};

/// A tree, and the place in the source that its new terms stand for.
#[derive(Clone, Default)]
pub(super) struct Sketch {
    pub tree: Tree,
    pub span: Span,
}

impl Sketch {
    pub fn at(span: Span) -> Sketch {
        Sketch { tree: Tree::default(), span }
    }

    pub fn term(&mut self, name: &str, arguments: &[NodeId]) -> NodeId {
        self.named(Atom::internal(name), arguments)
    }

    pub fn named(&mut self, name: Atom, arguments: &[NodeId]) -> NodeId {
        self.tree.add_compound(name, arguments, self.span)
    }

    pub fn int(&mut self, value: usize) -> NodeId {
        self.tree.add_number(Number::Int(value as i64), self.span)
    }

    pub fn fresh(&mut self) -> NodeId {
        fresh_variable(&mut self.tree, self.span)
    }

    pub fn fresh_many(&mut self, count: usize) -> Vec<NodeId> {
        (0..count).map(|_| self.fresh()).collect()
    }

    pub fn variables(&mut self, variables: impl IntoIterator<Item = VarId>) -> Vec<NodeId> {
        variables.into_iter().map(|it| self.tree.add_variable(it, self.span)).collect()
    }

    pub fn list(&mut self, items: &[NodeId]) -> NodeId {
        let end = self.named(Atom::NIL, &[]);
        items.iter().rev().fold(end, |rest, &item| self.named(Atom::DOT, &[item, rest]))
    }

    pub fn all(&mut self, goals: &[NodeId]) -> NodeId {
        join(&mut self.tree, Atom::COMMA, goals, self.span)
    }

    /// `( Conditions -> Then ; Otherwise )`, or just `then` if there are no conditions.
    pub fn branch(&mut self, conditions: &[NodeId], then: NodeId, otherwise: NodeId) -> NodeId {
        if conditions.is_empty() {
            return then;
        }
        let condition = self.all(conditions);
        let first = self.named(Atom::ARROW, &[condition, then]);
        self.named(Atom::SEMICOLON, &[first, otherwise])
    }

    pub fn within(&mut self, module: Atom, goal: NodeId) -> NodeId {
        let module = self.named(module, &[]);
        self.tree.add_compound(Atom::COLON, &[module, goal], self.tree.span(goal))
    }

    /// A call of a built-in or a library's predicate, whatever the user has defined.
    pub fn system(&mut self, name: &str, arguments: &[NodeId]) -> NodeId {
        let goal = self.term(name, arguments);
        self.within(Atom::SYSTEM, goal)
    }

    /// A call of a predicate that [`Program::add_generated`] defines.
    pub fn generated(&mut self, name: Atom, arguments: &[NodeId]) -> NodeId {
        let goal = self.named(name, arguments);
        self.within(Atom::USER, goal)
    }

    pub fn clause(self, head: NodeId, body: NodeId, module: Atom, dialect: Dialect) -> Clause {
        Clause {
            tree: self.tree,
            head,
            guard: None,
            body: Some(body),
            module,
            dialect,
            otherwise_rank: 0,
            preference_rank: 0,
        }
    }

    /// A clause whose goals are the system's, and whose comparisons are never constraints.
    pub fn plain_clause(self, head: NodeId, body: NodeId) -> Clause {
        self.clause(head, body, Atom::SYSTEM, Dialect::Prolog)
    }
}

impl Program {
    /// A name for a generated predicate, which `what` explains to whoever meets it.
    pub(super) fn generated_name(&mut self, what: &str) -> Atom {
        self.generated_names += 1;
        Atom::private(&format!("${what} {}", self.generated_names))
    }

    pub(super) fn define_generated(&mut self, name: Atom, arity: usize, span: Span) -> PredicateId {
        let id = self.define(Atom::USER, (name, arity), span);
        self.predicate_mut(id).origin = Origin::Generated;
        id
    }

    /// Adds a clause to the generated predicate that its head names.
    pub(super) fn add_generated(&mut self, clause: Clause) {
        let Some((name, arguments)) = clause.tree.callable(clause.head) else { return };
        let id = self.define_generated(name, arguments.len(), clause.tree.span(clause.head));
        Arc::make_mut(&mut self.predicate_mut(id).clauses).push(clause);
    }
}

/// The variables of some terms, each once, in text order.
pub(super) fn distinct_variables(
    tree: &Tree,
    terms: impl IntoIterator<Item = NodeId>,
) -> Vec<VarId> {
    let mut seen = rustc_hash::FxHashSet::default();
    terms.into_iter().flat_map(|term| tree.variables(term)).filter(|&it| seen.insert(it)).collect()
}

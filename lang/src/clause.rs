//! A clause, before and after its dialect is lowered away.

use crate::{Atom, Dialect, NodeId, Tree};

/// `Head :- Guard | Body`
#[derive(Clone, Copy)]
pub(crate) struct ClauseParts {
    pub head: NodeId,
    pub guard: Option<NodeId>,
    pub body: Option<NodeId>,
}

impl ClauseParts {
    pub fn of(tree: &Tree, clause: NodeId) -> ClauseParts {
        let Some([head, rest]) = tree.as_compound(clause, Atom::NECK) else {
            return ClauseParts { head: clause, guard: None, body: None };
        };
        match tree.as_compound(rest, Atom::BAR) {
            Some([guard, body]) => ClauseParts { head, guard: Some(guard), body: Some(body) },
            None => ClauseParts { head, guard: None, body: Some(rest) },
        }
    }
}

/// A clause in the core language: its dialect has been lowered away.
#[derive(Clone, Debug)]
pub struct Clause {
    pub tree: Tree,
    pub head: NodeId,
    pub guard: Option<NodeId>,
    /// `None` for a fact.
    pub body: Option<NodeId>,
    /// The module that its goals are looked up in.
    pub module: Atom,
    pub dialect: Dialect,
    /// How many `otherwise.` lines precede it: it waits until all clauses with fewer are refuted.
    pub otherwise_rank: u16,
    /// How many `alternatively.` lines precede it: an entailed clause with fewer is preferred.
    pub preference_rank: u16,
}

/// What `:- meta_predicate` says of an argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Meta {
    Plain,
    /// A goal that lacks this many arguments. `^` is `Goal(0)`, and `//` is `Goal(2)`.
    Goal(usize),
    /// `:`, a term whose meaning depends on the caller's module.
    Module,
}

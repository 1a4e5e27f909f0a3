//! The processes that search mode generates, to wait for what can only be asked.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::lower::build::{copy, fresh_variable};
use crate::program::{Clause, Kind, Program};
use crate::{Atom, Dialect, NodeId, Span, Tree, atom};

/// A head's arguments and a guard, in the tree that they were written in.
#[derive(Clone, Copy)]
pub(super) struct Case<'t> {
    pub tree: &'t Tree,
    pub patterns: &'t [NodeId],
    pub guard: Option<NodeId>,
    pub module: Atom,
    pub dialect: Dialect,
}

impl<'t> Case<'t> {
    pub fn of(clause: &'t Clause) -> Case<'t> {
        let Clause { ref tree, head, guard, module, dialect, .. } = *clause;
        let patterns = tree.callable(head).map_or(&[][..], |(_, arguments)| arguments);
        Case { tree, patterns, guard, module, dialect }
    }

    /// A clause of `name`, in a tree of its own.
    fn clause(self, name: Atom, body: Option<NodeId>, span: Span) -> Clause {
        let (mut tree, mut variables) = (Tree::default(), FxHashMap::default());
        let mut copy = |term| copy(&mut tree, (self.tree, term), &mut variables, None);
        let patterns: Vec<NodeId> = self.patterns.iter().map(|&pattern| copy(pattern)).collect();
        let (guard, body) = (self.guard.map(&mut copy), body.map(&mut copy));
        let head = tree.add_compound(name, &patterns, span);
        let Case { module, dialect, .. } = self;
        Clause { tree, head, guard, body, module, dialect, otherwise_rank: 0, preference_rank: 0 }
    }
}

/// Names a process that runs `body` when the case is entailed, and fails when it is refuted.
pub(super) fn asker(program: &mut Program, case: Case<'_>, body: NodeId, span: Span) -> Atom {
    add_process(program, "$asked", case, span, |name| vec![case.clause(name, Some(body), span)])
}

/// Names a process that fails when a case is entailed, and succeeds when all are refuted. There
/// must be a case, and the process is in the module of the first.
pub(super) fn refuter(program: &mut Program, cases: &[Case<'_>], span: Span) -> Atom {
    let first = cases[0];
    add_process(program, "$otherwise", first, span, |name| {
        let mut clauses: Vec<Clause> = cases.iter().map(|it| it.clause(name, None, span)).collect();
        for clause in &mut clauses {
            clause.body = Some(clause.tree.add_atom(Atom::FAIL, span));
        }
        let mut tree = Tree::default();
        let anything: Vec<NodeId> =
            first.patterns.iter().map(|_| fresh_variable(&mut tree, span)).collect();
        let guard = Some(tree.add_atom(atom!("otherwise"), span));
        let succeed = Some(tree.add_atom(Atom::TRUE, span));
        let last = Case { tree: &tree, patterns: &anything, guard, ..first };
        clauses.push(last.clause(name, succeed, span));
        clauses
    })
}

fn add_process(
    program: &mut Program,
    prefix: &str,
    first: Case<'_>,
    span: Span,
    clauses: impl FnOnce(Atom) -> Vec<Clause>,
) -> Atom {
    let (module, arity) = (first.module, first.patterns.len());
    let name = Atom::private(&format!("{prefix}{}", program.predicate_count()));
    let id = program.define(module, (name, arity), span);
    let process = program.predicate_mut(id);
    (process.kind, process.clauses) = (Kind::Process, Arc::new(clauses(name)));
    name
}

//! Search mode: a process becomes a relation. Its head and guard are told, and its body runs from
//! left to right. What cannot be told waits in a process, which a search runs as a coroutine.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::generate::{Case, refuter};
use crate::goal::BodyGoal;
use crate::lower::build::join;
use crate::program::{Clause, Kind, PredicateId, Program};
use crate::{Atom, Diagnostic, Dialect, Node, NodeId, Span, Tree, VarId, atom};

/// The rewrite recurses on nested choices, and on nothing else.
const MAX_NESTING: usize = 200;

pub(super) type Variables = FxHashSet<VarId>;

/// Adds the goals of one rewritten clause to a copy of its tree.
pub(super) struct Rewriter<'p> {
    pub program: &'p mut Program,
    pub tree: Tree,
    pub module: Atom,
    pub dialect: Dialect,
    nesting: usize,
}

/// A clause, or a branch of a nested choice.
struct Alternative<'a> {
    /// The variables that are not local to it.
    shared: &'a Variables,
    module: Atom,
    guard: Option<NodeId>,
    body: Option<NodeId>,
    /// What `otherwise` becomes in its guard, if it is not just `true`.
    otherwise: Option<NodeId>,
}

pub(super) fn rewrite(program: &mut Program, id: PredicateId) -> Result<(), Diagnostic> {
    let written = program.predicate(id).clauses.clone();
    let mut refuters: FxHashMap<usize, Atom> = FxHashMap::default();
    let (mut clauses, mut first_of_rank) = (Vec::new(), 0);
    for (index, clause) in written.iter().enumerate() {
        if clause.otherwise_rank != written[first_of_rank].otherwise_rank {
            first_of_rank = index;
        }
        let Clause { head, guard, body, module, dialect, .. } = *clause;
        let (mut tree, span) = (clause.tree.clone(), clause.tree.span(head));
        let mut refute_first = |count: usize| {
            (count > 0).then(|| {
                let name = *refuters.entry(count).or_insert_with(|| {
                    let cases: Vec<Case> = written[..count].iter().map(Case::of).collect();
                    refuter(program, &cases, span)
                });
                let call = tree.add_compound(name, Case::of(clause).patterns, span);
                qualify(&mut tree, written[0].module, module, call)
            })
        };
        let earlier_ranks = refute_first(first_of_rank);
        let otherwise = refute_first(if has_otherwise(&clause.tree, guard) { index } else { 0 });

        let shared = &tree.variables(head).collect();
        let mut rewriter = Rewriter { program, tree, module, dialect, nesting: 0 };
        let mut goals = Vec::from_iter(earlier_ranks);
        goals.extend(rewriter.alternative(Alternative {
            shared,
            module,
            guard,
            body,
            otherwise,
        })?);
        let body = (!goals.is_empty()).then(|| rewriter.all(&goals, span));
        let (tree, guard, otherwise_rank, preference_rank) = (rewriter.tree, None, 0, 0);
        clauses.push(Clause { tree, guard, body, otherwise_rank, preference_rank, ..*clause });
    }
    let predicate = program.predicate_mut(id);
    (predicate.kind, predicate.clauses) = (Kind::Relation, Arc::new(clauses));
    Ok(())
}

fn has_otherwise(tree: &Tree, guard: Option<NodeId>) -> bool {
    let mut terms = guard.into_iter().flat_map(|guard| tree.subterms(guard));
    terms.any(|term| tree.node(term) == Node::Atom(atom!("otherwise")))
}

/// A goal of `module`, as it is written in `context`.
pub(super) fn qualify(tree: &mut Tree, module: Atom, context: Atom, goal: NodeId) -> NodeId {
    if module == context {
        return goal;
    }
    let qualifier = tree.add_atom(module, tree.span(goal));
    tree.add_compound(Atom::COLON, &[qualifier, goal], tree.span(goal))
}

impl Rewriter<'_> {
    pub fn all(&mut self, goals: &[NodeId], span: Span) -> NodeId {
        join(&mut self.tree, Atom::COMMA, goals, span)
    }

    pub fn any(&mut self, goals: &[NodeId], span: Span) -> NodeId {
        join(&mut self.tree, Atom::SEMICOLON, goals, span)
    }

    pub fn qualified(&mut self, module: Atom, goal: NodeId) -> NodeId {
        qualify(&mut self.tree, module, self.module, goal)
    }

    /// One occurrence of each variable of the terms, in text order.
    pub fn distinct_variables(&self, terms: &[NodeId]) -> Vec<(VarId, NodeId)> {
        let mut seen = Variables::default();
        let subterms = terms.iter().flat_map(|&term| self.tree.subterms(term));
        subterms
            .filter_map(|term| match self.tree.node(term) {
                Node::Var(variable) if seen.insert(variable) => Some((variable, term)),
                _ => None,
            })
            .collect()
    }

    fn occurrences(&self, terms: impl IntoIterator<Item = NodeId>) -> FxHashMap<VarId, usize> {
        let mut counts = FxHashMap::default();
        for variable in terms.into_iter().flat_map(|term| self.tree.variables(term)) {
            *counts.entry(variable).or_default() += 1;
        }
        counts
    }

    fn alternative(&mut self, alternative: Alternative<'_>) -> Result<Vec<NodeId>, Diagnostic> {
        let Alternative { shared, module, guard, body, otherwise } = alternative;
        let mut goals = match guard {
            Some(guard) => self.tell_guard(module, guard, shared, otherwise)?,
            None => Vec::new(),
        };
        let occurrences = self.occurrences(guard.into_iter().chain(body));
        let mut pending = Vec::from_iter(body.map(|body| (module, body)));
        while let Some((module, goal)) = pending.pop() {
            match BodyGoal::of(&self.tree, goal) {
                BodyGoal::True => {}
                BodyGoal::And(left, right) | BodyGoal::Sequence(left, right) => {
                    pending.extend([(module, right), (module, left)])
                }
                BodyGoal::Prioritised(inner, _) => pending.push((module, inner)),
                BodyGoal::InModule(module, inner) => pending.push((module, inner)),
                BodyGoal::Fail | BodyGoal::Unify(..) => goals.push(goal),
                BodyGoal::Is(result, expression) => {
                    goals.push(self.evaluation(result, expression, self.tree.span(goal)));
                }
                BodyGoal::Compare(..) => goals.push(self.comparison(goal)),
                BodyGoal::Call(..) => {
                    let builtin = self.moded_builtin(module, goal);
                    goals.push(builtin.unwrap_or_else(|| self.qualified(module, goal)));
                }
                BodyGoal::Other => goals.push(self.nested_search(module, goal)),
                BodyGoal::Choice(branches) => {
                    let mut inside = self.occurrences([goal]);
                    inside.retain(|it, count| shared.contains(it) || *count < occurrences[it]);
                    let shared = inside.into_keys().collect();
                    goals.push(self.choice(module, &branches, &shared, self.tree.span(goal))?);
                }
            }
        }
        Ok(goals)
    }

    /// A cut in a search that a process starts is local to that search, and a lone `*->` must not
    /// take the next branch of a choice for its own.
    fn nested_search(&mut self, module: Atom, goal: NodeId) -> NodeId {
        let tree = &self.tree;
        let has_cut = tree.subterms(goal).any(|term| tree.node(term) == Node::Atom(Atom::CUT));
        let is_open = has_cut || tree.as_compound::<2>(goal, Atom::SOFT_ARROW).is_some();
        let goal = self.qualified(module, goal);
        let span = self.tree.span(goal);
        if is_open { self.tree.add_compound(Atom::CALL, &[goal], span) } else { goal }
    }

    /// A disjunction, in which a branch that must wait for earlier ones starts by refuting them.
    fn choice(
        &mut self,
        module: Atom,
        branches: &[(Option<NodeId>, NodeId)],
        shared: &Variables,
        span: Span,
    ) -> Result<NodeId, Diagnostic> {
        if self.nesting == MAX_NESTING {
            let error = Diagnostic::error("choices are nested too deeply").label(span, "");
            return Err(error.hint("move the inner ones into a predicate of their own"));
        }
        self.nesting += 1;
        let is_in_order = self.dialect != Dialect::Kl1;
        let mut later: Option<NodeId> = None;
        for (index, &(guard, body)) in branches.iter().enumerate().rev() {
            let needs_refuter =
                !is_in_order && index > 0 && (guard.is_none() || has_otherwise(&self.tree, guard));
            let otherwise =
                needs_refuter.then(|| self.refute(module, &branches[..index], shared, span));
            let mut goals = Vec::from_iter(otherwise.filter(|_| guard.is_none()));
            let body = Some(body);
            goals.extend(self.alternative(Alternative {
                shared,
                module,
                guard,
                body,
                otherwise,
            })?);
            let branch = self.all(&goals, span);
            later = Some(match later {
                None => branch,
                Some(mut rest) => {
                    if is_in_order {
                        let refuted = self.refute(module, &branches[index..=index], shared, span);
                        rest = self.all(&[refuted, rest], span);
                    }
                    self.any(&[branch, rest], span)
                }
            });
        }
        self.nesting -= 1;
        Ok(later.unwrap_or_else(|| self.tree.add_atom(Atom::FAIL, span)))
    }

    /// A goal that holds once the guards of these branches are refuted.
    fn refute(
        &mut self,
        module: Atom,
        branches: &[(Option<NodeId>, NodeId)],
        shared: &Variables,
        span: Span,
    ) -> NodeId {
        let guards: Vec<NodeId> = branches.iter().filter_map(|&(guard, _)| guard).collect();
        let variables = self.distinct_variables(&guards).into_iter();
        let patterns: Vec<NodeId> =
            variables.filter(|(it, _)| shared.contains(it)).map(|(_, node)| node).collect();
        let guards: Vec<NodeId> = guards.into_iter().map(|it| self.qualified(module, it)).collect();
        let (tree, module, dialect) = (&self.tree, self.module, self.dialect);
        let case = |guard| Case { tree, patterns: &patterns, guard: Some(guard), module, dialect };
        let cases: Vec<Case> = guards.into_iter().map(case).collect();
        let name = refuter(self.program, &cases, span);
        self.tree.add_compound(name, &patterns, span)
    }
}
